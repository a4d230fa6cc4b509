"""Crossover at any number of cuts."""

from solvers.compiled.compaction import append_where
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row, set_taken
from solvers.compiled.rng import random_below
from solvers.compiled.vectors import Vector, lane_numbers, load, store, where
from solvers.ga.state import BLOCK, CROSSOVER, State, parents_of
from solvers.ga.steps import Setup, Step


def choose_steps(setup: Setup) -> list[Step]:
    return [Step(npoint_binary if setup.is_binary else npoint_integer, scratch=setup.n_columns)]


@inlined
def draw_cuts(state: State, loci: int) -> int:
    """Write different cuts to `scratch`, by Floyd's method, and return their number. A cut is the locus after it."""
    cuts, count = state.scratch, min(int(row(state.options, CROSSOVER)[0]), loci - 1)
    for place in range(count):
        last = loci - count + place
        cut = 1 + random_below(state.rng, last)
        cuts[place] = last if state.taken[cut] else cut
        state.taken[cuts[place]] = 1
    set_taken(state.taken, cuts, count, 0)
    return count


@inlined
def is_from_second(loci: Vector, cuts: Pointer, count: int) -> Vector:
    """Whether an odd number of cuts lies before each locus."""
    is_odd = loci != loci
    for place in range(count):
        is_odd = is_odd ^ (loci >= cuts[place])
    return is_odd


@inlined
def npoint_binary(state: State, count: int) -> None:
    for child in range(count):
        (first, second), genes, size = parents_of(state, child), row(state.children, child), 0
        cuts = draw_cuts(state, state.n_columns)
        for at in range(0, state.width, BLOCK):
            ones, other_ones = load(first, at, BLOCK), load(second, at, BLOCK)
            real = ones != -1
            size = append_where(genes, size, ones, real & (real ^ is_from_second(ones, state.scratch, cuts)))
            size = append_where(genes, size, other_ones, real & is_from_second(other_ones, state.scratch, cuts))
        state.child_sizes[child] = size


@inlined
def npoint_integer(state: State, count: int) -> None:
    for child in range(count):
        (first, second), cuts = parents_of(state, child), draw_cuts(state, state.k)
        for at in range(0, state.width, BLOCK):
            genes = load(first, at, BLOCK)
            from_second = is_from_second(lane_numbers(genes) + at, state.scratch, cuts)
            store(row(state.children, child), at, where(from_second, load(second, at, BLOCK), genes))
        state.child_sizes[child] = state.k
