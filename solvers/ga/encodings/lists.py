"""A chromosome as column numbers: the integer encoding, sorted or not, and the positions of a bit string's ones."""

from solvers.compiled.calls import call_by_address
from solvers.compiled.compaction import append_where
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row, set_taken
from solvers.compiled.sorting import sort_rows
from solvers.compiled.vectors import lane_numbers, load, preceding, store, to_bits
from solvers.ga.state import BLOCK, SORTING, State


@inlined
def sort_queued(state: State, count: int) -> None:
    """A step of its own that the others call, as it takes the longest to compile."""
    sort_rows(state.children, state.queue, count, state.k, state.vector_scratch)


@inlined
def sort_children(state: State, count: int) -> None:
    for child in range(count):
        state.queue[child] = child
    call_by_address(row(state.steps, SORTING)[0], count, state.frame)


@inlined
def sort_out_duplicates(state: State, count: int, is_padded: int) -> None:
    """Leave each child's different genes, sorted. One that is padded and rises needs nothing."""
    queue, waiting = state.queue, 0
    for child in range(count):
        queue[waiting] = child
        waiting += not ((is_padded != 0) & is_strictly_increasing(row(state.children, child), state.width))
    call_by_address(row(state.steps, SORTING)[0], waiting, state.frame)
    for place in range(waiting):
        state.child_sizes[queue[place]] = deduplicate_sorted(row(state.children, queue[place]), state.width)


@inlined
def is_strictly_increasing(genes: Pointer, k: int) -> bool:
    """Whether each of the padded genes is larger than the one before."""
    before = load(genes, 0, BLOCK)
    falls = (preceding(before, before) >= before) & (before != -1) & (lane_numbers(before) != 0)
    for at in range(BLOCK, k, BLOCK):
        block = load(genes, at, BLOCK)
        falls, before = falls | ((preceding(before, block) >= block) & (block != -1)), block
    return to_bits(falls) == 0


@inlined
def deduplicate_sorted(genes: Pointer, k: int) -> int:
    size, before = 0, load(genes, 0, BLOCK) | -1
    for at in range(0, k, BLOCK):
        block = load(genes, at, BLOCK)
        size = append_where(genes, size, block, (block != preceding(before, block)) & (block != -1))
        before = block
    for at in range(0, k, BLOCK):
        store(genes, size + at, before | -1)
    return size


@inlined
def drop_later_duplicates(state: State, count: int) -> None:
    for child in range(count):
        genes, holes = row(state.children, child), row(state.holes, child)
        state.child_sizes[child] = unique_in_order(genes, state.k, state.taken, holes)


@inlined
def unique_in_order(genes: Pointer, k: int, taken: Pointer, holes: Pointer) -> int:
    """Also lists the position of each later duplicate in `holes`, after their count."""
    size = 0
    for i in range(k):
        if taken[genes[i]]:
            holes[1 + i - size] = i
        else:
            taken[genes[i]], genes[size] = 1, genes[i]
            size += 1
    set_taken(taken, genes, size, 0)
    holes[0] = k - size
    return size


@inlined
def refill_holes(state: State, count: int) -> None:
    for child in range(count):
        genes = row(state.children, child)
        refill_in_place(genes, state.k, row(state.holes, child))
        for i in range(state.k, state.row_length):
            genes[i] = -1


@inlined
def refill_in_place(genes: Pointer, k: int, holes: Pointer) -> None:
    """Move the genes that repair appended to where the duplicates stood."""
    size, holes[0] = k - int(holes[0]), 0
    for added in range(k - size):
        gene, position = genes[size + added], holes[1 + added]
        for i in range(size + added, position, -1):
            genes[i] = genes[i - 1]
        genes[position] = gene
