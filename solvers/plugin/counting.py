"""The instance as a user's code sees it: it counts each evaluation, so that no algorithm reports its own."""

from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np

from solvers.instance import Instance


class Spent(BaseException):
    """Stops a user's code whose budget is used up. `except Exception` lets it pass."""


class Counter(Protocol):
    def count(self, columns: np.ndarray, objective: float) -> None: ...

    def note_the_matrix(self) -> None: ...


def _plain(name: str) -> Any:
    return property(lambda self: getattr(self._instance, name))


def _of_the_matrix(name: str) -> Any:
    """Code that reads the matrix can evaluate without us, so its count is not comparable."""

    def read(self: "CountedInstance") -> Any:
        self._counter.note_the_matrix()
        return getattr(self._instance, name)

    return property(read)


class CountedInstance(Instance):
    _instance: Instance
    _counter: Counter

    n_rows, n_columns, n_entries, weights, units = map(_plain, ("n_rows", "n_columns", "n_entries", "weights", "units"))
    name, row_names, column_names, digest = map(_plain, ("name", "row_names", "column_names", "digest"))
    costs, budget, source = None, None, None
    columns, rows, bitsets, rows_of = map(_of_the_matrix, ("columns", "rows", "bitsets", "rows_of"))
    to_sparse, with_weights, read_only = map(_of_the_matrix, ("to_sparse", "with_weights", "read_only"))

    def __init__(self, instance: Instance, counter: Counter) -> None:
        vars(self).update(_instance=instance, _counter=counter)

    def __reduce__(self) -> tuple[Any, ...]:
        return CountedInstance, (self._instance, self._counter)

    def _evaluate(self, columns: Iterable[int]) -> tuple[np.ndarray, float]:
        chosen = np.fromiter(columns, np.int64)
        times = self._instance.times_covered(chosen)
        objective = self._instance.weight_of(times > 0)
        self._counter.count(chosen, objective)
        return times, objective

    def times_covered(self, columns: Iterable[int]) -> np.ndarray:
        return self._evaluate(columns)[0]

    def coverage(self, columns: Iterable[int]) -> float:
        return self._evaluate(columns)[1]
