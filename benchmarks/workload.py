"""The paper's eight GAs, and the mix of cases on which the benchmarks time them."""

import itertools
from collections.abc import Iterator

from benchmarks.reference import orlib_file
from harness import load
from harness.instances.catalogue import paper_sets
from solvers.problems.coverage.instance import Instance

# The encoding, crossover and repair of each GA.
PAPER_GAS = list(itertools.product(("binary", "integer"), ("onepoint", "uniform"), ("random", "conservative")))

POPULATION = 400
OFFSPRING = POPULATION // 2
GENERATIONS = 300
EVALUATIONS_PER_RUN = POPULATION + GENERATIONS * OFFSPRING


def paper_mix() -> Iterator[tuple[Instance, int, int]]:
    """Yield (instance, k, weight) for the first instance of each of the paper's sets at each tightness.

    The weight is the number of instances in the set, for which the first one stands.
    """
    for instance_set in paper_sets().values():
        instance = load(orlib_file(instance_set.instance_names[0]))
        for tightness in (0.8, 0.6, 0.4):
            yield instance, round(tightness / instance_set.density), instance_set.file_count
