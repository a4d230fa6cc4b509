"""Gives each run of a program a temporary working folder, in which the user's relative paths still work.

The folder is a *mirror* of the current one: it holds a symbolic link to each of its entries. It lies inside a mirror
of the parent folder, and so on up to the root, so that paths with `..` work too. New files go away with the run.
"""

import contextlib
import itertools
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_MAX_LINKS_PER_ANCESTOR = 5000


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a new temporary folder that mirrors the current folder, and remove it on exit."""
    current_folder = Path.cwd()
    _, parent_mirror = _mirror_ancestor(current_folder.parent)
    with tempfile.TemporaryDirectory(prefix="mkcp-", dir=parent_mirror, ignore_cleanup_errors=True) as mirror:
        _link_entries(current_folder, Path(mirror), max_links=None)
        yield Path(mirror)


@cache
def _mirror_ancestor(folder: Path) -> tuple["tempfile.TemporaryDirectory[str]", Path]:
    """Mirror a folder and all those above it. Return the temporary directory that holds them, and the folder's mirror.

    The cache keeps that directory alive, so each mirror is made once, and is removed when the process ends.
    """
    is_root = folder == folder.parent
    if is_root:
        root_directory = tempfile.TemporaryDirectory(prefix="mkcp-", ignore_cleanup_errors=True)
        mirror = Path(root_directory.name)
    else:
        root_directory, parent_mirror = _mirror_ancestor(folder.parent)
        mirror = Path(tempfile.mkdtemp(prefix="mkcp-", dir=parent_mirror))
    _link_entries(folder, mirror, _MAX_LINKS_PER_ANCESTOR)
    return root_directory, mirror


def _link_entries(folder: Path, mirror: Path, max_links: int | None) -> None:
    """Put into `mirror` a link to each entry of `folder`, up to `max_links`. Give up silently on an error."""
    with contextlib.suppress(OSError):
        for path in itertools.islice(folder.iterdir(), max_links):
            with contextlib.suppress(FileExistsError):
                (mirror / path.name).symlink_to(path)
