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

from solvers.base import REPORTED, Result, Solver, check_budget, check_time_limit, limit_settings, recount
from solvers.errors import InputError, InvalidAnswer, suggest
from solvers.instance import Instance
from solvers.plugin.bundle import Bundle
from solvers.plugin.cpu import FamilyClock
from solvers.timing import with_allowance
from solvers.trajectory import improvements

FILLED_IN = ("instance", "k", "seed", "time_limit", "weights", "evaluations")
IN_BUNDLE = "\0"  # starts an argument that is a path in the bundle; no real argument can
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{(\w+)\}")
_POLL_SECONDS = 0.02
_ERRORS_KEPT = 1500  # characters

Line = tuple[bytes, float]  # and the CPU time at which we saw it
errors_file: list[str] = []  # where standard error goes, if a supervisor must read it after killing us


class ProgramFailed(Exception):
    pass


@dataclass(frozen=True)
class Program(Solver):
    name: str
    command: tuple[str, ...]
    bundle: Bundle
    options: dict[str, Any] = field(default_factory=dict)
    time_limit: float | None = None
    evaluations: int | None = None

    def __post_init__(self) -> None:
        check_time_limit(self.time_limit)
        check_budget(self.evaluations)
        for name in self._placeholders - {*FILLED_IN, *self.options}:
            advice = suggest(name, [*FILLED_IN, *self.options])
            raise InputError(f"The command of {self.name} has {{{name}}}, which nothing fills in. {advice}")
        for name in self.options.keys() - (self._placeholders - set(FILLED_IN)):
            fix = "We fill that in: rename it" if name in FILLED_IN else f"Add {{{name}}} to it, or remove the option"
            raise InputError(f"The option '{name}' of {self.name} does not reach its command. {fix}.")

    @property
    def _placeholders(self) -> set[str]:
        return {name for argument in self.command for name in _PLACEHOLDER.findall(argument) if name}

    @property
    def is_own(self) -> bool:
        return True

    def settings(self) -> dict[str, Any]:
        budget = self.evaluations if "evaluations" in self._placeholders else None
        options = {f"solver.{key}": value for key, value in self.options.items()}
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
        with (
            tempfile.TemporaryDirectory(prefix="mkcp-") as folder,
            Path(*errors_file or (folder, "errors.txt")).open("w+b") as errors,
        ):
            command = self._arguments(instance, k, seed, Path(folder))
            try:
                lines, seconds = self._run(command, errors)
                solutions = [_columns_in(line, instance, k) for line, _ in lines]
                if not solutions:
                    raise InvalidAnswer("it printed no solution")
            except (InvalidAnswer, ProgramFailed) as error:
                raise type(error)(f"{error}{last_words(errors)}") from None
        points = np.array(
            [(i + 1, min(at, seconds), instance.coverage(solutions[i])) for i, (_, at) in enumerate(lines)]
        )
        if self.time_limit and seconds > with_allowance(self.time_limit) and points[0, 1] <= self.time_limit:
            points = points[points[:, 1] <= self.time_limit]
        columns = solutions[points[:, 2].argmax()]
        objective = instance.coverage(columns)
        kept = improvements(points, objective) if trajectory else None
        return Result(objective, columns, seconds, len(lines), trajectory=kept, counting=REPORTED)

    def _arguments(self, instance: Instance, k: int, seed: int, folder: Path) -> list[str]:
        (folder / "instance.txt").write_text(as_scp(instance))
        weights = np.ones(instance.n_rows) if instance.weights is None else instance.weights
        (folder / "weights.txt").write_text(
            "".join(f"{weight!r}\n".replace(".0\n", "\n") for weight in weights.tolist())
        )
        values = {key: value if isinstance(value, str) else json.dumps(value) for key, value in self.options.items()}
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

    def _run(self, command: list[str], errors: IO[bytes]) -> tuple[list[Line], float]:
        """Stops the program once it has overrun, if it printed a solution in time."""
        clock, lines, limit = FamilyClock(descendants_only=True), [], self.time_limit
        try:
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors)
        except OSError as error:
            raise ProgramFailed(f"{Path(command[0]).name} cannot be started ({error.strerror})") from error
        try:
            for arrived in _arrivals(process):
                seconds = clock.elapsed
                lines += [(line, seconds) for line in arrived if line.strip() and not line.startswith(b"#")]
                if limit and lines and lines[0][1] <= limit and seconds > with_allowance(limit):
                    return [line for line in lines if line[1] <= limit], seconds
            if status := process.wait():
                raise ProgramFailed(f"it ended with {'signal' if status < 0 else 'status'} {abs(status)}")
            return lines, clock.elapsed
        finally:
            _end(process)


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


def _columns_in(line: bytes, instance: Instance, k: int) -> tuple[int, ...]:
    words = line.replace(b",", b" ").split()
    if not all(word.isdigit() and len(word) < 12 and 1 <= int(word) <= instance.n_columns for word in words):
        shown = line.decode(errors="replace").strip()[:60]
        raise InvalidAnswer(f"it printed '{shown}', not column numbers from 1 to {instance.n_columns}")
    columns = tuple(sorted(int(word) - 1 for word in words))
    recount(instance, k, columns, None)
    return columns


def last_words(errors: IO[bytes]) -> str:
    errors.seek(max(0, errors.seek(0, 2) - _ERRORS_KEPT))
    text = " ".join(errors.read().decode(errors="replace").split())
    return f". Its standard error: {text}" if text else ""


def as_scp(instance: Instance) -> str:
    """In OR-Library's format, with a cost of 1 for each column."""
    starts, columns = instance.rows.starts.tolist(), (instance.rows.items + 1).tolist()
    rows = (" ".join(map(str, [stop - start, *columns[start:stop]])) for start, stop in itertools.pairwise(starts))
    return "\n".join([f"{instance.n_rows} {instance.n_columns}", " ".join("1" * instance.n_columns), *rows, ""])
