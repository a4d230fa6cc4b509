"""The p-median problem on OR-Library's 40 files: the GA's speed beside the yardstick, and memetic beside FasterPAM."""

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from tabulate import tabulate

from benchmarks.reference import ORLIB, build_yardstick, orlib_file, run_yardstick
from benchmarks.stages import OPERATORS
from harness import run_sweep
from harness.instances.best_known import best_known
from harness.instances.median import pmed_names, read_pmed_instance
from harness.readers.text import read_text
from solvers.ga import GeneticAlgorithm
from solvers.problems.median.instance import MedianInstance


def cases() -> Iterator[tuple[MedianInstance, int, int]]:
    """Each with its k and its optimum."""
    for name in pmed_names():
        instance, k = read_pmed_instance(read_text(orlib_file(name)))
        yield instance, k, best_known(instance.digest, k) or 0


def speed(runs: int) -> None:
    """The two take turns cell by cell."""
    found = []
    with tempfile.TemporaryDirectory() as folder:
        yardstick = build_yardstick(Path(folder), median=True)
        for instance, k, optimum in cases():
            for operators in OPERATORS:
                (solver := GeneticAlgorithm(*operators)).prepare(instance, k)
                theirs = abs(run_yardstick(yardstick, orlib_file(instance.name), k, *operators, runs))
                ours = [
                    (one.objective, one.cpu_seconds)
                    for one in (solver.solve(instance, k, seed) for seed in range(runs))
                ]
                found.append(np.array([theirs, ours]).mean(axis=1) * [100 / optimum, 1000] - [100, 0])
    means = np.reshape(found, (-1, len(OPERATORS), 4)).mean(axis=0)
    names = [*map(", ".join, OPERATORS), "all"]
    rows = [(name, *row, row[1] / row[3]) for name, row in zip(names, [*means, means.mean(axis=0)], strict=True)]
    print(
        tabulate(rows, ["", "Its gap (%)", "Its ms", "Our gap (%)", "Our ms", "Times faster"], "pipe", floatfmt=".2f")
    )


def restarts_of_fasterpam(instance: MedianInstance, k: int, seconds: float, seed: int) -> float:
    import kmedoids

    distances, dice, end = (
        instance.distances.astype(np.int32),
        np.random.RandomState(seed),
        time.process_time() + seconds,
    )
    best = np.inf
    while time.process_time() < end:
        best = min(best, kmedoids.fasterpam(distances, k, random_state=dice, n_cpu=1).loss)
    return best


def optima(seconds: float, runs: int) -> None:
    words = "problem=median", "instances=pmed", "solver=memetic", "target=best_known", f"data_dir={ORLIB}"
    ours = run_sweep(*words, f"time_limit={seconds}", f"runs={runs}", "jobs=1")
    reached = (ours["stopped_by"] == "target").groupby(ours["run"]).sum().tolist()
    print(f"memetic, {seconds:g} s: {reached} of 40; the slowest success took", end=" ")
    print(f"{ours['cpu_seconds'][ours['stopped_by'] == 'target'].max():.2f} s")
    theirs = sum(restarts_of_fasterpam(one, k, seconds, 0) <= best for one, k, best in cases())
    print(f"restarts of FasterPAM, {seconds:g} s: {theirs} of 40")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("speed", "optima"))
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=1)
    options = parser.parse_args()
    speed(options.runs) if options.part == "speed" else optima(options.time_limit, options.runs)


if __name__ == "__main__":
    main()
