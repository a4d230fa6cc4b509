"""Measure the share of the GA's time that each stage takes, on the paper's mix of cases.

The GA's compiled loop calls each step of a stage by its address. This benchmark appends one more step to each stage: a
stopwatch, which charges that stage with the CPU cycles since the previous stopwatch ran.
"""

import time
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from tabulate import tabulate

from benchmarks.workload import EVALUATIONS_PER_RUN, GENERATIONS, OFFSPRING, PAPER_GAS, paper_mix
from solvers.compiled.calls import CALLBACK, CALLBACK_SIGNATURE
from solvers.compiled.memory import as_pointer
from solvers.ga import GeneticAlgorithm
from solvers.ga.engine import Engine
from solvers.ga.state import CROSSOVER, ENCODING, EVALUATION, INITIALIZATION, NO_BUDGET, REPAIR, REPLACEMENT, SELECTION
from solvers.problems.coverage.instance import Instance

_STAGE_BY_HEADER = {
    "start": INITIALIZATION,
    "pairing": SELECTION,
    "crossover": CROSSOVER,
    "repair": REPAIR,
    "sorting": ENCODING,
    "fitness": EVALUATION,
    "replacement": REPLACEMENT,
}


def _start_engine(solver: GeneticAlgorithm, instance: Instance, k: int, seed: int) -> Engine:
    """Return the engine of a GA without plug-ins, ready to evolve from generation 0 with no limit on evaluations."""
    engine = solver.engine(instance, k)
    engine.link({})
    engine.start(seed, NO_BUDGET)
    return engine


def fitness_only_seconds(instance: Instance, k: int) -> float:
    """Return the CPU time that the GA's evaluation step alone takes for the 60,400 individuals of a run.

    The step is called again and again on the children of a run's tenth generation.
    """
    engine = _start_engine(GeneticAlgorithm(), instance, k, seed=0)
    engine.evolve(10)
    evaluate_children = CALLBACK(int(engine.state.steps[EVALUATION, 0]))
    frame_address = engine.state.frame.ctypes.data
    start = time.thread_time()
    for _ in range(EVALUATIONS_PER_RUN // OFFSPRING):
        evaluate_children(OFFSPRING, frame_address)
    return time.thread_time() - start


@intrinsic
def _read_cycle_counter(typing_context: Any) -> Any:
    """Return the CPU's cycle counter. Only compiled code can call this."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the LLVM call that reads the CPU's cycle counter."""
        function_type = ir.FunctionType(ir.IntType(64), [])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.readcyclecounter")
        return builder.call(function, [])

    return numba.int64(), generate


def _compile_stopwatch(cycles: np.ndarray, index: int) -> Any:
    """Compile a step that adds the cycles since the previous stopwatch to `cycles[index]`.

    All stopwatches share `cycles`. Its last item holds the latest reading of the counter, or 0 before the first.
    """
    address = cycles.ctypes.data
    size = len(cycles)

    def record_lap(count: int, frame: Any) -> int:
        """Add the cycles since the previous reading of the counter to this stage's total, and return 0."""
        totals = numba.carray(as_pointer(address), size)
        now = _read_cycle_counter()
        previous = totals[-1]
        totals[index] += now - previous if previous else 0
        totals[-1] = now
        return 0

    return numba.cfunc(CALLBACK_SIGNATURE)(record_lap)


def _append_step(engine: Engine, stage: int, address: int) -> None:
    """Make the compiled function at this address the last step of a stage."""
    addresses = engine.state.steps[stage]  # they are followed by zeros
    addresses[np.count_nonzero(addresses)] = address


def main() -> None:
    """Run the paper's GAs with a stopwatch after each stage, and print each stage's share of the time."""
    run_cycles = np.zeros(len(_STAGE_BY_HEADER) + 1, np.int64)
    stopwatches = {
        stage: _compile_stopwatch(run_cycles, index) for index, stage in enumerate(_STAGE_BY_HEADER.values())
    }
    cycles_by_ga = np.zeros((len(PAPER_GAS), len(_STAGE_BY_HEADER)), np.int64)
    for instance, k, weight in paper_mix():
        for ga_index, operators in enumerate(PAPER_GAS):
            for seed in range(weight):
                engine = _start_engine(GeneticAlgorithm(*operators), instance, k, seed)
                for stage, stopwatch in stopwatches.items():
                    _append_step(engine, stage, stopwatch.address)
                run_cycles[:] = 0
                engine.evolve(GENERATIONS)
                cycles_by_ga[ga_index] += run_cycles[:-1]

    names = [*map(", ".join, PAPER_GAS), "all"]
    all_cycles = [*cycles_by_ga, cycles_by_ga.sum(axis=0)]
    rows = [[name, *(100 * cycles / cycles.sum())] for name, cycles in zip(names, all_cycles, strict=True)]
    print(tabulate(rows, ["% of time", *_STAGE_BY_HEADER], "pipe", floatfmt=".0f"))


if __name__ == "__main__":
    main()
