# @package _global_
# Fig. 3's scenario, with jammers of 30 to 40 dB.
out: runs/strong_jammers
doas: [50, 70, 90]
scenario:
  array: {slots: 16}
  select: 8
  jammers: {count: 8, inr_db: [30, 40]}
methods: [exact, swap, greedy_backward, perturbed_nfsdr, nfsdr, slp_randomized, random]
