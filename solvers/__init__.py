"""Solvers for maximum k-coverage, and for other problems in which k of n columns are chosen.

A solver takes an instance and k, and returns a `Result`. Read `base.py` first, which defines both `Solver` and
`Result`, and then `problems/base.py`, which defines what a solver may ask of an instance. `catalogue.py` lists the
built-in solvers, and `usercode/` runs those that users write. `runtime/` and `compiled/` hold what they all share.

This package imports nothing from the harness, Hydra or pandas.
"""

from solvers import old_paths, user_folders  # noqa: F401

user_folders.hide_from_libraries()
