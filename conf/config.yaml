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
k: null # how many columns to choose; if given, it replaces tightness and an instance's own k
cases: null # a CSV file with the columns instance, k and optionally best_known and set; only its pairs are run
only_set: null # run only the instance set of this name, or the generated set that stands in for it
only_instances: null # run only the instances of these names
tuned_on: null # written by tune, so that a report can say where a winner was trained
runs: 30 # independent runs of each configuration on each instance
seed: 0 # the seed of every run is derived from this number
population: 400 # --help explains this and the solvers' other settings, down to evaluations
offspring: null
crossover_rate: 1.0
generations: 300
mutation: 0.0
stagnation: null
time_limit: null
evaluations: null
target: null # end a run once it reaches this objective, which is a number or best_known
trajectories: 30 # how many runs of each configuration record their best objective over time; null is all
diversity: 0 # how many runs of each GA record the diversity of their population
matrix: null # the values that an experiment sweeps over

jobs: null # how many cores to use; null is all that this process may use
deadline: null # wall seconds after which a run of your own code is stopped; null is 3 x time_limit + 5, or an hour, of computing or sleeping
data_dir: null # where OR-Library's files are kept; null is MKCP_DATA_DIR, or else the user's cache folder
store: outputs/runs.sqlite # the file that keeps finished runs for reuse; null keeps nothing
output_dir: null # null is a new dated folder under outputs/
figures: true # false writes everything but the figures
fresh: false # true computes the stored runs again; the old ones stay in the store
dry_run: false # true prints the plan and stops
