"""The paper's one-point, two-point and uniform crossover, and their ensembles, for each encoding.

All of them fill each locus of the child from the same locus of a parent. In the binary encoding the loci are the n
columns, and in the integer encoding they are the k positions of the list. Each step takes a packed ensemble and its
size as constants (see `cuts.py`).
"""

from solvers.compiled.bits import popcount
from solvers.compiled.compaction import append_where
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, offset, row
from solvers.compiled.rng import random_word
from solvers.compiled.vectors import lane_numbers, load, store, to_bits, to_mask, where
from solvers.ga.crossover.cuts import UNIFORM, draw_kind, draw_segment, in_segment, pack_ensemble, toss_coins
from solvers.ga.encodings.bits import mix_strings, splice_strings, strings_of
from solvers.ga.state import BLOCK, PADDING, State, copy_genes, parents_of
from solvers.ga.steps import Setup, Step


def choose_steps(setup: Setup) -> list[Step]:
    """Return the step for the setup's encoding and crossover, whose name lists its kinds, as in `onepoint_uniform`."""
    kind_names = setup.crossover.name.split("_") if setup.crossover else []
    constants = pack_ensemble(kind_names), len(kind_names)
    if setup.as_bits:
        return [Step(cross_strings, constants)]
    if setup.is_binary:
        function = splice_binary if setup.reaches_repair_in_order else cross_binary
        return [Step(function, constants, unrolls=True)]
    return [Step(cross_integer, (*constants, setup.has_conservative_repair), unrolls=True)]


@inlined
def splice_binary(state: State, count: int, ensemble: int, ensemble_size: int) -> None:
    """Apply one-point or two-point crossover to the positions of ones, and leave each child sorted and padded.

    The positions are sorted, so those between two cuts are a run that can be copied. Each copy moves a whole row's
    width, and what it writes beyond its run is overwritten by the next copy or by the padding.
    """
    width = state.width
    for child in range(count):
        first, second = parents_of(state, child)
        genes = row(state.children, child)
        kind = draw_kind(ensemble, ensemble_size, state.rng)
        start, stop = draw_segment(kind, state.n_columns, state.rng)

        first_before_start = _count_ones_before(first, width, start)
        second_before_start = _count_ones_before(second, width, start)
        copy_genes(first, genes, width)
        copy_genes(offset(second, second_before_start), offset(genes, first_before_start), width)
        size = first_before_start + state.k - second_before_start
        if stop < state.n_columns:
            size = first_before_start + _count_ones_before(second, width, stop) - second_before_start
            first_before_stop = _count_ones_before(first, width, stop)
            copy_genes(offset(first, first_before_stop), offset(genes, size), width)
            size += state.k - first_before_stop

        for at in range(0, width, BLOCK):
            store(genes, size + at, load(first, 0, BLOCK) | PADDING)  # a whole block of padding
        state.child_sizes[child] = size


@inlined
def _count_ones_before(genes: Pointer, width: int, locus: int) -> int:
    """Count the positions in a padded row that are less than `locus`."""
    count = 0
    for at in range(0, width, BLOCK):
        count += popcount(to_bits(load(genes, at, BLOCK) < locus))
    return count


@inlined
def cross_binary(state: State, count: int, ensemble: int, ensemble_size: int) -> None:
    """Apply any of the three crossovers to the positions of ones, and leave each child unsorted.

    The child inherits a parent's one if that locus is chosen to come from that parent.
    """
    for child in range(count):
        first, second = parents_of(state, child)
        genes = row(state.children, child)
        kind = draw_kind(ensemble, ensemble_size, state.rng)
        coin_key = start = stop = 0
        if kind == UNIFORM:
            coin_key = random_word(state.rng)
        else:
            start, stop = draw_segment(kind, state.n_columns, state.rng)

        size = 0
        for at in range(0, state.width, BLOCK):
            first_ones = load(first, at, BLOCK)
            second_ones = load(second, at, BLOCK)
            # Where a locus comes from the second parent, a one of the first is lost and a one of the second is gained.
            if kind == UNIFORM:
                is_lost = toss_coins(first_ones, coin_key)
                is_gained = toss_coins(second_ones, coin_key)
            else:
                is_lost = in_segment(first_ones, start, stop)
                is_gained = in_segment(second_ones, start, stop)
            is_gene = first_ones != PADDING
            size = append_where(genes, size, first_ones, is_gene & (is_gene ^ is_lost))  # vectors have no "and not"
            size = append_where(genes, size, second_ones, is_gene & is_gained)
        state.child_sizes[child] = size


@inlined
def cross_integer(state: State, count: int, ensemble: int, ensemble_size: int, keeps_leftovers: int) -> None:
    """Apply any of the three crossovers to lists of k columns. A child is padded, and may hold a column twice.

    With `keeps_leftovers`, the gene that a child did not get at each locus goes to its row of `state.pools`, for
    conservative repair. A locus at which the parents agree has no leftover, and gets padding.
    """
    for child in range(count):
        first, second = parents_of(state, child)
        kind = draw_kind(ensemble, ensemble_size, state.rng)
        start, stop = (0, 0) if kind == UNIFORM else draw_segment(kind, state.k, state.rng)
        for at in range(0, state.width, BLOCK):
            first_genes = load(first, at, BLOCK)
            if kind == UNIFORM:
                from_second = to_mask(random_word(state.rng), BLOCK)
            else:
                from_second = in_segment(lane_numbers(first_genes) + at, start, stop)
            second_genes = load(second, at, BLOCK)
            store(row(state.children, child), at, where(from_second, second_genes, first_genes))
            if keeps_leftovers:
                parents_differ = first_genes != second_genes
                leftovers = where(from_second, first_genes, second_genes)
                store(row(state.pools, child), at, where(parents_differ, leftovers, PADDING))
        state.child_sizes[child] = state.k


@inlined
def cross_strings(state: State, count: int, ensemble: int, ensemble_size: int) -> None:
    """Apply any of the three crossovers to real bit strings."""
    for child in range(count):
        string, first, second = strings_of(state, child)
        kind = draw_kind(ensemble, ensemble_size, state.rng)
        if kind == UNIFORM:
            mix_strings(state, string, first, second)
        else:
            start, stop = draw_segment(kind, state.n_columns, state.rng)
            splice_strings(state, string, first, second, start, stop)
