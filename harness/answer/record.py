"""The data of an answer, which tables, frames and pages read."""

from dataclasses import InitVar, dataclass, field, fields
from typing import TYPE_CHECKING, Any

from harness.answer.question import Question


@dataclass(frozen=True)
class Answer:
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
    best: "Answer | None" = None  # beside a plan that was scored, the best that was found
    assumptions: list[dict[str, Any]] = field(default_factory=list)  # what was guessed in reading the file
    # These two are no fields, so that `dataclasses.asdict` gives plain data.
    if TYPE_CHECKING:
        question: Question = field(kw_only=True)
        indices: list[int] = field(kw_only=True)
    else:
        question: InitVar[Question] = None
        indices: InitVar[list[int]] = None

        def __post_init__(self, question: Question, indices: list[int]) -> None:
            object.__setattr__(self, "question", question)
            object.__setattr__(self, "indices", indices)

    @property
    def share(self) -> float:
        if not self.total:
            return 1.0
        if self.question is None:
            return self.objective / self.total
        return float(self.question.covered_by(self.indices) / self.question.total)

    @property
    def gap(self) -> float:
        """The most by which the objective can fall short of the optimum, as a share of the bound."""
        return 1 - self.objective / self.upper_bound if self.upper_bound else 0.0

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        known = {one.name: value for one in fields(self) if (value := getattr(self, one.name)) is not None}
        known |= {"budget": self.budget} if self.cost is not None else {}
        return known | {"share": self.share, "gap": self.gap} | ({"best": self.best.to_dict()} if self.best else {})
