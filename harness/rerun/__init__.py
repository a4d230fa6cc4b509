"""The `rerun` command, which makes the runs of an output folder again and compares them with the stored runs.

Start at `runner.py`, which takes these steps in order:

1. `restoration.py` turns the folder's record into cells that can run. It gets their instances from `instances.py`,
   their solvers from `recorded_solvers.py`, and the user's code from `unpacked_inputs.py`. Files that the folder
   leaves out are looked up in `supplied_files.py`.
2. The cells run as in a sweep.
3. `comparison.py` gives each run a verdict. `timed_runs.py` compares the runs that a time limit ended, as samples.
4. `verdict.py` sums up the verdicts, for the terminal and for rerun.csv.

docs/reference/rerun.md describes the command and its verdicts.
"""
