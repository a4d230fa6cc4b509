# The diversity of the populations of the paper's eight GAs, in one run on each instance.
defaults:
  - override /instances: paper

# The paper's explanations by diversity, at the tightness of its figures of convergence
trajectories: 1
matrix:
  - encoding: [binary, integer]
    crossover: [onepoint, uniform]
    repair: [random, conservative]
    tightness: 0.8
    runs: 1
    diversity: 1
  - encoding: binary
    crossover: twopoint
    repair: random
    tightness: 0.8
    only_set: scp4x
    runs: 1
    diversity: 1
