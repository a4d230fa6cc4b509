# The same problem with only an objective. docs/carry_over.md quotes its runs, whose seeds follow from the file's bytes.
file: plain/diversity.py
sense: max
