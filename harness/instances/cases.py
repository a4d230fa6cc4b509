"""Reads the table of `cases=FILE`, which lists instances with their k, best known values and sets."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from harness.readers.records import Records, normalize_header
from harness.system.console import Notify, join_names

_REQUIRED_HEADERS = "instance", "k"
_KNOWN_HEADERS = *_REQUIRED_HEADERS, "best_known", "set"
_MIN_BEST_KNOWN = -1e18  # objectives may be negative


class CaseRow(NamedTuple):
    """One row of a table of cases."""

    instance: str  # the name as the table spells it
    k: int
    best_known: float | None
    set_name: str  # the family that the table puts the instance in, or "" if it names none
    row: int  # counted from 0 below the header, as `Records.error` takes it


def read_cases(path: Path, notify: Notify) -> tuple[list[CaseRow], Records]:
    """Return the rows of a table of cases, and the table itself, with which an error can point at a row."""
    records = Records(path, _is_header)
    for header in _REQUIRED_HEADERS:
        if header not in records.headers:
            raise records.header_error(
                f"there is no column '{header}'. Give a table of instance, k and optionally best_known and set."
            )
    unused_headers = [header for header in records.headers if header not in _KNOWN_HEADERS]
    if unused_headers:
        notify(f"Left out of {path}: {', '.join(unused_headers)}.")

    k_values = records.numbers("k", minimum=1, integer=True)
    best_values = records.numbers("best_known", may_be_blank=True, minimum=_MIN_BEST_KNOWN)
    names = records.texts("instance")
    set_names = records.texts("set", may_be_blank=True) if "set" in records.headers else [""] * len(names)
    set_names = [" ".join(name.split()) for name in set_names]  # a no-break space must not make another family
    without_set = {*names} - {name for name, set_name in zip(names, set_names, strict=True) if set_name}
    if without_set and any(set_names):
        notify(
            f"{path} gives no set for {join_names(sorted(without_set), max_shown=4)}, so each stays in its usual one."
        )
    cases = []
    for row, (name, k, best_value) in enumerate(zip(names, k_values, best_values, strict=True)):
        best_known = None if np.isnan(best_value) else float(best_value)
        cases.append(CaseRow(name, int(k), best_known, set_names[row], row))
    return cases, records


def _is_header(row: list[str]) -> bool:
    """Return whether the row contains all the headers that a table of cases requires."""
    return set(_REQUIRED_HEADERS) <= {normalize_header(text) for text in row}


def matching_name(name: str, known_names: Collection[str]) -> str | None:
    """Return the known instance name that `name` refers to, or None if there is no unique match.

    Papers and programs write a name in any letter case, and often as a file's path with up to two extensions.
    """
    if name in known_names:
        return name
    file_name = name.replace("\\", "/").rpartition("/")[2]
    stem = Path(file_name).stem
    for spelling in (name, file_name, stem, Path(stem).stem):
        matches = [known for known in known_names if known.casefold() == spelling.casefold()]
        if len(matches) == 1:
            return matches[0]
    return None
