# The paper's Tables 3, 4 and A1, on its 65 OR-Library instances.
defaults:
  - override /instances: paper

trajectories: 1
matrix:
  # Tables 3 and 4
  - encoding: [binary, integer]
    crossover: [onepoint, uniform]
    repair: [random, conservative]
    tightness: [0.8, 0.6, 0.4]
  # Table A1
  - encoding: binary
    crossover: [onepoint_twopoint_uniform, onepoint_twopoint, onepoint_uniform, twopoint_uniform, onepoint, twopoint, uniform]
    repair: random
    tightness: 0.8
    only_set: scp4x
