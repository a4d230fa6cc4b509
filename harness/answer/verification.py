"""The final check. Every answer passes it, in exact arithmetic and against the question as it was asked.

It alone decides what is called optimal: an answer that meets its bound exactly.
"""

from fractions import Fraction
from typing import NamedTuple

from harness.answer.question import Question
from solvers.errors import InvalidAnswer


class Claim(NamedTuple):
    columns: list[int]
    k: int | None  # the limit on their number
    upper_bound: Fraction  # on the weight that a choice of their size covers
    lower_bound: Fraction | None = None  # on the size that reaches the target


def is_optimal(question: Question, claim: Claim) -> bool:
    """Raises InvalidAnswer if the claim is false."""
    columns, covered = claim.columns, question.covered_by(claim.columns)
    reaches, size = question.is_reached_by(columns), question.size_of(columns)
    faults = {
        "holds a set twice": len(set(columns)) < len(columns),
        "has more than k sets": claim.k is not None and len(columns) > claim.k,
        "lacks a kept set": not set(question.keep) <= set(columns),
        "holds an excluded set": not set(question.exclude).isdisjoint(columns),
        "costs more than the budget": not question.is_affordable(columns),
        "falls short of the target": not (reaches or question.only),  # the user's own plan may
        "covers more than its upper bound": covered > claim.upper_bound,
        "is smaller than its lower bound": reaches and claim.lower_bound is not None and size < claim.lower_bound,
    }
    for fault in (fault for fault, is_found in faults.items() if is_found):
        raise InvalidAnswer(f"The answer {fault}, so it is not shown. This is a fault of ours: try another solver.")
    if question.target is None:
        return covered == claim.upper_bound
    return reaches and size == claim.lower_bound
