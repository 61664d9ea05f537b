# The paper's hybrid linear arrays (its Fig. 7). Its settings for Algorithm 1 are our defaults.
array: {slots: 24}
select: 14
sources: [{doa: 30, snr_db: 10}]
jammers: [{doa: 20, inr_db: 10}, {doa: 40, inr_db: 10}, {doa: 120, inr_db: 10}]
method:
  fsdr_h1: {use: fsdr, fixed: &hybrid_1 [0, 1, 4, 10, 16, 18, 21, 23]}
  exact_h1: {use: exact, fixed: *hybrid_1}
  worst_h1: {use: worst, fixed: *hybrid_1}
  fsdr_h2: {use: fsdr, fixed: &hybrid_2 [0, 1, 2, 11, 15, 18, 21, 23]}
  exact_h2: {use: exact, fixed: *hybrid_2}
  worst_h2: {use: worst, fixed: *hybrid_2}
