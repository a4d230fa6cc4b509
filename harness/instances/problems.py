"""The problem that a job has chosen, which is a built-in one or a user's, and the reading of its instance files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.instances.facts import DEFAULT_PROBLEM
from harness.instances.problem_type import LoadedInstance
from harness.instances.registry import problem_named
from harness.readers.options import ReadOptions
from harness.readers.text import InputText
from solvers.errors import InputError, check_integer, check_keys
from solvers.problems.custom.instance import SubsetProblem
from solvers.usercode.plugin import Plugin


@dataclass(frozen=True)
class ProblemChoice:
    name: str
    # Of a user's own
    sense: str = ""
    objective: Plugin | None = None
    read: Plugin | None = None

    @property
    def options(self) -> dict[str, Any]:
        return {f"problem.{name}": value for name, value in (self.read.options if self.read else {}).items()}


DEFAULT_CHOICE = ProblemChoice(DEFAULT_PROBLEM)


def read_file(path: Path, problem: ProblemChoice, options: ReadOptions) -> LoadedInstance:
    """Read an instance with the user's function `read` if the problem is theirs, and else with the problem's reader."""
    if problem.read:
        return _read_own(path, problem, options)
    reader = problem_named(problem.name).read_file
    assert reader is not None
    return reader(path, options)


def _read_own(path: Path, problem: ProblemChoice, options: ReadOptions) -> LoadedInstance:
    assert problem.read and problem.objective
    if given := options.given_names():
        raise InputError(f"instances.{given[0]} is for our readers. Give options for yours in the problem's YAML file.")
    where = f"read in {problem.read.file_name}"
    try:
        found = problem.read.load()(path, **problem.read.options)
    except Exception as error:
        cause = " ".join(str(error).split())[:300]
        raise InputError(f"{where} failed on {path} ({type(error).__name__}: {cause}). Fix one of the two.") from error
    if not isinstance(found, dict) or not {"n", "data"} <= found.keys():
        raise InputError(f"{where} must return a dict with n, data and optionally k, not {found!r:.60}.")
    check_keys(found, ("n", "data", "k"), f"of what {where} returns: ")
    if found.get("k") is not None:
        check_integer(f"The k from {where}", found["k"], 1)
    name = InputText(path, b"").stem
    instance = SubsetProblem(name, found["n"], problem.objective, found["data"], problem.sense)
    return LoadedInstance(instance, found.get("k") and int(found["k"]))
