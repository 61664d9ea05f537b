# The search, and the paper's NFSDR, with diagonal loading: the usual cure for estimated data.
exact_loaded:
  use: exact
  title: Search
  estimate: {loading: 10}
nfsdr_loaded:
  use: nfsdr
  title: NFSDR
  estimate: {loading: 10}
