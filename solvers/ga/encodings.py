"""How each encoding makes a child. Its genes go to `children` and their count to `sizes`."""

from solvers.compiled.bits import popcount
from solvers.compiled.compaction import append_where
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, offset, pointer, row
from solvers.compiled.rng import below, random_word
from solvers.compiled.sorting import sort_rows
from solvers.compiled.vectors import lane_numbers, load, preceding, store, to_bits, to_mask, where
from solvers.ga.crossovers import coins, draw_kind, draw_segment, in_segment
from solvers.ga.hooks import HookFailed, own_crossover
from solvers.ga.repairs import keeps_order, parents_of, set_taken, sort_children
from solvers.ga.state import (
    ALIGNED,
    BINARY,
    BITS,
    BLOCK,
    CROSSOVER,
    INTEGER,
    REPAIR,
    UNIFORM,
    UNSORTED_INTEGER,
    State,
    copy_genes,
    is_string,
    optional,
    row_length,
)
from solvers.ga.strings import cross_strings, write_strings


@inlined
def cross(state: State, count: int) -> None:
    if state.hooks[CROSSOVER]:
        own_crossover(state, count)
    elif is_string(state):
        cross_strings(state, count)
    elif state.recipe.encoding == BINARY and state.recipe.keeps_order:
        splice_binary(state, count)
    elif state.recipe.encoding == BINARY:
        cross_binary(state, count)
    elif state.recipe.crossovers == ALIGNED:
        cross_aligned(state, count)
    else:
        cross_integer(state, count)


@inlined
def ones_before(genes: Pointer, width: int, locus: int) -> int:
    count = 0
    for at in range(0, width, BLOCK):
        count += popcount(to_bits(load(genes, at, BLOCK) < locus))
    return count


@inlined
def splice_binary(state: State, count: int) -> None:
    """One-point and two-point crossover. The ones are sorted, so each parent's part of them is a run to copy."""
    rng, width = pointer(state.rng), state.width
    for child in range(count):
        (first, second), genes = parents_of(state, child), row(state.children, child)
        start, stop = draw_segment(draw_kind(state.recipe, rng), state.n_columns, rng)
        head, skipped = ones_before(first, width, start), ones_before(second, width, start)
        copy_genes(first, genes, width)
        copy_genes(offset(second, skipped), offset(genes, head), width)
        size = head + state.k - skipped
        if stop < state.n_columns:
            size, tail = head + ones_before(second, width, stop) - skipped, ones_before(first, width, stop)
            copy_genes(offset(first, tail), offset(genes, size), width)
            size += state.k - tail
        for at in range(0, width, BLOCK):
            store(genes, size + at, load(first, 0, BLOCK) | -1)
        pointer(state.sizes)[child] = size


@inlined
def cross_binary(state: State, count: int) -> None:
    """The loci are the n columns. The child gets each one of a parent that lies in that parent's part."""
    rng = pointer(state.rng)
    for child in range(count):
        first, second = parents_of(state, child)
        genes, size = row(state.children, child), 0
        kind = draw_kind(state.recipe, rng)
        key = start = stop = 0
        if kind == UNIFORM:
            key = random_word(rng)
        else:
            start, stop = draw_segment(kind, state.n_columns, rng)
        for at in range(0, state.width, BLOCK):
            ones, other_ones = load(first, at, BLOCK), load(second, at, BLOCK)
            if kind == UNIFORM:
                lost, gained = coins(ones, key), coins(other_ones, key)
            else:
                lost, gained = in_segment(ones, start, stop), in_segment(other_ones, start, stop)
            real = ones != -1
            size = append_where(genes, size, ones, real & (real ^ lost))
            size = append_where(genes, size, other_ones, real & gained)
        pointer(state.sizes)[child] = size


@inlined
def cross_integer(state: State, count: int) -> None:
    """The loci are the k positions."""
    rng = pointer(state.rng)
    for child in range(count):
        first, second = parents_of(state, child)
        kind = draw_kind(state.recipe, rng)
        start, stop = (0, 0) if kind == UNIFORM else draw_segment(kind, state.k, rng)
        for at in range(0, state.width, BLOCK):
            genes = load(first, at, BLOCK)
            if kind == UNIFORM:
                from_second = to_mask(random_word(rng), BLOCK)
            else:
                from_second = in_segment(lane_numbers(genes) + at, start, stop)
            others = load(second, at, BLOCK)
            store(row(state.children, child), at, where(from_second, others, genes))
            if state.recipe.conservative:  # what the child did not get
                store(row(state.pools, child), at, where(genes != others, where(from_second, genes, others), -1))
        pointer(state.sizes)[child] = state.k


@optional
def cross_aligned(state: State, count: int) -> None:
    """Uniform crossover after aligning the shared genes. The others face each other in ascending order."""
    rng, k = pointer(state.rng), state.k
    for child in range(count):
        first, second = parents_of(state, child)
        genes, taken = row(state.children, child), pointer(state.taken)
        set_taken(taken, second, k, 1)
        unshared, shared = 0, k
        for i in range(k):
            if taken[first[i]]:
                shared -= 1
                genes[shared], taken[first[i]] = first[i], 0
            else:
                genes[unshared] = first[i]
                unshared += 1
        locus = 0
        for i in range(k):
            if taken[second[i]]:
                genes[locus] = second[i] if below(rng, 2) else genes[locus]
                taken[second[i]] = 0
                locus += 1
        pointer(state.sizes)[child] = k


@inlined
def unique_of_sorted(genes: Pointer, k: int) -> int:
    size, before = 0, load(genes, 0, BLOCK) | -1
    for at in range(0, k, BLOCK):
        block = load(genes, at, BLOCK)
        size = append_where(genes, size, block, (block != preceding(before, block)) & (block != -1))
        before = block
    for at in range(0, k, BLOCK):
        store(genes, size + at, before | -1)
    return size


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
def refill_in_place(genes: Pointer, k: int, holes: Pointer) -> None:
    """Move the genes that repair appended to where the duplicates stood."""
    size, holes[0] = k - int(holes[0]), 0
    for added in range(k - size):
        gene, position = genes[size + added], holes[1 + added]
        for i in range(size + added, position, -1):
            genes[i] = genes[i - 1]
        genes[position] = gene


@inlined
def drop_duplicates(state: State, count: int) -> None:
    if state.hooks[REPAIR]:  # it gets the child as crossover left it
        return
    if state.recipe.encoding == INTEGER:
        queue, waiting = pointer(state.queue), 0
        is_padded = not state.hooks[CROSSOVER] and state.recipe.crossovers != ALIGNED
        for child in range(count):
            queue[waiting] = child
            waiting += not (is_padded & rises(row(state.children, child), state.width))
        sort_rows(state.children, queue, waiting, state.k, state.lanes)
        for place in range(waiting):
            pointer(state.sizes)[queue[place]] = unique_of_sorted(row(state.children, queue[place]), state.width)
    elif state.recipe.encoding == UNSORTED_INTEGER:
        drop_later_duplicates(state, count)


@optional
def drop_later_duplicates(state: State, count: int) -> None:
    for child in range(count):
        genes, holes = row(state.children, child), row(state.holes, child)
        state.sizes[child] = unique_in_order(genes, state.k, pointer(state.taken), holes)


@inlined
def normalise(state: State, count: int) -> None:
    """Put each repaired child's genes in the encoding's order, and pad them."""
    if state.recipe.encoding == UNSORTED_INTEGER:
        refill_holes(state, count)
    elif state.recipe.encoding == BITS:
        if state.recipe.mutation:
            write_strings(state, count)
    elif not keeps_order(state):
        sort_children(state, count)
    if state.recipe.has_own_parts:
        refuse_repeats(state, count)


@optional
def refill_holes(state: State, count: int) -> None:
    for child in range(count):
        genes = row(state.children, child)
        refill_in_place(genes, state.k, row(state.holes, child))
        for i in range(state.k, row_length(state)):
            genes[i] = -1


@optional
def refuse_repeats(state: State, count: int) -> None:
    """A user's operator that works in place may have left a column twice in a child."""
    for child in range(count):
        genes, k = row(state.children, child), state.k
        if state.recipe.encoding == UNSORTED_INTEGER:
            distinct = unique_in_order(genes, k, pointer(state.taken), row(state.holes, child))
        else:
            distinct = k if state.recipe.encoding == BITS else k - (not rises(genes, k))
        if distinct < k:
            raise HookFailed


@inlined
def rises(genes: Pointer, k: int) -> bool:
    """Whether each of the padded genes is larger than the one before."""
    before = load(genes, 0, BLOCK)
    falls = (preceding(before, before) >= before) & (before != -1) & (lane_numbers(before) != 0)
    for at in range(BLOCK, k, BLOCK):
        block = load(genes, at, BLOCK)
        falls, before = falls | ((preceding(before, block) >= block) & (block != -1)), block
    return to_bits(falls) == 0
