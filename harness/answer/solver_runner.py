"""Run the solver that the user chose, so that any solver gives both a solution and an upper bound."""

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

_DEFAULT_SECONDS = 2.0
_PROGRESS_INTERVAL_SECONDS = 3.0  # the time before the first notice of progress, and the least between two
# Limits on the Lagrangian bound that is computed for a solver with no bound of its own:
_MAX_BOUND_ITERATIONS = 600
_MAX_BOUND_WORK = 2e8  # in the units of `work_per_iteration`


class SolverRunner:
    """Runs the user's solver on each of the problems that one question leads to, and reports progress.

    `solver` is the name of a built-in solver, or a solver object that carries its own settings. If the caller sets
    `on_interrupt`, Ctrl-C calls it and ends the search with the best answer so far, and `interrupted` becomes true.
    """

    def __init__(self, solver: str | Solver, time_limit: float | None, seed: int, notify: Notify) -> None:
        """Validate the arguments, and build the solver if only its name is given. `notify` receives the notices."""
        check_integer("seed", seed, 0, 2**63 - 1)
        TIME_LIMIT.validate(time_limit)
        if not isinstance(solver, Solver):
            check_choice("solver", solver, SOLVERS)
        self.solver = solver if isinstance(solver, Solver) else SOLVERS[solver](time_limit)
        self.name: str = self.solver.settings()["solver"]
        self.seconds: float = self.solver.settings().get("time_limit") or time_limit or _DEFAULT_SECONDS
        self.notify = notify
        self.on_interrupt: Callable[[], None] | None = None
        self.interrupted = False
        self._requested_solver = solver
        self._seed = int(seed)
        self._clock = Clock()
        self._last_progress_time = 0.0
        self._last_progress_text = ""
        if time_limit and solver == "greedy":
            notify("greedy has no time limit, so the limit that you gave plays no part.")

    def check_supports_costs(self) -> None:
        """Raise InputError if the solver cannot keep to a budget."""
        if not isinstance(self.solver, BoundingSolver | Greedy):
            raise InputError(f"The solver {self.name} cannot take costs. Use auto, exact or greedy.")

    def solve(
        self,
        problem: CoverageCase,
        describe_progress: Callable[[Incumbent], str],
        start: np.ndarray | None = None,
        seconds: float | None = None,
        needed_units: int | None = None,
    ) -> Incumbent:
        """Solve one problem, and return the incumbent, which holds the best solution and the upper bound.

        The result is no worse than `start`. `seconds` is the part of the time limit to use; None is all of it. With
        `needed_units`, the solver may stop once it knows whether that many weight units can be covered.
        """
        clock = Clock(self.seconds if seconds is None else seconds)
        incumbent = Incumbent(
            problem, clock, needed_units, lambda current: self._report_progress(current, describe_progress)
        )
        if problem.k == 0:
            incumbent.tighten_bound(0)
            return incumbent
        if start is not None:
            incumbent.offer(start)
        try:
            if isinstance(self.solver, BoundingSolver):
                self.solver.optimise(incumbent, self._seed)
            else:
                self._solve_and_bound(incumbent, seconds)
        except KeyboardInterrupt:
            if self.on_interrupt is None or incumbent.columns.size == 0:
                raise
            self.on_interrupt()
            self.interrupted = True
        return incumbent

    def _report_progress(self, incumbent: Incumbent, describe_progress: Callable[[Incumbent], str]) -> None:
        """Notify the user of the progress, if enough time has passed and there is something new to say."""
        now = self._clock.elapsed
        if now <= self._last_progress_time + _PROGRESS_INTERVAL_SECONDS:
            return
        text = describe_progress(incumbent)
        if text != self._last_progress_text:
            self.notify(f"After {now:.0f} s: {text}")
        self._last_progress_time = now
        self._last_progress_text = text

    def _solve_and_bound(self, incumbent: Incumbent, seconds: float | None) -> None:
        """Update the incumbent with a solver that is no `BoundingSolver`, and compute a bound if it reports none."""
        problem = incumbent.case
        if problem.budget:  # of these solvers, only greedy passes `check_supports_costs`
            incumbent.offer(greedy_solution(problem))
        else:
            reported_bound = self._solve_without_budget(incumbent, seconds)
            if reported_bound is not None:
                incumbent.tighten_bound(reported_bound)
                return

        incumbent.tighten_bound(simple_bound(problem.instance, problem.k, incumbent.columns))
        iterations = min(_MAX_BOUND_ITERATIONS, int(_MAX_BOUND_WORK // work_per_iteration(problem.instance)))
        if iterations > 0 and not incumbent.is_solved:
            relaxation = lagrangian_relaxation(problem, incumbent.to_beat, iterations, Clock(seconds))
            incumbent.tighten_bound(floor_bound(relaxation.bound))

    def _solve_without_budget(self, incumbent: Incumbent, seconds: float | None) -> int | None:
        """Run the solver as a sweep would, and offer its answer to the incumbent.

        Return the solver's own upper bound in weight units, or None if it has none. An optimal answer gives 0, which
        `Incumbent.tighten_bound` raises to the value of that answer.
        """
        instance = incumbent.case.instance
        k = incumbent.case.k
        solver = self.solver
        if seconds and isinstance(self._requested_solver, str):  # a solver object keeps its own time limit
            solver = SOLVERS[self._requested_solver](seconds)
        solver.check(instance, k)
        solver.prepare(instance, k)
        result = solver.solve(instance, k, self._seed)
        recount(instance, k, result.columns, result.objective)
        was_accepted = incumbent.offer(np.array(result.columns))
        if not was_accepted and incumbent.columns.size == 0:  # keep even an answer that covers nothing
            incumbent.columns = np.array(result.columns)

        if result.upper_bound is None:
            return None
        if result.optimal:
            return 0
        bound_in_units = result.upper_bound * instance.units.per_weight
        return round(bound_in_units) if instance.units.exact else math.ceil(bound_in_units) + 1
