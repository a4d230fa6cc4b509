"""`inputs/` in an output folder: the user's configs, cases and code, as they were when a sweep ran.

Each sweep's provenance lists them under "inputs". docs/rerun.md describes that record.
"""

import contextlib
import hashlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from harness.markup.yaml_text import as_yaml
from harness.system.console import join_names, printable
from solvers.files import write_atomically

INPUTS = "inputs"
MANIFEST = "manifest.yaml"
Contents = dict[tuple[str, str], bytes]  # by path and recorded hash; what a file holds now may have another
_FOR_PEOPLE = "command", "working_folder", "libraries", "left_out"
_HEADING = "# Your files as they were when the runs were made. `mkcp rerun` on the folder above makes those again.\n"


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def record_of(sweep: Mapping[str, Any]) -> dict[str, Any]:
    """Empty before format 5, and for results from elsewhere."""
    return sweep.get(INPUTS, {})


def code_for(record: Mapping[str, Any], group: str, name: Any, version: str) -> dict[str, Any] | None:
    """The record of a plug-in or a program. A GA's `version` joins its own and those of its plug-ins."""
    codes = (one for one in record.get("code", ()) if (one["group"], one["name"]) == (group, name))
    return next((one for one in codes if one["version"] in version.split("+")), None)


def _paths_in(record: Mapping[str, Any]) -> Iterator[str]:
    yield from (record.get("working_folder", "."), *record.get("kept", ()))
    yield from (one["path"] for one in record.get("left_out", ()) if "path" in one)
    for code in record.get("code", ()):
        yield from (code.get("root", "."), code.get("file", "."), *code.get("files", ()), *code.get("folders", ()))
        yield from (word["file"] for word in code.get("command", ()) if not isinstance(word, str))


def _check_leads_down(path: str) -> None:
    """A folder may come from anyone."""
    if "\0" in path or Path(path).anchor or ".." in Path(path).parts:
        raise ValueError(f"the path {path!r} leads out of the folder")


def homes_of(sweeps: Sequence[Mapping[str, Any]]) -> list[str]:
    """The folder of each sweep's files. Merged sweeps share one, unless they differ in a file."""
    shared: dict[str, str] = {}
    homes = []
    for number, sweep in enumerate(sweeps, 1):
        kept = record_of(sweep).get("kept", {})
        fits = all(shared.get(path, digest) == digest for path, digest in kept.items())
        shared |= kept if fits else {}
        homes.append(INPUTS if fits else f"{INPUTS}/sweep{number}")
    return homes


def read_inputs(folder: Path, sweeps: Sequence[Mapping[str, Any]]) -> Contents:
    """Without the files that are gone, or are links to somewhere else."""
    for path in (path for sweep in sweeps for path in _paths_in(record_of(sweep))):
        _check_leads_down(path)
    return {
        (path, digest): file.read_bytes()
        for sweep, home in zip(sweeps, homes_of(sweeps), strict=True)
        for path, digest in record_of(sweep).get("kept", {}).items()
        if _is_file_in(folder, file := folder / home / path)
    }


def write_inputs(sweeps: Sequence[Mapping[str, Any]], contents: Contents, folder: Path) -> None:
    """It replaces the files of an earlier sweep. One of the user's that is in the way gets another name."""
    earlier, kept = _listed_in(folder), dict[str, str]()
    manifest = []
    for record, home in zip(map(record_of, sweeps), homes_of(sweeps), strict=True):
        for path, digest in record.get("kept", {}).items():
            kept[name := f"{home}/{path}"] = digest
            if (content := contents.get((path, digest))) is not None:
                _make_room(folder / name, {sha256(content), earlier.get(name)})
                write_atomically(folder / name, content, 0o755 if path in record["executable"] else None)
        if record:
            manifest.append({"folder": home} | {key: record.get(key) for key in _FOR_PEOPLE})
    for name, digest in earlier.items():
        # A file whose content is kept again under another path may be the one that this sweep read.
        if name not in kept and digest not in kept.values() and sha256((folder / name).read_bytes()) == digest:
            (folder / name).unlink()
    if manifest or earlier:
        if not (path := folder / INPUTS / MANIFEST).is_file() or not path.read_bytes().startswith(_HEADING.encode()):
            _make_room(path, set())
        write_atomically(path, (_HEADING + as_yaml({"sweeps": manifest, "kept": kept})).encode())


def _listed_in(folder: Path) -> dict[str, str]:
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError, AttributeError, yaml.YAMLError):
        kept = yaml.safe_load((folder / INPUTS / MANIFEST).read_bytes())["kept"]
        return {name: digest for name, digest in kept.items() if _is_file_in(folder / INPUTS, folder / name)}
    return {}


def _is_file_in(folder: Path, path: Path) -> bool:
    return path.is_file() and path.resolve().is_relative_to(folder.resolve())


def _make_room(path: Path, replaceable: set[str | None]) -> None:
    if path.is_file() and sha256(path.read_bytes()) not in replaceable:
        names = (path.with_name(f"{path.name}.before{number}") for number in itertools.count(1))
        path.rename(next(name for name in names if not name.exists()))


def left_out_lines(sweeps: Sequence[Mapping[str, Any]]) -> list[str]:
    """A sentence for each reason."""
    by_reason: dict[str, dict[str, None]] = {}
    for one in (one for sweep in sweeps for one in record_of(sweep).get("left_out", ())):
        by_reason.setdefault(one["reason"], {})[one["name"]] = None
    return [
        printable(f"{INPUTS}/ leaves out {join_names([*names], 3)}: {reason}.") for reason, names in by_reason.items()
    ]
