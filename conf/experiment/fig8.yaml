# @package _global_
# The paper's Fig. 8, which has 3500 trials.
out: runs/fig8
scenario:
  array: {slots: 24}
  select: 16
  jammers: {count: 12}
methods: [exact, exact_h1, exact_h2, nfsdr, fsdr_h1, fsdr_h2, slp]
method:
  nfsdr: {mu_range: [0.01, 5], epsilon: 0.1}
  perturbed_nfsdr: {mu_range: [0.01, 5], epsilon: 0.1}
  fsdr: {mu_range: [0.01, 5], epsilon: 0.1}
