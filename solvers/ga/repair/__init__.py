"""The repair operators, which bring each child to exactly k different genes.

When a repair starts, the genes of child c are the first `state.child_sizes[c]` of its row in `state.children`, and
they are already different. A child with more than k has a surplus, and one with fewer has a shortfall.

`greedy.py` is the shorter file, and leaves the choice of columns to the problem. `random_draws.py` has the paper's
random and conservative repair.
"""
