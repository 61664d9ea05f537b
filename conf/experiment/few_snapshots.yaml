# @package _global_
# Fig. 3's scenario, from twice as many snapshots as there are slots.
out: runs/few_snapshots
snapshots: 32
doas: [50, 70, 90]
scenario:
  array: {slots: 16}
  select: 8
  jammers: {count: 8}
methods: [exact, swap, greedy_backward, perturbed_nfsdr, nfsdr, slp_randomized, random]
