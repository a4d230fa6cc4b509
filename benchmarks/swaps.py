"""Compare the memetic GA on users' problems with a hand-written tabu search, and with the (1+1) EA, at equal CPU time.

`tabu` gives the GA the swap functions of the example of maximum diversity. `plain` gives both of our solvers only an
objective. A positive lead means that the GA is better.
"""

import argparse
import runpy
import time
from pathlib import Path
from typing import Any

import numba
import numpy as np
from tabulate import tabulate

from harness import SubsetProblem
from solvers.ga import GeneticAlgorithm
from solvers.ga.baselines import OnePlusOne

EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples/own/problem/diversity.py"))
SWAP_FUNCTIONS = {name: EXAMPLE[name] for name in ("start_swaps", "swap_change", "apply_swap")}
PAIRWISE_KINDS = "uniform", "normal", "points", "densest", "closest"  # the tabu search solves these
OTHER_KINDS = "median", "dispersion"

_ITERATIONS_PER_CALL = 500
_PATIENCE = 20_000  # iterations without a better solution, after which the tabu search is perturbed
_TENURE = 15


def memetic(time_limit: float) -> GeneticAlgorithm:
    """Return the GA of conf/solver/memetic.yaml."""
    parts: dict[str, Any] = {"initializer": "greedy", "repair": "greedy", "improver": "swap", "replacement": "distinct"}
    return GeneticAlgorithm(population=15, mutation=1, stagnation=20, generations=None, time_limit=time_limit, **parts)


def random_matrix(kind: str, n: int, seed: int) -> np.ndarray:
    """Return a symmetric matrix with a zero diagonal, for a problem of this kind."""
    rng = np.random.default_rng(seed)
    if kind in ("points", *OTHER_KINDS):
        points = rng.random((n, 10 if kind == "points" else 2))
        return np.sqrt(sum((axis[:, None] - axis) ** 2 for axis in points.T))
    if kind == "densest":
        values = (rng.random((n, n)) < 0.05).astype(float)
    elif kind == "normal":
        values = rng.normal(size=(n, n))
    else:
        values = rng.uniform(0, 10, (n, n))
    upper = np.triu(values, 1)
    return upper + upper.T


@numba.njit(fastmath=True)
def total_distance_to_nearest(columns: np.ndarray, distances: np.ndarray) -> float:
    """Return the objective of p-median."""
    nearest = distances[columns[0]].copy()
    for column in columns:
        for client in range(len(nearest)):
            nearest[client] = min(nearest[client], distances[column, client])
    return nearest.sum()


@numba.njit
def smallest_distance(columns: np.ndarray, distances: np.ndarray) -> float:
    """Return the objective of max-min dispersion, which has wide plateaus."""
    smallest = np.inf
    for first in range(len(columns)):
        for second in range(first):
            smallest = min(smallest, distances[columns[first], columns[second]])
    return smallest


def make_problem(kind: str, matrix: np.ndarray, has_swaps: bool) -> SubsetProblem:
    """Return the problem of this kind. "closest" and "median" are minimised."""
    objectives = {"median": total_distance_to_nearest, "dispersion": smallest_distance}
    objective = objectives.get(kind, EXAMPLE["objective"])
    sense = "min" if kind in ("closest", "median") else "max"
    return SubsetProblem(kind, len(matrix), objective, matrix, sense, **(SWAP_FUNCTIONS if has_swaps else {}))


def tabu_search(weights: np.ndarray, k: int, seconds: float, seed: int) -> tuple[np.ndarray, int]:
    """Maximise the sum of the weights among k elements. Return the best elements found, and the iterations made.

    Each iteration makes the best swap that is not tabu. It finds that swap in O(n) steps, since only elements whose
    sums are close to the extreme ones can take part in it. A search that stalls starts again from its best, perturbed.
    """
    spread = float(np.ptp(weights))  # this depends only on the instance, and so is not timed
    _seed_numba(seed)
    started = time.thread_time()
    rng = np.random.default_rng(seed)
    order = rng.permutation(len(weights))
    best_order = order.copy()
    best_value = np.array([-np.inf])
    iterations = 0
    while time.thread_time() - started < seconds:
        sums = weights[order[:k]].sum(axis=0)
        free_from = np.zeros(len(weights), np.int64)
        last_progress = iterations
        while iterations - last_progress < _PATIENCE and time.thread_time() - started < seconds:
            best_before = best_value[0]
            _iterate(weights, spread, k, order, sums, free_from, iterations, best_order, best_value)
            iterations += _ITERATIONS_PER_CALL
            if best_value[0] > best_before + 1e-6:
                last_progress = iterations
        order = best_order.copy()
        count = min(k // 3 + 1, len(order) - k)
        leaving = rng.choice(k, count, replace=False)
        entering = k + rng.choice(len(order) - k, count, replace=False)
        order[leaving], order[entering] = order[entering], order[leaving]
    return best_order[:k], iterations


@numba.njit
def _seed_numba(seed: int) -> None:
    """Seed the generator of compiled code."""
    np.random.seed(seed)


@numba.njit(fastmath=True)
def _iterate(
    weights: np.ndarray,
    spread: float,
    k: int,
    order: np.ndarray,
    sums: np.ndarray,
    free_from: np.ndarray,
    first_iteration: int,
    best_order: np.ndarray,
    best_value: np.ndarray,
) -> None:
    """Make some iterations. The first k of `order` are chosen, and `sums` has each element's weight to those."""
    n = len(order)
    value = sums[order[:k]].sum() / 2
    leaving = np.empty(n, np.int64)
    entering = np.empty(n, np.int64)
    for iteration in range(first_iteration, first_iteration + _ITERATIONS_PER_CALL):
        leaving_count = _near_extreme(order, 0, k, sums, -1.0, spread, free_from, iteration, leaving)
        entering_count = _near_extreme(order, k, n, sums, 1.0, spread, free_from, iteration, entering)
        best_change, best_out, best_in, ties = -1e300, -1, -1, 0
        for out in leaving[:leaving_count]:
            for into in entering[:entering_count]:
                change = sums[order[into]] - sums[order[out]] - weights[order[out], order[into]]
                if change >= best_change:
                    ties = ties + 1 if change == best_change else 1
                    if ties == 1 or np.random.randint(ties) == 0:
                        best_change, best_out, best_in = change, out, into
        if best_out < 0:
            continue
        removed, added = order[best_out], order[best_in]
        order[best_out], order[best_in] = added, removed
        free_from[removed] = iteration + _TENURE + np.random.randint(_TENURE)
        free_from[added] = iteration + 1 + np.random.randint(1, min(_TENURE, k // 2 + 2))
        for element in range(n):
            sums[element] += weights[added, element] - weights[removed, element]
        value += best_change
        if value > best_value[0]:
            best_value[0] = value
            best_order[:] = order


@numba.njit(fastmath=True)
def _near_extreme(
    order: np.ndarray,
    start: int,
    end: int,
    sums: np.ndarray,
    sign: float,
    spread: float,
    free_from: np.ndarray,
    iteration: int,
    positions: np.ndarray,
) -> int:
    """List the positions of the free elements whose `sign * sum` is within `spread` of the highest, and count them."""
    highest = -1e300
    count = 0
    for position in range(start, end):
        element = np.uint64(order[position])
        if sign * sums[element] >= highest - spread and free_from[element] <= iteration:
            highest = max(highest, sign * sums[element])
            positions[count] = position
            count += 1
    kept = 0
    for position in positions[:count]:
        if sign * sums[order[position]] >= highest - spread:
            positions[kept] = position
            kept += 1
    return kept


def compare(rival: str, kind: str, n: int, k: int, seconds: float, seeds: range) -> list[Any]:
    """Return a row of the table: both mean objectives, the GA's mean and worst lead, and its longest run."""
    ours, theirs, times = [], [], []
    for seed in seeds:
        matrix = random_matrix(kind, n, seed)
        problem = make_problem(kind, matrix, has_swaps=rival == "tabu")
        sign = problem.scale.sign
        result = memetic(seconds).solve(problem, k, seed)
        ours.append(result.objective)
        times.append(result.cpu_seconds)
        if rival == "tabu":
            tabu_search(matrix, k, 0.05, seed)  # this compiles it
            theirs.append(problem.objective(tabu_search(sign * matrix, k, seconds, seed)[0]))
        else:
            OnePlusOne().prepare(problem, k)
            theirs.append(OnePlusOne(time_limit=seconds).solve(problem, k, seed).objective)
    leads = 100 * sign * (np.array(ours) - theirs) / np.abs(theirs)
    return [kind, n, k, seconds, np.mean(ours), np.mean(theirs), leads.mean(), leads.min(), max(times)]


def main() -> None:
    """Print a row for each kind of problem, size and time limit that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rival", choices=["tabu", "plain"])
    parser.add_argument("--kinds", nargs="+", choices=PAIRWISE_KINDS + OTHER_KINDS, default=["uniform"])
    parser.add_argument("--sizes", nargs="+", default=["2000,200"], metavar="N,K")
    parser.add_argument("--time-limits", nargs="+", type=float, default=[2.0], help="CPU seconds per run")
    parser.add_argument("--runs", type=int, default=5, help="each is on an instance of its own")
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    if options.rival == "tabu" and not set(options.kinds) <= set(PAIRWISE_KINDS):
        parser.error(f"The tabu search solves only {', '.join(PAIRWISE_KINDS)}.")

    seeds = range(options.first_seed, options.first_seed + options.runs)
    sizes = [tuple(map(int, size.split(","))) for size in options.sizes]
    rows = [
        compare(options.rival, kind, n, k, seconds, seeds)
        for kind in options.kinds
        for n, k in sizes
        for seconds in options.time_limits
    ]
    rival = "tabu search" if options.rival == "tabu" else "(1+1) EA"
    headers = ["problem", "n", "k", "seconds", "memetic", rival, "lead, %", "worst lead, %", "longest run, s"]
    print(tabulate(rows, headers, "pipe", floatfmt=("", "", "", "g", ".6g", ".6g", ".3f", ".3f", ".3f")))


if __name__ == "__main__":
    main()
