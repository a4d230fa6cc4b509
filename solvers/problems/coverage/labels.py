"""Making sense of what users hand to `Instance`: dicts, lists, and pandas's labelled objects, without importing it."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from solvers.errors import InputError

_MARKS = {"0", "1", "0.0", "1.0", "True", "False", "nan", "<NA>"}


def is_labelled(values: Any) -> bool:
    return isinstance(values, Mapping) or (hasattr(values, "to_dict") and getattr(values, "ndim", 0) == 1)


def as_dict(values: Any, noun: str) -> dict[Any, Any]:
    if len(found := dict(values.items())) < len(values):
        raise InputError(f"A label of the {noun}s comes twice. Give each once.")
    return found


def labels_of(axis: Any) -> list[Any] | None:
    """None for the numbers from 0 that pandas gives where there are no labels."""
    return None if list(axis) == list(range(len(axis))) else list(axis)


def in_order(values: Any, names: Sequence[Any], are_numbered: bool, noun: str, owner: str) -> list[Any]:
    """Labelled values in the order of the names. A Series without labels is in that order already."""
    by_label = as_dict(values, noun)
    by_text = {str(label): value for label, value in by_label.items()}
    if not isinstance(values, Mapping) and len(values) == len(names):
        from_zero = by_label.keys() == set(range(len(names)))
        if from_zero and (are_numbered or (labels_of(values.index) is None and by_text.keys() != set(map(str, names)))):
            return [by_label[i] for i in range(len(names))]
        if are_numbered and by_text.keys() != set(map(str, names)):
            warnings.warn(f"The {owner}s have no names, so the {noun}s are taken in order.", stacklevel=4)
            return list(by_label.values())
    if missing := [name for name in names if name not in by_label and str(name) not in by_text]:
        raise InputError(f"{owner.capitalize()} {missing[0]!r} has no {noun}. Give one for every {owner}.")
    if len(by_label) > len(names):
        warnings.warn(f"{len(by_label) - len(names)} {noun}s belong to no {owner}, and are left out.", stacklevel=4)
    return [by_label[name] if name in by_label else by_text[str(name)] for name in names]


def _is_missing(value: Any) -> bool:
    return (
        value is None
        or type(value).__name__ in ("NAType", "NaTType")
        or (isinstance(value, Hashable) and value != value)
    )


def _is_a_matrix(sets: Any) -> bool:
    return getattr(sets, "ndim", 0) == 2 and len(sets) > 2 and all(str(cell) in _MARKS for cell in np.ravel(sets))


def members_of(sets: Any) -> tuple[list[Any] | None, list[list[Hashable]]]:
    """The names of the sets, if they have any, and their elements."""
    if isinstance(sets, str) or not isinstance(sets, Iterable):
        raise InputError("Give the sets as a dict of each name to its elements, or as a list.")
    if _is_a_matrix(sets):
        raise InputError("This looks like a 0/1 matrix, and not lists of elements. Use Instance.from_array.")
    named = list(sets.items()) if hasattr(sets, "items") else None
    groups = list(sets) if named is None else [group for _, group in named]
    if any(isinstance(group, str) and len(group) > 1 for group in groups):
        warnings.warn("A set given as one string is split into its letters. Put a single name in a list.", stacklevel=3)
    marks = (value for group in groups if isinstance(group, Mapping) for value in group.values())
    if any(isinstance(value, Real) and not value for value in marks):
        warnings.warn("A set given as a dict holds all its keys, those with 0 or False too.", stacklevel=3)
    try:
        members = [[] if not isinstance(group, Iterable) and _is_missing(group) else list(group) for group in groups]
        missing = {element for group in members for element in group if _is_missing(element)}
        hash(tuple(map(tuple, members)))
    except TypeError:
        raise InputError("Each set must be a list of elements, such as names or numbers.") from None
    if missing:
        warnings.warn("Missing values in the sets are no elements, and are left out.", stacklevel=3)
        members = [[element for element in group if not _is_missing(element)] for group in members]
    return named and [name for name, _ in named], members
