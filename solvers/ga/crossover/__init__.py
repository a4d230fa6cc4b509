"""The crossover operators.

A crossover reads each child's two parents with `parents_of`. It writes the child's genes to `state.children` and their
number to `state.child_sizes`. The child need not be feasible, since repair comes next. With `storage=bits`, it writes
only the child's bit string.

`sets.py` has the simplest operators, and is the place to start. `loci.py` has the paper's one-point, two-point and
uniform crossover in vector code, and `cuts.py` their random choices.
"""
