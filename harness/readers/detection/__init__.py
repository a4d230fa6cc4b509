"""This package works out what format a file has and what its columns hold, before the file is parsed.

An `InputText` and the user's `ReadOptions` go in, and a `Layout` comes out, which the parsers in `harness.readers`
follow. Read `file.py` first. It sends delimited tables to `table.py`, which passes them on to `long.py` (a row for each
pair), `wide.py` (a column for each set or element) or `places.py` (coordinates). Other files go to
`declared_formats.py`, `edge_lists.py`, `lines.py` or `numbers.py`.

Many files can be read in more than one way. A `Reading` is the set of options that selects one of these ways. Every
decision made here is of one of three kinds:

- It is certain if the format declares it, or if an option or a usual column header says it.
- If one reading is the likeliest, the code follows it, and records it together with its rivals by calling `guess`.
- If no reading is the likeliest, the code raises the error that `ambiguous` builds, which lists the readings.

The readings named here are only candidates. `harness.readers.selection` tries each, and tells the user only about
those that parse. A guess whose rivals all fail to parse is therefore certain too.
"""
