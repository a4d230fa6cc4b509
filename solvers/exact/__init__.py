"""Solves coverage cases with a proof of optimality. The solver `exact` lives here, and `auto` uses the same parts.

A run shares one `Incumbent`, which holds the best solution and the upper bound, and ends when the two meet.
`presolve.py` shrinks the case, and finds a good solution and a first bound. `descent.py` then proves ever lower bounds,
each by a depth-first branch and bound: `tree.py` holds its memory, `branching.py` explores it, and `lagrangian.py`
prunes it. Where the linear relaxation is nearly tight, `highs.py` hands the case to HiGHS instead, which runs in a
process of its own. Start reading at `solver.py`.

Searches and proofs run in *turns* of a millisecond or two. A turn is measured in *work*, a count that the kernels keep
and that stands for about a nanosecond, so what a turn does is the same on every machine.
"""

from solvers.exact.solver import Exact

__all__ = ["Exact"]
