# The paper's best GAs against the aligning crossover, greedy and local search, on OR-Library.
defaults:
  - override /instances: paper

trajectories: 1
matrix:
  # The paper's two best GAs, as published and with swap mutation
  - solver: ga
    encoding: binary
    crossover: uniform
    repair: random
    mutation: [0, 0.1]
    tightness: [0.8, 0.6, 0.4]
  - solver: ga
    encoding: integer
    crossover: uniform
    repair: conservative
    mutation: [0, 0.1]
    tightness: [0.8, 0.6, 0.4]
  # The aligning crossover, whose children need no repair
  - solver: ga
    encoding: integer
    crossover: aligned
    repair: conservative
    mutation: 0
    tightness: [0.8, 0.6, 0.4]
  - solver: greedy
    tightness: [0.8, 0.6, 0.4]
  - solver: local_search
    runs: 3 # of 2 s each
    tightness: [0.8, 0.6, 0.4]
