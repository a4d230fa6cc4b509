"""Reading external results: a table of other people's runs or means, which becomes a study like any other.

Such a table has no solutions, so nothing can recount its objectives. Its headers and layout are unknown too, so much
must be guessed. Every guess is reported, and where no guess is safe, the error offers whole commands to copy.

Start at `reader.py`. It gets clean rows from `result_table.py`, checks them with `plausibility.py`, and groups them
into cells. To get those rows, `column_roles.py` finds the columns of the instance, the solver, the objective and so on,
`extra_columns.py` classifies the remaining columns, `names.py` unifies the spelling of names, and `layout_checks.py`
refuses tables whose rows are not runs.

A table with a column for each solver is first reshaped to have a row for each result. `wide_layout.py` recognises it,
with `solver_columns.py` and `summary_rows.py`, and `reshaping.py` turns it round, with `printed_cells.py`.
docs/reference/results-from-elsewhere.md describes all this for users.
"""
