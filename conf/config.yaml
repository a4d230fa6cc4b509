defaults:
  - _self_
  - encoding: binary
  - crossover: uniform
  - repair: random
  - selection: random
  - replacement: worst_half
  - mutator: swap
  - initializer: random
  - improver: none
  - controller: none
  - solver: ga
  - problem: coverage
  - instances: demo
  - cluster: local
  - experiment@_global_: none

tightness: 0.8 # for coverage, k = round(tightness / density)
k: null # wins over tightness, and over an instance's own
cases: null # a CSV of instance, k and optionally best_known: run just these pairs
only_set: null # keep just this set of the instances, or its generated stand-in
only_instances: null # keep just the instances of these names
tuned_on: null # written by tune, so that a report can say where a winner was trained
runs: 30
seed: 0
population: 400 # --help explains this and the solvers' other settings, down to evaluations
offspring: null
crossover_rate: 1.0
generations: 300
mutation: 0.0
stagnation: null
time_limit: null
evaluations: null
target: null # end a run once it is this good: best_known, or a value
trajectories: 30 # how many of the first runs keep their best so far; null is all
diversity: 0 # how many of a GA's first runs record their diversity
matrix: null # what an experiment sweeps over

jobs: null # null is all the cores that this process may use
deadline: null # wall seconds after which a run of your own code is stopped; null is 3 x time_limit + 5, or an hour
data_dir: null # null is MKCP_DATA_DIR, else the user's cache folder
store: outputs/runs.sqlite # null keeps nothing
output_dir: null # null is a new dated folder under outputs/
figures: true # false writes everything but the figures
fresh: false # compute stored runs again, and keep both
dry_run: false # print the plan and stop
