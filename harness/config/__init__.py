"""Turn overrides and YAML files into the validated jobs and cells of a sweep.

Data moves through the package in five steps:

1. `axes.py` parses each override into an axis, which is a key with the values that it takes.
2. `matrix.py` combines these axes with an experiment's matrix, and lists every combination of values.
3. `combination.py` makes a resolved config for each combination. `composer.py` reads the YAML files for it, with Hydra.
4. `jobs.py` validates each config and makes a `Job` of it. `solvers.py` and `user_code.py` build the job's solver.
5. `plan.py` pairs the jobs with their instances. Each pair is a `Cell`, from which the seeds of its runs are derived.

Read `expand_matrix` in `matrix.py` first. `harness/sweep/prepare.py` calls the steps in order.
"""
