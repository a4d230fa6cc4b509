"""Locates the user's cache folder, and writes files so that no reader ever sees a partial or damaged one."""

import contextlib
import hashlib
import os
import uuid
from collections.abc import Iterable
from pathlib import Path

import platformdirs

_CHECKSUM_BYTES = 32
_WRITE_BUFFER_BYTES = 2**18


def cache_folder() -> Path:
    """Return the folder that MKCP_CACHE_DIR names, or else the platform's usual cache folder for this user."""
    return Path(os.environ.get("MKCP_CACHE_DIR") or platformdirs.user_cache_dir("mkcp-harness"))


def write_atomically(path: Path, content: bytes | Iterable[bytes], mode: int | None = None) -> None:
    """Write `content` to a temporary file and rename that to `path`, so that readers never see half of the file.

    `content` is bytes, or chunks of bytes. Missing folders are created. `mode`, if given, sets the file's permissions.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with partial.open("wb", buffering=_WRITE_BUFFER_BYTES) as file:
            file.writelines([content] if isinstance(content, bytes) else content)
        if mode is not None:
            partial.chmod(mode)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_checksummed(path: Path, payload: bytes) -> None:
    """Write a cache file with a checksum in front. A failure is ignored, since a cache only saves time."""
    with contextlib.suppress(OSError):
        write_atomically(path, _checksum(path, payload) + payload)


def read_checksummed(path: Path) -> bytes | None:
    """Return what `write_checksummed` wrote to this path, or None if the file is missing or damaged."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return payload if checksum == _checksum(path, payload) else None


def _checksum(path: Path, payload: bytes) -> bytes:
    """Hash the payload with the file's name and folder, so that a file in the wrong place counts as damaged."""
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + payload).digest()
