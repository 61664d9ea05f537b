# @package _global_
# The paper's Fig. 3, which has 6000 trials.
out: runs/fig3
scenario:
  array: {slots: 16}
  select: 8
  jammers: {count: 8}
methods: [exact, perturbed_nfsdr, nfsdr, slp, slp_randomized, ula, sparse_ula, random]
method:
  nfsdr: {mu_range: [0.01, 3], epsilon: 0.05}
  perturbed_nfsdr: {mu_range: [0.01, 3], epsilon: 0.05, gamma: 0.1}
