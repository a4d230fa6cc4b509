"""The report of a study: from finished runs to statistics, sentences, tables, figures and a page.

It needs only a `Study`, and neither the store nor the instances. `statistics` groups the runs into a `Summary`, and
tests them in one `Analysis`. Everything else is written from those two: the finding (`findings`, with `winner` and
`cautions`), `tables`, `figures`, `csv_files`, the LaTeX `macros`, the `terminal` text and the HTML `page`. What is
special to the replicated paper is in `paper`.

Read `writer` first, which puts all of it into a folder. `conclusions` returns the results to a program instead.
"""
