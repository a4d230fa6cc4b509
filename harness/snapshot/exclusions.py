"""Which of the user's files a sweep leaves out of its snapshot, and why. The reasons are saved in the record."""

import hashlib
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from harness.study.inputs import sha256
from solvers.usercode.file_watcher import file_digest

# These limits are for data files. Configs and code are not counted.
_MEGABYTE = 10**6
_MAX_FILE_BYTES = 5 * _MEGABYTE
_MAX_TOTAL_BYTES = 50 * _MEGABYTE

REASON_PRIVATE = "instance files may be private, so only their names and hashes are kept"
REASON_UNLISTED = "read by your code, but not listed under needs"
_REASON_FILE_TOO_LARGE = f"no data file above {_MAX_FILE_BYTES // _MEGABYTE} MB is kept"
_REASON_TOTAL_TOO_LARGE = f"the files under needs pass {_MAX_TOTAL_BYTES // _MEGABYTE} MB"
_REASON_CHANGED = "changed while the runs were made"

_CODE_SUFFIXES = (".py", ".so", ".dylib", ".dll", ".jar", ".sh", ".pl", ".R", ".jl")
_PROGRAM_SUFFIXES = ("", ".exe", ".out", ".bin")


class UserFile(NamedTuple):
    """One of the user's files, held in memory."""

    content: bytes
    is_executable: bool = False


def reason_to_exclude_unlisted(path: Path, fingerprint_when_read: str, config_dirs: Sequence[Path]) -> str | None:
    """Return why to leave out a file that user code read but that no config names, or None if it may be kept.

    Such a file is kept only if it is code, or lies in a config folder. A config folder that is or contains the working
    folder does not count, since data in the working folder may be private.
    """
    is_in_config_dir = any(folder in path.parents and not Path.cwd().is_relative_to(folder) for folder in config_dirs)
    if not is_in_config_dir and not _is_code(path, os.access(path, os.X_OK)):
        return REASON_UNLISTED
    if path.stat().st_size > _MAX_TOTAL_BYTES:
        return _REASON_FILE_TOO_LARGE
    if file_digest(str(path)) != fingerprint_when_read:
        return _REASON_CHANGED
    return None


def exclude_private_and_large(files: Mapping[Path, UserFile], private_hashes: Collection[str]) -> dict[Path, str]:
    """Return the reason for each of these files that must be left out for privacy or for its size.

    `private_hashes` are the SHA-256 hashes of the instance files, which thus stay private under any name. Of the other
    data files, the smallest are kept until the limit for all of them is reached.
    """
    reasons = {}
    total_bytes = 0
    for path in sorted(files, key=lambda path: (len(files[path].content), path)):
        file = files[path]
        if sha256(file.content) in private_hashes:
            reasons[path] = REASON_PRIVATE
        elif _is_code(path, file.is_executable):
            continue
        elif len(file.content) > _MAX_FILE_BYTES:
            reasons[path] = _REASON_FILE_TOO_LARGE
        else:
            total_bytes += len(file.content)
            if total_bytes > _MAX_TOTAL_BYTES:
                reasons[path] = _REASON_TOTAL_TOO_LARGE
    return reasons


def describe_file(path: Path, file: UserFile | None = None) -> dict[str, Any]:
    """Return the "name", "sha256" and "bytes" of a file. It is read from disk unless `file` gives its content."""
    if file is not None:
        return {"name": path.name, "sha256": sha256(file.content), "bytes": len(file.content)}
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
        return {"name": path.name, "sha256": digest, "bytes": stream.tell()}


def _is_code(path: Path, is_executable: bool) -> bool:
    """Return whether a file is source code, a library or a program.

    On some disks every file is executable, so a program must have a fitting suffix too.
    """
    return path.suffix in _CODE_SUFFIXES or (is_executable and path.suffix in _PROGRAM_SUFFIXES)
