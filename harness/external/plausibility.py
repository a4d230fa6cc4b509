"""Results that cannot be true."""

from typing import Any

from harness.instances.best_known import best_possible
from harness.instances.facts import problem_of
from harness.instances.registry import described_by_name, problem_named
from harness.instances.sense import Sense


def why_impossible(name: str, known: dict[str, Any] | None, k: int, best: float, sense: Sense) -> str:
    """Empty if nothing speaks against it. An instance that no folder has may be OR-Library's, by its name."""
    facts = known or described_by_name(name)
    if not facts or Sense.of(facts) is not sense or (limit := best_possible(facts, k)) is None:
        return ""
    if sense.gap(best, limit) > -1e-10:
        return ""
    cause = f"{best:g} on {name}{f' at k = {k}' if k else ''} is impossible"
    problem = problem_named(problem_of(facts))
    advice = "Check that it is the same instance and objective."
    if problem.explain_impossible:
        advice = problem.explain_impossible(facts, best)
    return f"{cause}: no solution {problem.beats_bound} {limit:g}. {advice}"
