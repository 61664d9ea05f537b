# @package _global_
# Three sources 25 degrees apart, strong jammers, and a hybrid array: 10 of 18 with an MRA prefix.
out: runs/multi_source
doas: [50, 70, 90, 110, 130]
scenario:
  array: {slots: 18}
  select: 10
  fixed: mra
  snr_db: 0
  source_offsets: [-25, 0, 25]
  jammers: {count: 4, inr_db: [20, 30]}
methods: [exact, fsdr, fair_gain, swap, random]
