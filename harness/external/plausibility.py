"""Detecting external results that cannot be true, because they beat a proven bound."""

from typing import Any

from harness.instances.best_known import best_possible
from harness.instances.facts import problem_of
from harness.instances.registry import described_by_name, problem_named
from harness.instances.sense import Sense

_TOLERANCE_PERCENT = 1e-10  # by which rounding may take an objective beyond the bound


def why_impossible(
    instance_name: str, known_facts: dict[str, Any] | None, k: int, objective: float, sense: Sense
) -> str:
    """Explain why no solution can have this objective, or return an empty string if nothing speaks against it.

    `known_facts` is the instance's description from an output folder. Without one, an instance of OR-Library is still
    recognised by its name. A `k` of 0 means that k is unknown.
    """
    facts = known_facts or described_by_name(instance_name)
    if not facts or Sense.of(facts) is not sense:
        return ""
    bound = best_possible(facts, k)
    if bound is None or sense.gap(objective, bound) > -_TOLERANCE_PERCENT:
        return ""

    case = f"{instance_name} at k = {k}" if k else instance_name
    problem = problem_named(problem_of(facts))
    advice = "Check that it is the same instance and objective."
    if problem.explain_impossible:
        advice = problem.explain_impossible(facts, objective)
    return f"{objective:g} on {case} is impossible: no solution {problem.beats_bound} {bound:g}. {advice}"
