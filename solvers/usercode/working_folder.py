"""A working folder for one run of a program. What it leaves there goes with the run, and relative paths still work."""

import contextlib
import itertools
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_MOST_LINKS = 5000  # in a folder above the user's


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """It has a link to everything in the current folder, and so have the folders above it, for paths with `..`."""
    here = Path.cwd()
    with tempfile.TemporaryDirectory(
        prefix="mkcp-", dir=_mirror_of(here.parent)[1], ignore_cleanup_errors=True
    ) as name:
        _link_all(here, Path(name), None)
        yield Path(name)


@cache
def _mirror_of(folder: Path) -> tuple["tempfile.TemporaryDirectory[str]", Path]:
    """Made once, and removed when the process ends."""
    if folder == folder.parent:
        keeper = tempfile.TemporaryDirectory(prefix="mkcp-", ignore_cleanup_errors=True)
        mirror = Path(keeper.name)
    else:
        keeper, above = _mirror_of(folder.parent)
        mirror = Path(tempfile.mkdtemp(prefix="mkcp-", dir=above))
    _link_all(folder, mirror, _MOST_LINKS)
    return keeper, mirror


def _link_all(folder: Path, mirror: Path, most: int | None) -> None:
    with contextlib.suppress(OSError):
        for path in itertools.islice(folder.iterdir(), most):
            with contextlib.suppress(FileExistsError):
                (mirror / path.name).symlink_to(path)
