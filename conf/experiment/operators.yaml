# A contest of the crossovers and repairs on OR-Library, at equal evaluations and at equal time.
defaults:
  - override /instances: paper

# Two contests, which `report --where time_limit=null` and `--where time_limit=0.05` show apart.
runs: 5
trajectories: 1
generations: null
matrix:
  # At the paper's 60,400 evaluations
  - encoding: [binary, integer]
    crossover: [onepoint, twopoint, npoint, uniform, respectful, union]
    repair: [random, conservative]
    evaluations: 60400
    runs: 10
  - encoding: integer
    crossover: aligned
    repair: random
    evaluations: 60400
    runs: 10
  - solver: [random_search, one_plus_one]
    evaluations: 60400
    runs: 10
  # Parts that read the matrix, at equal CPU time, beside some that do not
  - encoding: [binary, integer]
    crossover: [uniform, respectful, union]
    repair: [random, greedy]
    time_limit: 0.05
  - encoding: integer
    crossover: matched
    repair: random
    time_limit: 0.05
  - solver: [random_search, one_plus_one]
    time_limit: 0.05
