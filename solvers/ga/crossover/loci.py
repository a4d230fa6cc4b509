"""The paper's crossovers and their ensembles, for each encoding."""

from solvers.compiled.bits import popcount
from solvers.compiled.compaction import append_where
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, offset, row
from solvers.compiled.rng import random_word
from solvers.compiled.vectors import lane_numbers, load, store, to_bits, to_mask, where
from solvers.ga.crossover.cuts import KINDS, UNIFORM, draw_kind, draw_segment, in_segment, toss_coins
from solvers.ga.encodings.bits import mix_strings, splice_strings, strings_of
from solvers.ga.state import BLOCK, State, copy_genes, parents_of
from solvers.ga.steps import Setup, Step


def choose_steps(setup: Setup) -> list[Step]:
    members = setup.crossover.name.split("_") if setup.crossover else []
    ensemble = sum(KINDS.index(member) << 2 * i for i, member in enumerate(members)), len(members)
    if setup.as_bits:
        return [Step(cross_strings, ensemble)]
    if setup.is_binary:
        return [Step(splice_binary if setup.reaches_repair_in_order else cross_binary, ensemble, unrolls=True)]
    return [Step(cross_integer, (*ensemble, setup.has_conservative_repair), unrolls=True)]


@inlined
def ones_before(genes: Pointer, width: int, locus: int) -> int:
    count = 0
    for at in range(0, width, BLOCK):
        count += popcount(to_bits(load(genes, at, BLOCK) < locus))
    return count


@inlined
def splice_binary(state: State, count: int, kinds: int, members: int) -> None:
    """One-point and two-point crossover. The ones are sorted, so each parent's part of them is a run to copy."""
    rng, width = state.rng, state.width
    for child in range(count):
        (first, second), genes = parents_of(state, child), row(state.children, child)
        start, stop = draw_segment(draw_kind(kinds, members, rng), state.n_columns, rng)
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
        state.child_sizes[child] = size


@inlined
def cross_binary(state: State, count: int, kinds: int, members: int) -> None:
    """The loci are the n columns. The child gets each one of a parent that lies in that parent's part."""
    rng = state.rng
    for child in range(count):
        first, second = parents_of(state, child)
        genes, size = row(state.children, child), 0
        kind = draw_kind(kinds, members, rng)
        key = start = stop = 0
        if kind == UNIFORM:
            key = random_word(rng)
        else:
            start, stop = draw_segment(kind, state.n_columns, rng)
        for at in range(0, state.width, BLOCK):
            ones, other_ones = load(first, at, BLOCK), load(second, at, BLOCK)
            if kind == UNIFORM:
                lost, gained = toss_coins(ones, key), toss_coins(other_ones, key)
            else:
                lost, gained = in_segment(ones, start, stop), in_segment(other_ones, start, stop)
            real = ones != -1
            size = append_where(genes, size, ones, real & (real ^ lost))
            size = append_where(genes, size, other_ones, real & gained)
        state.child_sizes[child] = size


@inlined
def cross_integer(state: State, count: int, kinds: int, members: int, keeps_leftovers: int) -> None:
    """The loci are the k positions."""
    rng = state.rng
    for child in range(count):
        first, second = parents_of(state, child)
        kind = draw_kind(kinds, members, rng)
        start, stop = (0, 0) if kind == UNIFORM else draw_segment(kind, state.k, rng)
        for at in range(0, state.width, BLOCK):
            genes = load(first, at, BLOCK)
            if kind == UNIFORM:
                from_second = to_mask(random_word(rng), BLOCK)
            else:
                from_second = in_segment(lane_numbers(genes) + at, start, stop)
            others = load(second, at, BLOCK)
            store(row(state.children, child), at, where(from_second, others, genes))
            if keeps_leftovers:  # what the child did not get, for conservative repair
                store(row(state.pools, child), at, where(genes != others, where(from_second, genes, others), -1))
        state.child_sizes[child] = state.k


@inlined
def cross_strings(state: State, count: int, kinds: int, members: int) -> None:
    for child in range(count):
        made, first, second = strings_of(state, child)
        kind = draw_kind(kinds, members, state.rng)
        if kind == UNIFORM:
            mix_strings(state, made, first, second)
        else:
            start, stop = draw_segment(kind, state.n_columns, state.rng)
            splice_strings(state, made, first, second, start, stop)
