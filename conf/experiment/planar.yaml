# @package _global_
# 24 of a 7 x 7 grid. The DOAs are elevations above the array's plane.
out: runs/planar
trials: 50
doas: [20, 35, 50, 65]
scenario:
  array: {slots: [7, 7]}
  select: 24
  snr_db: 0
  jammers: {count: 8, doa: [10, 80], inr_db: [15, 20]}
methods: [exact, nfsdr, fsdr_mra, swap, ula, random]
method:
  fsdr_mra: {use: fsdr, fixed: mra, title: "FSDR, MRA prefix"}
