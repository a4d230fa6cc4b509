"""Refusing a search space in which some candidates would get more computing effort than others."""

from typing import NamedTuple

from solvers.base import Solver
from solvers.errors import InputError
from solvers.ga.parts import PARTS, ROLES
from solvers.ga.solver import GeneticAlgorithm


class _RunEffort(NamedTuple):
    """What a solver may spend on one run. Two solvers get equal effort if all the fields are equal."""

    evaluations: int | None
    seconds: float | None
    matrix_readers: tuple[str, ...] = ()  # the GA's parts that do work which a limit on evaluations does not count


def check_equal_effort(solvers: list[Solver]) -> None:
    """Raise InputError, naming the fix, unless all the randomised solvers among these get equal effort."""
    randomised = [solver for solver in solvers if not solver.deterministic]
    efforts = {_effort_of(solver) for solver in randomised}
    if len(efforts) < 2:
        return

    genetic = [solver for solver in randomised if isinstance(solver, GeneticAlgorithm)]
    limits = {(effort.evaluations, effort.seconds) for effort in efforts}
    if len(genetic) == len(randomised) and len(limits) > 1:
        fix = "generations=null"
        if not (genetic[0].evaluations or genetic[0].time_limit):
            fix = f"evaluations={genetic[0].most_evaluations} {fix}"
        raise InputError(
            "Candidates would not get equal effort: with fixed generations, a larger population buys more "
            f"evaluations. Add {fix}."
        )
    raise InputError(
        "Candidates would not get equal effort: some evaluate incrementally or read the matrix, so their counts of "
        "evaluations are not comparable. Give them all the same CPU time, as with time_limit=0.1 generations=null "
        "evaluations=null."
    )


def _effort_of(solver: Solver) -> _RunEffort:
    """Return the solver's limits on evaluations and time, and any GA parts whose work those limits miss."""
    settings = solver.settings()
    evaluations = settings.get("evaluation_budget")
    seconds = settings.get("time_limit")
    if not isinstance(solver, GeneticAlgorithm):
        return _RunEffort(evaluations, seconds)

    if solver.generations is not None:  # the generations limit the evaluations too
        evaluations = min(evaluations or solver.most_evaluations, solver.most_evaluations)
    if not evaluations:  # a time limit counts all work
        return _RunEffort(evaluations, seconds)

    matrix_readers = []
    for role in ROLES:
        part = getattr(solver, role)
        is_built_in = isinstance(part, str)
        if is_built_in and PARTS[role][part].reads_matrix:
            matrix_readers.append(part)
    return _RunEffort(evaluations, seconds, tuple(matrix_readers))
