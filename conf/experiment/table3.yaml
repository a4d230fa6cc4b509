defaults:
  - override /instances: paper

matrix:
  encoding: binary
  crossover: [onepoint, uniform]
  repair: [random, conservative]
  tightness: [0.8, 0.6, 0.4]
