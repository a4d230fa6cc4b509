"""N-point crossover, in which the parents alternate at any number of cuts, starting with the first parent."""

from solvers.compiled.compaction import append_where
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row, set_taken
from solvers.compiled.rng import random_below
from solvers.compiled.vectors import Vector, lane_numbers, load, store, where
from solvers.ga.state import BLOCK, CROSSOVER, PADDING, State, parents_of
from solvers.ga.steps import Setup, Step


def choose_steps(setup: Setup) -> list[Step]:
    """Return the step of n-point crossover for the setup's encoding, with scratch space for every possible cut."""
    function = npoint_binary if setup.is_binary else npoint_integer
    return [Step(function, scratch=setup.n_columns)]


@inlined
def npoint_binary(state: State, count: int) -> None:
    """Apply n-point crossover to the positions of ones. The loci are the n columns, and a child is left unsorted."""
    cuts = state.scratch
    for child in range(count):
        first, second = parents_of(state, child)
        genes = row(state.children, child)
        cut_count = _draw_cuts(state, state.n_columns, cuts)
        size = 0
        for at in range(0, state.width, BLOCK):
            first_ones = load(first, at, BLOCK)
            second_ones = load(second, at, BLOCK)
            is_gene = first_ones != PADDING
            is_lost = _is_from_second(first_ones, cuts, cut_count)
            size = append_where(genes, size, first_ones, is_gene & (is_gene ^ is_lost))  # vectors have no "and not"
            is_gained = _is_from_second(second_ones, cuts, cut_count)
            size = append_where(genes, size, second_ones, is_gene & is_gained)
        state.child_sizes[child] = size


@inlined
def npoint_integer(state: State, count: int) -> None:
    """Apply n-point crossover to lists of k columns. A child may hold a column twice."""
    cuts = state.scratch
    for child in range(count):
        first, second = parents_of(state, child)
        cut_count = _draw_cuts(state, state.k, cuts)
        for at in range(0, state.width, BLOCK):
            first_genes = load(first, at, BLOCK)
            from_second = _is_from_second(lane_numbers(first_genes) + at, cuts, cut_count)
            store(row(state.children, child), at, where(from_second, load(second, at, BLOCK), first_genes))
        state.child_sizes[child] = state.k


@inlined
def _draw_cuts(state: State, locus_count: int, cuts: Pointer) -> int:
    """Draw different cuts into `cuts` by Floyd's sampling method, and return how many there are.

    Their number is the option `points`, or all possible cuts if those are fewer. A cut is given by the locus after it.
    """
    points = int(row(state.options, CROSSOVER)[0])
    cut_count = min(points, locus_count - 1)
    for i in range(cut_count):
        max_cut = locus_count - cut_count + i
        cut = 1 + random_below(state.rng, max_cut)
        cuts[i] = max_cut if state.taken[cut] else cut
        state.taken[cuts[i]] = 1
    set_taken(state.taken, cuts, cut_count, 0)
    return cut_count


@inlined
def _is_from_second(loci: Vector, cuts: Pointer, cut_count: int) -> Vector:
    """Return the mask of the loci that come from the second parent, which are those after an odd number of cuts."""
    is_odd = loci != loci  # all false
    for i in range(cut_count):
        is_odd = is_odd ^ (loci >= cuts[i])
    return is_odd
