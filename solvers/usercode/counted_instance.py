"""Wraps an instance for users' code, so that the harness itself counts the evaluations that the code makes."""

from collections.abc import Iterable
from typing import Any, Protocol

from solvers.errors import InvalidAnswer
from solvers.problems.base import SubsetInstance
from solvers.problems.indices import as_indices


class BudgetSpent(BaseException):
    """Stops a user's code once its run has reached its evaluation budget, its time limit or its target.

    This is not an `Exception`, so that an `except Exception` in the user's code does not catch it.
    """


class EvaluationRecorder(Protocol):
    """The object to which a `CountedInstance` reports what a user's code does."""

    def evaluate(self, columns: Any) -> float:
        """Count one evaluation and return the objective of these columns, or raise `BudgetSpent` if the run is over."""

    def note_matrix_access(self) -> None:
        """Record that the user's code has read the instance's data, and so could evaluate without being counted."""


class CountedInstance:
    """A stand-in for an instance, which reports to a recorder how a user's code uses the instance.

    A call of `objective`, of one of its aliases or of one of the instance's `evaluating_members` counts as an
    evaluation. The instance's `plain_members` may be read freely. Any other member gives access to the matrix, so the
    run's number of evaluations is then no longer comparable with that of other runs.
    """

    def __init__(self, instance: SubsetInstance, recorder: EvaluationRecorder) -> None:
        self._instance = instance
        self._recorder = recorder
        self.n_columns = instance.n_columns
        self.objective = recorder.evaluate
        for alias in instance.objective_aliases:
            setattr(self, alias, recorder.evaluate)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """The class of the wrapped instance, so that `isinstance` accepts the stand-in too."""
        return type(self._instance)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        """Pickle the stand-in as itself. By default, pickle would be misled by `__class__`."""
        return _unpickle_counted_instance, (self._instance, self._recorder)

    def __getattr__(self, name: str) -> Any:
        instance = self._instance
        if not name.startswith("_") and not hasattr(instance, name):
            explanation = instance.explain_missing_member(name)
            if explanation:
                raise InvalidAnswer(explanation)
        member = getattr(instance, name)

        def counted_member(columns: Iterable[int]) -> Any:
            """Count an evaluation of these columns, and return the member's value for them."""
            indices = as_indices(columns, instance.n_columns)
            self._recorder.evaluate(indices)
            return member(indices)

        if name in instance.evaluating_members:
            return counted_member
        if name not in instance.plain_members and not name.startswith("__"):
            self._recorder.note_matrix_access()
        return member


def _unpickle_counted_instance(instance: SubsetInstance, recorder: EvaluationRecorder) -> CountedInstance:
    """Rebuild a `CountedInstance` from what was pickled of it."""
    return CountedInstance(instance, recorder)
