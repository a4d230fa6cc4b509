"""Parse the single arguments of a question: k, the target, names of sets, and costs.

Each function takes whatever the user passed, from Python or from the command line, and raises InputError if that is
invalid. A `ReadOptions` is passed only so that messages can write an option as this user would type it.
"""

import difflib
import os
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from harness.readers.amounts import costs_from_file
from harness.readers.containers import is_file, split_sheet
from harness.readers.options import ReadOptions
from harness.readers.reader import read_instance
from harness.readers.text import InputText
from harness.system.console import join_names
from solvers.errors import InputError, check_integer
from solvers.problems.coverage.amounts import Amounts
from solvers.problems.coverage.instance import Instance
from solvers.problems.coverage.labels import is_labelled, order_by_names

_MAX_K_VALUES = 10_000
_MAX_SUGGESTIONS = 3
_MAX_NAMES_COMPARED = 100_000  # looking for similar names is slow
_K_PATTERN = r"\s*(?P<first>-?\d{1,15})\s*(?:\.\.\s*(?P<last>\d{1,15})\s*)?"  # 4 or 1..10
_TARGET_PATTERN = r"\s*(?P<number>\d*\.?\d+(?:e-\d{1,3})?|\d+/[1-9]\d*)\s*(?P<percent>%?)\s*"  # 0.95, 19/20 or 95%


def parse_k(k: Any) -> tuple[list[int | None], bool]:
    """Return the distinct values of k in ascending order, and whether they were given as a range or a list.

    `k` is an integer, a range, list or tuple of integers, or text such as "4" or "1..10". None gives `[None]`.
    """
    if k is None:
        return [None], False
    if isinstance(k, str):
        match = re.fullmatch(_K_PATTERN, k)
        if not match:
            raise InputError(f"k must be a whole number, or a range such as 1..10, not {k!r}.")
        first = int(match["first"])
        k = range(first, int(match["last"]) + 1) if match["last"] else first
    if not isinstance(k, range | list | tuple):
        check_integer("k", k, 1)
        return [int(k)], False
    if not 0 < len(k) <= _MAX_K_VALUES:
        raise InputError(f"A range of k must rise, as in 1..10, and hold at most {_MAX_K_VALUES:,} values.")
    for value in k:
        check_integer("k", value, 1)
    return [*sorted({int(value) for value in k})], True


def parse_target(target: Any, options: ReadOptions) -> Fraction | None:
    """Return a target such as 0.95, "19/20" or "95%" as an exact share above 0 and at most 1. None stays None."""
    if target is None:
        return None
    example = "95%"
    match = re.fullmatch(_TARGET_PATTERN, str(target))
    if match:
        share = Fraction(match["number"])
        if match["percent"]:
            share /= 100
        if 0 < share <= 1:
            return share
        if 1 < share <= 100 and not match["percent"]:  # the user probably meant a percentage
            example = f"{target}%"
    raise InputError(
        f"The target must be a share above 0 and up to 1, or a percentage, not {target!r}. "
        f"Try {options.as_typed('target', example)}."
    )


def parse_set_names(instance: Instance, names: Any, option_name: str, options: ReadOptions) -> list[int]:
    """Return the column indices of the named sets, in the order given and without repeats.

    `names` is None, one name, or an iterable of names. Text that is not itself a name may list several, with commas
    between them. `option_name` is the argument that is being parsed, such as "keep".
    """
    if names is None:
        return []
    all_names = instance.names_of_columns(range(instance.n_columns))
    column_by_name: dict[Any, int] = {str(name): column for column, name in enumerate(all_names)}
    column_by_name |= {name: column for column, name in enumerate(all_names)}
    is_single_name = (
        isinstance(names, str | Integral)
        or not isinstance(names, Iterable)
        or (isinstance(names, tuple) and names in column_by_name)
    )
    if is_single_name:
        names = [names]

    columns = []
    for name in names:
        if isinstance(name, str | Integral | tuple) and name in column_by_name:
            columns.append(column_by_name[name])
            continue
        text = unicodedata.normalize("NFC", str(name)).strip()
        parts = [text] if text in column_by_name else [part.strip() for part in text.split(",")]
        if not all(part in column_by_name for part in parts):
            option = options.flag_for(option_name)
            raise InputError(f"There is no set {text!r} for {option}. {_suggest_names(text, all_names)}")
        columns += [column_by_name[part] for part in parts]
    return list(dict.fromkeys(columns))


def _suggest_names(unknown_name: str, all_names: list[Any]) -> str:
    """Return a sentence that lists the names most like an unknown one, or the first few names if none is similar."""
    wanted = unknown_name.casefold()
    name_by_lower_case = {str(name).casefold(): str(name) for name in all_names}
    candidates = list(name_by_lower_case)
    similar = []
    if not unknown_name.isdecimal():
        similar += [candidate for candidate in candidates if wanted in candidate][:_MAX_SUGGESTIONS]
    similar += difflib.get_close_matches(wanted, candidates[:_MAX_NAMES_COMPARED], _MAX_SUGGESTIONS, cutoff=0.5)
    if not similar:
        return f"The sets are {join_names(all_names, 5)}."
    suggestions = [name_by_lower_case[candidate] for candidate in dict.fromkeys(similar)]
    return f"The closest: {join_names(suggestions[:_MAX_SUGGESTIONS])}."


def parse_costs(instance: Instance, costs: Any) -> Amounts | None:
    """Return the exact cost of each set, or None if there are no costs.

    `costs` is a file, the header of a column in the instance's file, a dict, a Series or a list. None stands for the
    costs that were read with the instance.
    """
    if costs is None:
        values = instance.costs
    elif isinstance(costs, str | os.PathLike):
        values = _read_costs(instance, os.fspath(costs))
    else:
        values = _costs_as_array(instance, costs)
    return None if values is None else Amounts.from_numbers(values)


def _read_costs(instance: Instance, file_or_column: str) -> np.ndarray | None:
    """Read the costs from the file of this name, or else from this column of the instance's own file."""
    path = split_sheet(file_or_column)[0]
    if is_file(path):
        return costs_from_file(instance, ReadOptions(costs=file_or_column), InputText(path, b""))
    if instance.source is None:
        raise InputError(f"There is no file {path}. Give the costs as a file, a dict, a Series or a list.")
    options = replace(instance.source.options, costs=file_or_column)
    instance_with_costs, _ = read_instance(instance.source.path, options)
    return instance_with_costs.costs


def _costs_as_array(instance: Instance, costs: Any) -> np.ndarray:
    """Check the costs in a dict, Series or list, and return them in the order of the instance's columns.

    The array holds floats, or the original objects if a float might not hold one of them exactly.
    """
    if is_labelled(costs):
        names = instance.names_of_columns(range(instance.n_columns))
        costs = order_by_names(costs, names, instance.column_names is None, "cost", "set")
    try:
        floats = np.array(costs, np.float64)
    except (TypeError, ValueError):
        raise InputError("Costs must be numbers.") from None
    if floats.shape != (instance.n_columns,):
        raise InputError(f"There are {floats.size} costs for {instance.n_columns} sets. Give one cost for each set.")
    is_valid = (floats == 0) | ((floats >= 1e-100) & (floats <= 1e100))
    if not is_valid.all():
        raise InputError("Each cost must be 0, or between 1e-100 and 1e100, and none may be missing.")
    originals = np.array(costs, object)
    return originals if any(map(_may_lose_digits_as_float, originals)) else floats


def _may_lose_digits_as_float(number: Any) -> bool:
    """Return whether the number is a Fraction, a Decimal or an integer above 2**53, which a float may round."""
    return isinstance(number, Fraction | Decimal) or (isinstance(number, Integral) and int(number) > 2**53)
