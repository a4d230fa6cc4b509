# The paper's eight GAs on OR-Library's p-median instances.
defaults:
  - override /problem: median
  - override /instances: pmed

matrix:
  encoding: [binary, integer]
  crossover: [onepoint, uniform]
  repair: [random, conservative]
