"""Chromosomes as lists of column indices: the integer encoding, sorted or not, and the positions of a string's ones.

Crossover can give an integer-encoded child the same column twice, and such duplicates are removed before repair.
Sorted genes are simply sorted again afterwards. Unsorted genes must keep their loci, so the locus of each duplicate is
noted as a hole, and a gene that repair adds is moved there.
"""

from solvers.compiled.calls import call_by_address
from solvers.compiled.compaction import append_where
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row, set_taken
from solvers.compiled.sorting import sort_rows
from solvers.compiled.vectors import lane_numbers, load, preceding, store, to_bits
from solvers.ga.state import BLOCK, PADDING, SORTING, State


@inlined
def sort_queued(state: State, count: int) -> None:
    """Sort and pad the k genes of the first `count` children that `state.queue` lists.

    Sorting takes the longest to compile, so it is a step of its own, which the others call by its address.
    """
    sort_rows(state.children, state.queue, count, state.k, state.vector_scratch)


@inlined
def _call_sort_queued(state: State, count: int) -> None:
    """Sort the genes of the first `count` children in `state.queue`, by calling `sort_queued` at its address."""
    call_by_address(row(state.steps, SORTING)[0], count, state.frame)


@inlined
def sort_children(state: State, count: int) -> None:
    """Sort and pad the k genes of each child."""
    for child in range(count):
        state.queue[child] = child
    _call_sort_queued(state, count)


@inlined
def sort_and_deduplicate(state: State, count: int, is_padded: int) -> None:
    """Sort each child's k genes, remove the duplicates, and set its size to the number that remain.

    `is_padded` says that crossover leaves the children padded. Those whose genes already increase are then skipped.
    """
    queue = state.queue
    queue_size = 0
    for child in range(count):
        # To avoid a branch, each child is written to the queue, but the queue grows only if it belongs there.
        queue[queue_size] = child
        is_finished = (is_padded != 0) & is_strictly_increasing(row(state.children, child), state.width)
        queue_size += not is_finished
    _call_sort_queued(state, queue_size)
    for position in range(queue_size):
        size = deduplicate_sorted(row(state.children, queue[position]), state.width)
        state.child_sizes[queue[position]] = size


@inlined
def is_strictly_increasing(genes: Pointer, length: int) -> bool:
    """Return whether each gene of a padded row is larger than the gene before it."""
    previous = load(genes, 0, BLOCK)
    # The very first gene has no predecessor, so lane 0 is left out.
    out_of_order = (preceding(previous, previous) >= previous) & (previous != PADDING) & (lane_numbers(previous) != 0)
    for at in range(BLOCK, length, BLOCK):
        block = load(genes, at, BLOCK)
        out_of_order = out_of_order | ((preceding(previous, block) >= block) & (block != PADDING))
        previous = block
    return to_bits(out_of_order) == 0


@inlined
def deduplicate_sorted(genes: Pointer, length: int) -> int:
    """Remove the duplicates from a sorted and padded row, pad it again, and return how many genes remain."""
    size = 0
    previous = load(genes, 0, BLOCK) | PADDING  # a whole block of padding
    for at in range(0, length, BLOCK):
        block = load(genes, at, BLOCK)
        is_new = (block != preceding(previous, block)) & (block != PADDING)
        size = append_where(genes, size, block, is_new)
        previous = block
    for at in range(0, length, BLOCK):
        store(genes, size + at, previous | PADDING)
    return size


@inlined
def drop_later_duplicates(state: State, count: int) -> None:
    """Remove every repeat of a gene from each unsorted child, set its size, and note the holes for `refill_holes`."""
    for child in range(count):
        genes = row(state.children, child)
        holes = row(state.holes, child)
        state.child_sizes[child] = _deduplicate_unsorted(genes, state.k, state.taken, holes)


@inlined
def _deduplicate_unsorted(genes: Pointer, k: int, taken: Pointer, holes: Pointer) -> int:
    """Move the first occurrence of each of k genes to the front, in their order, and return how many those are.

    `holes` gets the number of duplicates that were removed, followed by their loci.
    """
    size = 0
    for locus in range(k):
        gene = genes[locus]
        if taken[gene]:
            holes[1 + locus - size] = locus
        else:
            taken[gene] = 1
            genes[size] = gene
            size += 1
    set_taken(taken, genes, size, 0)
    holes[0] = k - size
    return size


@inlined
def refill_holes(state: State, count: int) -> None:
    """Move the genes that repair appended to each unsorted child to where its duplicates stood, and pad the child."""
    for child in range(count):
        genes = row(state.children, child)
        _move_into_holes(genes, state.k, row(state.holes, child))
        for locus in range(state.k, state.row_length):
            genes[locus] = PADDING


@inlined
def _move_into_holes(genes: Pointer, k: int, holes: Pointer) -> None:
    """Insert the last of k genes at the loci that `holes` lists, one for each hole, and then empty that list."""
    size_before_repair = k - int(holes[0])
    holes[0] = 0
    for added in range(k - size_before_repair):
        gene = genes[size_before_repair + added]
        hole = holes[1 + added]
        for locus in range(size_before_repair + added, hole, -1):
            genes[locus] = genes[locus - 1]
        genes[hole] = gene
