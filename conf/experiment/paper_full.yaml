# All of the paper in one sweep: its tables, the diversity of its populations and its CPU times.
defaults:
  - override /instances: paper

# The experiments paper, paper_diversity and paper_times in one sweep, so that every claim of the paper is checked
trajectories: 1
fresh: true # times compare only within one sitting, in which the configurations take turns on each instance
matrix:
  # Tables 3 and 4, with the diversity at the tightness of the paper's figures of convergence
  - encoding: [binary, integer]
    crossover: [onepoint, uniform]
    repair: [random, conservative]
    tightness: 0.8
    diversity: 1
  - encoding: [binary, integer]
    crossover: [onepoint, uniform]
    repair: [random, conservative]
    tightness: [0.6, 0.4]
  # Table A1
  - encoding: binary
    crossover: [onepoint_twopoint_uniform, onepoint_twopoint, onepoint_uniform, twopoint_uniform]
    repair: random
    tightness: 0.8
    only_set: scp4x
  - encoding: binary
    crossover: twopoint
    repair: random
    tightness: 0.8
    only_set: scp4x
    diversity: 1
  # The times of bit strings, for Figures 12 to 14 and the two repairs
  - encoding: binary
    encoding.storage: bits
    crossover: uniform
    repair: [random, conservative]
    tightness: [0.8, 0.6, 0.4]
    runs: 5
  # The times of bit strings, for Table A1
  - encoding: binary
    encoding.storage: bits
    crossover: [onepoint_twopoint_uniform, onepoint_twopoint, onepoint_uniform, twopoint_uniform, onepoint, twopoint]
    repair: random
    tightness: 0.8
    only_set: scp4x
    runs: 5
