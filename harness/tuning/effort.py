"""Whether all candidates of a space get equal effort."""

from typing import Any

from solvers.base import Solver
from solvers.errors import InputError
from solvers.ga.parts import PARTS, ROLES
from solvers.ga.solver import GeneticAlgorithm


def check_effort(probes: list[Solver]) -> None:
    solvers = [solver for solver in probes if not solver.deterministic]
    efforts = list(map(_effort_of, solvers))
    if len(set(efforts)) < 2:
        return
    gas = [solver for solver in solvers if isinstance(solver, GeneticAlgorithm)]
    if len(gas) == len(solvers) and len({effort[:2] for effort in efforts}) > 1:
        budget = "" if gas[0].evaluations or gas[0].time_limit else f"evaluations={gas[0].most_evaluations} "
        raise InputError(
            "Candidates would not get equal effort: with fixed generations, a larger population buys more "
            f"evaluations. Add {budget}generations=null."
        )
    raise InputError(
        "Candidates would not get equal effort: some work by increments or read the matrix, so their evaluations do "
        "not compare. Give all the same CPU time, as with time_limit=0.1 generations=null evaluations=null."
    )


def _effort_of(solver: Solver) -> tuple[Any, ...]:
    """Equal for solvers that get equal effort."""
    settings = solver.settings()
    evaluations, seconds = settings.get("evaluation_budget"), settings.get("time_limit")
    if not isinstance(solver, GeneticAlgorithm):
        return evaluations, seconds, ()
    if solver.generations is not None:
        evaluations = min(evaluations or solver.most_evaluations, solver.most_evaluations)
    names = ((role, getattr(solver, role)) for role in ROLES)
    readers = tuple(name for role, name in names if isinstance(name, str) and PARTS[role][name].reads_matrix)
    return evaluations, seconds, readers if evaluations else ()
