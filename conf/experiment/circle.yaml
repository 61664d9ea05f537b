# @package _global_
# 8 of 16 on a circle, with jammers all round. It looks the same every 22.5 degrees of azimuth.
out: runs/circle
doas: [0, 5, 10, 15, 20]
scenario:
  array: {slots: null, circle: 16}
  select: 8
  jammers: {count: 8, doa: [0, 360]}
methods: [exact, nfsdr, swap, ula, random]
