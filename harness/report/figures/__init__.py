"""The general figures of a report, and the drawing of all figures. Those of the paper are chosen in `report.paper`.

A figure is made in two steps. First `progress`, `anytime`, `quality` and `effects` decide from the study's `Analysis`
which figures there are, and describe each one as plain data: a `specs.Figure`. Then `drawing` turns that into a
PDF and a PNG, with the modules named `*_plots`, which plot the data, and `canvas`, which fits all text around the
plots. Only that step imports matplotlib, which is slow to load, and so it runs in a process of its own, the `renderer`.
Read `specs` first. docs/reference/output.md lists the figures.
"""
