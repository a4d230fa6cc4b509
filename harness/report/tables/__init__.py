"""The general tables of a report, which any sweep may get. Those in the paper's layouts are in `report.paper`.

Each table is built by a function that takes the study's `Summary` or `Analysis`, and returns a `markup.table.Table` of
plain text and numbers. `report.writer` renders that as Markdown, LaTeX and HTML. Under each table is a list of notes,
of which the first is usually the legend that explains the columns. `captions` and `common_cells` hold what several
tables share. Read `results` first. docs/reference/output.md lists the tables.
"""
