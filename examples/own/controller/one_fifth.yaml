file: one_fifth.py
factor: 1.5
