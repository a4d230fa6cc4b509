"""Measure the solvers on the p-median problem.

On OR-Library's 40 files, "speed" compares the paper's GAs with the yardstick, and "optima" counts the optima that the
memetic GA and restarts of FasterPAM reach. "tsplib" compares those two on TSPLIB's point sets, and "clustered" on
generated ones. "preparation" times the work on an instance that no run is charged for. FasterPAM comes with the extra
benchmarks.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist
from tabulate import tabulate

from benchmarks.reference import ORLIB, build_yardstick, orlib_file, run_yardstick
from benchmarks.workload import PAPER_GAS
from harness import run_sweep
from harness.instances.best_known import best_known
from harness.instances.median import pmed_names, read_file, read_pmed_instance
from harness.readers.options import ReadOptions
from harness.readers.text import read_text
from harness.system.resources import read_data
from solvers.ga import GeneticAlgorithm
from solvers.problems.median.instance import MedianInstance

_CLUSTER_COUNT = 40
_SIDE = 30_000  # of the square in which the clusters lie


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
    """Restart FasterPAM from random solutions for this many CPU seconds, and return the lowest cost that it finds.

    FasterPAM cannot be interrupted, so its last start may finish late, and counts all the same.
    """
    import kmedoids

    distances = instance.distances[:].astype(np.int32 if instance.scale.is_exact else float)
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


def _memetic_cost_and_seconds(instance: MedianInstance, k: int, seconds: float) -> tuple[float, float]:
    """Return the cost that one run of the memetic GA reaches with this time limit, and the CPU time that it took."""
    overrides = ["problem=median", "solver=memetic", f"k={k}", f"time_limit={seconds}", "runs=1", "jobs=1"]
    run = run_sweep(*overrides, instances=[instance]).iloc[0]
    return run["objective"], run["cpu_seconds"]


def compare_on_tsplib(seconds: float, stride: int) -> None:
    """Print the gaps of the memetic GA and of FasterPAM on every `stride`-th of TSPLIB's cases, with one run each."""
    cases = read_data("tsplib.csv")[::stride]
    names = {case["instance"] for case in cases}
    instances = {name: read_file(orlib_file(name), ReadOptions()).instance for name in names}
    labels = []
    measurements = []
    for case in cases:
        instance = instances[case["instance"]]
        assert isinstance(instance, MedianInstance)
        k = int(case["k"])
        memetic_cost, memetic_seconds = _memetic_cost_and_seconds(instance, k, seconds)
        costs = np.array([memetic_cost, best_fasterpam_cost(instance, k, seconds, seed=0)])
        labels.append(f"{instance.name}, k = {k}")
        measurements.append([*(100 * (costs / int(case["best_known"]) - 1)), memetic_seconds])
    labels += ["mean", "worst"]
    measurements += [np.mean(measurements, axis=0), np.max(measurements, axis=0)]
    headers = ["", "memetic's gap (%)", "FasterPAM's gap (%)", "memetic's seconds"]
    print(tabulate(measurements, headers, "pipe", floatfmt=".3f", showindex=labels))


def clustered_instances(size: int) -> Iterator[MedianInstance]:
    """Yield instances of this many points in clusters of very unequal size and spread."""
    rng = np.random.default_rng(0)
    shares = rng.pareto(0.8, _CLUSTER_COUNT)
    clusters = rng.choice(_CLUSTER_COUNT, size, p=shares / shares.sum())
    centres = rng.uniform(0, _SIDE, (_CLUSTER_COUNT, 2))
    spreads = np.exp(rng.uniform(3, 7, (_CLUSTER_COUNT, 1)))
    points = centres[clusters] + spreads[clusters] * rng.normal(size=(size, 2))
    yield MedianInstance(cdist(points, points), name="fractional distances")
    points = rng.choice(points[: size // 3], size)
    yield MedianInstance(np.floor(cdist(points, points)), name="whole distances and duplicates").for_worker()


def compare_on_clusters(seconds: float, size: int) -> None:
    """Print by how much restarts of FasterPAM end above the memetic GA on generated clusters, with one run each."""
    rows = []
    for instance in clustered_instances(size):
        for k in (10, size // 60, size // 6):
            memetic_cost, memetic_seconds = _memetic_cost_and_seconds(instance, k, seconds)
            fasterpam_cost = best_fasterpam_cost(instance, k, seconds, seed=0)
            rows.append((instance.name, k, 100 * (fasterpam_cost / memetic_cost - 1), memetic_seconds))
    print(tabulate(rows, ["", "k", "FasterPAM above memetic (%)", "memetic's seconds"], "pipe", floatfmt=".3f"))


def time_preparation(size: int) -> None:
    """Print the CPU seconds for the table of costs, and for the table that greedy parts and swaps need besides."""
    rows = []
    for instance in clustered_instances(size):
        readings = [time.process_time()]
        for with_gains in (False, True):
            instance.allocate_memory(k=1, with_gains=with_gains)
            readings.append(time.process_time())
        rows.append((instance.name, *np.diff(readings)))
    print(tabulate(rows, ["", "Costs (s)", "Blocks (s)"], "pipe", floatfmt=".2f"))


def main() -> None:
    """Run the comparison that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("speed", "optima", "tsplib", "clustered", "preparation"))
    parser.add_argument("--runs", type=int, default=3, help="the number of runs on each file, for speed and optima")
    parser.add_argument("--time-limit", type=float, help="CPU seconds per run: 1 for optima, and otherwise 2")
    parser.add_argument("--stride", type=int, default=1, help="take one case in so many, for tsplib")
    parser.add_argument("--size", type=int, default=6000, help="the number of points, for clustered and preparation")
    options = parser.parse_args()
    if options.part == "speed":
        compare_speed(options.runs)
    elif options.part == "optima":
        compare_optima(options.time_limit or 1, options.runs)
    elif options.part == "tsplib":
        compare_on_tsplib(options.time_limit or 2, options.stride)
    elif options.part == "clustered":
        compare_on_clusters(options.time_limit or 2, options.size)
    else:
        time_preparation(options.size)


if __name__ == "__main__":
    main()
