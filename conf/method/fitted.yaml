# The search, and the paper's NFSDR, on a scene fitted to the data.
exact_fit:
  use: exact
  title: Search, fitted
  estimator: fit
nfsdr_fit:
  use: nfsdr
  title: NFSDR, fitted
  estimator: fit
exact_h1_fit:
  use: exact_h1
  title: Search, Hybrid 1, fitted
  estimator: coarray_fit
