# @package _global_
# The paper's Fig. 2. Its jammers are placed, so there is nothing to draw and one trial is enough.
out: runs/fig2
trials: 1
scenario:
  array: {slots: 16}
  select: 8
  jammers: {count: 3, offsets: [-20, -10, 10], inr_db: 10}
methods: [exact, perturbed_nfsdr, nfsdr, ula]
method:
  nfsdr: {mu_range: [0.01, 1.5], epsilon: 0.1}
  perturbed_nfsdr: {mu_range: [0.01, 1.5], epsilon: 0.1, gamma: 0.05}
