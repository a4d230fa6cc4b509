"""Runs the local searches as a portfolio, for `auto` and `exact`: they take turns, and those that lead get the most.

The portfolio's *members* are the searches that can go on for any length of time. Annealing is not one of them, since it
must know the length of its run in advance. It runs only when the solver asks for it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from solvers.base import fill_up_to_k
from solvers.local_search.annealing import anneal, start_annealing
from solvers.local_search.budgeted_tabu import search_budgeted_tabu, start_budgeted_tabu
from solvers.local_search.cover import BEST, STEPS, WORK, CoverState, new_cover_state
from solvers.local_search.full_cover import search_full_cover, start_full_cover
from solvers.local_search.row_weighting import search_row_weighting, start_row_weighting
from solvers.local_search.tabu import MAX_SWAPS, search_tabu, start_tabu
from solvers.problems.coverage.incumbent import CoverageCase, Incumbent
from solvers.problems.coverage.instance import Instance
from solvers.runtime.trajectory import TrajectoryRecorder

_WORK_PER_TURN = 1_500_000  # about as many nanoseconds
_NO_LIMIT = 2**62
_SEED_STRIDE = 2**20 + 1  # between the seeds of a run's searches
_LEADER_PRIORITY = 8  # a member with the best value gets so many turns for each turn of another
_FULL_COVER_PRIORITY = 4  # a full cover ends the whole run, so the search for one gets so many times the turns
# A full cover is worth looking for only if the starting solution leaves no more than this uncovered.
_MAX_UNCOVERED_ROWS = 250
_MAX_UNCOVERED_SHARE = 0.08

# Annealing's first and last temperature, as shares of the weight that an average chosen column alone covers
_HOT_SHARE = 0.04
_COLD_SHARE = 0.003
# Their lowest values, as shares of the lightest row's weight. Below these nothing moves.
_MIN_HOT_SHARE = 0.25
_MIN_COLD_SHARE = 0.1
_WORK_PER_SLOT_FOR_FULL_HEAT = 100_000  # a shorter run starts cooler in proportion
# Under a budget annealing adjusts its penalty, so that about half of its steps are within the budget.
_PENALTY_UPDATES_PER_TURN = 8
_PENALTY_FACTOR = 1.1
_MAX_PENALTY = 1e100


@dataclass
class _PortfolioMember:
    """A search that takes turns in the portfolio."""

    cover: CoverState
    kernel: Callable[[int, int, int], None]  # bound to its state; takes a step limit, a work limit and a target
    priority: int = 1
    weighted_turns: float = 0.0  # its turns so far, each divided by its priority then; the lowest goes next

    def run_until(self, work_limit: int) -> None:
        """Go on with the search until its total work reaches `work_limit`."""
        self.kernel(_NO_LIMIT, work_limit, _NO_LIMIT)


class _AnnealingRun:
    """One annealing run from a new `cover`, with a cooling schedule that suits a length of about `turns` turns.

    `n_filled` is the number of slots that are not empty at the start.
    """

    def __init__(self, instance: Instance, cover: CoverState, n_filled: int, turns: float) -> None:
        """Put in the starting columns, and derive the temperatures and the budget penalty from their losses."""
        self._cover = cover
        self._state = start_annealing(instance, cover)
        anneal(self._state, 0.0, 0.0, 0)  # takes no step, but puts in the starting columns, which gives their losses
        total_loss = cover.loss.sum()
        average_loss = max(1.0, total_loss / max(1, n_filled))
        lightest_weight = cover.weights[cover.weights > 0].min()
        full_heat = max(_HOT_SHARE * average_loss, _MIN_HOT_SHARE * lightest_weight)
        heat_share = min(1, turns * _WORK_PER_TURN / len(cover.chosen) / _WORK_PER_SLOT_FOR_FULL_HEAT)
        self._cold = max(_COLD_SHARE * average_loss, _MIN_COLD_SHARE * lightest_weight)
        self._hot = max(self._cold, full_heat * heat_share)
        self._penalty = (1 + total_loss) / (1 + cover.budget_limit) if cover.has_budget else 0.0

    def run_until(self, work_limit: int, share_done: float) -> None:
        """Anneal until the total work reaches `work_limit`, at the temperature for a run that is `share_done` done."""
        counters = self._cover.counters
        temperature = self._hot * (self._cold / self._hot) ** share_done
        n_parts = _PENALTY_UPDATES_PER_TURN if self._cover.has_budget else 1
        part_ends = np.linspace(counters[WORK], work_limit, n_parts + 1, dtype=np.int64)[1:]
        for part_end in part_ends.tolist():
            steps_before = int(counters[STEPS])
            steps_over_budget = anneal(self._state, temperature, self._penalty, part_end)
            is_mostly_over_budget = 2 * steps_over_budget > counters[STEPS] - steps_before
            factor = _PENALTY_FACTOR if is_mostly_over_budget else 1 / _PENALTY_FACTOR
            self._penalty = min(self._penalty * factor, _MAX_PENALTY)


class Portfolio:
    """The local searches that suit a case. Each offers its improvements to the incumbent.

    All of them start from the solution that the incumbent has when the portfolio is made.
    """

    def __init__(self, case: CoverageCase, incumbent: Incumbent, seed: int) -> None:
        """Take the incumbent's solution as the searches' start, filled up to k columns unless the case has a budget."""
        self._case = case
        self._incumbent = incumbent
        self._latest_seed = 8 * seed
        self._start = case.from_original(incumbent.columns)
        if case.budget is None:
            self._start = fill_up_to_k(self._start, case.k)
        self._members: list[_PortfolioMember] = []
        self._future_members = self._create_members()
        self.best_of_annealing = 0  # the highest value, in units, that an annealing run has reached

    @property
    def best_of_members(self) -> int:
        """The highest value, in units, that a search other than annealing has reached."""
        return max((int(member.cover.counters[BEST]) for member in self._members), default=0)

    def take_turn(self) -> bool:
        """Give one turn to the member that is next. Return False if no search other than annealing suits the case."""
        member = next(self._future_members, None)
        if member is not None:
            self._members.append(member)
        elif self._members:
            member = min(self._members, key=lambda candidate: candidate.weighted_turns)
        else:
            return False
        self._run_turn(member.cover, member.run_until)
        is_leader = member.cover.counters[BEST] >= self.best_of_members
        priority = member.priority * _LEADER_PRIORITY if is_leader else member.priority
        member.weighted_turns += 1 / priority
        return True

    def anneal(self, turns: float, progress: Callable[[], float] | None = None) -> np.ndarray:
        """Make one annealing run from hot to cold, and return its best columns, as indices in the original case.

        The run takes `turns` turns. To follow a clock instead, pass `progress`, which returns the share of the run that
        is done, from 0 to 1. `turns` is then an estimate, which only sets the first temperature.
        """
        cover = self._new_cover()
        run = _AnnealingRun(self._case.instance, cover, len(self._start), turns)
        turn = 0
        while True:
            share_done = progress() if progress else turn / turns
            if share_done >= 1 or not self._incumbent.should_continue():
                break
            self._run_turn(cover, partial(run.run_until, share_done=share_done))
            turn += 1
        self.best_of_annealing = max(self.best_of_annealing, int(cover.counters[BEST]))
        return self._case.to_original(cover.best)

    def _run_turn(self, cover: CoverState, run_until: Callable[[int], None]) -> None:
        """Run a search for one turn's work, and pass its steps and any better solution on to the incumbent."""
        steps_before = cover.counters[STEPS]
        best_before = cover.counters[BEST]
        run_until(int(cover.counters[WORK]) + _WORK_PER_TURN)
        self._incumbent.steps += int(cover.counters[STEPS] - steps_before)
        if cover.counters[BEST] > max(best_before, self._incumbent.value):
            self._incumbent.offer(cover.best, self._case)

    def _new_cover(self) -> CoverState:
        """Return the state for one more search from the starting solution, with a seed of its own."""
        case = self._case
        self._latest_seed += _SEED_STRIDE
        empty_slots = np.full(case.k - len(self._start), case.instance.n_columns)
        slots = np.append(self._start, empty_slots)
        return new_cover_state(
            case.instance, slots, self._latest_seed, TrajectoryRecorder(False).trajectory_buffer, case.budget
        )

    def _create_members(self) -> Iterator[_PortfolioMember]:
        """Yield the searches that suit the case. Each is set up only at its first turn, which may never come."""
        instance = self._case.instance
        suits_tabu = self._case.k * instance.n_columns <= MAX_SWAPS
        if self._case.budget is not None:
            if suits_tabu:
                cover = self._new_cover()
                yield _PortfolioMember(cover, partial(search_budgeted_tabu, start_budgeted_tabu(instance, cover)))
            return
        if suits_tabu:
            cover = self._new_cover()
            yield _PortfolioMember(cover, partial(search_tabu, start_tabu(instance, cover)))
        cover = self._new_cover()
        yield _PortfolioMember(cover, partial(search_row_weighting, start_row_weighting(instance, cover)))
        # Row weighting has had its first turn by now, so this counts the rows that both it and the start leave out.
        n_uncovered = np.count_nonzero(~instance.covered(self._start) & (cover.times_covered == 0))
        if n_uncovered <= min(_MAX_UNCOVERED_ROWS, _MAX_UNCOVERED_SHARE * instance.n_rows):
            cover = self._new_cover()
            kernel = partial(search_full_cover, start_full_cover(instance, cover))
            yield _PortfolioMember(cover, kernel, _FULL_COVER_PRIORITY)
