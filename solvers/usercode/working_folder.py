"""Gives each run of a program a temporary working folder, in which the user's relative paths still work.

The folder is a *mirror* of the current one: it holds a symbolic link to each of its entries. It lies inside a mirror
of the parent folder, and so on up to the root, so that paths with `..` work too. New files go away with the run.

Windows allows symbolic links only with a privilege. Without it, a file gets a hard link and a folder gets a junction.
An entry of the current folder that cannot be linked in any way, as a file on another drive, is copied if it is small.
"""

import contextlib
import importlib
import itertools
import shutil
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from solvers.runtime.process_clock import current_platform
from solvers.usercode.file_watcher import unwatched

_MAX_LINKS_PER_ANCESTOR = 5000
# These limits are for all that is copied for one run.
_MAX_COPIED_BYTES = 20 * 10**6
_MAX_COPIED_ENTRIES = 500
_MAX_NAMES_SHOWN = 5


class ScratchFolder(NamedTuple):
    """The working folder of one run, and the relative paths that do not work in it."""

    path: Path
    missing: list[str]  # the entries of the current folder that could be neither linked nor copied
    missing_above: list[str]  # the entries of the folders above it that could not be linked, such as "../data"


@contextlib.contextmanager
def scratch_folder() -> Iterator[ScratchFolder]:
    """Yield a new temporary folder that mirrors the current folder, and remove it on exit."""
    current_folder = Path.cwd()
    parent = _mirror_ancestor(current_folder.parent)
    with tempfile.TemporaryDirectory(prefix="mkcp-", dir=parent.path, ignore_cleanup_errors=True) as name:
        mirror = Path(name)
        unlinked = _link_entries(current_folder, mirror, max_links=None)
        with unwatched():  # a file does not become an input of the program by being copied
            missing = _copy_smallest(unlinked, mirror)
        yield ScratchFolder(mirror, sorted(path.name for path in missing), [f"../{path}" for path in parent.missing])


def describe_missing(paths: list[str]) -> str:
    """Return words that say which paths a program's working folder lacks and what to do, or "" if there are none."""
    if not paths:
        return ""
    names = ", ".join(paths[:_MAX_NAMES_SHOWN])
    if len(paths) > _MAX_NAMES_SHOWN:
        names += f" and {len(paths) - _MAX_NAMES_SHOWN:,} more"
    return (
        f"its working folder lacks {names}, since symbolic links are not allowed here. If it reads any of that, give "
        "it an absolute path, or allow such links (on Windows, turn on Developer Mode)"
    )


class _AncestorMirror(NamedTuple):
    """The mirror of a folder above the current one."""

    root: "tempfile.TemporaryDirectory[str]"  # holds the mirrors of all such folders
    path: Path
    missing: list[str]  # the relative paths, in this folder and above it, that could not be linked


@cache
def _mirror_ancestor(folder: Path) -> _AncestorMirror:
    """Mirror a folder and all those above it.

    The cache keeps their temporary directory alive, so each mirror is made once, and is removed when the process ends.
    """
    is_root = folder == folder.parent
    if is_root:
        root = tempfile.TemporaryDirectory(prefix="mkcp-", ignore_cleanup_errors=True)
        mirror = Path(root.name)
        missing_above = []
    else:
        parent = _mirror_ancestor(folder.parent)
        root = parent.root
        mirror = Path(tempfile.mkdtemp(prefix="mkcp-", dir=parent.path))
        missing_above = [f"../{path}" for path in parent.missing]
    unlinked = _link_entries(folder, mirror, _MAX_LINKS_PER_ANCESTOR)
    return _AncestorMirror(root, mirror, sorted(path.name for path in unlinked) + missing_above)


def _link_entries(folder: Path, mirror: Path, max_links: int | None) -> list[Path]:
    """Put into `mirror` a link to each entry of `folder`, up to `max_links`. Return those that could not be linked."""
    try:
        entries = list(itertools.islice(folder.iterdir(), max_links))
    except OSError:  # a folder above the user's own need not be readable
        return []
    unlinked = []
    for path in entries:
        try:
            _link(path, mirror / path.name)
        except OSError:
            unlinked.append(path)
    return unlinked


def _link(target: Path, link: Path) -> None:
    """Make a symbolic link, or else a hard link to a file or a junction to a folder. Raise OSError if none works."""
    try:
        link.symlink_to(target)
    except OSError:
        if not target.is_dir():
            link.hardlink_to(target)
        elif current_platform() == "win32":  # removing the mirror does not follow a junction
            importlib.import_module("_winapi").CreateJunction(str(target), str(link))
        else:
            raise


def _copy_smallest(paths: list[Path], mirror: Path) -> list[Path]:
    """Copy these files and folders into `mirror`, smallest first, within the limits. Return those that are left out."""
    sizes = {}
    for path in paths:
        with contextlib.suppress(OSError):
            sizes[path] = _measure(path)

    copied = set()
    bytes_left = _MAX_COPIED_BYTES
    entries_left = _MAX_COPIED_ENTRIES
    for path in sorted(sizes, key=lambda path: (sizes[path], path)):
        byte_count, entry_count = sizes[path]
        if byte_count > bytes_left or entry_count > entries_left:
            continue
        bytes_left -= byte_count
        entries_left -= entry_count
        with contextlib.suppress(OSError):
            if path.is_dir():
                shutil.copytree(path, mirror / path.name)
            else:
                shutil.copy(path, mirror / path.name)
            copied.add(path)
    return [path for path in paths if path not in copied]


def _measure(path: Path) -> tuple[int, int]:
    """Return the bytes and the number of entries of a file or folder. Counting stops once there are too many."""
    entries = [path, *itertools.islice(path.rglob("*"), _MAX_COPIED_ENTRIES)]
    return sum(entry.stat().st_size for entry in entries if entry.is_file()), len(entries)
