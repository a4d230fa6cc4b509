"""Measure the solvers on OR-Library's 40 p-median files.

"speed" compares the paper's GAs with the yardstick. "optima" counts the optima that the memetic GA and restarts of
FasterPAM reach, and needs the extra benchmarks.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from tabulate import tabulate

from benchmarks.reference import ORLIB, build_yardstick, orlib_file, run_yardstick
from benchmarks.workload import PAPER_GAS
from harness import run_sweep
from harness.instances.best_known import best_known
from harness.instances.median import pmed_names, read_pmed_instance
from harness.readers.text import read_text
from solvers.ga import GeneticAlgorithm
from solvers.problems.median.instance import MedianInstance


def pmed_cases() -> Iterator[tuple[MedianInstance, int, int]]:
    """Yield the instance, the k and the optimal cost of each of the 40 files."""
    for name in pmed_names():
        instance, k = read_pmed_instance(read_text(orlib_file(name)))
        yield instance, k, best_known(instance.digest, k) or 0


def _gap_and_milliseconds(runs: np.ndarray, optimum: int) -> tuple[float, float]:
    """Return the mean gap in percent and the mean time in ms of runs given as rows of objective and CPU seconds."""
    objective, seconds = runs.mean(axis=0)
    return objective * (100 / optimum) - 100, seconds * 1000


def compare_speed(runs: int) -> None:
    """Print the mean gap and time of the yardstick and of the built-in GA. The two take turns cell by cell."""
    measurements = []  # by case and GA: the yardstick's gap and time, and then those of the built-in GA
    with tempfile.TemporaryDirectory() as folder:
        yardstick = build_yardstick(Path(folder), median=True)
        for instance, k, optimum in pmed_cases():
            case_measurements = []
            for operators in PAPER_GAS:
                solver = GeneticAlgorithm(*operators)
                solver.prepare(instance, k)
                yardstick_runs = run_yardstick(yardstick, orlib_file(instance.name), k, *operators, runs)
                results = [solver.solve(instance, k, seed) for seed in range(runs)]
                built_in_runs = np.array([(result.objective, result.cpu_seconds) for result in results])
                case_measurements.append(
                    [*_gap_and_milliseconds(yardstick_runs, optimum), *_gap_and_milliseconds(built_in_runs, optimum)]
                )
            measurements.append(case_measurements)

    means_by_ga = np.mean(measurements, axis=0)
    names = [*map(", ".join, PAPER_GAS), "all"]
    rows = []
    for name, means in zip(names, [*means_by_ga, means_by_ga.mean(axis=0)], strict=True):
        _, yardstick_ms, _, built_in_ms = means
        rows.append((name, *means, yardstick_ms / built_in_ms))
    headers = ["", "Its gap (%)", "Its ms", "Our gap (%)", "Our ms", "Times faster"]
    print(tabulate(rows, headers, "pipe", floatfmt=".2f"))


def best_fasterpam_cost(instance: MedianInstance, k: int, seconds: float, seed: int) -> float:
    """Restart FasterPAM from random solutions for this many CPU seconds, and return the lowest cost that it finds."""
    import kmedoids

    distances = instance.distances.astype(np.int32)
    rng = np.random.RandomState(seed)
    deadline = time.process_time() + seconds
    best_cost = np.inf
    while time.process_time() < deadline:
        best_cost = min(best_cost, kmedoids.fasterpam(distances, k, random_state=rng, n_cpu=1).loss)
    return best_cost


def compare_optima(seconds: float, runs: int) -> None:
    """Print how many of the optima each repeat of the memetic GA reaches in this time, and how many FasterPAM does."""
    overrides = ["problem=median", "instances=pmed", "solver=memetic", "target=best_known", f"data_dir={ORLIB}"]
    memetic_runs = run_sweep(*overrides, f"time_limit={seconds}", f"runs={runs}", "jobs=1")
    is_optimal = memetic_runs["stopped_by"] == "target"
    optima_by_repeat = is_optimal.groupby(memetic_runs["run"]).sum().tolist()
    slowest = memetic_runs["cpu_seconds"][is_optimal].max()
    print(f"memetic, {seconds:g} s: {optima_by_repeat} of 40; the slowest success took {slowest:.2f} s")

    fasterpam_optima = sum(
        best_fasterpam_cost(instance, k, seconds, seed=0) <= optimum for instance, k, optimum in pmed_cases()
    )
    print(f"restarts of FasterPAM, {seconds:g} s: {fasterpam_optima} of 40")


def main() -> None:
    """Run the comparison that the command line names: of speed, or of the results with the optima."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("speed", "optima"))
    parser.add_argument("--runs", type=int, default=3, help="the number of runs of each GA on each file")
    parser.add_argument("--time-limit", type=float, default=1, help="CPU seconds per run, for optima")
    options = parser.parse_args()
    if options.part == "speed":
        compare_speed(options.runs)
    else:
        compare_optima(options.time_limit, options.runs)


if __name__ == "__main__":
    main()
