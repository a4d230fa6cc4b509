"""An answer, as the API returns it."""

import importlib
import os
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from harness.answer.question import Question

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Solution:
    objective: float  # the weight covered
    total: float  # the weight of all elements
    upper_bound: float  # no choice of this size that the question allows covers more
    optimal: bool  # true only where that is proven; for a target, that nothing smaller reaches it
    columns: list[Any]  # the names of the chosen sets: the kept ones, and then each adding as much as any after it
    gains: list[float]  # what each adds to those before it
    uncovered: list[Any]  # the names of the elements left
    k: int
    solver: str
    cpu_seconds: float
    cost: float | None = None
    budget: float | None = None
    target: float | None = None
    lower_bound: float | None = None  # no fewer sets, or no lower cost, can reach the target
    best: "Solution | None" = None  # beside a plan that was scored, the best that was found

    if TYPE_CHECKING:  # no fields, so that `dataclasses.asdict` gives plain data
        question: Question = None  # type: ignore[assignment]
        indices: list[int] = None  # type: ignore[assignment]

    def answering(self, question: Question, indices: list[int]) -> Self:
        vars(self).update(question=question, indices=indices)
        return self

    def changed(self, **changes: Any) -> Self:
        return replace(self, **changes).answering(self.question, self.indices)

    @property
    def share(self) -> float:
        return self.objective / self.total if self.total else 1.0

    @property
    def gap(self) -> float:
        """The most by which the objective can fall short of the optimum, as a share of the bound."""
        return 1 - self.objective / self.upper_bound if self.upper_bound else 0.0

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        known = {field.name: value for field in fields(self) if (value := getattr(self, field.name)) is not None}
        known |= {"budget": self.budget} if self.cost is not None else {}
        return known | {"share": self.share, "gap": self.gap} | ({"best": self.best.to_dict()} if self.best else {})

    def chosen_frame(self) -> "pd.DataFrame":
        """The rows of chosen.csv."""
        return _showing().chosen_frame(self)

    def elements_frame(self) -> "pd.DataFrame":
        """The rows of elements.csv."""
        return _showing().elements_frame(self)

    def save(self, output_dir: str | os.PathLike[str]) -> None:
        _showing().save([self], Path(output_dir).expanduser())

    def _repr_html_(self) -> str:
        return _showing().as_fragment([self])


class Solutions(list[Solution]):
    """One for each k."""

    def to_frame(self) -> "pd.DataFrame":
        """The rows of by_k.csv."""
        return _showing().series_frame(self)

    def save(self, output_dir: str | os.PathLike[str]) -> None:
        _showing().save(self, Path(output_dir).expanduser())

    def _repr_html_(self) -> str:
        return _showing().as_fragment(self)


def _showing() -> Any:
    """On first use: it needs pandas and Jinja, which printing an answer does not."""
    return importlib.import_module("harness.answer.showing")
