"""The problem that a job has chosen, which is a built-in one or a user's, and the reading of its instance files."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from harness.instances.facts import DEFAULT_PROBLEM
from harness.instances.own_file import OwnFile
from harness.instances.problem_type import LoadedInstance
from harness.instances.registry import problem_named
from harness.readers.options import ReadOptions
from harness.readers.text import InputText
from solvers.errors import InputError, check_integer, check_keys
from solvers.problems.custom.problem_file import ProblemFile
from solvers.usercode.plugin import Plugin

_MAX_CAUSE_LENGTH = 300  # characters of a user's exception that are quoted in a message


@dataclass(frozen=True)
class ProblemChoice:
    """The problem that a job's config chooses. A built-in problem has only a name."""

    name: str
    # Only a user's problem has the other fields.
    sense: str = ""  # "max" or "min"
    objective: Plugin | None = None  # the user's function that evaluates a subset
    read: Plugin | None = None  # the user's function that reads an instance file
    cache: bool = False  # a run computes each subset's objective once

    @property
    def options(self) -> dict[str, Any]:
        """The options of the user's function `read`, by their config keys. A built-in problem has none."""
        if not self.read:
            return {}
        return {f"problem.{name}": value for name, value in self.read.options.items()}

    @cached_property
    def file(self) -> ProblemFile:
        """The file of a user's problem, which is imported on first use."""
        assert self.objective and self.read
        return ProblemFile(self.objective, self.read)


DEFAULT_CHOICE = ProblemChoice(DEFAULT_PROBLEM)


def read_file(path: Path, problem: ProblemChoice, options: ReadOptions) -> LoadedInstance:
    """Read an instance of the problem from a user's file, and note what a program that gets this file must know."""
    own_file = OwnFile.before_reading(path)
    loaded = _call_reader(path, problem, options)
    if own_file is None:
        return loaded
    own_file = replace(
        own_file,
        k=loaded.k,
        reading_options=problem.options,
        has_added_weights=bool(options.weights or options.weight_column),
        misreading=problem_named(loaded.instance.problem).explain_misreading(loaded.instance, options),
    )
    return loaded._replace(own_file=own_file)


def _call_reader(path: Path, problem: ProblemChoice, options: ReadOptions) -> LoadedInstance:
    """Read an instance with the user's function `read` if the problem is theirs, and else with the problem's reader."""
    if problem.read:
        return _read_with_user_code(path, problem, options)
    reader = problem_named(problem.name).read_file
    assert reader is not None
    return reader(path, options)


def _read_with_user_code(path: Path, problem: ProblemChoice, options: ReadOptions) -> LoadedInstance:
    """Call the user's function `read` on the file, check what it returns, and make an instance of that."""
    assert problem.read and problem.objective
    option_names = options.given_names()
    if option_names:
        raise InputError(
            f"instances.{option_names[0]} applies only to the built-in readers. "
            "Put the options for your own function read in the problem's YAML file."
        )
    function = f"read in {problem.read.file_name}"
    problem_file = problem.file
    try:
        result = problem_file.read(path)
    except Exception as error:
        cause = " ".join(str(error).split())[:_MAX_CAUSE_LENGTH]
        raise InputError(
            f"{function} failed on {path} ({type(error).__name__}: {cause}). Correct the function or the file."
        ) from error

    if not isinstance(result, dict) or not {"n", "data"} <= result.keys():
        raise InputError(f"{function} must return a dict with n, data and optionally k, not {result!r:.60}.")
    check_keys(result, ("n", "data", "k"), f"of what {function} returns: ")
    k = result.get("k")
    if k is not None:
        check_integer(f"The k from {function}", k, 1)
        k = int(k)
    name = InputText(path, b"").stem  # named as the built-in readers would name it
    instance = problem_file.make_instance(name, result["n"], result["data"], problem.sense, problem.cache)
    return LoadedInstance(instance, k)
