# @package _global_
# Fig. 8's scenario from estimated data. Free designs see the sample covariance of all 24 slots;
# hybrid designs see only their 8 prefixed sensors, augmented. Sweep T with a multirun:
#   sparsebeam run -m experiment=snapshots snapshots=30,100,300,1000,10000,100000
defaults: [fig8, _self_]
out: runs/snapshots
doas: [50, 70, 90]
snapshots: 1000
methods: [exact, nfsdr, exact_h1, fsdr_h1]
method:
  exact_h1: {estimator: coarray}
  fsdr_h1: {estimator: coarray}
