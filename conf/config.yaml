# The keys of `sparsebeam run`. An experiment overrides these, and the command line overrides both.
defaults:
  - _self_
  - method: [hybrids, hole_free, exact_true, loaded, fitted]
  - cluster: local
  - experiment: fig3

trials: 200           # at each DOA
first_trial: 0        # to split a sweep between machines, and merge it afterwards
seed: 0
draws: evaluation     # or training: draws that no ordinary sweep makes, at any seed
doas: [40, 50, 60, 70, 80, 90, 100, 110, 120, 130, 140]  # of the source, in degrees
methods: ???          # built-in names, or your own as mine.py:f
metrics: []           # more to record of each design, such as peak_sidelobe_db or mine.py:f
out: ???              # the run's folder

backend: fast         # or cvxpy: the paper's formulation, taken literally
timeout: 600          # seconds for one design; null for no limit
precision_db: null    # stop once every paired 95% interval is within ± this many dB
recompute: []         # methods or metrics to compute again if they have changed, or else where they failed
dry_run: false        # check everything and print the job script, but run nothing

scenario:
  array:
    slots: ???        # N for a line, or [nx, ny]
    circle: null      # or N on a circle, whose DOAs are azimuths
    positions: null   # or a list or a file, in units of the spacing
    wavelength: null  # if the positions are in its unit, such as metres
    spacing: 0.5      # wavelengths
  select: ???         # P, the number of sensors to choose, those in fixed included
  fixed: []           # sensors that must be kept: indices, or mra, nested or coprime
  constraints:        # rules that every selection must keep
    hole_free: false  # its co-array has every lag that the full array has
    groups: null      # G equal runs of slots, or lists of slots; each gives P/G sensors
    min_spacing: 0    # wavelengths between any two sensors
    forbidden: []     # slots that may not be used
  snr_db: 10          # at one sensor; one value, or one for each source
  source_offsets: [0] # a source at the swept DOA plus each of these
  spread: null        # {model: gaussian | circular | uniform, width: degrees}
  azimuth: 90         # of the sources, for a planar array
  jammers:
    count: ???        # how many are drawn at random
    doa: [20, 160]    # this and the next two are uniform in [low, high], or one fixed value
    inr_db: [10, 15]
    azimuth: [0, 360]
    at: null          # or place them, in place of count and doa: [40, {doa: 50, inr_db: 20}]
    offsets: null     # or place them at angles counted from the swept DOA
    guard: 0          # degrees that random jammers stay from every source
  errors:             # standard deviations at each sensor, which methods are not told
    gain_db: 0
    phase: 0          # degrees
    position: 0       # wavelengths
    coupling: 0       # the magnitude between neighbours, or a file with the matrix
  use: null           # your own scene, as my_scene.py:draw
  parameters: {}      # keyword arguments for that function
  depends: null       # files that it reads, if an edit to them would go unnoticed

snapshots: null       # null gives methods the exact covariance
estimate:
  estimator: sample   # or fit; or, from the prefixed sensors alone, coarray or coarray_fit
  loading: 0          # in units of the noise power
  taper: 0            # width in cos(DOA) to which nulls are broadened
  look_error: 0       # degrees, or [low, high] to draw them for each trial
  signal_free: false  # the snapshots do not contain the source

method: {}            # parameters by method, and methods defined in terms of others
