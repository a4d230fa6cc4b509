"""Measure what users' operators cost and gain compared with the built-in ones, and what keeping a trajectory costs."""

import time
from dataclasses import replace

import numpy as np
from tabulate import tabulate

from benchmarks.reference import orlib_file
from benchmarks.workload import PAPER_GAS, paper_mix
from harness import load
from harness.sweep.single_run import make_run
from harness.sweep.tasks import Task
from harness.system.resources import ROOT
from solvers.ga import GeneticAlgorithm
from solvers.problems.coverage.instance import Instance
from solvers.usercode import Plugin

_RUNS_PER_CASE = 10
_RUN_NUMBERS = range(20, 20 + _RUNS_PER_CASE)  # the first runs of a cell also keep a history, so these come later
_PAPER_RUNS_PER_TRAJECTORY = 30

Cases = list[tuple[Instance, int]]  # each instance with its k


def _example_plugin(file: str, function: str) -> Plugin:
    """Return a function from a file in examples/own as a plug-in."""
    source = (ROOT / "examples" / "own" / file).read_bytes()
    return Plugin(function, "example.py", source, function)


def _mean_results(solvers: list[GeneticAlgorithm], cases: Cases, runs: int) -> np.ndarray:
    """Return a row of mean objective and mean CPU seconds for each solver.

    The solvers take turns, so that a drift in the machine's speed affects them alike.
    """
    measurements = []
    for instance, k in cases:
        for solver in solvers:
            solver.prepare(instance, k)
        for seed in range(runs):
            results = [solver.solve(instance, k, seed) for solver in solvers]
            measurements.append([(result.objective, result.cpu_seconds) for result in results])
    return np.mean(measurements, axis=0)


def _trajectory_overhead(cases: Cases) -> float:
    """Return the share by which a run of the paper's GAs takes longer if it keeps its trajectory."""
    seconds = {False: 0.0, True: 0.0}  # by whether the trajectory is kept
    for instance, k in cases:
        for operators in PAPER_GAS:
            solver = GeneticAlgorithm(*operators)
            solver.prepare(instance, k)
            for run in _RUN_NUMBERS:
                order = (False, True) if run % 2 == 0 else (True, False)  # so that neither always has the warmer caches
                for keeps_trajectory in order:
                    count = _RUN_NUMBERS.stop if keeps_trajectory else 0  # a task keeps those of its first runs
                    start = time.thread_time()
                    task = Task(key="", identity="", solver=solver, version="", k=k, runs=[], trajectories=count)
                    make_run(task, instance, run)
                    seconds[keeps_trajectory] += time.thread_time() - start
    return seconds[True] / seconds[False] - 1


def main() -> None:
    """Print how the example operators compare with the built-in ones, and how much time a trajectory adds."""
    mix = [(instance, k) for instance, k, _ in paper_mix()]
    scp41 = [(instance, k) for instance, k in mix if instance.name == "scp41" and k == 20]
    scp52 = [(load(orlib_file("scp52")), 20)]
    rows = []
    for encoding in ("binary", "integer"):
        built_in = GeneticAlgorithm(encoding)
        with_crossover = replace(built_in, crossover=_example_plugin("fast.py", "own_uniform"))
        with_repair = replace(built_in, repair=_example_plugin("repair/greedy_repair.py", "repair"))
        comparisons = [
            ("own_uniform, the paper's mix", with_crossover, mix, _RUNS_PER_CASE),
            ("own_uniform, scp41 at k = 20", with_crossover, scp41, 200),
            ("own_uniform, scp52 at k = 20", with_crossover, scp52, 200),
            ("greedy_repair, scp41 at k = 20", with_repair, scp41, 30),
        ]
        for name, with_plugin, cases, runs in comparisons:
            means = _mean_results([built_in, with_plugin], cases, runs)
            (built_in_objective, built_in_seconds), (plugin_objective, plugin_seconds) = means
            rows.append((name, encoding, built_in_objective, plugin_objective, plugin_seconds / built_in_seconds))
    print(tabulate(rows, ["Example", "Encoding", "Built-in covers", "It covers", "Time ratio"], "pipe", floatfmt=".1f"))

    overhead = _trajectory_overhead(mix)
    print(
        f"A run that keeps a trajectory takes {overhead:.1%} longer; "
        f"experiment=paper keeps one in {_PAPER_RUNS_PER_TRAJECTORY}: {overhead / _PAPER_RUNS_PER_TRAJECTORY:.2%}."
    )


if __name__ == "__main__":
    main()
