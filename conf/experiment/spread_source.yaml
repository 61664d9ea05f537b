# @package _global_
# One source with a Gaussian angular spread: 8 of 16.
out: runs/spread_source
doas: [50, 70, 90, 110, 130]
scenario:
  array: {slots: 16}
  select: 8
  spread: {model: gaussian, width: 3}
  jammers: {count: 6}
methods: [exact, nfsdr, swap, ula, random]
