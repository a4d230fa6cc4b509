"""Tuning: search a space of settings on training instances, and test the winner on held-out instances.

The method is iterated racing, as in irace. Start with `tuner.py`, which goes through these steps:

1. `space.py` reads the overrides into a search space. Each tuned key is a dimension (`dimensions.py`), which irace
   calls a parameter. Rules (`conditions.py`) can make a dimension conditional, or forbid some combinations.
2. `candidates.py` turns a value for each dimension into a candidate configuration that is ready to run. Before any
   run, `validation.py` and `effort.py` look for mistakes in the space, and `initial.py` makes the first candidates.
3. `split.py` holds out the test instances.
4. `race.py` races candidates on the training cases. `proposals.py` samples new candidates, `training.py` runs and
   scores them, and `journal.py` records the runs.
5. The winner is tested beside the untuned configuration. `verdict.py` states the gain, and `ablation.py` traces it to
   single settings. `result.py` holds the outcome.
6. `output.py` writes the output folder, with the help of `record.py`, `tables.py` and `experiment.py`.
"""
