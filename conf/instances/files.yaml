source: files
path: null # a file, a folder or a glob

# How to read them, as in docs/reference/file-formats.md. null is: work it out.
format: null
weights: null
radius: null
set_column: null
element_column: null
distance_column: null
sets_in: null
header: null
delimiter: null
decimal: null
text_encoding: null
weight_column: null
sites: null
x_column: null
y_column: null
coordinates: null
sheet: null
items: null
covered_column: null
separator: null
directed: null
skip_lines: null
header_rows: null
tick: null
total_row: null
rounding: null
strict: null
