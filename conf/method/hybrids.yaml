# Fig. 8's hybrids. Up to mirroring, these are the only hole-free 8-sensor arrays on 24 slots.
exact_h1:
  use: exact
  title: Search, Hybrid 1
  fixed: [0, 1, 4, 10, 16, 18, 21, 23]
fsdr_h1:
  use: fsdr
  title: FSDR, Hybrid 1
  fixed: ${..exact_h1.fixed}
exact_h2:
  use: exact
  title: Search, Hybrid 2
  fixed: [0, 1, 2, 11, 15, 18, 21, 23]
fsdr_h2:
  use: fsdr
  title: FSDR, Hybrid 2
  fixed: ${..exact_h2.fixed}
