defaults:
  - _self_
  - encoding: binary
  - crossover: uniform
  - repair: random
  - solver: ga
  - instances: demo
  - cluster: local
  - experiment@_global_: none

tightness: 0.8 # k = round(tightness / density)
k: null # wins over tightness
only_set: null # keep just this set of the instances, or its generated stand-in
runs: 30
seed: 0
population: 400
generations: 300
mutation: 0.0 # the chance that a child has one gene swapped; the paper has none
time_limit: null # CPU seconds a run; null is none for ga, 2 for local_search and 60 for exact
matrix: null # what an experiment sweeps over

jobs: null # null is all the cores that this process may use
data_dir: null # null is MKCP_DATA_DIR, else the user's cache folder
store: outputs/runs.sqlite # null keeps nothing
output_dir: null # null is a new dated folder under outputs/
fresh: false # compute stored runs again, and keep both
dry_run: false # print the plan and stop
