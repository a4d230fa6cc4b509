# The paper's Table 3: four GAs in the binary encoding.
defaults:
  - override /instances: paper

trajectories: 1
matrix:
  encoding: binary
  crossover: [onepoint, uniform]
  repair: [random, conservative]
  tightness: [0.8, 0.6, 0.4]
