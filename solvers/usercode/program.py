"""A solver that is a program in any language: it gets files and arguments, and prints a solution a line."""

import contextlib
import hashlib
import itertools
import json
import queue
import re
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np
import psutil

from solvers.base import REPORTED, Result, Solver, fingerprint_of
from solvers.errors import InputError, InvalidAnswer, suggest
from solvers.problems.base import COVERAGE
from solvers.problems.coverage.instance import Instance
from solvers.runtime.process_clock import ProcessTreeClock
from solvers.runtime.settings import EVALUATIONS, TIME_LIMIT, limit_settings
from solvers.runtime.timing import overrun_threshold
from solvers.runtime.trajectory import improving_points
from solvers.usercode.bundle import Bundle
from solvers.usercode.program_output import Printed
from solvers.usercode.working_folder import scratch_folder

FILLED_IN = ("instance", "k", "seed", "time_limit", "weights", "evaluations", "output")
IN_BUNDLE = "\0"  # starts an argument that is a path in the bundle; no real argument can
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{(\w+)\}")
_POLL_SECONDS = 0.02
_ERRORS_KEPT = 1500  # characters


errors_file: list[str] = []  # where standard error goes, if a supervisor must read it after killing us


class ProgramFailed(Exception):
    pass


@dataclass(frozen=True)
class Program(Solver):
    name: str
    command: tuple[str, ...]
    bundle: Bundle
    options: dict[str, Any] = field(default_factory=dict)
    time_limit: float | None = TIME_LIMIT.as_field()
    evaluations: int | None = EVALUATIONS.as_field()
    first_column: int = 1

    only_for = COVERAGE

    def __post_init__(self) -> None:
        super().__post_init__()
        if type(self.first_column) is not int or self.first_column not in (0, 1):
            raise InputError(f"first_column of {self.name} must be 0 or 1, not {self.first_column!r}.")
        for name in self._placeholders - {*FILLED_IN, *self.options}:
            advice = suggest(name, [*FILLED_IN, *self.options])
            raise InputError(f"The command of {self.name} has {{{name}}}, which nothing fills in. {advice}")
        for name in self.options.keys() - (
            self._placeholders - (set(FILLED_IN) - {"output"})
        ):  # an option may have that name
            fix = "We fill that in: rename it" if name in FILLED_IN else f"Add {{{name}}} to it, or remove the option"
            raise InputError(f"The option '{name}' of {self.name} does not reach its command. {fix}.")

    @property
    def _placeholders(self) -> set[str]:
        return {name for argument in self.command for name in _PLACEHOLDER.findall(argument) if name}

    def takes(self, placeholder: str) -> bool:
        return placeholder in self._placeholders - self.options.keys()

    @property
    def has_user_code(self) -> bool:
        return True

    def settings(self) -> dict[str, Any]:
        budget = self.evaluations if "evaluations" in self._placeholders else None
        options = {f"solver.{key}": value for key, value in self.options.items()}
        options |= {} if self.first_column else {"solver.first_column": 0}
        return {"solver": self.name} | options | limit_settings(self.time_limit, budget)

    def version(self) -> str:
        command = [Path(one).name if one.startswith(IN_BUNDLE) else one for one in self.command]
        return hashlib.sha256(f"{self.bundle.digest} {command}".encode()).hexdigest()[:16]

    def check(self, instance: Instance, k: int) -> None:
        super().check(instance, k)
        if instance.weights is not None and "weights" not in self._placeholders:
            raise InputError(
                f"{instance.name} has weights, which {self.name} would not see. Add {{weights}} to its command."
            )

    def prepare(self, instance: Instance, k: int) -> None:
        instance.coverage([0])

    def solve(
        self, instance: Instance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        printed = Printed(instance, k, self.first_column)
        with (
            tempfile.TemporaryDirectory(prefix="mkcp-") as folder,
            Path(*errors_file or (folder, "errors.txt")).open("w+b") as errors,
            scratch_folder() as scratch,
        ):
            command = self._arguments(instance, k, seed, Path(folder))
            output = _OutputFile(Path(folder, "output.txt")) if self.takes("output") else None
            try:
                seconds = self._run(command, scratch, errors, output, printed)
                if not printed.solutions:
                    raise InvalidAnswer(printed.why_none("wrote to {output}" if output else "printed"))
            except (InvalidAnswer, ProgramFailed) as error:
                raise type(error)(f"{error}{last_words(errors)}") from None
        solutions = [columns for columns, _ in printed.solutions]
        points = np.array(
            [(i + 1, min(at, seconds), instance.coverage(one)) for i, (one, at) in enumerate(printed.solutions)]
        )
        if self.time_limit and seconds > overrun_threshold(self.time_limit) and points[0, 1] <= self.time_limit:
            points = points[points[:, 1] <= self.time_limit]
        columns = solutions[points[:, 2].argmax()]
        objective = instance.coverage(columns)
        if output:  # we see only some of the states of a file that is written over, so only the last says what it did
            solutions, points = [columns], np.column_stack([np.ones(len(points)), points[:, 1:]])
        return Result(
            objective,
            columns,
            seconds,
            len(points) if not output else 1,
            trajectory=improving_points(points, objective) if trajectory else None,
            counting=REPORTED,
            fingerprint=fingerprint_of(solutions),
            warning=printed.warning(objective),
        )

    def _arguments(self, instance: Instance, k: int, seed: int, folder: Path) -> list[str]:
        (folder / "instance.txt").write_text(as_scp(instance))
        weights = np.ones(instance.n_rows) if instance.weights is None else instance.weights
        (folder / "weights.txt").write_text(
            "".join(f"{weight!r}\n".replace(".0\n", "\n") for weight in weights.tolist())
        )
        values = {"output": str(folder / "output.txt")}
        values |= {key: value if isinstance(value, str) else json.dumps(value) for key, value in self.options.items()}
        values |= {"instance": str(folder / "instance.txt"), "weights": str(folder / "weights.txt"), "k": str(k)}
        values |= {"seed": str(seed % 2**31), "time_limit": str(self.time_limit or "inf")}
        values |= {"evaluations": str(self.evaluations or 0)}
        root = self.bundle.place()
        return [
            str(root / one[1:])
            if one.startswith(IN_BUNDLE)
            else _PLACEHOLDER.sub(lambda m: values[m[1]] if m[1] else m[0][0], one)
            for one in self.command
        ]

    def _run(
        self, command: list[str], folder: Path, errors: IO[bytes], output: "_OutputFile | None", printed: Printed
    ) -> float:
        """Returns its CPU seconds. Stops the program once it has overrun, if it gave a solution in time."""
        clock, limit = ProcessTreeClock(descendants_only=True), self.time_limit
        try:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors, cwd=folder
            )
        except OSError as error:
            raise ProgramFailed(f"{Path(command[0]).name} cannot be started ({error.strerror})") from error
        try:
            for arrived in _arrivals(process):
                seconds = clock.elapsed
                for line in output.news() if output else arrived:
                    printed.add(line, seconds)
                if self.target is not None and printed.has_reached(self.target):
                    return seconds
                if (
                    limit
                    and printed.solutions
                    and printed.solutions[0][1] <= limit
                    and seconds > overrun_threshold(limit)
                ):
                    return seconds
            if status := process.wait():
                raise ProgramFailed(f"it ended with {'signal' if status < 0 else 'status'} {abs(status)}")
            for line in output.news(is_last=True) if output else ():
                printed.add(line, clock.elapsed)
            return clock.elapsed
        finally:
            _end(process)


class _OutputFile:
    """A program may add to it, or write it anew for each solution."""

    def __init__(self, path: Path) -> None:
        self._path, self._content = path, b""

    def news(self, is_last: bool = False) -> list[bytes]:
        """The lines that are new. At the end also the whole file as one, for a solution with a column on each line."""
        try:
            content = self._path.read_bytes()
        except OSError:
            return []
        content = content if is_last else content[: content.rfind(b"\n") + 1]
        new, self._content = content.removeprefix(self._content).splitlines(), content
        lines = [line for line in content.splitlines() if line.strip() and not line.startswith(b"#")]
        return (
            [*new, b" ".join(lines)]
            if is_last and len(lines) > 1 and all(line.strip().isdigit() for line in lines)
            else new
        )


def _arrivals(process: "subprocess.Popen[bytes]") -> Iterator[list[bytes]]:
    """The lines that came since the last time, at least every few milliseconds, until the output ends."""
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def read() -> None:
        with process.stdout or contextlib.nullcontext(()) as output:
            for line in output:
                waiting.put(line)
        waiting.put(b"")

    threading.Thread(target=read, daemon=True).start()
    arrived: list[bytes] = []
    while b"" not in arrived:
        arrived = []
        with contextlib.suppress(queue.Empty):
            arrived.append(waiting.get(timeout=_POLL_SECONDS))
            arrived += [waiting.get() for _ in range(waiting.qsize())]
        yield arrived


def _end(process: "subprocess.Popen[bytes]") -> None:
    if process.poll() is None:
        children = []
        with contextlib.suppress(psutil.Error):
            children = psutil.Process(process.pid).children(recursive=True)
        for child in children:
            with contextlib.suppress(psutil.Error):
                child.kill()
        process.kill()
        process.wait()


def last_words(errors: IO[bytes]) -> str:
    errors.seek(max(0, errors.seek(0, 2) - _ERRORS_KEPT))
    text = " ".join(errors.read().decode(errors="replace").split())
    return f". Its standard error: {text}" if text else ""


def as_scp(instance: Instance) -> str:
    """In OR-Library's format, with a cost of 1 for each column."""
    starts, columns = instance.rows.starts.tolist(), (instance.rows.items + 1).tolist()
    rows = (" ".join(map(str, [stop - start, *columns[start:stop]])) for start, stop in itertools.pairwise(starts))
    return "\n".join([f"{instance.n_rows} {instance.n_columns}", " ".join("1" * instance.n_columns), *rows, ""])
