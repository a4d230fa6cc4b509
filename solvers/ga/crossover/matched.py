"""Matched crossover, which is uniform crossover after pairing each gene with a similar gene of the other parent."""

from solvers.compiled.assignment import solve_assignment
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, offset, row
from solvers.compiled.rng import random_below
from solvers.ga.crossover.sets import merge_parents
from solvers.ga.state import COMPARE, State, run_routine, stop_if_spent
from solvers.ga.steps import Setup, Step


def choose_steps(setup: Setup) -> list[Step]:
    """Return the step of matched crossover, with enough scratch space for a k by k assignment problem."""
    return [Step(cross_matched, scratch=(setup.k + 6) * (setup.k + 1))]


@inlined
def cross_matched(state: State, count: int) -> None:
    """Give each child the genes that its parents share, and a random one from each matched pair of their other genes.

    The problem's COMPARE routine gives the distance between two genes, and the matching minimises the total distance.
    """
    distances = state.scratch
    partners = offset(distances, state.k * state.k)  # for each gene of the second parent, the locus of its match
    for child in range(count):
        if stop_if_spent(state, child):
            return
        unshared_count = merge_parents(state, child)
        genes = row(state.children, child)
        second_genes = offset(genes, state.k)
        # Shuffling breaks ties between equally good matchings at random.
        _shuffle_genes(state, genes, unshared_count)
        _shuffle_genes(state, second_genes, unshared_count)

        state.child_sizes[child] = unshared_count  # this tells the routine how many genes to compare
        run_routine(state, COMPARE, child)
        solve_assignment(distances, unshared_count, partners, offset(partners, state.k + 1))

        for i in range(unshared_count):
            if random_below(state.rng, 2):
                genes[partners[i]] = second_genes[i]
        state.child_sizes[child] = state.k


@inlined
def _shuffle_genes(state: State, genes: Pointer, size: int) -> None:
    """Put the first `size` genes in a uniformly random order, in place, with the GA's generator."""
    for last in range(1, size):
        other = random_below(state.rng, last + 1)
        genes[last], genes[other] = genes[other], genes[last]
