"""Maximum k-coverage: choose k columns of a 0/1 matrix, so that the rows that they cover have the largest weight.

Read `instance.py` first. `construction.py` and `labels.py` turn a user's data into its matrix, and `weights.py` turns
the weights into the integers that kernels add. `kernel_inputs.py` hands both to the compiled code in `fitness.py`,
`routines.py`, `greedy.py` and `one_plus_one.py`. `bounds.py`, `incumbent.py` and `reduction.py` serve the solvers that
prove how good an answer is.
"""
