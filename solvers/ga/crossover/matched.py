"""Uniform crossover between genes that are alike."""

from solvers.compiled.assignment import solve_assignment
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, offset, row
from solvers.compiled.rng import random_below
from solvers.ga.crossover.sets import merge_parents
from solvers.ga.state import COMPARE, State, must_stop, run_routine
from solvers.ga.steps import Setup, Step


def choose_steps(setup: Setup) -> list[Step]:
    return [Step(cross_matched, scratch=(setup.k + 6) * (setup.k + 1))]


@inlined
def cross_matched(state: State, count: int) -> None:
    """The problem says how unlike two genes are, and the pairing makes the sum of that least."""
    costs = state.scratch
    partners = offset(costs, state.k * state.k)
    for child in range(count):
        if must_stop(state, child):
            return
        own, genes = merge_parents(state, child), row(state.children, child)
        others = offset(genes, state.k)
        _shuffle(state, genes, own)  # so that ties fall at random
        _shuffle(state, others, own)
        state.child_sizes[child] = own
        run_routine(state, COMPARE, child)
        solve_assignment(costs, own, partners, offset(partners, state.k + 1))
        for other in range(own):
            if random_below(state.rng, 2):
                genes[partners[other]] = others[other]
        state.child_sizes[child] = state.k


@inlined
def _shuffle(state: State, genes: Pointer, size: int) -> None:
    for last in range(1, size):
        place = random_below(state.rng, last + 1)
        genes[last], genes[place] = genes[place], genes[last]
