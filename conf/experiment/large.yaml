# @package _global_
# 32 of 64, which is too many for the optimum to be proved. Losses are to the best array found.
out: runs/large
trials: 40
doas: [50, 70, 90]
scenario:
  array: {slots: 64}
  select: 32
  jammers: {count: 24}
methods: [exact, swap, greedy_backward, perturbed_nfsdr, nfsdr, slp_randomized, random]
