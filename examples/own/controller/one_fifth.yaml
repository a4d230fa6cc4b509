file: one_fifth.py
factor: 1.5  # multiplies the probability of mutation after a successful generation
