# @package _global_
# Eight receivers, each with a switch to four neighbouring antennas.
out: runs/switched
scenario:
  array: {slots: 32}
  select: 8
  constraints: {groups: 8}
  jammers: {count: 8}
methods: [exact, swap, greedy_backward, perturbed_nfsdr, nfsdr, slp_randomized, random]
