"""What a program is given of one instance: files, and the values with which the instance was read."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from solvers.problems.base import SubsetInstance
from solvers.problems.program_files import FileFormatter


class FileCopy(NamedTuple):
    """An instance's own file, held in memory so that it reaches workers that share no disk."""

    name: str
    content: bytes
    sha256: str


@dataclass(frozen=True)
class ProgramInputs:
    """The sources of those placeholders of a command whose values depend on the instance."""

    formatters: Mapping[str, FileFormatter] = field(default_factory=dict)  # by placeholder
    own_file: FileCopy | None = None  # for {instance}, if no formatter has that name
    reading_options: Mapping[str, Any] = field(default_factory=dict)  # by placeholder, such as "problem.scale"

    @property
    def digest(self) -> str:
        """A hash of what the program is given beyond the instance itself, or "" if there is nothing.

        Two files can give the same instance and still lead a program to different answers, for example if they list
        the edges of a graph in different orders.
        """
        if not self.own_file and not self.reading_options:
            return ""
        file_identity = (self.own_file.name, self.own_file.sha256) if self.own_file else None
        return hashlib.sha256(json.dumps([file_identity, self.reading_options], sort_keys=True).encode()).hexdigest()

    def write_files(self, instance: SubsetInstance, folder: Path) -> dict[str, Path]:
        """Write the input files into the folder, and return their paths by placeholder."""
        paths = {}
        for placeholder, formatter in self.formatters.items():
            paths[placeholder] = folder / f"{placeholder}.txt"
            paths[placeholder].write_text(formatter(instance))
        if self.own_file:
            # The copy keeps its name, since a program may choose its parser by the suffix.
            paths["instance"] = folder / "instance" / self.own_file.name
            paths["instance"].parent.mkdir()
            paths["instance"].write_bytes(self.own_file.content)
        return paths
