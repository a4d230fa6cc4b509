# The paper's comparisons of CPU time, measured afresh.
defaults:
  - override /instances: paper

runs: 5
trajectories: 0
store: null # times compare only within one sitting, in which the configurations take turns on each instance
matrix:
  # Figures 12 to 14, and the two repairs
  - encoding: binary
    encoding.storage: bits
    crossover: uniform
    repair: [random, conservative]
    tightness: [0.8, 0.6, 0.4]
  - encoding: binary
    encoding.storage: positions
    crossover: uniform
    repair: random
    tightness: [0.8, 0.6, 0.4]
  - encoding: integer
    crossover: uniform
    repair: conservative
    tightness: [0.8, 0.6, 0.4]
  # Table A1
  - encoding: binary
    encoding.storage: bits
    crossover: [onepoint_twopoint_uniform, onepoint_twopoint, onepoint_uniform, twopoint_uniform, onepoint, twopoint]
    repair: random
    tightness: 0.8
    only_set: scp4x
