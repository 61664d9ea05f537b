# The best array whose co-array has no holes, with no prefix needed to make sure of that.
exact_hole_free:
  use: exact
  title: Search
  constraints: {hole_free: true}
