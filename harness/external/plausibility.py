"""Results that cannot be true."""

from typing import Any

from harness.instances.best_known import most_possible
from harness.instances.catalogue import described_by_name
from harness.instances.sense import Sense


def why_impossible(name: str, known: dict[str, Any] | None, k: int, best: float, sense: Sense) -> str:
    """Empty if nothing speaks against it. An instance that no folder has may be OR-Library's, by its name."""
    facts = known or described_by_name(name)
    if not facts or Sense.of(facts) is not sense or (limit := most_possible(facts, k)) is None:
        return ""
    if sense.gap(best, limit) > -1e-10:
        return ""
    cause = f"{best:g} on {name}{f' at k = {k}' if k else ''} is impossible"
    if facts.get("problem", "coverage") != "coverage":
        return f"{cause}: no solution is better than {limit:g}. Check that it is the same instance and objective."
    cause += f": no solution covers more than {limit:g}."
    if not facts["weighted"] and best <= facts["columns"]:
        shape = f"It has {facts['rows']:,} rows to cover, and {facts['columns']:,} columns to choose from."
        fix = "The likely cause is that the rows were taken for the sets. Give that problem another name."
        return f"{cause} {shape} {fix}"
    return f"{cause} Check that it is the same instance and objective, or else give it another name."
