"""The file from which an instance was read, which a user's program can be given as it is."""

import hashlib
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from solvers.errors import InputError
from solvers.usercode.program_inputs import FileCopy


@dataclass(frozen=True)
class OwnFile:
    """An instance's file, with what else went into the instance. Its content is loaded only if a program needs it."""

    path: Path
    size_and_time: tuple[int, int]  # from before the instance was read
    k: int | None = None  # the k that the file states, if any
    reading_options: dict[str, Any] = field(default_factory=dict)  # of a user's function `read`, by config key
    has_added_weights: bool = False  # an option gave the instance its weights
    misreading: str = ""  # why a program would find another instance in the file; empty if it would not

    @classmethod
    def before_reading(cls, path: Path) -> Self | None:
        """Note the state of a file that is about to be read. Return None if it cannot be read twice, as for a pipe."""
        if not os.path.isfile(path):  # noqa: PTH113 (unlike Path.is_file, it never raises)
            return None
        return cls(path.absolute(), _size_and_time(path))

    @cached_property
    def copy(self) -> FileCopy:
        """The file's name and content. Raise InputError if the file has changed since the instance was read."""
        content = self.path.read_bytes()
        if _size_and_time(self.path) != self.size_and_time:
            raise InputError(f"{self.path} has changed since it was read. Repeat the command.")
        return FileCopy(self.path.name, content, hashlib.sha256(content).hexdigest())


def _size_and_time(path: Path) -> tuple[int, int]:
    """Return a file's size in bytes, and the time of its last modification in nanoseconds."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns
