# @package _global_
# Fig. 8's scenario on an array with ordinary calibration errors, which methods are not told.
defaults: [fig8, _self_]
out: runs/miscalibrated
doas: [50, 70, 90]
snapshots: 1000
scenario:
  errors: {gain_db: 0.5, phase: 5}
methods: [exact, exact_loaded, exact_fit, nfsdr, nfsdr_loaded, perturbed_nfsdr, greedy_backward, swap, ula, random]
