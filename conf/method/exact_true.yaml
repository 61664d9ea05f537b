# The search on the true covariances. It is added to every sweep whose methods see estimated data,
# as the reference for losses.
exact_true:
  use: exact
  title: Search
  knows: truth
