"""Turn what a user asks into a `Question`, checked against the instance.

If a question cannot be answered, the error gives the reason and the nearest question that can.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from harness.answer.arguments import parse_costs, parse_k, parse_set_names, parse_target
from harness.readers.layout import Geometry
from harness.readers.options import ReadOptions
from harness.system.console import Notify, counted, join_names
from solvers.errors import InputError
from solvers.problems.coverage.amounts import Amounts, to_fraction, to_int_or_float
from solvers.problems.coverage.instance import Instance


@dataclass(frozen=True)
class Question:
    """What a user asks about an instance. Sets are column indices, and all numbers are exact."""

    instance: Instance
    k_values: list[int | None]  # ascending; [None] means that the number of sets is not limited
    is_series: bool  # whether a range of k was asked for, even one with a single value
    keep: list[int]  # the sets that must be chosen
    exclude: list[int]  # the sets that must not be chosen
    plan: list[int] | None  # the user's own choice to score: the sets of `only`, after the kept ones
    costs: Amounts | None  # the cost of each set
    budget: Fraction | None  # the most that the chosen sets may cost together
    target: Fraction | None  # the share of the total weight to cover, above 0 and at most 1

    @cached_property
    def total_weight(self) -> Fraction:
        """The exact weight of all elements together, whether or not any set covers them."""
        return self.instance.exact_weight_of(np.ones(self.instance.n_rows, bool))

    @property
    def geometry(self) -> Geometry | None:
        """The coordinates of the elements and sets, or None if the instance was not read from a file of places."""
        source = self.instance.source
        return source.geometry if source else None

    def cost_of(self, columns: Iterable[int]) -> Fraction:
        """Return the total cost of these sets, which is 0 if the question has no costs."""
        return Fraction() if self.costs is None else self.costs.sum(list(columns))

    def size_of(self, columns: list[int]) -> Fraction:
        """Return what a target question minimises: the cost of these sets, or their number if there are no costs."""
        return Fraction(len(columns)) if self.costs is None else self.cost_of(columns)

    def weight_covered_by(self, columns: Iterable[int]) -> Fraction:
        """Return the exact total weight of the elements that at least one of these sets covers."""
        return self.instance.exact_weight_of(self.instance.covered(columns))

    def is_affordable(self, columns: list[int]) -> bool:
        """Return whether these sets fit the budget. Without a budget, any sets do."""
        return self.budget is None or self.cost_of(columns) <= self.budget

    def reaches_target(self, columns: list[int]) -> bool:
        """Return whether these sets cover the target share. Without a target, any sets do."""
        return self.weight_covered_by(columns) >= (self.target or 0) * self.total_weight


def build_question(
    instance: Instance,
    notify: Notify,
    spelling: str,
    *,
    k: Any = None,
    keep: Any = None,
    exclude: Any = None,
    only: Any = None,
    costs: Any = None,
    budget: Any = None,
    target: Any = None,
) -> Question:
    """Make a `Question` from the arguments of `solve`, or raise InputError if they are invalid or contradictory.

    `spelling` is how the user writes an option, for messages: "--{} " on the command line and "{}=" in Python.
    """
    options = ReadOptions(spelling=spelling)
    kept_columns = parse_set_names(instance, keep, "keep", options)
    excluded_columns = parse_set_names(instance, exclude, "exclude", options)
    plan_columns = parse_set_names(instance, only, "only", options)
    k_values, is_series = parse_k(k)
    exact_costs = parse_costs(instance, costs)
    target_share = parse_target(target, options)
    exact_budget = _choose_budget(instance, budget, target_share is not None, notify)
    if exact_budget is not None and exact_costs is None:
        raise InputError(f"A budget needs the sets' costs. Add {options.as_typed('costs', 'FILE_OR_COLUMN')}.")
    if only is not None and not plan_columns:
        raise InputError("The plan to score has no set. Name at least one.")

    question = Question(
        instance=instance,
        k_values=k_values,
        is_series=is_series,
        keep=kept_columns,
        exclude=excluded_columns,
        plan=list(dict.fromkeys(kept_columns + plan_columns)) if plan_columns else None,
        costs=exact_costs,
        budget=exact_budget,
        target=target_share,
    )
    _check_combination(question, options)
    _check_feasible(question, options)
    return _limit_k_to_available_sets(question, notify)


def _choose_budget(instance: Instance, budget: Any, has_target: bool, notify: Notify) -> Fraction | None:
    """Return the budget that applies, checked and exact: the user's, or else the file's unless there is a target."""
    if budget is None and not has_target:
        budget = instance.budget
    if budget is None:
        if instance.budget is not None:
            notify("A target asks for the least cost, so the file's budget plays no part.")
        return None
    if isinstance(budget, bool) or not isinstance(budget, Real | Decimal) or not 0 <= float(budget) < math.inf:
        raise InputError(f"The budget must be a number of 0 or more, not {budget!r}.")
    return to_fraction(budget)


def _check_combination(question: Question, options: ReadOptions) -> None:
    """Raise InputError if the arguments ask nothing, or combine a range of k with a plan or a target."""
    has_plan_or_target = question.plan is not None or question.target is not None
    if question.k_values == [None] and question.budget is None and not has_plan_or_target:
        raise InputError(
            f"Say how many sets to choose with {options.as_typed('k', 'K')}, "
            f"or give {options.as_typed('budget', 'B')}, {options.as_typed('target', 'SHARE')} "
            f"or {options.as_typed('only', 'NAME')}."
        )
    if question.is_series and has_plan_or_target:
        raise InputError(
            "A range of k cannot be combined with a plan or a target, which has only one answer. "
            "Ask the two questions separately."
        )


def _check_feasible(question: Question, options: ReadOptions) -> None:
    """Raise InputError if every set is excluded, or the required sets are excluded, too many or too expensive."""
    instance = question.instance
    if question.plan:
        required, subject = question.plan, "The plan's sets"
    else:
        required, subject = question.keep, "The kept sets"

    conflicting = sorted(set(required) & set(question.exclude))
    if conflicting:
        names = join_names(instance.names_of_columns(conflicting), 5)
        raise InputError(f"{names} cannot be both chosen and excluded. Drop one of the two requirements.")
    if len(question.exclude) == instance.n_columns:
        raise InputError("Every set is excluded. Leave at least one to choose from.")

    k = question.k_values[0]
    if k is not None and len(required) > k:
        raise InputError(
            f"{subject} count towards k, and {len(required)} are more than k = {k}. "
            f"Choose k of {len(required)} or more, or drop {counted(len(required) - k, 'set')}."
        )

    cost = question.cost_of(required)
    if question.budget is not None and cost > question.budget:
        most_expensive = max(required, key=lambda column: question.cost_of([column]))
        [name] = instance.names_of_columns([most_expensive])
        sufficient_budget = to_int_or_float(cost)
        if to_fraction(sufficient_budget) < cost:  # the nearest float is just too small
            sufficient_budget = math.nextafter(sufficient_budget, math.inf)
        raise InputError(
            f"{subject} cost {sufficient_budget:,}, more than the budget of {to_int_or_float(question.budget):,}. "
            f"Say {options.as_typed('budget', str(sufficient_budget))}, or drop a set: the most expensive is {name}."
        )


def _limit_k_to_available_sets(question: Question, notify: Notify) -> Question:
    """Return the question with no k above the number of sets that are not excluded. Notify if any k was lowered."""
    available = question.instance.n_columns - len(question.exclude)
    max_k = question.k_values[-1]
    if max_k is None or max_k <= available:
        return question
    consequence = ", so all are chosen" if question.budget is None and not question.target else ""
    notify(f"There are only {available} sets to choose from{consequence}.")
    lowered = [min(k, available) for k in question.k_values if k is not None]
    return replace(question, k_values=list(dict.fromkeys(lowered)))
