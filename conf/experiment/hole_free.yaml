# @package _global_
# Fig. 3's scenario, for a receiver that has to measure every lag with whichever array it selects.
out: runs/hole_free
scenario:
  array: {slots: 16}
  select: 8
  constraints: {hole_free: true}
  jammers: {count: 8}
methods: [exact, swap, greedy_backward, perturbed_nfsdr, nfsdr, slp_randomized, random]
