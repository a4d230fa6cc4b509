"""The searches as a portfolio: they take turns, and those that lead get most of them."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from solvers.base import filled_up
from solvers.local_search.annealing import anneal, start_annealing
from solvers.local_search.budgeted_tabu import search_spending, start_spending
from solvers.local_search.cover import BEST, STEPS, WORK, Cover, empty_cover
from solvers.local_search.full_cover import MOST_UNCOVERED, search_covering, start_covering
from solvers.local_search.row_weighting import search_weighting, start_weighting
from solvers.local_search.tabu import MOST_SWAPS, search_tabu, start_tabu
from solvers.problems.coverage.incumbent import Incumbent, Problem
from solvers.runtime.trajectory import Recorder

WORK_A_TURN = 1_500_000  # about as many nanoseconds
_LEADERS_TURNS = 8  # for each of another's
_HOT, _COLD = 0.04, 0.003  # temperatures, as shares of what a chosen column alone covers
_WORK_TO_MELT = 100_000  # for each slot; with less, annealing starts cooler
_HOT_GRAINS, _COLD_GRAINS = 0.25, 0.1  # least temperatures, in the lightest row's weight; below them nothing moves
_NEARLY_COVERED = 0.08  # with at most this share of rows uncovered, a full cover is worth looking for
_COVERING_FAVOUR = 4  # a full cover ends the whole search, so that search gets so many times the turns
_PENALTY_STEP, _PENALTY_CHECKS = 1.1, 8  # each turn adjusts the penalty so often, to keep half the steps within budget
_NO_LIMIT = 2**62


class Search:
    def __init__(self, cover: Cover, search: Callable[[int, int, int], None], favour: int = 1) -> None:
        self.cover, self.search, self.favour, self.turns = cover, search, favour, 0.0


class Portfolio:
    def __init__(self, problem: Problem, incumbent: Incumbent, seed: int) -> None:
        self._problem, self._incumbent, self._seed = problem, incumbent, 8 * seed
        self._start = problem.inward(incumbent.columns)
        if problem.budget is None:
            self._start = filled_up(self._start, problem.k)
        self._members: list[Search] = []
        self._waiting = self._steady_searches()
        self.annealed = 0  # the most that annealing has reached

    @property
    def searched(self) -> int:
        """The most that the others have reached."""
        return max((int(member.cover.tally[BEST]) for member in self._members), default=0)

    def _new_cover(self) -> Cover:
        problem, self._seed = self._problem, self._seed + 2**20 + 1
        slots = np.append(self._start, np.full(problem.k - len(self._start), problem.instance.n_columns))
        return empty_cover(problem.instance, slots, self._seed, Recorder(False).trajectory_buffer, problem.budget)

    def _steady_searches(self) -> Iterator[Search]:
        """Each is set up at its first turn, which on a large instance may never come."""
        instance, has_budget = self._problem.instance, self._problem.budget is not None
        if self._problem.k * instance.n_columns <= MOST_SWAPS:
            start, search = (start_spending, search_spending) if has_budget else (start_tabu, search_tabu)
            yield Search(cover := self._new_cover(), partial(search, start(instance, cover)))
        if not has_budget:
            yield Search(cover := self._new_cover(), partial(search_weighting, start_weighting(instance, cover)))
            left = np.count_nonzero(~instance.covered(self._start) & (cover.times_covered == 0))
            if left <= min(MOST_UNCOVERED, _NEARLY_COVERED * instance.n_rows):
                cover = self._new_cover()
                yield Search(cover, partial(search_covering, start_covering(instance, cover)), _COVERING_FAVOUR)

    def _play(self, cover: Cover, search: Callable[[int], object]) -> None:
        steps, best = cover.tally[STEPS], cover.tally[BEST]
        search(int(cover.tally[WORK]) + WORK_A_TURN)
        self._incumbent.steps += int(cover.tally[STEPS] - steps)
        if cover.tally[BEST] > max(best, self._incumbent.value):
            self._incumbent.offer(cover.best, self._problem)

    def take_turn(self) -> bool:
        """Of a search that needs no schedule. False if none suits the problem."""
        if newcomer := next(self._waiting, None):
            self._members.append(newcomer)
        if not self._members:
            return False
        member = newcomer or min(self._members, key=lambda one: one.turns)
        self._play(member.cover, lambda work: member.search(_NO_LIMIT, work, _NO_LIMIT))
        leads = member.cover.tally[BEST] >= self.searched
        member.turns += 1 / (_LEADERS_TURNS if leads else 1) / member.favour
        return True

    def anneal(self, turns: float, progress: Callable[[int], float] | None = None) -> np.ndarray:
        """The best of one run, from hot to cold. `progress` may say from the clock how far it is, from 0 to 1."""
        cover, budget = self._new_cover(), self._problem.budget
        search, turn = start_annealing(self._problem.instance, cover), 0
        anneal(search, 0.0, 0.0, 0)
        scale = max(1.0, cover.loss.sum() / max(1, len(self._start)))
        grain = cover.weights[cover.weights > 0].min()
        cold = max(_COLD * scale, _COLD_GRAINS * grain)
        melting = min(1, turns * WORK_A_TURN / len(cover.chosen) / _WORK_TO_MELT)
        hot = max(cold, max(_HOT * scale, _HOT_GRAINS * grain) * melting)
        penalty = (1 + cover.loss.sum()) / (1 + budget.limit) if budget else 0.0

        def cool(work: int) -> None:
            nonlocal penalty
            for part in np.linspace(cover.tally[WORK], work, 1 + (_PENALTY_CHECKS if budget else 1), dtype=np.int64)[
                1:
            ].tolist():
                before = int(cover.tally[STEPS])
                over = anneal(search, hot * (cold / hot) ** done, penalty, part)
                is_too_low = 2 * over > cover.tally[STEPS] - before
                penalty = min(penalty * (_PENALTY_STEP if is_too_low else 1 / _PENALTY_STEP), 1e100)

        while (done := progress(turn) if progress else turn / turns) < 1 and self._incumbent.goes_on():
            self._play(cover, cool)
            turn += 1
        self.annealed = max(self.annealed, int(cover.tally[BEST]))
        return self._problem.outward(cover.best)
