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
from solvers.compiled.calls import CALLBACK, CALLBACK_SIGNATURE
from solvers.compiled.memory import as_pointer
from solvers.ga import GeneticAlgorithm
from solvers.ga import state as stages
from solvers.ga.engine import Engine
from solvers.problems.coverage.instance import Instance

OPERATORS = list(itertools.product(("binary", "integer"), ("onepoint", "uniform"), ("random", "conservative")))
_STAGES = {
    "start": stages.INITIALIZATION,
    "pairing": stages.SELECTION,
    "crossover": stages.CROSSOVER,
    "repair": stages.REPAIR,
    "sorting": stages.ENCODING,
    "fitness": stages.EVALUATION,
    "replacement": stages.REPLACEMENT,
}


def paper_mix() -> Iterator[tuple[Instance, int, int]]:
    """The first instance of each set at each k, with the number of instances that it stands for."""
    for shape in paper_sets().values():
        instance = load(orlib_file(shape.instance_names[0]))
        for tightness in (0.8, 0.6, 0.4):
            yield instance, round(tightness / shape.density), shape.file_count


def _started(solver: GeneticAlgorithm, instance: Instance, k: int, seed: int) -> Engine:
    engine = solver.engine(instance, k)
    engine.link({})
    engine.start(seed, stages.NO_BUDGET)
    return engine


def floor_seconds(instance: Instance, k: int) -> float:
    """The time to evaluate a run's 60,400 individuals, on children from its tenth generation."""
    engine = _started(GeneticAlgorithm(), instance, k, 0)
    engine.evolve(10)
    evaluate, frame = CALLBACK(int(engine.state.steps[stages.EVALUATION, 0])), engine.state.frame.ctypes.data
    start = time.thread_time()
    for _ in range(302):
        evaluate(200, frame)
    return time.thread_time() - start


@intrinsic
def _ticks(typer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        counter = ir.FunctionType(ir.IntType(64), [])
        return builder.call(cgutils.get_or_insert_function(builder.module, counter, "llvm.readcyclecounter"), [])

    return numba.int64(), generate


def _stopwatch(spent: np.ndarray, place: int) -> Any:
    """A step that adds the ticks since the last such step to `spent[place]`. The last item is that reading."""
    address, size = spent.ctypes.data, len(spent)

    def lap(count: int, frame: Any) -> int:
        ticks, now = numba.carray(as_pointer(address), size), _ticks()
        ticks[place] += now - ticks[-1] if ticks[-1] else 0
        ticks[-1] = now
        return 0

    return numba.cfunc(CALLBACK_SIGNATURE)(lap)


def main() -> None:
    spent = np.zeros((len(OPERATORS), len(_STAGES)), np.int64)
    ticks = np.zeros(len(_STAGES) + 1, np.int64)
    watches = {stage: _stopwatch(ticks, place) for place, stage in enumerate(_STAGES.values())}
    for instance, k, weight in paper_mix():
        for row, operators in zip(spent, OPERATORS, strict=True):
            for seed in range(weight):
                engine = _started(GeneticAlgorithm(*operators), instance, k, seed)
                for stage, watch in watches.items():
                    engine.state.steps[stage, np.count_nonzero(engine.state.steps[stage])] = watch.address
                ticks[:] = 0
                engine.evolve(300)
                row += ticks[:-1]
    names = [*map(", ".join, OPERATORS), "all"]
    rows = [[name, *(100 * row / row.sum())] for name, row in zip(names, [*spent, spent.sum(axis=0)], strict=True)]
    print(tabulate(rows, ["% of time", *_STAGES], "pipe", floatfmt=".0f"))


if __name__ == "__main__":
    main()
