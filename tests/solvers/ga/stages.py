"""Running single stages of a GA on a population that a test has chosen."""

import ctypes
from collections import deque

import numpy as np

from solvers.compiled.calls import CALLBACK
from solvers.ga import state as stages
from solvers.ga.state import NO_BUDGET

_ENGINES = deque(maxlen=8)  # a state points into its engine's memory


def started(solver, instance, k, seed=0):
    """An engine with its first population."""
    _ENGINES.append(engine := solver.engine(instance, k))
    engine.link({})
    engine.start(seed, NO_BUDGET)
    engine.evolve(0)
    return engine


def one_generation(engine):
    engine.state.counters.generation = generation = max(1, engine.state.counters.generation)  # 0 would populate again
    engine.evolve(int(generation) + 1)


def apply(state, count, *wanted):
    state.counters.child_count = count
    for address in (address for stage in wanted for address in state.steps[stage].tolist() if address):
        assert not CALLBACK(address)(int(state.counters.child_count), ctypes.c_void_p(state.frame.ctypes.data))


def children_of(solver, instance, first, second):
    """Half a population of children of these parents, as tuples of columns."""
    state, k = started(solver, instance, len(first)).state, len(first)
    state.parents[:] = np.tile([0, 1], state.offspring_count)
    if solver.storage == "bits":
        state.genes[:2, 0] = [sum(1 << gene for gene in genes) for genes in (first, second)]
    else:
        state.genes[:2, :k] = [first, second]
    apply(
        state,
        state.offspring_count,
        stages.CROSSOVER,
        stages.REPAIR,
        stages.MUTATION,
        stages.IMPROVEMENT,
        stages.ENCODING,
    )
    if solver.storage == "bits":
        strings = state.encoded_children[: state.offspring_count, 0].tolist()
        return [tuple(j for j in range(instance.n_columns) if string >> j & 1) for string in strings]
    return list(map(tuple, state.children[: state.offspring_count, :k].tolist()))
