"""Interprets the sets and labelled values that users hand to `Instance`: dicts, lists, and pandas's objects.

pandas is never imported. Its Series and DataFrames are recognised by their attributes.
"""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from solvers.errors import InputError

_MATRIX_CELLS = {"0", "1", "0.0", "1.0", "True", "False", "nan", "<NA>"}  # how the cells of a 0/1 matrix print
_STACK_LEVEL = 4  # points a warning at the user's call, three frames above the function that warns


def is_labelled(values: Any) -> bool:
    """Return whether the values are a mapping or a pandas Series, and so are matched by label and not by position."""
    return isinstance(values, Mapping) or (hasattr(values, "to_dict") and getattr(values, "ndim", 0) == 1)


def dict_by_label(values: Any, noun: str) -> dict[Any, Any]:
    """Return a mapping or a Series as a dict. A repeated label raises InputError, which calls a value `noun`."""
    by_label = dict(values.items())
    if len(by_label) < len(values):
        raise InputError(f"Two of the {noun}s have the same label. Give each label only once.")
    return by_label


def axis_labels(axis: Any) -> list[Any] | None:
    """Return the labels of a pandas index, or None if they are just pandas's default numbers from 0."""
    labels = list(axis)
    return None if labels == list(range(len(axis))) else labels


def order_by_names(values: Any, names: Sequence[Any], are_numbered: bool, noun: str, owner: str) -> list[Any]:
    """Return the values of a mapping or a Series as a list, in the order of `names`.

    A label matches a name if the two are equal or print alike. A Series without labels is taken in its own order.
    `are_numbered` says that the names are only the default numbers from 1. Messages call a value `noun`, such as
    "weight", and what a name stands for `owner`, such as "element". A name without a value raises InputError, and
    values without a name are dropped with a warning.
    """
    by_label = dict_by_label(values, noun)
    by_text = {str(label): value for label, value in by_label.items()}
    is_series_of_same_length = not isinstance(values, Mapping) and len(values) == len(names)
    if is_series_of_same_length:
        labels_are_positions = by_label.keys() == set(range(len(names)))
        labels_are_names = by_text.keys() == set(map(str, names))
        if labels_are_positions and (are_numbered or (axis_labels(values.index) is None and not labels_are_names)):
            return [by_label[position] for position in range(len(names))]
        if are_numbered and not labels_are_names:
            warnings.warn(f"The {owner}s have no names, so the {noun}s are taken in order.", stacklevel=_STACK_LEVEL)
            return list(by_label.values())
    missing = [name for name in names if name not in by_label and str(name) not in by_text]
    if missing:
        raise InputError(f"{owner.capitalize()} {missing[0]!r} has no {noun}. Give one for every {owner}.")
    n_unmatched = len(by_label) - len(names)
    if n_unmatched > 0:
        warnings.warn(f"{n_unmatched} {noun}s belong to no {owner}, and are left out.", stacklevel=_STACK_LEVEL)
    return [by_label[name] if name in by_label else by_text[str(name)] for name in names]


def unpack_sets(sets: Any) -> tuple[list[Any] | None, list[list[Hashable]]]:
    """Read the argument of `Instance.from_sets`. Return the sets' names (None for a list) and each set's elements.

    Missing values, such as None and NaN, are dropped with a warning. Input of the wrong shape raises InputError.
    """
    if isinstance(sets, str) or not isinstance(sets, Iterable):
        raise InputError("Give the sets as a dict that maps each set's name to its elements, or as a list of sets.")
    if _looks_like_a_matrix(sets):
        raise InputError("This looks like a 0/1 matrix, and not lists of elements. Use Instance.from_array.")
    if hasattr(sets, "items"):
        named_sets = list(sets.items())
        names = [name for name, _ in named_sets]
        groups = [group for _, group in named_sets]
    else:
        names = None
        groups = list(sets)
    _warn_of_likely_mistakes(groups)
    return names, _list_elements(groups)


def _looks_like_a_matrix(sets: Any) -> bool:
    """Return whether `sets` is a two-dimensional array of more than two rows that holds only 0, 1 and gaps."""
    is_table = getattr(sets, "ndim", 0) == 2 and len(sets) > 2
    return is_table and all(str(cell) in _MATRIX_CELLS for cell in np.ravel(sets))


def _warn_of_likely_mistakes(groups: list[Any]) -> None:
    """Warn of sets given as strings or dicts, whose elements are probably not what the user meant."""
    if any(isinstance(group, str) and len(group) > 1 for group in groups):
        message = "A set given as one string is split into its letters. Put a single name in a list."
        warnings.warn(message, stacklevel=_STACK_LEVEL)
    dict_values = (value for group in groups if isinstance(group, Mapping) for value in group.values())
    if any(isinstance(value, Real) and not value for value in dict_values):
        message = "A set given as a dict holds all its keys, even those whose value is 0 or False."
        warnings.warn(message, stacklevel=_STACK_LEVEL)


def _list_elements(groups: list[Any]) -> list[list[Hashable]]:
    """Return each set as a list of its elements, without missing values. A set that is itself missing is empty."""
    try:
        members = [[] if not isinstance(group, Iterable) and _is_missing(group) else list(group) for group in groups]
        missing = {element for group in members for element in group if _is_missing(element)}
        hash(tuple(map(tuple, members)))  # raises TypeError if an element is unhashable, such as a list
    except TypeError:
        raise InputError("Each set must be a list of elements, such as names or numbers.") from None
    if missing:
        warnings.warn("Missing values in the sets do not count as elements, and are left out.", stacklevel=_STACK_LEVEL)
        members = [[element for element in group if not _is_missing(element)] for group in members]
    return members


def _is_missing(value: Any) -> bool:
    """Return whether the value is None, NaN, or pandas's NA or NaT."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(value, Hashable) and value != value
