"""Answer one question about a user's own coverage instance. This is what `mkcp solve` and `harness.solve` run.

`question.py` checks the user's arguments and makes a `Question`. `solve.py`, the file to read first, answers it.
Solvers know only k and a budget, so kept and excluded sets are taken out beforehand (`subproblem.py`), and a target
becomes a series of solves (`target.py`). Every answer is checked in exact arithmetic (`verification.py`) before it
becomes a `Solution`. The other modules present a solution as sentences, tables, DataFrames, maps and an output folder.

A set is a column of the instance, and an element is a row. In the code `columns` are indices from 0, except in
`Solution.columns`, which holds the user's names.
"""
