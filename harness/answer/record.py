"""The data of an answer, which the sentences, tables, DataFrames and pages read."""

from dataclasses import InitVar, dataclass, field, fields
from typing import TYPE_CHECKING, Any

from harness.answer.question import Question


@dataclass(frozen=True)
class Answer:
    """The fields of a `Solution`, which documents them for users.

    They have a class of their own so that the modules that present an answer need not import `Solution`, whose
    methods import those modules.
    """

    objective: float
    total: float
    upper_bound: float
    optimal: bool
    columns: list[Any]  # the names of the chosen sets; `indices` has their column indices
    gains: list[float]
    uncovered: list[Any]
    k: int
    solver: str
    cpu_seconds: float
    cost: float | None = None
    budget: float | None = None
    target: float | None = None
    lower_bound: float | None = None
    best: "Answer | None" = None  # set only if this answer scores the user's own plan
    assumptions: list[dict[str, Any]] = field(default_factory=list)

    # At run time the next two are plain attributes and not fields, so that `dataclasses.asdict` gives plain data.
    if TYPE_CHECKING:
        question: Question = field(kw_only=True)
        indices: list[int] = field(kw_only=True)
    else:
        question: InitVar[Question] = None
        indices: InitVar[list[int]] = None

        def __post_init__(self, question: Question, indices: list[int]) -> None:
            """Keep the question and the indices of the chosen sets as attributes that are not dataclass fields."""
            object.__setattr__(self, "question", question)
            object.__setattr__(self, "indices", indices)

    @property
    def share(self) -> float:
        """The share of the total weight that is covered, from 0 to 1. It is 1 if the total weight is 0."""
        if not self.total:
            return 1.0
        if self.question is None:
            return self.objective / self.total
        return float(self.question.weight_covered_by(self.indices) / self.question.total_weight)

    @property
    def gap(self) -> float:
        """The most by which the objective can fall short of the optimum, as a share of `upper_bound`, from 0 to 1."""
        return 1 - self.objective / self.upper_bound if self.upper_bound else 0.0

    def to_dict(self) -> dict[str, Any]:
        """Return the solution as a dict, with the contents that `mkcp solve --json` prints.

        Returns
        -------
        dict
            The attributes by name, including `share` and `gap`. Those that are None are left out, except that
            `budget` is always present if there are costs. `best` is a dict of the same kind.

        Examples
        --------
        >>> from harness import Instance, solve
        >>> sites = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4]})
        >>> data = solve(sites, k=1).to_dict()
        >>> data["columns"], data["share"]
        (['Mill'], 0.75)
        """
        values = {attribute.name: getattr(self, attribute.name) for attribute in fields(self)}
        data = {name: value for name, value in values.items() if value is not None}
        if self.cost is not None:
            data["budget"] = self.budget
        data["share"] = self.share
        data["gap"] = self.gap
        if self.best:
            data["best"] = self.best.to_dict()
        return data
