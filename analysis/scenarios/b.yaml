# The paper's three sources under strong jammers (its Figs. 5 and 6).
array: {slots: 18}
select: 10
sources: [{doa: 40, snr_db: 0}, {doa: 65, snr_db: 0}, {doa: 90, snr_db: 0}]
jammers:
  - {doa: 50, inr_db: 30}
  - {doa: 60, inr_db: 30}
  - {doa: 120, inr_db: 30}
  - {doa: 150, inr_db: 30}
method:
  fsdr: {fixed: mra}
