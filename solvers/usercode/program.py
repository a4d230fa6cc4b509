"""A solver that is a program in any language. It gets files and arguments, and prints one solution on each line."""

import contextlib
import hashlib
import json
import re
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from solvers.base import REPORTED, Result, Solver, fingerprint_of
from solvers.errors import InputError, InvalidAnswer
from solvers.problems.base import SubsetInstance
from solvers.runtime.process_clock import ProcessTreeClock
from solvers.runtime.settings import EVALUATIONS, TIME_LIMIT, limit_settings
from solvers.runtime.timing import overrun_threshold
from solvers.runtime.trajectory import improving_points
from solvers.usercode.bundle import Bundle
from solvers.usercode.program_inputs import ProgramInputs
from solvers.usercode.program_output import ProgramOutput, SolutionFile
from solvers.usercode.program_process import ProgramFailed, poll_stdout, quote_stderr, running_program
from solvers.usercode.randomness import may_agree_by_chance
from solvers.usercode.working_folder import describe_missing, scratch_folder

# The prefix of a command's argument that is a path inside the bundle. No real argument can contain this character.
IN_BUNDLE = "\0"
# These have a value on every problem. A problem adds its own, such as {weights}.
BUILT_IN_PLACEHOLDERS = ("instance", "k", "seed", "time_limit", "evaluations", "output")
# An option may have the name of any other placeholder, such as "output", and then takes its place.
_RESERVED_NAMES = ("instance", "k", "seed", "time_limit", "evaluations", "weights")
# This matches an escaped brace, or {name} or {problem.name} with what the braces hold as its group.
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{((?:problem\.)?\w+)\}")

# A supervised process sets this file for programs' standard error, so that it can be read after the process is killed.
supervised_stderr_path: str | None = None


@dataclass(frozen=True)
class Program(Solver):
    """A solver that runs an external command, and recounts the solutions that the command prints."""

    name: str
    command: tuple[str, ...]  # the program and its arguments, with placeholders such as {instance}
    bundle: Bundle  # the user's files that the command names, and those under `needs`
    options: dict[str, Any] = field(default_factory=dict)  # the values of the user's own placeholders
    time_limit: float | None = TIME_LIMIT.as_field()
    evaluations: int | None = EVALUATIONS.as_field()
    first_column: int = 1  # the number that the program gives to the first column: 0 or 1
    # A sweep makes a copy of the program for each instance, and sets this field of the copy.
    inputs: ProgramInputs = field(default_factory=ProgramInputs, repr=False)

    def __post_init__(self) -> None:
        """Raise InputError if a setting such as `first_column` is invalid, or if an option is left unused."""
        super().__post_init__()
        if type(self.first_column) is not int or self.first_column not in (0, 1):
            raise InputError(f"first_column of {self.name} must be 0 or 1, not {self.first_column!r}.")
        self._check_options_are_used()

    def _check_options_are_used(self) -> None:
        """Raise InputError if an option has no placeholder in the command, or if a built-in placeholder hides it."""
        for name in self.options:
            if name in self.placeholders and name not in _RESERVED_NAMES:
                continue
            if name in (*BUILT_IN_PLACEHOLDERS, *_RESERVED_NAMES):
                advice = f"The harness fills in {{{name}}} itself, so rename the option"
            else:
                advice = f"Add {{{name}}} to the command, or remove the option"
            raise InputError(f"The option '{name}' of {self.name} does not reach its command. {advice}.")

    @property
    def placeholders(self) -> set[str]:
        """The names of all the placeholders in the command."""
        return {name for argument in self.command for name in _PLACEHOLDER.findall(argument) if name}

    def uses_placeholder(self, name: str) -> bool:
        """Return whether the command has this built-in placeholder, and no option has taken over its name."""
        return name in self.placeholders and name not in self.options

    @property
    def has_user_code(self) -> bool:
        """Always true, since an external program is user code, which a sweep keeps in a separate process."""
        return True

    def settings(self) -> dict[str, Any]:
        """Return the program's name under the key "solver", and its options, column numbering and limits.

        The numbering is included only if it starts at 0, and the limit on evaluations only if the command is told it.
        A sweep hashes this dict for its seeds and for the keys of its store.
        """
        settings: dict[str, Any] = {"solver": self.name}
        settings |= {f"solver.{key}": value for key, value in self.options.items()}
        if self.first_column == 0:
            settings["solver.first_column"] = 0
        # A budget that the program is not told cannot affect its results.
        max_evaluations = self.evaluations if "evaluations" in self.placeholders else None
        return settings | limit_settings(self.time_limit, max_evaluations)

    def version(self) -> str:
        """Return a hash of the program's files and its command, which does not depend on the files' folders."""
        command = [Path(argument).name if argument.startswith(IN_BUNDLE) else argument for argument in self.command]
        return hashlib.sha256(f"{self.bundle.digest} {command}".encode()).hexdigest()[:16]

    def prepare(self, instance: SubsetInstance, k: int) -> None:
        """Load or compile the code that recounts the program's solutions."""
        with contextlib.suppress(Exception):  # a user's objective need not be defined for these columns
            instance.objective(range(k))

    def compile(self, instance: SubsetInstance, k: int) -> None:
        """Fill the kernel cache before a sweep's workers start, unless the instance's objective is user code."""
        if not instance.has_user_code:
            self.prepare(instance, k)

    def solve(
        self, instance: SubsetInstance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        """Run the program once, in a scratch folder, and return the best solution that it gave.

        Raise ProgramFailed if it cannot be started or ends with an error, and InvalidAnswer if it gives no solution.
        """
        self.check(instance, k)
        output = ProgramOutput(instance, k, self.first_column)
        with contextlib.ExitStack() as stack:
            file_folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mkcp-")))
            stderr = stack.enter_context(Path(supervised_stderr_path or file_folder / "errors.txt").open("w+b"))
            working_folder = stack.enter_context(scratch_folder())

            paths = self.inputs.write_files(instance, file_folder) | {"output": file_folder / "output.txt"}
            command = self._fill_in_command(paths, k, seed)
            solution_file = SolutionFile(paths["output"]) if self.uses_placeholder("output") else None
            try:
                seconds = self._run(command, working_folder.path, stderr, solution_file, output)
                if not output.solutions:
                    raise InvalidAnswer(output.explain_no_solution("wrote to {output}" if solution_file else "printed"))
            except (InvalidAnswer, ProgramFailed) as error:
                missing = describe_missing(working_folder.missing + working_folder.missing_above)
                note = f". Note that {missing}" if missing else ""
                raise type(error)(f"{error}{note}{quote_stderr(stderr)}") from None
        result = self._make_result(instance, output, seed, seconds, trajectory)
        return replace(result, warning=result.warning or describe_missing(working_folder.missing))

    def _fill_in_command(self, paths: dict[str, Path], k: int, seed: int) -> list[str]:
        """Return the command for one run. `paths` has the file for each placeholder that stands for one."""
        values = {name: str(path) for name, path in paths.items()}
        values["k"] = str(k)
        values["seed"] = str(seed % 2**31)
        values["time_limit"] = str(self.time_limit) if self.time_limit else "inf"
        values["evaluations"] = str(self.evaluations) if self.evaluations else "0"
        for name, value in {**self.inputs.reading_options, **self.options}.items():
            values[name] = value if isinstance(value, str) else json.dumps(value)

        def replacement(match: re.Match[str]) -> str:
            """Return the value of a matched placeholder, or a single brace for an escaped one."""
            name = match[1]
            return values[name] if name else match[0][0]  # an escaped brace becomes a single one

        bundle_folder = self.bundle.folder_on_disk()
        command = []
        for argument in self.command:
            if argument.startswith(IN_BUNDLE):
                command.append(str(bundle_folder / argument.removeprefix(IN_BUNDLE)))
            else:
                command.append(_PLACEHOLDER.sub(replacement, argument))
        return command

    def _run(
        self,
        command: list[str],
        working_folder: Path,
        stderr: IO[bytes],
        solution_file: SolutionFile | None,
        output: ProgramOutput,
    ) -> float:
        """Run the command, add its lines to `output` as they arrive, and return the CPU seconds that it used.

        The lines come from `solution_file` if there is one, and otherwise from standard output.
        """
        clock = ProcessTreeClock(descendants_only=True)
        with running_program(command, working_folder, stderr) as process:
            for printed_lines in poll_stdout(process):
                seconds = clock.elapsed
                lines = solution_file.new_lines() if solution_file else printed_lines
                for line in lines:
                    output.add_line(line, seconds)
                if self._should_stop(output, seconds):
                    return seconds
            status = process.wait()
            if status != 0:
                raise ProgramFailed(f"it ended with {'signal' if status < 0 else 'status'} {abs(status)}")
            if solution_file:
                for line in solution_file.new_lines(is_final=True):
                    output.add_line(line, clock.elapsed)
            return clock.elapsed

    def _should_stop(self, output: ProgramOutput, seconds: float) -> bool:
        """Return whether the program has reached its target, or has overrun after giving a solution in time."""
        if self.target is not None and output.has_new_solution_reaching(self.target):
            return True
        return self._overran_with_solution_in_time(output, seconds)

    def _overran_with_solution_in_time(self, output: ProgramOutput, seconds: float) -> bool:
        """Return whether the program gave a solution within its time limit, but then ran on well past that limit."""
        if not self.time_limit or not output.solutions:
            return False
        return output.solutions[0].seconds <= self.time_limit and seconds > overrun_threshold(self.time_limit)

    def _make_result(
        self, instance: SubsetInstance, output: ProgramOutput, seed: int, seconds: float, with_trajectory: bool
    ) -> Result:
        """Return the result of a run that took `seconds`. After an overrun, only solutions within the limit count."""
        solutions = [solution.columns for solution in output.solutions]
        # Each solution counts as one evaluation. A point is the evaluations, the seconds and the objective.
        points = np.array(
            [
                (number, min(solution.seconds, seconds), output.objective_of(solution.columns))
                for number, solution in enumerate(output.solutions, start=1)
            ]
        )
        if self._overran_with_solution_in_time(output, seconds):
            points = points[points[:, 1] <= self.time_limit]
        sign = instance.scale.sign
        columns = solutions[(sign * points[:, 2]).argmax()]
        objective = output.objective_of(columns)
        evaluations = len(points)
        if self.uses_placeholder("output"):
            # Which versions of a rewritten file are seen depends on timing, so only the answer describes the run.
            solutions = [columns]
            evaluations = 1
            points[:, 0] = 1
        could_be_chance = may_agree_by_chance(instance.n_columns, len(columns), len(solutions))
        is_told_apart_by_seed = could_be_chance and self.uses_placeholder("seed")
        return Result(
            objective,
            columns,
            seconds,
            evaluations,
            trajectory=improving_points(points, objective, sign) if with_trajectory else None,
            counting=REPORTED,
            fingerprint=fingerprint_of(solutions, seed) if is_told_apart_by_seed else fingerprint_of(solutions),
            warning=output.numbering_warning(objective),
        )
