"""Reading users' files into coverage instances. Start with `reader.py`, which calls everything else.

A file is read in four steps:

1. `containers.py` and `text.py` turn the file into an `InputText`. Archives are unpacked, and workbooks and GeoJSON
   become CSV, so the later steps see only UTF-8 text.
2. `detection/` works out the format and the role of each column, and describes them in a `Layout`.
3. A parser follows the layout and builds the instance: `pairs.py`, `matrix.py` and `places.py` for tables, and
   `set_lines.py`, `graphs.py`, `pmed.py` and `numbered.py` for the other formats.
4. `explanation.py` tells the user how the file was read, from the notes that each step has added to the `InputText`.

Many files can be read in more than one way. Each way is a `Reading`: the `ReadOptions` that would select it.
`selection.py` repeats steps 2 to 4 with other readings, to learn which guesses matter and what advice to give when a
file is refused.

The p-median problem takes all the distances of such a file, or those of a TSPLIB file (`tsplib.py`), and
`distance_matrix.py` puts them into a matrix.
"""
