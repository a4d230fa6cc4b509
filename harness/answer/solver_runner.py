"""One solve of a series, by whichever solver the user chose."""

import math
from collections.abc import Callable

import numpy as np

from harness.system.console import Notify
from solvers.base import Clock, Solver, recount
from solvers.catalogue import SOLVERS
from solvers.errors import InputError, check_choice, check_integer
from solvers.exact.bounding_solver import BoundingSolver
from solvers.greedy import Greedy, greedy_solution
from solvers.problems.coverage.bounds import floor_bound, lagrangian_relaxation, simple_bound, work_per_iteration
from solvers.problems.coverage.incumbent import CoverageCase, Incumbent
from solvers.runtime.settings import TIME_LIMIT

_BOUND_WORK = 2e8
_DEFAULT_SECONDS = 2.0
_QUIET_SECONDS = 3.0  # a solve says nothing of its progress before, and at most once in so long


class SolverRunner:
    def __init__(self, solver: str | Solver, time_limit: float | None, seed: int, notify: Notify) -> None:
        check_integer("seed", seed, 0, 2**63 - 1)
        TIME_LIMIT.validate(time_limit)
        if not isinstance(solver, Solver):
            check_choice("solver", solver, SOLVERS)
        self._chosen, self._seed, self.notify = solver, int(seed), notify
        self.solver = solver if isinstance(solver, Solver) else SOLVERS[solver](time_limit)
        self.name: str = self.solver.settings()["solver"]
        self.seconds: float = self.solver.settings().get("time_limit") or time_limit or _DEFAULT_SECONDS
        self.on_interrupt: Callable[[], None] | None = None  # if set, Ctrl-C ends the search and keeps its best
        self.interrupted, self._clock, self._said = False, Clock(), (0.0, "")
        if time_limit and solver == "greedy":
            notify("greedy has no time limit, so that plays no part.")

    def check_takes_costs(self) -> None:
        if not isinstance(self.solver, BoundingSolver | Greedy):
            raise InputError(f"The solver {self.name} cannot take costs. Use auto, exact or greedy.")

    def say_now_and_then(self, progress: Callable[[], str]) -> None:
        if (now := self._clock.elapsed) > self._said[0] + _QUIET_SECONDS:
            if (text := progress()) != self._said[1]:
                self.notify(f"After {now:.0f} s: {text}")
            self._said = now, text

    def solve(
        self,
        problem: CoverageCase,
        progress: Callable[[Incumbent], str],
        start: np.ndarray | None = None,
        seconds: float | None = None,
        enough: int | None = None,
    ) -> Incumbent:
        """`seconds` is a part of the time limit. `start` is a solution to do no worse than."""
        clock = Clock(self.seconds if seconds is None else seconds)
        incumbent = Incumbent(problem, clock, enough, lambda one: self.say_now_and_then(lambda: progress(one)))
        if problem.k == 0:
            incumbent.tighten_bound(0)
            return incumbent
        if start is not None:
            incumbent.offer(start)
        try:
            if isinstance(self.solver, BoundingSolver):
                self.solver.optimise(incumbent, self._seed)
            else:
                self._by_another(incumbent, seconds)
        except KeyboardInterrupt:
            if not (self.on_interrupt and incumbent.columns.size):
                raise
            self.on_interrupt()
            self.interrupted = True
        return incumbent

    def _by_another(self, incumbent: Incumbent, seconds: float | None) -> None:
        problem, solver = incumbent.case, self.solver
        instance, bound = problem.instance, None
        if problem.budget:
            incumbent.offer(greedy_solution(problem))
        else:
            solver = SOLVERS[self._chosen](seconds) if seconds and isinstance(self._chosen, str) else solver
            solver.check(instance, problem.k)
            solver.prepare(instance, problem.k)
            result = solver.solve(instance, problem.k, self._seed)
            recount(instance, problem.k, result.columns, result.objective)
            if not (incumbent.offer(np.array(result.columns)) or incumbent.columns.size):
                incumbent.columns = np.array(result.columns)
            if result.upper_bound is not None:
                round_up = round if instance.units.exact else lambda units: math.ceil(units) + 1
                bound = 0 if result.optimal else round_up(result.upper_bound * instance.units.per_weight)
        incumbent.tighten_bound(simple_bound(instance, problem.k, incumbent.columns) if bound is None else bound)
        iterations = min(600, int(_BOUND_WORK // work_per_iteration(instance)))
        if bound is None and iterations and not incumbent.is_solved:
            incumbent.tighten_bound(
                floor_bound(lagrangian_relaxation(problem, incumbent.to_beat, iterations, Clock(seconds)).bound)
            )
