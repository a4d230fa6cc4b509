"""Uniform crossover between genes that cover similar rows."""

from solvers.compiled.assignment import assign
from solvers.compiled.bits import lowest_bit, without_lowest_bit
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, offset, row
from solvers.compiled.rng import below
from solvers.ga.crossover.sets import merge_parents
from solvers.ga.state import State, ran_out_of_time
from solvers.ga.steps import Setup, Step


def matched(setup: Setup) -> list[Step]:
    return [Step(cross_matched, scratch=setup.n_rows + (setup.k + 6) * (setup.k + 1))]


@inlined
def cross_matched(state: State, count: int) -> None:
    """The distance of two genes is their weights less twice their overlap, so the closest pairing overlaps most."""
    costs = offset(state.scratch, state.n_rows)
    partners = offset(costs, state.k * state.k)
    for element in range(state.n_rows):
        state.scratch[element] = 0
    for child in range(count):
        if ran_out_of_time(state, child):
            return
        own, genes = merge_parents(state, child), row(state.children, child)
        others = offset(genes, state.k)
        _shuffle(state, genes, own)  # so that ties fall at random
        _shuffle(state, others, own)
        _write_negated_overlaps(state, genes, others, own, costs)
        assign(costs, own, partners, offset(partners, state.k + 1))
        for other in range(own):
            if below(state.rng, 2):
                genes[partners[other]] = others[other]
        state.sizes[child] = state.k


@inlined
def _shuffle(state: State, genes: Pointer, size: int) -> None:
    for last in range(1, size):
        place = below(state.rng, last + 1)
        genes[last], genes[place] = genes[place], genes[last]


@inlined
def _write_negated_overlaps(state: State, genes: Pointer, others: Pointer, size: int, costs: Pointer) -> None:
    """For 64 genes at a time, each row gets a word with a bit for each gene that covers it."""
    starts, rows, marks = state.column_starts, state.column_rows, state.scratch
    for place in range(size * size):
        costs[place] = 0
    for first in range(0, size, 64):
        _flip_marks(state, offset(genes, first), min(64, size - first))
        for other in range(size):
            for entry in range(starts[others[other]], starts[others[other] + 1]):
                covering = marks[rows[entry]]
                while covering:
                    costs[(first + lowest_bit(covering)) * size + other] -= state.weights[rows[entry]]
                    covering = without_lowest_bit(covering)
        _flip_marks(state, offset(genes, first), min(64, size - first))


@inlined
def _flip_marks(state: State, genes: Pointer, size: int) -> None:
    for i in range(size):
        for entry in range(state.column_starts[genes[i]], state.column_starts[genes[i] + 1]):
            state.scratch[state.column_rows[entry]] ^= 1 << i
