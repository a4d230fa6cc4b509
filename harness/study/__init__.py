"""Finished runs: their record in memory, their output folder, and merging, filtering, naming and export.

Start with `record.py`. Its `Study` is what a sweep produces and what every report reads. `folder.py` saves a study and
reads it back, `merge.py` joins several, and `subset.py` picks a part of one. The columns of runs.csv are declared in
`columns.py`, and those of the solvers' settings in `settings.py`. `labels.py` names a configuration for a table, with
the words of `display_names.py`. `histories.py` and `serialisation.py` pack a run's curves into bytes for the store.
"""
