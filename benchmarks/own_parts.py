"""What users' operators cost and gain beside the built-in ones, and what keeping trajectories costs."""

import time
from dataclasses import replace

import numpy as np
from tabulate import tabulate

from benchmarks.stages import OPERATORS, paper_mix
from harness.sweep.single_run import make_run
from harness.sweep.tasks import Task
from harness.system.resources import ROOT
from solvers.ga import GeneticAlgorithm
from solvers.problems.coverage.instance import Instance
from solvers.usercode import Plugin

_RUNS = 10


def _example(file: str, function: str) -> Plugin:
    return Plugin(function, "example.py", (ROOT / "examples" / "own" / file).read_bytes(), function)


def _means(solvers: list[GeneticAlgorithm], cases: list[tuple[Instance, int]], runs: int) -> np.ndarray:
    """For each solver, its mean objective and seconds. They take turns, so that drift hits them alike."""
    found = []
    for instance, k in cases:
        for solver in solvers:
            solver.prepare(instance, k)
        results = ([solver.solve(instance, k, seed) for solver in solvers] for seed in range(runs))
        found += [[(one.objective, one.cpu_seconds) for one in of_seed] for of_seed in results]
    return np.mean(found, axis=0)


def _trajectory_costs(cases: list[tuple[Instance, int]]) -> str:
    seconds = np.zeros(2)
    for instance, k in cases:
        for solver in (GeneticAlgorithm(*operators) for operators in OPERATORS):
            solver.prepare(instance, k)
            for run in range(20, 20 + _RUNS):
                for keeps in (run % 2, 1 - run % 2):
                    start = time.thread_time()
                    make_run(Task("", "", solver, "", k, [], trajectories=99 * keeps), instance, run)
                    seconds[keeps] += time.thread_time() - start
    each = seconds[1] / seconds[0] - 1
    return f"A run that keeps a trajectory takes {each:.1%} longer; experiment=paper keeps one in 30: {each / 30:.2%}."


def main() -> None:
    cases = [(instance, k) for instance, k, _ in paper_mix()]
    first, rows = [case for case in cases if (case[0].name, case[1]) == ("scp41", 20)], []
    for base in (GeneticAlgorithm("binary"), GeneticAlgorithm("integer")):
        trials = {
            "own_uniform, the paper's mix": (replace(base, crossover=_example("fast.py", "own_uniform")), cases, _RUNS),
            "own_uniform, scp41 at k = 20": (replace(base, crossover=_example("fast.py", "own_uniform")), first, 200),
            "greedy_repair, scp41 at k = 20": (
                replace(base, repair=_example("repair/greedy_repair.py", "repair")),
                first,
                30,
            ),
        }
        for name, (own, some, runs) in trials.items():
            (ours, our_time), (theirs, their_time) = _means([base, own], some, runs)
            rows.append((name, base.encoding, ours, theirs, their_time / our_time))
    print(tabulate(rows, ["Example", "Encoding", "Built-in covers", "It covers", "Time ratio"], "pipe", floatfmt=".1f"))
    print(_trajectory_costs(cases))


if __name__ == "__main__":
    main()
