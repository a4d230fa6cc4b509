# The same problem with only an objective. The manual quotes its runs, whose seeds follow from the file's bytes.
file: plain/diversity.py
sense: max
