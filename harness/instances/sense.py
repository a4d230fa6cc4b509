"""What "better" and "gap" mean. Nothing else in the harness knows whether higher or lower wins."""

from collections.abc import Iterable
from enum import Enum
from typing import Any

from harness.instances.facts import Facts


class Sense(Enum):
    """Whether a problem's objective is maximised or minimised."""

    MAX = "max"
    MIN = "min"

    @classmethod
    def of(cls, facts: Facts) -> "Sense":
        """Return the sense of the instance with these facts, which is MAX if they name none."""
        return cls(facts.get("sense", "max"))

    def merit(self, objectives: Any) -> Any:
        """Return a number or an array of objectives with the sign that makes higher better."""
        return objectives if self is Sense.MAX else -objectives

    def best(self, objectives: Iterable[float]) -> float:
        """Return the highest of the objectives when maximising, and the lowest when minimising."""
        return max(objectives) if self is Sense.MAX else min(objectives)

    def gap(self, objectives: Any, reference: Any) -> Any:
        """Return how much worse the objectives are than the reference, in percent. Better ones get a negative gap."""
        percent = 100 * self.merit(reference - objectives) / gap_denominator(reference)
        return percent + 0.0  # turns -0.0 into 0.0

    @property
    def caption_note(self) -> str:
        """The sentence that a caption needs when lower is better, or else an empty string."""
        return "" if self is Sense.MAX else "Lower is better."


def gap_denominator(reference: Any) -> Any:
    """Return the absolute value of a reference objective, or 1 where it is 0, so that a gap is always defined."""
    return abs(reference) + (reference == 0)  # works for both numbers and arrays, and keeps their type
