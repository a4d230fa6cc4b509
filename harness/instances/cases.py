"""`cases=FILE`: another paper's protocol, as a table of instances with their k and best known values."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from harness.readers.records import Records, normalize_header
from harness.system.console import Notify

_KNOWN = "instance", "k", "best_known"


class Case(NamedTuple):
    instance: str
    k: int
    best_known: float | None
    row: int


def read_cases(path: Path, notify: Notify) -> tuple[list[Case], Records]:
    records = Records(path, lambda row: {*_KNOWN[:2]} <= {*map(normalize_header, row)})
    for title in (title for title in _KNOWN[:2] if title not in records.headers):
        raise records.header_error(
            f"there is no column '{title}'. Give a table of instance, k and optionally best_known."
        )
    if unused := [title for title in records.headers if title not in _KNOWN]:
        notify(f"Left out of {path}: {', '.join(unused)}.")
    ks, best = records.numbers("k", minimum=1, integer=True), records.numbers("best_known", True, minimum=-1e18)
    rows = enumerate(zip(records.texts("instance"), ks, best, strict=True))
    return [
        Case(name, int(k), None if np.isnan(value) else float(value), row) for row, (name, k, value) in rows
    ], records


def matching_name(name: str, known: Collection[str]) -> str | None:
    """As papers and programs write it: in any letter case, and perhaps as a file's path."""
    if name in known:
        return name
    file = name.replace("\\", "/").rpartition("/")[2]
    spellings: Iterable[str] = (name, file, Path(file).stem, Path(Path(file).stem).stem)
    for spelling in spellings:
        if len(found := [one for one in known if one.casefold() == spelling.casefold()]) == 1:
            return found[0]
    return None
