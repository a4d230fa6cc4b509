# The paper's Table A1: single crossovers against their ensembles, on the set scp4x.
defaults:
  - override /instances: scp4x

trajectories: 1
matrix:
  encoding: binary
  crossover: [onepoint_twopoint_uniform, onepoint_twopoint, onepoint_uniform, twopoint_uniform, onepoint, twopoint, uniform]
  repair: random
  tightness: 0.8
