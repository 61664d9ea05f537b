# What the paper reports, and how to compute the same quantity. None of our results are here.
#
# paper:    as printed, since the last digit sets the tolerance; null if the paper gives none
# at_most:  the paper gives only a limit
# between:  the paper gives a range
# unlike:   why the two cannot be compared
# why:      shown if the two disagree

monte_carlo:
  fig3:
    - {name: Perturbed-NFSDR, method: perturbed_nfsdr, paper: "1.2"}
    - {name: NFSDR, method: nfsdr, paper: "1.55"}
    - name: Baseline
      method: slp
      paper: "2"
      why: &around The paper says "around 2", and our baseline is a reconstruction.
    - {name: "Baseline, log-det reading", method: slp_logdet, paper: "2", why: *around}
    - {name: Compact ULA, method: ula, unlike: &unstated The paper's text gives no value.}
    - {name: Sparse ULA, method: sparse_ula, unlike: *unstated}
    - {name: Random array, method: random, unlike: *unstated}
    - {name: Backward greedy, method: greedy_backward, unlike: &absent Not in the paper.}
    - {name: Swap search, method: swap, unlike: *absent}
  fig8:
    - {name: NFSDR, method: nfsdr, paper: "0.57"}
    - {name: Hybrid 1 optimum, method: exact_h1, paper: "0.28", why: &both The paper gives one value for both hybrids.}
    - {name: Hybrid 2 optimum, method: exact_h2, paper: "0.28", why: *both}
    - {name: "FSDR, to the Hybrid 1 optimum", method: fsdr_h1, reference: exact_h1, paper: "0.8"}
    - {name: "FSDR, to the Hybrid 2 optimum", method: fsdr_h2, reference: exact_h2, paper: "0.8"}
    - {name: Baseline, method: slp, unlike: *unstated}
    - name: "FSDR on Hybrid 1, to the baseline"
      method: fsdr_h1
      reference: slp
      at_most: "0"
      why: &ahead The paper has FSDR slightly ahead. Our baseline is a reconstruction.
    - {name: "Baseline, log-det reading", method: slp_logdet, unlike: *unstated}
    - name: "FSDR on Hybrid 1, to the log-det reading"
      method: fsdr_h1
      reference: slp_logdet
      at_most: "0"
      why: *ahead
    - {name: Backward greedy, method: greedy_backward, unlike: *absent}
    - {name: Swap search, method: swap, unlike: *absent}

# "On average, the proposed algorithms takes six to seven iterations to converge to the optimum
# antenna locations", of Fig. 2. Its listing uses that word for the solves at one μ.
iterations:
  - name: Solves at each μ that the array needs to settle
    count: settled
    between: [6, 7]
    why: We make six, as the listing says, but most arrays are the same with fewer.
  - {name: Values of μ tried, count: steps, unlike: &reading Another reading of the paper's word.}
  - {name: Solves in all, count: solves, unlike: *reading}

scenarios:
  a:
    - {name: Optimum, method: exact, paper: "19"}
    - {name: Worst array, method: worst, paper: "2.06"}
    - {name: Compact ULA, method: ula, paper: "15.07"}
    - {name: NFSDR, method: nfsdr, paper: "18.6"}
    - {name: Perturbed-NFSDR, method: perturbed_nfsdr, paper: "18.7"}
  b:
    - {name: Optimum, method: exact, paper: "12.1"}
    - name: NFSDR
      method: nfsdr
      paper: "11.85"
      why: &departure The listing gives no sparse array here, so we re-weight differently.
    - {name: Fair gain, method: fair_gain, quantity: weights_sinr_db, paper: "11.6", why: *departure}
    - name: "Fair gain, spread of gains"
      method: fair_gain
      quantity: gain_spread_db
      paper: "3.5"
      why: We refine the randomised weights, which evens out the gains.
    - {name: Compact ULA, method: ula, at_most: "8.85", why: The paper says over 3 dB below 11.85. We know of no cause.}
    - {name: FSDR on an MRA, method: fsdr, paper: "11.566", unlike: &which_mra The paper does not say which of the 12 MRAs it used.}
    - {name: "Hybrid optimum, worst MRA", method: exact, over_mras: min, unlike: *which_mra}
    - {name: "Hybrid optimum, best MRA", method: exact, over_mras: max, unlike: *which_mra}
  c:
    - {name: Optimum, method: exact, paper: "21.32"}
    - {name: NFSDR, method: nfsdr, paper: "21.29"}
    - {name: Hybrid 1 worst, method: worst_h1, paper: "18.1"}
    - {name: Hybrid 1 best, method: exact_h1, paper: "21.3"}
    - {name: Hybrid 1 FSDR, method: fsdr_h1, paper: "20.96"}
    - {name: Hybrid 2 worst, method: worst_h2, paper: "17.59"}
    - {name: Hybrid 2 best, method: exact_h2, paper: "21.3"}
    - {name: Hybrid 2 FSDR, method: fsdr_h2, paper: "21.08"}
  d:
    - {name: Proved optimum, method: exact, unlike: The paper calls this search prohibitive.}
    - name: Convex bound, with no branching
      method: exact
      parameters: {gap_db: 0.001, max_nodes: 150}
      quantity: upper_bound_db
      paper: "13.8"
      unlike: The paper's bound is the array gain, which is looser.
    - name: NFSDR
      method: nfsdr
      paper: "13.68"
      why: The paper's value is above the optimum that we prove, so its scenario differs from ours.
    - {name: Rectangle 6 × 4, rectangle: [6, 4], paper: "7.8", why: &angles We know of no reading of the paper's angles that gives it.}
    - {name: Rectangle 6 × 5, rectangle: [6, 5], paper: "9.04", why: *angles}
    - {name: Rectangle 6 × 6, rectangle: [6, 6], paper: "11", why: *angles}
    - {name: Rectangle 7 × 6, rectangle: [7, 6], paper: "12.87", why: *angles}
    - {name: Rectangle 7 × 7, rectangle: [7, 7], paper: "14.37", why: *angles}
    - {name: Hybrid worst, method: worst_hybrid, paper: "11.4", unlike: &stand_in Our prefix is a stand-in for one shown only in a picture.}
    - {name: Hybrid best, method: exact_hybrid, paper: "13.38", unlike: *stand_in}
    - {name: Hybrid FSDR, method: fsdr_hybrid, paper: "13.25", unlike: *stand_in}
