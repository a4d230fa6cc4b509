"""Proving ever lower bounds, down to the best answer. What the steps cost foretells the cost of the last."""

import math

import numpy as np

from solvers.exact.branching import EXHAUSTED, FOUND, explore
from solvers.exact.tree import DEPTH, NODES, WORK, new_tree
from solvers.problems.coverage.incumbent import Incumbent, Problem

_WORK_A_TURN = 1_500_000
_SECONDS_A_WORK = 1.5e-9
_FEW_CHOICES = 20_000  # so few are searched in one step
_GROWTH = 5  # of the work, from one step to the next
_LEAP = 30  # the last step may cost so many times the one before
_OVERRUN = 150  # a step that costs so many times the one before is given up for a shorter one


class Descent:
    def __init__(self, problem: Problem, incumbent: Incumbent, multipliers: np.ndarray | None) -> None:
        self._problem, self._incumbent, self._multipliers = problem, incumbent, multipliers
        self._proven: list[tuple[int, int]] = []  # bounds, with their work
        n = problem.instance.n_columns
        self.is_tiny = n < 200 and math.comb(n, min(problem.k, n // 2)) <= _FEW_CHOICES
        self._aim_at(incumbent.to_beat)

    def _aim_at(self, target: int) -> None:
        self._target, self._tree = target, new_tree(self._problem, self._multipliers)

    def take_turn(self) -> None:
        incumbent, tally = self._incumbent, self._tree.tally
        target, nodes, until = self._target, int(tally[NODES]), int(tally[WORK]) + _WORK_A_TURN
        while (status := explore(self._tree, max(target, incumbent.to_beat), until)) == FOUND:
            incumbent.offer(self._tree.path[: tally[DEPTH]], self._problem)
            tally[WORK] += 20_000
        incumbent.steps += int(tally[NODES]) - nodes
        above, work_above = self._proven[-1] if self._proven else (incumbent.bound, 0)
        target = max(target, incumbent.to_beat)
        if status == EXHAUSTED:
            incumbent.tighten(target)
            self._proven.append((target, int(tally[WORK])))
            if not incumbent.is_solved:
                self._aim_at(self._next_target())
        elif tally[WORK] > max(3 * _WORK_A_TURN, _OVERRUN * work_above) and above - target > 1 and not self.is_tiny:
            self._aim_at(above - max(1, (above - target) // (2 if self._proven else 4)))

    def _rate(self) -> float | None:
        """By how much the logarithm of the work grows for each unit that the bound falls."""
        if len(self._proven) < 2:
            return None
        (higher, less), (lower, more) = self._proven[-2:]
        return math.log(max(1.2, more / max(less, 1))) / max(1, higher - lower)

    def _next_target(self) -> int:
        last, lowest, rate = self._proven[-1][0], self._incumbent.to_beat, self._rate()
        if rate is not None and rate * (last - lowest) <= math.log(_LEAP):
            return lowest
        return last - max(1, int(min((last - lowest) / 3, math.log(_GROWTH) / rate if rate else math.inf)))

    def seconds_to_go(self) -> float | None:
        """A rough guess, or None before there is one."""
        rate, spent = self._rate(), int(self._tree.tally[WORK])
        if rate is None:
            return None if spent < 20 * _WORK_A_TURN else math.inf
        last, work = self._proven[-1]
        if spent > work * math.exp(min(50, rate * (last - self._target))):  # this step costs more than was foretold
            rate = math.log(spent / max(work, 1)) / max(1, last - self._target)
        return work * _SECONDS_A_WORK * math.exp(min(50, rate * (last - self._incumbent.to_beat)))
