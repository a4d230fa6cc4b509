"""Making the folder that a command writes to."""

import contextlib
import itertools
import tempfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path

from solvers.errors import InputError


@contextlib.contextmanager
def output_folder(chosen: str | None) -> Iterator[Path]:
    """A folder known to be writable. If it is new and stays empty, it is removed again."""
    folder = Path(chosen or "outputs").expanduser()
    is_new = not chosen or not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        folder = folder if chosen else _dated_folder(folder)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror}). Choose another output_dir.") from error
    try:
        yield folder
    finally:
        if is_new:
            with contextlib.suppress(OSError):
                folder.rmdir()


def check_no_link_leads_out(folder: Path, names: Iterable[str]) -> None:
    """Of the folders under these names. A link to a file does no harm, as it is replaced and not written through."""
    for top in (folder / name for name in names):
        for path in itertools.chain([top], top.rglob("*")):
            if path.is_symlink() and path.is_dir() and not path.resolve().is_relative_to(folder.resolve()):
                raise InputError(f"{path} is a link that leads out of {folder}. Remove it, or choose an --output-dir.")


def _dated_folder(parent: Path) -> Path:
    now = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    for attempt in itertools.count(1):
        folder = parent / (now if attempt == 1 else f"{now}_{attempt}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
