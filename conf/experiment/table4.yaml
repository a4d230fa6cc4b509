# The paper's Table 4: four GAs in the integer encoding.
defaults:
  - override /instances: paper

trajectories: 1
matrix:
  encoding: integer
  crossover: [onepoint, uniform]
  repair: [random, conservative]
  tightness: [0.8, 0.6, 0.4]
