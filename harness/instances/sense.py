"""What "better" and "gap" mean. Nothing else in the harness knows whether higher or lower wins."""

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any


class Sense(Enum):
    MAX = "max"
    MIN = "min"

    @classmethod
    def of(cls, instance: Mapping[str, Any]) -> "Sense":
        """From an instance's description."""
        return cls(instance.get("sense", "max"))

    def merit(self, objectives: Any) -> Any:
        """The same numbers, turned so that higher is better."""
        return objectives if self is Sense.MAX else -objectives

    def best(self, objectives: Iterable[float]) -> float:
        return max(objectives) if self is Sense.MAX else min(objectives)

    def gap(self, objectives: Any, reference: Any) -> Any:
        """How much worse than the reference, in percent of its size. The size of 0 counts as 1."""
        return 100 * self.merit(reference - objectives) / size_of(reference) + 0.0

    @property
    def note(self) -> str:
        """For a caption."""
        return "" if self is Sense.MAX else "Lower is better."


def size_of(reference: Any) -> Any:
    return abs(reference) + (reference == 0)
