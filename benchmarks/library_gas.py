"""The paper's GA as a competent user of DEAP or of pymoo would write it. Needs the extra `benchmarks`.

Both use the integer encoding, uniform crossover and conservative repair, and compute the fitness with bitsets.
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

from benchmarks.workload import GENERATIONS, OFFSPRING, POPULATION
from solvers.problems.coverage.instance import Instance

creator.create("Coverage", base.Fitness, weights=(1.0,))
creator.create("Individual", list, fitness=creator.Coverage)


def _repair_conservatively(child: list[int], parent_genes: list[int]) -> list[int]:
    """Return the child's genes in ascending order, with each duplicate replaced by a random gene of the parents."""
    genes = set(child)
    while len(genes) < len(child):
        genes.add(random.choice(parent_genes))
    return sorted(genes)


def run_deap(instance: Instance, k: int, seed: int) -> int:
    """Run the GA once in DEAP, and return the number of rows that its best individual covers."""
    random.seed(seed)
    column_masks = [int.from_bytes(words.tobytes(), "little") for words in instance.bitsets]

    def new_individual(genes: list[int]) -> Any:
        """Return an individual with these genes and its fitness."""
        covered = 0
        for gene in genes:
            covered |= column_masks[gene]
        individual = creator.Individual(genes)
        individual.fitness.values = (covered.bit_count(),)
        return individual

    population = [new_individual(sorted(random.sample(range(instance.n_columns), k))) for _ in range(POPULATION)]
    for _ in range(GENERATIONS):
        random.shuffle(population)
        children = []
        for first, second in zip(population[::2], population[1::2], strict=True):
            child, _ = tools.cxUniform(first[:], second[:], 0.5)
            children.append(new_individual(_repair_conservatively(child, first + second)))
        population = tools.selBest(population, POPULATION - len(children)) + children
    [best] = tools.selBest(population, 1)
    return int(best.fitness.values[0])


def run_pymoo(instance: Instance, k: int, seed: int) -> int:
    """Run the GA once in pymoo, and return the number of rows that its best individual covers.

    pymoo keeps the best 400 of parents and children, whereas the paper's children always replace the worst parents.
    """
    random.seed(seed)
    rng = np.random.default_rng(seed)

    class NegatedCoverage(Problem):
        """The number of covered rows with a minus sign, since pymoo minimises."""

        def _evaluate(self, genes: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            """Store minus the number of rows that each solution covers in `out["F"]`, since pymoo minimises."""
            covered = np.bitwise_or.reduce(instance.bitsets.view(np.uint64)[genes.astype(int)], axis=1)
            out["F"] = -np.bitwise_count(covered).sum(axis=1, dtype=float)

    class UniformThenRepair(Crossover):
        """Uniform crossover that makes one child of each pair, followed by conservative repair."""

        def _do(self, problem: Any, parents: np.ndarray, *args: Any, **kwargs: Any) -> np.ndarray:
            """Make one child of each pair of parents by uniform crossover, and replace its duplicate genes."""
            first, second = parents
            children = np.sort(np.where(rng.random(first.shape) < 0.5, first, second), axis=1)
            has_duplicates = (np.diff(children, axis=1) == 0).any(axis=1)
            for child in np.flatnonzero(has_duplicates):
                children[child] = _repair_conservatively(children[child].tolist(), parents[:, child].ravel().tolist())
            return children[None]

    first_population = [rng.choice(instance.n_columns, k, replace=False) for _ in range(POPULATION)]
    algorithm = GA(
        pop_size=POPULATION,
        n_offsprings=OFFSPRING,
        sampling=np.sort(first_population, axis=1),
        selection=RandomSelection(),
        crossover=UniformThenRepair(2, 1, prob=1.0),
        mutation=NoMutation(),
        eliminate_duplicates=False,
    )
    problem = NegatedCoverage(n_var=k, n_obj=1, xl=0, xu=instance.n_columns - 1, vtype=int)
    result = minimize(problem, algorithm, ("n_gen", GENERATIONS + 1), seed=seed)  # pymoo counts the first population
    return int(-result.F[0])
