"""The same GA as a competent user of DEAP or of pymoo would write it. Needs the extra `benchmarks`.

Both use the integer encoding, uniform crossover and conservative repair, with bitsets for fitness.
"""

import random
from typing import Any

import numpy as np
from deap import base, creator, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.problem import Problem
from pymoo.operators.mutation.nom import NoMutation
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.optimize import minimize

from solvers.problems.coverage.instance import Instance

POPULATION, GENERATIONS = 400, 300

creator.create("Coverage", base.Fitness, weights=(1.0,))
creator.create("Individual", list, fitness=creator.Coverage)


def _repaired(child: list[int], parents: list[int]) -> list[int]:
    genes = set(child)
    while len(genes) < len(child):
        genes.add(random.choice(parents))
    return sorted(genes)


def with_deap(instance: Instance, k: int, seed: int) -> int:
    random.seed(seed)
    masks = [int.from_bytes(words.tobytes(), "little") for words in instance.bitsets]

    def evaluated(genes: list[int]) -> Any:
        individual, covered = creator.Individual(genes), 0
        for gene in genes:
            covered |= masks[gene]
        individual.fitness.values = (covered.bit_count(),)
        return individual

    population = [evaluated(sorted(random.sample(range(instance.n_columns), k))) for _ in range(POPULATION)]
    for _ in range(GENERATIONS):
        random.shuffle(population)
        children = [
            evaluated(_repaired(tools.cxUniform(first[:], second[:], 0.5)[0], first + second))
            for first, second in zip(population[::2], population[1::2], strict=True)
        ]
        population = tools.selBest(population, POPULATION - len(children)) + children
    return int(tools.selBest(population, 1)[0].fitness.values[0])


def with_pymoo(instance: Instance, k: int, seed: int) -> int:
    """pymoo keeps the best 400 of parents and children, where the paper's children always replace the worst."""
    random.seed(seed)
    rng = np.random.default_rng(seed)

    class Coverage(Problem):
        def _evaluate(self, genes: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            covered = np.bitwise_or.reduce(instance.bitsets.view(np.uint64)[genes.astype(int)], axis=1)
            out["F"] = -np.bitwise_count(covered).sum(axis=1, dtype=float)

    class UniformThenRepair(Crossover):
        def _do(self, problem: Any, parents: np.ndarray, *args: Any, **kwargs: Any) -> np.ndarray:
            children = np.sort(np.where(rng.random(parents[0].shape) < 0.5, parents[0], parents[1]), axis=1)
            for i in np.flatnonzero((np.diff(children, axis=1) == 0).any(axis=1)):
                children[i] = _repaired(children[i].tolist(), parents[:, i].ravel().tolist())
            return children[None]

    algorithm = GA(
        pop_size=POPULATION,
        n_offsprings=POPULATION // 2,
        sampling=np.sort([rng.choice(instance.n_columns, k, replace=False) for _ in range(POPULATION)], axis=1),
        selection=RandomSelection(),
        crossover=UniformThenRepair(2, 1, prob=1.0),
        mutation=NoMutation(),
        eliminate_duplicates=False,
    )
    problem = Coverage(n_var=k, n_obj=1, xl=0, xu=instance.n_columns - 1, vtype=int)
    return int(-minimize(problem, algorithm, ("n_gen", GENERATIONS + 1), seed=seed).F[0])
