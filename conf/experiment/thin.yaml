# @package _global_
# Few sensors on many slots: 6 of 48.
out: runs/thin
doas: [50, 70, 90]
scenario:
  array: {slots: 48}
  select: 6
  jammers: {count: 8}
methods: [exact, swap, greedy_backward, perturbed_nfsdr, nfsdr, slp_randomized, random]
