"""Measurements of speed and quality, each run from the top of a checkout as `python -m benchmarks.NAME`.

They print the tables that the manual quotes, in docs/background. Three modules only serve the others.
Read `reference.py` first: it finds the instances and reference values, and builds the yardstick, which is the paper's
GA in plain C. `workload.py` has the paper's GAs and the cases on which they are timed, and `library_gas.py` has the
same GA in DEAP and in pymoo.
"""
