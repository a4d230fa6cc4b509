"""The instance as a user's code sees it: it counts each evaluation, so that no algorithm reports its own."""

from collections.abc import Iterable
from typing import Any, Protocol

from solvers.errors import InvalidAnswer
from solvers.problems.base import SubsetInstance
from solvers.problems.indices import as_indices


class Spent(BaseException):
    """Stops a user's code whose budget is used up. `except Exception` lets it pass."""


class Counter(Protocol):
    def evaluate(self, columns: Any) -> float: ...

    def note_the_matrix(self) -> None: ...


class CountedInstance:
    """Code that reads more than an instance's plain members can evaluate without us, so its count is not comparable."""

    def __init__(self, instance: SubsetInstance, counter: Counter) -> None:
        self._instance, self._counter = instance, counter
        self.n_columns, self.objective = instance.n_columns, counter.evaluate
        for alias in instance.objective_aliases:
            setattr(self, alias, counter.evaluate)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """For `isinstance`."""
        return type(self._instance)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _counted, (self._instance, self._counter)

    def __getattr__(self, name: str) -> Any:
        instance = self._instance
        if not name.startswith("_") and not hasattr(instance, name):
            explanation = instance.explain_missing_member(name)
            if explanation:
                raise InvalidAnswer(explanation)
        member = getattr(instance, name)

        def counted(columns: Iterable[int]) -> Any:
            self._counter.evaluate(chosen := as_indices(columns, instance.n_columns))
            return member(chosen)

        if name in instance.evaluating_members:
            return counted
        if name not in instance.plain_members and not name.startswith("__"):
            self._counter.note_the_matrix()
        return member


def _counted(instance: SubsetInstance, counter: Counter) -> CountedInstance:
    return CountedInstance(instance, counter)
