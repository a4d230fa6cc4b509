"""Which of the user's files a sweep does not keep, and why."""

import hashlib
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from harness.study.inputs import sha256
from solvers.usercode.file_watcher import fingerprint

LARGEST_FILE, MOST_IN_ALL = 5 * 10**6, 50 * 10**6  # bytes, of what is neither config nor code
PRIVATE = "instance files may be private, so only their names and hashes are kept"
UNLISTED = "read by your code, but not listed under needs"
_TOO_LARGE = f"no data file above {LARGEST_FILE // 10**6} MB is kept"
_CODE = ".py", ".so", ".dylib", ".dll", ".jar", ".sh", ".pl", ".R", ".jl"
_PROGRAMS = "", ".exe", ".out", ".bin"


class File(NamedTuple):
    content: bytes
    is_executable: bool = False


def objection_to_unlisted(path: Path, digest: str, config_dirs: Sequence[Path]) -> str:
    """For a file that the user's code read, and that no config names. Data in the working folder may be private."""
    is_beside_configs = any(one in path.parents and not Path.cwd().is_relative_to(one) for one in config_dirs)
    if not (is_beside_configs or _is_code(path, os.access(path, os.X_OK))):
        return UNLISTED
    if path.stat().st_size > MOST_IN_ALL:
        return _TOO_LARGE
    return "" if fingerprint(str(path)) == digest else "changed while the runs were made"


def objections_among(files: Mapping[Path, File], private_hashes: Collection[str]) -> dict[Path, str]:
    """An instance's file stays private under any name. Of other data, the smallest files are kept."""
    reasons, room = {}, MOST_IN_ALL
    for path, file in sorted(files.items(), key=lambda item: (len(item[1].content), item[0])):
        if sha256(file.content) in private_hashes:
            reasons[path] = PRIVATE
        elif not _is_code(path, file.is_executable):
            if len(file.content) > LARGEST_FILE:
                reasons[path] = _TOO_LARGE
            elif (room := room - len(file.content)) < 0:
                reasons[path] = f"the files under needs pass {MOST_IN_ALL // 10**6} MB"
    return reasons


def facts_of(path: Path, file: File | None = None) -> dict[str, Any]:
    """What is said of a file that is left out."""
    if file:
        return {"name": path.name, "sha256": sha256(file.content), "bytes": len(file.content)}
    with path.open("rb") as opened:
        return {"name": path.name, "sha256": hashlib.file_digest(opened, "sha256").hexdigest(), "bytes": opened.tell()}


def _is_code(path: Path, is_executable: bool) -> bool:
    """On some disks every file may be run, so data is also known by its suffix."""
    return path.suffix in _CODE or (is_executable and path.suffix in _PROGRAMS)
