"""Helpers for the surroundings that the harness runs in: the terminal, folders, processes and the machine.

The modules are independent of each other, and know nothing about instances or results. Start with `console.py`, through
which all notices reach the user. `resources.py` finds the files that ship with the package. `shadowing.py` and `tls.py`
each work around one problem, which their docstrings explain.
"""
