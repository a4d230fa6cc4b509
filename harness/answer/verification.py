"""The final check, which every answer must pass, in exact arithmetic and against the question as it was asked.

This module alone decides what is called optimal: an answer that meets its bound exactly.
"""

from fractions import Fraction
from typing import NamedTuple

from harness.answer.question import Question
from solvers.errors import InvalidAnswer


class Claim(NamedTuple):
    """An answer and its bounds as a search reports them, before they are checked."""

    columns: list[int]  # the chosen columns of the original instance, including the kept ones
    k: int | None  # the limit on their number, if there is one
    upper_bound: Fraction  # no allowed choice of this size covers more weight
    lower_bound: Fraction | None = None  # no choice of a smaller size reaches the target


def check_claim(question: Question, claim: Claim) -> None:
    """Raise InvalidAnswer if the claimed sets break a condition of the question, or contradict the claimed bounds."""
    fault = _find_fault(question, claim)
    if fault:
        raise InvalidAnswer(
            f"The answer {fault}, so it is not shown. This is a bug in the harness, not in your input. "
            "Try another solver."
        )


def is_optimal(question: Question, claim: Claim) -> bool:
    """Return whether a checked claim meets its upper bound exactly, or with a target its lower bound."""
    if question.target is None:
        return question.weight_covered_by(claim.columns) == claim.upper_bound
    return question.reaches_target(claim.columns) and question.size_of(claim.columns) == claim.lower_bound


def _find_fault(question: Question, claim: Claim) -> str | None:
    """Return the first thing that is wrong with the claim, as words that follow "The answer", or else None."""
    columns = claim.columns
    if len(set(columns)) < len(columns):
        return "holds a set twice"
    if claim.k is not None and len(columns) > claim.k:
        return "has more than k sets"
    if not set(question.keep) <= set(columns):
        return "lacks a kept set"
    if not set(question.exclude).isdisjoint(columns):
        return "holds an excluded set"
    if not question.is_affordable(columns):
        return "costs more than the budget"
    reaches_target = question.reaches_target(columns)
    if not reaches_target and not question.plan:  # the user's own plan is allowed to fall short
        return "falls short of the target"
    if question.weight_covered_by(columns) > claim.upper_bound:
        return "covers more than its upper bound"
    if reaches_target and claim.lower_bound is not None and question.size_of(columns) < claim.lower_bound:
        return "is smaller than its lower bound"
    return None
