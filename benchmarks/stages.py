"""Where the GA's time goes, on the paper's mix; and the floor, which is fitness and nothing else."""

import itertools
import time
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from tabulate import tabulate

from benchmarks.reference import orlib_file
from harness import load
from harness.instances.catalogue import paper_sets
from solvers.compiled.references import by_reference
from solvers.ga import GeneticAlgorithm
from solvers.ga.encodings import cross, drop_duplicates, normalise
from solvers.ga.fitness import evaluate
from solvers.ga.loop import evolve, keep_best, populate
from solvers.ga.repairs import repair
from solvers.ga.replacement import replace
from solvers.ga.selection import converged, select
from solvers.ga.state import BLOCK, State, allocate, with_known_sizes
from solvers.instance import Instance

OPERATORS = list(itertools.product(("binary", "integer"), ("onepoint", "uniform"), ("random", "conservative")))
_STAGES = ("start", "pairing", "crossover", "duplicates", "repair", "sorting", "fitness", "replacement")


def paper_mix() -> Iterator[tuple[Instance, int, int]]:
    """The first instance of each set at each k, with the number of instances that it stands for."""
    for shape in paper_sets().values():
        instance = load(orlib_file(shape.instance_names[0]))
        for tightness in (0.8, 0.6, 0.4):
            yield instance, round(tightness / shape.density), shape.files


def floor_seconds(instance: Instance, k: int) -> float:
    """The time to evaluate a run's 60,400 individuals, on children from its tenth generation."""
    state = allocate(instance, k, 400, GeneticAlgorithm().recipe(), 0)
    evolve(state, 0, 10)
    _evaluate_only(state, 1)
    start = time.thread_time()
    _evaluate_only(state, 302)
    return time.thread_time() - start


@numba.njit(_nrt=False)
def _evaluate_only(state: State, broods: int) -> None:
    for _ in range(broods):
        evaluate(state, len(state.parents))


@intrinsic
def _ticks(typer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        counter = ir.FunctionType(ir.IntType(64), [])
        return builder.call(cgutils.get_or_insert_function(builder.module, counter, "llvm.readcyclecounter"), [])

    return numba.int64(), generate


@numba.njit(_nrt=False)
def _lap(spent: np.ndarray, stage: int, since: int) -> int:
    now = _ticks()
    spent[stage] += now - since
    return now


@numba.njit(_nrt=False)
def _timed_run(whole: State, blocks: tuple[int, ...], spent: np.ndarray) -> None:
    """`loop.evolve` with a stopwatch."""
    state = with_known_sizes(by_reference(whole, BLOCK * len(blocks)))
    now = _ticks()
    populate(state)
    now = _lap(spent, 0, now)
    for _ in range(300):
        count = select(state, len(state.parents))
        if count == 0 and converged(state):
            break
        now = _lap(spent, 1, now)
        cross(state, count)
        now = _lap(spent, 2, now)
        drop_duplicates(state, count)
        now = _lap(spent, 3, now)
        repair(state, count)
        now = _lap(spent, 4, now)
        normalise(state, count)
        now = _lap(spent, 5, now)
        evaluate(state, count)
        now = _lap(spent, 6, now)
        keep_best(state, count, len(state.parents))
        replace(state, count, len(state.parents))
        now = _lap(spent, 7, now)


def main() -> None:
    spent = np.zeros((len(OPERATORS), len(_STAGES)), np.int64)
    for instance, k, weight in paper_mix():
        for row, operators in zip(spent, OPERATORS, strict=True):
            for seed in range(weight):
                state = allocate(instance, k, 400, GeneticAlgorithm(*operators).recipe(), seed)
                _timed_run(state, (0,) * (state.width // BLOCK), row)
    names = [*map(", ".join, OPERATORS), "all"]
    rows = [[name, *(100 * row / row.sum())] for name, row in zip(names, [*spent, spent.sum(axis=0)], strict=True)]
    print(tabulate(rows, ["% of time", *_STAGES], "pipe", floatfmt=".0f"))


if __name__ == "__main__":
    main()
