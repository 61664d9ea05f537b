# The paper's planar array (its Figs. 9 to 13). Slot (x, y) has index 7x + y.
array: {slots: [7, 7]}
select: 24
sources: [{doa: [50, 90], snr_db: 0}]
jammers:
  - {doa: [20, 30], inr_db: 20}
  - {doa: [40, 80], inr_db: 20}
  - {doa: [120, 75], inr_db: 20}
  - {doa: [35, 20], inr_db: 20}
method:
  # The paper's 19-sensor prefix is shown only in a picture that we do not have. Three full sides
  # of the square are a hole-free stand-in of the same size.
  fsdr_hybrid:
    use: fsdr
    fixed: &three_sides [0, 1, 2, 3, 4, 5, 6, 7, 14, 21, 28, 35, 42, 43, 44, 45, 46, 47, 48]
  exact_hybrid: {use: exact, fixed: *three_sides}
  worst_hybrid: {use: worst, fixed: *three_sides}
