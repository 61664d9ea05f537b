# The standard suite. Papers compare their numbers by its version, so any change here, or to what
# its experiments draw, needs a new one.
version: 1
rivals: [swap, greedy_backward, greedy_forward, perturbed_nfsdr, nfsdr, admm, slp_randomized, slp, random]
settings: {trials: 100, doas: [50, 70, 90]}

# Each experiment's own settings. benchmarks/tune_suite.py chose the rivals' on training draws.
experiments:
  fig3: {trials: 50, doas: [40, 50, 60, 70, 80, 90, 100, 110, 120, 130, 140]}
  fig8: {trials: 30, doas: [40, 50, 60, 70, 80, 90, 100, 110, 120, 130, 140]}
  strong_jammers:
    method.perturbed_nfsdr: {epsilon: 0.002, mu_range: [0.01, 0.3]}
    method.nfsdr: {epsilon: 0.01, mu_range: [0.01, 0.3]}
  thin:
    trials: 50
    method.perturbed_nfsdr: {epsilon: 0.01, mu_range: [0.01, 0.3]}
    method.nfsdr: {epsilon: 0.01, mu_range: [0.01, 0.3]}
  large:
    trials: 35
    method.exact_true: {max_nodes: 1000000}
    method.perturbed_nfsdr: {epsilon: 0.01, mu_range: [0.01, 30]}
    method.nfsdr: {epsilon: 0.25, mu_range: [0.01, 30]}
  multi_source: {}
  spread_source: {}
  planar:
    trials: 25
    doas: [20, 35, 50, 65]
    method.exact_true: {max_nodes: 2000000}
  few_snapshots:
    method.swap: {estimate: {loading: 100}}
    method.greedy_backward: {estimate: {loading: 100}}
    method.greedy_forward: {estimate: {loading: 10}}
    method.perturbed_nfsdr: {epsilon: 0.25, mu_range: [0.01, 300]}
    method.nfsdr: {epsilon: 0.05, mu_range: [0.01, 0.3]}
    method.admm: {estimate: {loading: 10}}
  miscalibrated:
    method.swap: {estimate: {loading: 100}}
    method.greedy_backward: {estimate: {loading: 100}}
    method.greedy_forward: {estimate: {loading: 100}}
    method.perturbed_nfsdr: {epsilon: 0.002, estimate: {loading: 100}, mu_range: [0.01, 0.3]}
    method.nfsdr: {epsilon: 0.002, estimate: {loading: 100}, mu_range: [0.01, 30]}
    method.admm: {estimate: {loading: 100}}
  hole_free:
    method.perturbed_nfsdr: {epsilon: 0.05, mu_range: [0.01, 300]}
  switched:
    trials: 50
    method.perturbed_nfsdr: {epsilon: 0.25, mu_range: [0.01, 3000]}
