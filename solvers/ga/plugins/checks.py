"""Compiled checks on the children that a user's operator has made or changed."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row, set_taken
from solvers.ga.encodings.lists import is_strictly_increasing
from solvers.ga.state import ENCODING, State


@inlined
def are_all_different(state: State, genes: Pointer, size: int) -> bool:
    """Return whether no column occurs twice among the first `size` genes."""
    has_duplicate = 0
    for locus in range(size):
        has_duplicate |= state.taken[genes[locus]]
        state.taken[genes[locus]] = 1
    set_taken(state.taken, genes, size, 0)
    return has_duplicate == 0


@inlined
def refuse_duplicate_genes(state: State, count: int, is_sorted: int) -> None:
    """End the run with a fault of the ENCODING stage if any child holds a column twice."""
    for child in range(count):
        genes = row(state.children, child)
        is_valid = is_strictly_increasing(genes, state.k) if is_sorted else are_all_different(state, genes, state.k)
        if not is_valid:
            state.counters.fault = 1 + ENCODING
