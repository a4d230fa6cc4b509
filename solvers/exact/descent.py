"""Proves ever lower upper bounds, down to the value of the best solution.

Each *stage* is a whole branch and bound which shows that no solution beats a target value. A high target prunes much
and is quick to prove, and the work grows about exponentially as the target falls. So a run that is cut short still has
a bound, and the work of the earlier stages predicts that of the last.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.exact.branching import EXHAUSTED, FOUND, explore
from solvers.exact.tree import DEPTH, NODES, WORK, new_tree
from solvers.problems.coverage.incumbent import CoverageCase, Incumbent

_WORK_PER_TURN = 1_500_000
_WORK_PER_OFFER = 20_000  # charged for handing a solution to the incumbent
_SECONDS_PER_WORK = 1.5e-9
# A case is tiny if it has so few columns and solutions. It is searched in a single stage.
_TINY_COLUMNS = 200
_TINY_SOLUTIONS = 20_000
# Ratios of a stage's work to that of the stage before
_PLANNED_GROWTH = 5  # what the next target is chosen to give
_MAX_FINAL_GROWTH = 30  # the last stage starts once it is predicted to need no more than this
_ABANDONING_GROWTH = 150  # a stage that needs more is given up for an easier one
_MIN_GROWTH = 1.2  # assumed even if less was measured
_MIN_WORK_TO_ABANDON = 3 * _WORK_PER_TURN
_MAX_WORK_WITHOUT_ESTIMATE = 20 * _WORK_PER_TURN
_MAX_EXPONENT = 50  # keeps a prediction from overflowing


class _ProvenStage(NamedTuple):
    """A finished stage: the upper bound that it proved, and the work that this took."""

    bound: int
    work: int


class BoundDescent:
    """A series of branch-and-bound stages that lowers the incumbent's upper bound, one turn at a time.

    With `multipliers`, one for each row of the case, the tree is also pruned by Lagrangian bounds that start from them.
    """

    def __init__(self, case: CoverageCase, incumbent: Incumbent, multipliers: np.ndarray | None) -> None:
        """Set up the first stage, which tries to prove outright that no solution exceeds `incumbent.to_beat`."""
        self._case = case
        self._incumbent = incumbent
        self._multipliers = multipliers
        self._proven: list[_ProvenStage] = []
        n = case.instance.n_columns
        self.is_tiny = n < _TINY_COLUMNS and math.comb(n, min(case.k, n // 2)) <= _TINY_SOLUTIONS
        self._start_stage(incumbent.to_beat)  # an easy case needs no other stage

    def _start_stage(self, target: int) -> None:
        """Start a new tree, to prove that no solution has more than `target` units."""
        self._target = target
        self._tree = new_tree(self._case, self._multipliers)

    def take_turn(self) -> None:
        """Explore the tree for one turn, and pass any better solution or proven bound to the incumbent.

        If the stage is then finished, or has turned out too hard, set up the next one.
        """
        incumbent = self._incumbent
        status = self._explore_for_one_turn()
        target = max(self._target, incumbent.to_beat)
        work = int(self._tree.counters[WORK])
        if status == EXHAUSTED:
            incumbent.tighten_bound(target)
            self._proven.append(_ProvenStage(target, work))
            if not incumbent.is_solved:
                self._start_stage(self._next_target())
        elif not self.is_tiny:
            self._abandon_stage_if_too_hard(target, work)

    def _explore_for_one_turn(self) -> int:
        """Explore the tree and offer each solution found. Return EXHAUSTED, or PAUSED if the turn ended first."""
        incumbent = self._incumbent
        counters = self._tree.counters
        nodes_before = int(counters[NODES])
        work_limit = int(counters[WORK]) + _WORK_PER_TURN
        while True:
            status = explore(self._tree, max(self._target, incumbent.to_beat), work_limit)
            if status != FOUND:
                break
            incumbent.offer(self._tree.path[: counters[DEPTH]], self._case)
            counters[WORK] += _WORK_PER_OFFER
        incumbent.steps += int(counters[NODES]) - nodes_before
        return status

    def _abandon_stage_if_too_hard(self, target: int, work: int) -> None:
        """Restart with a target nearer the proven bound if the stage's `work` is far above that of the stage before."""
        previous = self._proven[-1] if self._proven else _ProvenStage(self._incumbent.bound, work=0)
        distance = previous.bound - target
        if distance > 1 and work > max(_MIN_WORK_TO_ABANDON, _ABANDONING_GROWTH * previous.work):
            shorter_distance = distance // 2 if self._proven else distance // 4
            self._start_stage(previous.bound - max(1, shorter_distance))

    def _growth_rate(self) -> float | None:
        """Return how much the logarithm of the work grows per unit that the bound falls, or None before two stages."""
        if len(self._proven) < 2:
            return None
        earlier, latest = self._proven[-2:]
        growth = max(_MIN_GROWTH, latest.work / max(earlier.work, 1))
        return math.log(growth) / max(1, earlier.bound - latest.bound)

    def _next_target(self) -> int:
        """Return the next stage's target: the incumbent's value if that is within reach, else a step towards it."""
        bound = self._proven[-1].bound
        distance = bound - self._incumbent.to_beat
        step = distance / 3
        rate = self._growth_rate()
        if rate is not None:
            if rate * distance <= math.log(_MAX_FINAL_GROWTH):
                return self._incumbent.to_beat
            step = min(step, math.log(_PLANNED_GROWTH) / rate)
        return bound - max(1, int(step))

    def estimate_seconds_to_finish(self) -> float | None:
        """Return a rough guess at the CPU seconds that the last stage, which completes the proof, will take.

        Until two stages are proven there is no guess. Return None then, or infinity if the current stage drags on.
        """
        rate = self._growth_rate()
        stage_work = int(self._tree.counters[WORK])
        if rate is None:
            return None if stage_work < _MAX_WORK_WITHOUT_ESTIMATE else math.inf
        latest = self._proven[-1]
        stage_distance = latest.bound - self._target
        if stage_work > latest.work * _predict_growth(rate, stage_distance):
            # The current stage has already cost more than predicted, so take the rate from it.
            rate = math.log(stage_work / max(latest.work, 1)) / max(1, stage_distance)
        return latest.work * _SECONDS_PER_WORK * _predict_growth(rate, latest.bound - self._incumbent.to_beat)


def _predict_growth(rate: float, distance: int) -> float:
    """Return the factor by which a stage's work grows if its target falls by `distance` units."""
    return math.exp(min(_MAX_EXPONENT, rate * distance))
