"""What the loop checks of the children that a user's operator has touched."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row, set_taken
from solvers.ga.encodings.lists import is_strictly_increasing
from solvers.ga.state import ENCODING, State


@inlined
def are_different(state: State, genes: Pointer, size: int) -> bool:
    repeats = 0
    for i in range(size):
        repeats |= state.taken[genes[i]]
        state.taken[genes[i]] = 1
    set_taken(state.taken, genes, size, 0)
    return repeats == 0


@inlined
def refuse_repeats(state: State, count: int, is_sorted: int) -> None:
    for child in range(count):
        genes = row(state.children, child)
        if not (is_strictly_increasing(genes, state.k) if is_sorted else are_different(state, genes, state.k)):
            state.counters.fault = 1 + ENCODING
