"""Create and check the folder that a command writes to."""

import contextlib
import itertools
import tempfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path

from solvers.errors import InputError


@contextlib.contextmanager
def output_folder(requested: str | None) -> Iterator[Path]:
    """Provide a writable folder: the requested one, or else a new one under outputs/ that is named after the time.

    Raise InputError if the folder cannot be written to. A new folder that is still empty at the end is removed again.
    """
    folder = Path(requested or "outputs").expanduser()
    is_new = not requested or not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not requested:
            folder = _create_dated_folder(folder)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror}). Choose another output_dir.") from error
    try:
        yield folder
    finally:
        if is_new:
            with contextlib.suppress(OSError):  # rmdir refuses a folder that is not empty
                folder.rmdir()


def check_no_link_leads_out(folder: Path, subfolder_names: Iterable[str]) -> None:
    """Raise InputError if one of these subfolders is, or contains, a symbolic link to a folder outside `folder`.

    A link to a file does no harm, because writing replaces the link and does not follow it.
    """
    for name in subfolder_names:
        subfolder = folder / name
        for path in itertools.chain([subfolder], subfolder.rglob("*")):
            if path.is_symlink() and path.is_dir() and not path.resolve().is_relative_to(folder.resolve()):
                raise InputError(f"{path} is a link that leads out of {folder}. Remove it, or choose an --output-dir.")


def _create_dated_folder(parent: Path) -> Path:
    """Create and return a subfolder named after the current time, with _2, _3 and so on if that name is taken."""
    timestamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    for attempt in itertools.count(1):
        folder = parent / (timestamp if attempt == 1 else f"{timestamp}_{attempt}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
