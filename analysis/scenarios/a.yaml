# The paper's point source at broadside (its Fig. 4), with its settings for Algorithm 1.
array: {slots: 16}
select: 8
sources: [{doa: 90, snr_db: 10}]
jammers: [{doa: 70, inr_db: 10}, {doa: 80, inr_db: 10}, {doa: 100, inr_db: 10}]
method:
  nfsdr: {mu_range: [0.01, 1.5], epsilon: 0.1}
  perturbed_nfsdr: {mu_range: [0.01, 1.5], epsilon: 0.1, gamma: 0.05}
