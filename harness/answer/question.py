"""What a user asks, checked against the instance. One with no answer gets the reason and the nearest that has."""

import difflib
import math
import os
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from harness.readers.amounts import costs_from_file
from harness.readers.containers import is_file, split_sheet
from harness.readers.options import ReadOptions
from harness.readers.reader import read_instance
from harness.readers.text import InputText
from harness.system.console import Notify, counted, join_names
from solvers.errors import InputError, check_integer
from solvers.problems.coverage.amounts import Amounts, to_fraction, to_int_or_float
from solvers.problems.coverage.instance import Instance
from solvers.problems.coverage.labels import is_labelled, order_by_names

_MOST_KS = 10_000


@dataclass(frozen=True)
class Question:
    instance: Instance
    ks: list[int | None]  # None is no limit on their number
    is_series: bool
    keep: list[int]
    exclude: list[int]
    only: list[int] | None
    costs: Amounts | None
    budget: Fraction | None
    target: Fraction | None

    def cost_of(self, columns: Iterable[int]) -> Fraction:
        return Fraction() if self.costs is None else self.costs.sum(list(columns))

    def size_of(self, columns: list[int]) -> Fraction:
        """What a target asks the least of: the cost, or without costs the number of sets."""
        return Fraction(len(columns)) if self.costs is None else self.cost_of(columns)

    def covered_by(self, columns: Iterable[int]) -> Fraction:
        return self.instance.exact_weight_of(self.instance.covered(columns))

    @cached_property
    def total(self) -> Fraction:
        return self.instance.exact_weight_of(np.ones(self.instance.n_rows, bool))

    def is_affordable(self, columns: list[int]) -> bool:
        return self.budget is None or self.cost_of(columns) <= self.budget

    def is_reached_by(self, columns: list[int]) -> bool:
        return self.covered_by(columns) >= (self.target or 0) * self.total


def ask(instance: Instance, notify: Notify, spelling: str, **given: Any) -> Question:
    """`given` are k, keep, exclude, only, costs, budget and target. `spelling` is as in `ReadOptions`."""
    options = ReadOptions(spelling=spelling)
    keep, exclude, only = (_indices(instance, given.get(name), name, options) for name in ("keep", "exclude", "only"))
    ks, is_series = _ks(given.get("k"))
    costs, budget, target = (
        _costs(instance, given.get("costs")),
        given.get("budget"),
        _share(given.get("target"), options),
    )
    if budget is None and instance.budget is not None and target is not None:
        notify("A target asks for the least cost, so the file's budget plays no part.")
    budget = instance.budget if budget is None and target is None else budget
    if budget is not None and (
        isinstance(budget, bool) or not isinstance(budget, Real | Decimal) or not 0 <= float(budget) < math.inf
    ):
        raise InputError(f"The budget must be a number of 0 or more, not {budget!r}.")
    if budget is not None and costs is None:
        raise InputError(f"A budget needs the sets' costs. Add {options.as_typed('costs', 'FILE_OR_COLUMN')}.")
    if given.get("only") is not None and not only:
        raise InputError("The plan to score has no set. Name at least one.")
    if ks == [None] and budget is None and target is None and not only:
        others = (
            f"{options.as_typed('budget', 'B')}, {options.as_typed('target', 'SHARE')} "
            f"or {options.as_typed('only', 'NAME')}"
        )
        raise InputError(f"Say how many sets to choose with {options.as_typed('k', 'K')}, or give {others}.")
    if is_series and (only or target is not None):
        raise InputError(
            "A range of k gives the best for each k, and a plan or a target has one answer. Ask them in turn."
        )
    plan = list(dict.fromkeys(keep + only)) if only else None
    question = Question(
        instance, ks, is_series, keep, exclude, plan, costs, None if budget is None else to_fraction(budget), target
    )
    _check_possible(question, options)
    available = instance.n_columns - len(exclude)
    if ks[-1] is not None and ks[-1] > available:
        all_chosen = ", so all are chosen" if budget is None and not target else ""
        notify(f"There are only {available} sets to choose from{all_chosen}.")
        return replace(question, ks=list(dict.fromkeys(min(k or 0, available) for k in ks)))
    return question


def _check_possible(question: Question, options: ReadOptions) -> None:
    instance, k = question.instance, question.ks[0]
    fixed, what = (question.only, "The plan's sets") if question.only else (question.keep, "The kept sets")
    if both := sorted(set(fixed) & set(question.exclude)):
        raise InputError(
            f"{join_names(instance.names_of_columns(both), 5)} cannot be both chosen and excluded. Drop one of the two."
        )
    if len(question.exclude) == instance.n_columns:
        raise InputError("Every set is excluded. Leave at least one.")
    if k is not None and len(fixed) > k:
        fix = f"Choose k of {len(fixed)} or more, or drop {counted(len(fixed) - k, 'set')}."
        raise InputError(f"{what} count towards k, and {len(fixed)} are more than k = {k}. {fix}")
    if question.budget is not None and (cost := question.cost_of(fixed)) > question.budget:
        dearest = max(fixed, key=lambda column: question.cost_of([column]))
        [name] = instance.names_of_columns([dearest])
        enough = (
            to_int_or_float(cost)
            if to_fraction(to_int_or_float(cost)) >= cost
            else math.nextafter(to_int_or_float(cost), math.inf)
        )
        fix = f"Say {options.as_typed('budget', str(enough))}, or drop one: the dearest is {name}."
        raise InputError(f"{what} cost {enough:,}, more than the budget of {to_int_or_float(question.budget):,}. {fix}")


def _ks(k: Any) -> tuple[list[int | None], bool]:
    if isinstance(k, str):
        if not (match := re.fullmatch(r"\s*(-?\d{1,15})\s*(?:\.\.\s*(\d{1,15})\s*)?", k)):
            raise InputError(f"k must be a whole number, or a range such as 1..10, not {k!r}.")
        k = range(int(match[1]), int(match[2]) + 1) if match[2] else int(match[1])
    if k is None:
        return [None], False
    if not isinstance(k, range | list | tuple):
        check_integer("k", k, 1)
        return [int(k)], False
    if not 0 < len(k) <= _MOST_KS:
        raise InputError(f"A range of k must rise, as in 1..10, and hold at most {_MOST_KS:,} values.")
    for one in k:
        check_integer("k", one, 1)
    return [*sorted(set(map(int, k)))], True


def _share(target: Any, options: ReadOptions) -> Fraction | None:
    if target is None:
        return None
    match = re.fullmatch(r"\s*(\d*\.?\d+(?:e-\d{1,3})?|\d+/[1-9]\d*)\s*(%?)\s*", str(target))
    share = Fraction(match[1]) / (100 if match[2] else 1) if match else Fraction(-1)
    if not 0 < share <= 1:
        example = options.as_typed("target", f"{target}%" if 1 < share <= 100 and "%" not in str(target) else "95%")
        raise InputError(
            f"The target must be a share above 0 and up to 1, or a percentage, not {target!r}. Try {example}."
        )
    return share


def _indices(instance: Instance, names: Any, flag: str, options: ReadOptions) -> list[int]:
    if names is None:
        return []
    known = instance.names_of_columns(range(instance.n_columns))
    index = {str(name): j for j, name in enumerate(known)} | {name: j for j, name in enumerate(known)}
    is_one = (
        isinstance(names, str | Integral)
        or not isinstance(names, Iterable)
        or (isinstance(names, tuple) and names in index)
    )
    found = []
    for name in [names] if is_one else names:
        text = unicodedata.normalize("NFC", str(name)).strip()
        parts = [name] if isinstance(name, str | Integral | tuple) and name in index else [text]
        parts = parts if parts[0] in index else [part.strip() for part in text.split(",")]
        if not all(part in index for part in parts):
            raise InputError(
                f"There is no set {text!r} for {options.as_typed(flag, '').rstrip('= ')}. {_closest(text, known)}"
            )
        found += [index[part] for part in parts]
    return list(dict.fromkeys(found))


def _closest(name: str, known: list[Any]) -> str:
    by_lower = {str(one).casefold(): str(one) for one in known}
    near = [one for one in by_lower if name.casefold() in one][:3] if not name.isdecimal() else []
    near += difflib.get_close_matches(name.casefold(), list(by_lower)[:100_000], 3, 0.5)
    if near:
        return f"The closest: {join_names([by_lower[one] for one in dict.fromkeys(near)], 3)}."
    return f"The sets are {join_names(known, 5)}."


def _costs(instance: Instance, costs: Any) -> Amounts | None:
    values = _cost_values(instance, costs)
    return None if values is None else Amounts.from_numbers(values)


def _cost_values(instance: Instance, costs: Any) -> np.ndarray | None:
    if costs is None:
        return instance.costs
    if isinstance(costs, str | os.PathLike):
        path = split_sheet(os.fspath(costs))[0]
        if is_file(path):
            return costs_from_file(instance, ReadOptions(costs=os.fspath(costs)), InputText(path, b""))
        if instance.source is None:
            raise InputError(f"There is no file {path}. Give the costs as a file, a dict, a Series or a list.")
        return read_instance(instance.source.path, replace(instance.source.options, costs=os.fspath(costs)))[0].costs
    if is_labelled(costs):
        names = instance.names_of_columns(range(instance.n_columns))
        costs = order_by_names(costs, names, instance.column_names is None, "cost", "set")
    try:
        values = np.array(costs, np.float64)
    except (TypeError, ValueError):
        raise InputError("Costs must be numbers.") from None
    if values.shape != (instance.n_columns,):
        raise InputError(f"There are {values.size} costs for {instance.n_columns} sets. Give one each.")
    if not ((values == 0) | ((values >= 1e-100) & (values <= 1e100))).all():
        raise InputError("Each cost must be 0, or between 1e-100 and 1e100, and none may be missing.")
    given = np.array(costs, object)  # a float cannot hold every Fraction, Decimal or large integer
    is_finer = any(
        isinstance(one, Fraction | Decimal) or (isinstance(one, Integral) and int(one) > 2**53) for one in given
    )
    return given if is_finer else values
