"""The two baselines that a GA must beat at equal evaluations: random search and the (1+1) EA."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from solvers.base import WHOLE, Clock, Result, Solver, as_columns, check_budget, check_time_limit, limit_settings
from solvers.compiled.jit import inlined, kernel
from solvers.compiled.memory import Pointer, pointer
from solvers.compiled.rng import below, seeded_state, two_below
from solvers.ga.solver import GeneticAlgorithm
from solvers.ga.state import EVALUATIONS, NO_BUDGET
from solvers.ga.steps import Variant
from solvers.instance import Instance, Lists
from solvers.trajectory import Recorder, Trail, mark

VERSION = "1"
PAPERS_EVALUATIONS = 60_400  # 400 + 300 x 200
_ENTRIES_A_CALL = 200_000  # a fraction of a millisecond, after which the clock is read


@dataclass(frozen=True)
class _Baseline(Solver):
    """With neither limit, it makes as many evaluations as the paper's GA."""

    time_limit: float | None = None
    evaluations: int | None = None
    name: ClassVar[str]

    def __post_init__(self) -> None:
        check_time_limit(self.time_limit)
        check_budget(self.evaluations)

    @property
    def _budget(self) -> int | None:
        return self.evaluations or (None if self.time_limit else PAPERS_EVALUATIONS)

    def settings(self) -> dict[str, Any]:
        return {"solver": self.name} | limit_settings(self.time_limit, self._budget)

    def version(self) -> str:
        return VERSION

    def expected_seconds(self, instance: Instance, k: int) -> float:
        return min(self.time_limit or np.inf, 1e-4 + 1e-7 * (self._budget or np.inf))

    def prepare(self, instance: Instance, k: int) -> None:
        type(self)(evaluations=2).solve(instance, k)

    def _search(self, go_on: Callable[[], int], clock: Clock, recorder: Recorder) -> int:
        """`go_on` makes some evaluations, and returns how many there have been."""
        while True:
            spent = go_on()
            recorder.collect()
            if spent >= (self._budget or NO_BUDGET) or clock.left <= 0:
                return spent

    def _result(self, instance: Instance, columns: np.ndarray, spent: int, clock: Clock, recorder: Recorder) -> Result:
        objective, seconds = instance.coverage(columns), clock.elapsed
        points = recorder.finish(instance, clock, objective)
        return Result(objective, as_columns(columns), seconds, spent, trajectory=points, counting=WHOLE)


class RandomSearch(_Baseline):
    """Each evaluation draws k columns uniformly. It is the GA's first population, drawn again and again."""

    name = "random_search"
    _SAMPLER = GeneticAlgorithm("integer", population=200, sort_genes=False)

    def kernel_variant(self, instance: Instance, k: int) -> Hashable:
        return type(self), self._SAMPLER.kernel_variant(instance, k)

    def compiled_steps(self, instance: Instance, k: int) -> list[Variant]:
        return self._SAMPLER.compiled_steps(instance, k)

    def solve(
        self, instance: Instance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        clock, engine = Clock(self.time_limit), self._SAMPLER.engine(instance, k)
        recorder = Recorder(trajectory, Trail(engine.state.trail, engine.state.trail_notes))
        engine.link({})
        engine.start(seed, self._budget or NO_BUDGET)

        def go_on() -> int:
            engine.evolve(0)
            return int(engine.state.tally[EVALUATIONS])

        spent = self._search(go_on, clock, recorder)
        return self._result(instance, engine.state.best[:k], spent, clock, recorder)


class OnePlusOne(_Baseline):
    """From k random columns, swap a random one for a random other, and keep the result unless it is worse."""

    name = "one_plus_one"

    def solve(
        self, instance: Instance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        clock, recorder, rng = Clock(self.time_limit), Recorder(trajectory), seeded_state(seed)
        order, times_covered = np.arange(instance.n_columns), np.zeros(instance.n_rows, np.int32)
        tally = np.zeros(2, np.int64)
        stride = max(1, _ENTRIES_A_CALL * instance.n_columns // (4 * instance.n_entries + 20 * instance.n_columns))

        def go_on() -> int:
            stop = min(int(tally[0]) + stride, self._budget or NO_BUDGET)
            _climb(instance.columns, instance.units.weights, k, order, times_covered, rng, tally, stop, recorder.trail)
            return stop

        spent = self._search(go_on, clock, recorder)
        return self._result(instance, order[:k], spent, clock, recorder)


@inlined
def _change(columns: Lists, weights: Pointer, times_covered: Pointer, column: int, change: int) -> int:
    """Add a column (change 1) or remove it (change -1), and return the weight that this gains."""
    rows, turned = pointer(columns.items), 0
    for entry in range(columns.starts[column], columns.starts[column + 1]):
        turned += weights[rows[entry]] * (times_covered[rows[entry]] == (change < 0))
        times_covered[rows[entry]] += change
    return change * turned


@kernel
def _climb(
    columns: Lists,
    row_weights: np.ndarray,
    k: int,
    order: np.ndarray,
    counts: np.ndarray,
    rng_state: np.ndarray,
    tally: np.ndarray,
    stop: int,
    trail: Trail,
) -> None:
    """The first k of `order` are chosen. `tally` holds the evaluations so far and the objective."""
    weights, times_covered, rng, n = pointer(row_weights), pointer(counts), pointer(rng_state), len(order)
    if tally[0] == 0:
        for place in range(k):
            other = place + below(rng, n - place)
            order[place], order[other] = order[other], order[place]
            tally[1] += _change(columns, weights, times_covered, order[place], 1)
        tally[0] = 1
        mark(trail, 1, tally[1])
    for evaluation in range(tally[0] + 1, stop + 1 if k < n else 0):
        old, new = two_below(rng, k, n - k)
        gain = _change(columns, weights, times_covered, order[old], -1)
        gain += _change(columns, weights, times_covered, order[k + new], 1)
        if gain < 0:
            _change(columns, weights, times_covered, order[k + new], -1)
            _change(columns, weights, times_covered, order[old], 1)
        else:
            order[old], order[k + new], tally[1] = order[k + new], order[old], tally[1] + gain
        if gain > 0:
            mark(trail, evaluation, tally[1])
    tally[0] = stop
