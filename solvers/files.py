"""The per-user cache folder, and writing a file so that nobody sees half of it."""

import os
import uuid
from collections.abc import Iterable
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    return Path(os.environ.get("MKCP_CACHE_DIR") or platformdirs.user_cache_dir("mkcp-harness"))


def write_atomically(path: Path, content: bytes | Iterable[bytes], mode: int | None = None) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with partial.open("wb", buffering=2**18) as file:
            file.writelines([content] if isinstance(content, bytes) else content)
        if mode is not None:
            partial.chmod(mode)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
