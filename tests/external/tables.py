"""Helpers that write a small table of external results, read it, and follow the advice of an error."""

import re
import shlex
from pathlib import Path

import pytest

from harness import InputError
from harness.external.options import ExternalOptions
from harness.external.reader import read_external
from harness.instances.sense import Sense


def read(lines, *flags):
    """Return the study of a table with these lines, and all that the user is told. `flags` are those of `report`."""
    Path("theirs.csv").write_text("\n".join(lines), encoding="utf-8")

    def values_of(flag):
        return [flags[position + 1] for position, word in enumerate(flags) if word == flag]

    sense = Sense.MIN if "--minimise" in flags else Sense.MAX if "--maximise" in flags else None
    options = ExternalOptions(values_of("--column"), values_of("--where"), sense, command=["report", *flags])
    said = []
    return read_external(Path("theirs.csv"), [], said.append, options), "\n".join(said)


def advice(lines, *flags):
    """Return the message with which a table is refused, and the flags of each command that it offers."""
    with pytest.raises(InputError) as caught:
        read(lines, *flags)
    message = str(caught.value)
    return message, [shlex.split(command) for command in re.findall(r"\n  report (.*)", message)]


def results(study, column="objective"):
    """Return one column of a study that has a single result for each instance and solver, by those two."""
    return study.table_of_runs().set_index(["instance", "solver"])[column].to_dict()
