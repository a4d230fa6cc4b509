"""Reads and writes `inputs/` in an output folder: the user's configs, cases and code, as they were when a sweep ran.

Each sweep's provenance has an *inputs record* under the key "inputs", which `harness.snapshot` makes and the manual
describes (docs/reference/rerun.md).
Its entry "kept" maps the path of each copied file to its SHA-256, "code" describes each plug-in or program,
and "left_out" lists what was not copied, and why.
"""

import hashlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from harness.markup.yaml_text import as_yaml
from harness.system.console import join_names, printable
from solvers.files import write_atomically

INPUTS = "inputs"  # the name of the folder, and also the record's key in a sweep's provenance
MANIFEST = "manifest.yaml"
# The content of each kept file, by its path and its recorded hash. If the file was edited, its real hash is another.
InputContents = dict[tuple[str, str], bytes]

_MANIFEST_KEYS = "command", "working_folder", "libraries", "left_out"  # the part of a record that is meant for people
_MANIFEST_HEADING = (
    "# Your files as they were when the runs were made. `mkcp rerun` on the folder above makes those again.\n"
)
_EXECUTABLE_MODE = 0o755
_MAX_NAMES_PER_LINE = 3


def sha256(content: bytes) -> str:
    """Return the SHA-256 of the content in hexadecimal."""
    return hashlib.sha256(content).hexdigest()


def inputs_record_of(sweep: Mapping[str, Any]) -> dict[str, Any]:
    """Return the inputs record in a sweep's provenance. It is empty before format 5, and for external results."""
    return sweep.get(INPUTS, {})


def find_code_record(record: Mapping[str, Any], group: str, name: Any, version: str) -> dict[str, Any] | None:
    """Return the entry of an inputs record for the plug-in or program of this config group and name, or None.

    `version` is that of a cell, and must include the code's. A GA joins its own and its plug-ins' versions with "+".
    """
    for code in record.get("code", ()):
        if (code["group"], code["name"]) == (group, name) and code["version"] in version.split("+"):
            return code
    return None


def input_folders_of(sweeps: Sequence[Mapping[str, Any]]) -> list[str]:
    """Return the folder of each sweep's kept files, relative to the output folder.

    Merged sweeps share `inputs`. A sweep that has other content under a path in use there gets `inputs/sweepN`.
    """
    shared_hashes: dict[str, str] = {}
    input_folders = []
    for number, sweep in enumerate(sweeps, 1):
        hashes = inputs_record_of(sweep).get("kept", {})
        has_conflict = any(shared_hashes.get(path, digest) != digest for path, digest in hashes.items())
        if has_conflict:
            input_folders.append(f"{INPUTS}/sweep{number}")
        else:
            shared_hashes |= hashes
            input_folders.append(INPUTS)
    return input_folders


def left_out_lines(sweeps: Sequence[Mapping[str, Any]]) -> list[str]:
    """Return the sentences that say which files the sweeps did not copy to `inputs/`, one for each reason."""
    names_by_reason: dict[str, list[str]] = {}
    for sweep in sweeps:
        for omission in inputs_record_of(sweep).get("left_out", ()):
            names_by_reason.setdefault(omission["reason"], []).append(omission["name"])
    lines = []
    for reason, names in names_by_reason.items():
        listed_names = join_names(list(dict.fromkeys(names)), _MAX_NAMES_PER_LINE)
        lines.append(printable(f"{INPUTS}/ leaves out {listed_names}: {reason}."))
    return lines


def read_inputs(folder: Path, sweeps: Sequence[Mapping[str, Any]]) -> InputContents:
    """Read the files that the sweeps kept in an output folder, skipping any that is gone or is a link to the outside.

    A folder may come from anyone, so this raises ValueError if a path in an inputs record leads out of it.
    """
    records = [inputs_record_of(sweep) for sweep in sweeps]
    for record in records:
        for path in _paths_in(record):
            _check_stays_inside(path)

    contents = {}
    for record, input_folder in zip(records, input_folders_of(sweeps), strict=True):
        for path, digest in record.get("kept", {}).items():
            file = folder / input_folder / path
            if _is_file_inside(folder, file):
                contents[path, digest] = file.read_bytes()
    return contents


def _paths_in(record: Mapping[str, Any]) -> Iterator[str]:
    """Yield every path of a file or folder that an inputs record names."""
    yield record.get("working_folder", ".")
    yield from record.get("kept", ())
    yield from (omission["path"] for omission in record.get("left_out", ()) if "path" in omission)
    for code in record.get("code", ()):
        yield code.get("root", ".")
        yield code.get("file", ".")
        yield from code.get("files", ())
        yield from code.get("folders", ())
        yield from (word["file"] for word in code.get("command", ()) if not isinstance(word, str))


def _check_stays_inside(path: str) -> None:
    """Raise ValueError unless the path is relative and never goes up to a parent folder."""
    if "\0" in path or Path(path).anchor or ".." in Path(path).parts:
        raise ValueError(f"the path {path!r} leads out of the folder")


def _is_file_inside(folder: Path, path: Path) -> bool:
    """Return whether the path is a file that lies inside the folder even after links are followed."""
    return path.is_file() and path.resolve().is_relative_to(folder.resolve())


def write_inputs(sweeps: Sequence[Mapping[str, Any]], contents: InputContents, folder: Path) -> None:
    """Write the sweeps' kept files and the manifest to `inputs/` in an output folder.

    The files of an earlier sweep are replaced or deleted. A file that the user put there or edited is never lost: if it
    is in the way, it is renamed.
    """
    old_hashes = read_manifest_hashes(folder)
    new_hashes: dict[str, str] = {}  # by path relative to the output folder, as in the manifest
    summaries = []
    for sweep, input_folder in zip(sweeps, input_folders_of(sweeps), strict=True):
        record = inputs_record_of(sweep)
        for path, digest in record.get("kept", {}).items():
            name = f"{input_folder}/{path}"
            new_hashes[name] = digest
            content = contents.get((path, digest))
            if content is not None:
                _move_aside(folder / name, replaceable_hashes={sha256(content), old_hashes.get(name)})
                mode = _EXECUTABLE_MODE if path in record["executable"] else None
                write_atomically(folder / name, content, mode)
        if record:
            summaries.append({"folder": input_folder} | {key: record.get(key) for key in _MANIFEST_KEYS})

    _delete_stale_files(folder, old_hashes, new_hashes)
    if summaries or old_hashes:
        _write_manifest(folder / INPUTS / MANIFEST, {"sweeps": summaries, "kept": new_hashes})


def read_manifest_hashes(folder: Path) -> dict[str, str]:
    """Return the recorded hash of each file that an earlier sweep's manifest lists and that is still in `inputs/`.

    A missing or damaged manifest gives an empty dict.
    """
    try:
        hashes = yaml.safe_load((folder / INPUTS / MANIFEST).read_bytes())["kept"]
        return {name: digest for name, digest in hashes.items() if _is_file_inside(folder / INPUTS, folder / name)}
    except (OSError, ValueError, TypeError, KeyError, AttributeError, yaml.YAMLError):
        return {}


def _delete_stale_files(folder: Path, old_hashes: Mapping[str, str], new_hashes: Mapping[str, str]) -> None:
    """Delete the files that only an earlier sweep kept, unless they have been edited since."""
    for name, digest in old_hashes.items():
        # A file whose content is kept again under another path may be the one that this sweep read.
        is_still_used = name in new_hashes or digest in new_hashes.values()
        if not is_still_used and sha256((folder / name).read_bytes()) == digest:
            (folder / name).unlink()


def _write_manifest(path: Path, manifest: dict[str, Any]) -> None:
    """Write the manifest. A file at that path that is not an earlier manifest is renamed first."""
    is_earlier_manifest = path.is_file() and path.read_bytes().startswith(_MANIFEST_HEADING.encode())
    if not is_earlier_manifest:
        _move_aside(path, replaceable_hashes=set())
    write_atomically(path, (_MANIFEST_HEADING + as_yaml(manifest)).encode())


def _move_aside(path: Path, replaceable_hashes: set[str | None]) -> None:
    """Rename a file at this path to NAME.before1, or the next free number, unless its hash is a replaceable one."""
    if path.is_file() and sha256(path.read_bytes()) not in replaceable_hashes:
        rename_aside(path)


def rename_aside(path: Path) -> Path:
    """Rename a file to NAME.before1, or the next free number, and return its new path."""
    candidates = (path.with_name(f"{path.name}.before{number}") for number in itertools.count(1))
    return path.rename(next(candidate for candidate in candidates if not candidate.exists()))
