"""A p-median problem: choose k sites, so that the clients' weighted distances to the nearest are least in sum."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.memory import aligned_zeros, round_up
from solvers.problems.base import Routine, Routines, SubsetInstance
from solvers.problems.evaluator import Evaluator, compiled_evaluator
from solvers.problems.indices import as_indices, checked_indices
from solvers.problems.median import routines
from solvers.problems.median.routines import Memory
from solvers.runtime.scale import Scale

MEDIAN = "median"
_MOST_LEVELS = 2**52


class Arrays(NamedTuple):
    """The instance as a user's compiled code gets it."""

    n_rows: int
    n_columns: int
    distances: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class MedianInstance(SubsetInstance):
    distances: np.ndarray  # a row for each client and a column for each site; finite, and 0 or more
    weights: np.ndarray | None = None  # of the clients
    name: str = "instance"
    column_names: Sequence[Any] | None = None
    source: Any = None  # how its file was read

    problem, sense = MEDIAN, "min"
    plain_members = SubsetInstance.plain_members | {"n_rows", "weights"}

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle without what is derived, and the distances as narrow as they allow."""
        return type(self), (_narrowest(self.distances), self.weights, self.name, self.column_names)

    @property
    def n_rows(self) -> int:
        return len(self.distances)

    @property
    def n_columns(self) -> int:
        return int(self.distances.shape[1])

    @property
    def size(self) -> int:
        return self.distances.size

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(f"{MEDIAN} {self.n_rows} {self.n_columns}".encode())
        for values in (self.distances, *([] if self.weights is None else [self.weights])):
            digest.update(np.ascontiguousarray(values, "<f8").data)
        return digest.hexdigest()

    def objective(self, columns: Iterable[int]) -> float:
        sites = checked_indices(as_indices(columns, self.n_columns), self.n_columns)
        least = self.distances[:, sites].min(axis=1) if len(sites) else self.distances.max(axis=1)
        total = math.fsum((least if self.weights is None else least * self.weights).tolist())
        return int(total) if self.scale.is_exact else total

    @cached_property
    def _in_units(self) -> tuple[np.ndarray, np.ndarray, Scale]:
        """The costs by site, the dearest of each client, and their scale. Fractions are rounded to 52 bits in all."""
        costs = self.distances.T if self.weights is None else self.distances.T * self.weights
        ceiling = float(costs.max(axis=0).sum(dtype=float))
        is_exact = ceiling < _MOST_LEVELS and (costs.dtype.kind != "f" or bool((costs == np.rint(costs)).all()))
        fitness_per_unit = 1.0 if is_exact else 2.0 ** math.floor(math.log2(_MOST_LEVELS / ceiling))
        units = _narrowest(costs if is_exact else np.rint(costs * fitness_per_unit))
        padded = aligned_zeros((self.n_columns, round_up(self.n_rows, routines.CLIENTS_PER_VECTOR)), units.dtype)
        padded[:, : self.n_rows] = units
        dearest = padded.max(axis=0)
        return padded, dearest, Scale(-1, int(dearest.sum(dtype=np.int64)), fitness_per_unit, is_exact=is_exact)

    @property
    def scale(self) -> Scale:
        return self._in_units[2]

    @property
    def fitness_type(self) -> type:
        return np.int32 if self.scale.origin < 2**31 - 1 else np.int64

    def routines(self) -> Routines:
        return Routines(*(Routine(getattr(routines, name)) for name in Routines._fields))

    def memory(self, k: int, with_gains: bool) -> Memory:
        costs, dearest, scale = self._in_units
        first, second = (aligned_zeros(dearest.shape, dearest.dtype) for _ in range(2))
        nearest = aligned_zeros(dearest.shape, np.uint16 if self.n_columns < 2**16 else np.uint32)
        losses, values = np.zeros(2 * k + 1, np.int64), np.zeros(self.n_columns, np.int64)
        return Memory(costs, dearest, scale.origin, first, second, nearest, losses, values)

    def evaluator(self) -> Evaluator:
        return compiled_evaluator(routines.fitness_of_columns, self.memory(0, False))

    def evaluation_cost_per_gene(self) -> int:
        return self._in_units[1].nbytes // 8

    def greedy(self, k: int) -> tuple[np.ndarray, int]:
        (costs, dearest, _), chosen = self._in_units, np.zeros(k, np.int64)
        routines.choose_greedily(costs, dearest.copy(), np.zeros(self.n_columns, bool), chosen)
        return chosen, k * self.n_columns - math.comb(k, 2)

    def describe(self) -> dict[str, Any]:
        measure = "Total distance" if self.weights is None else "Total weighted distance"
        facts = {"rows": self.n_rows, "columns": self.n_columns, "weighted": True, "whole_weights": self.scale.is_exact}
        return facts | {"measure": measure}

    @cached_property
    def read_only(self) -> "MedianInstance":
        """Its distances are floats, whose differences cannot wrap round."""
        arrays = self.distances.astype(float), None if self.weights is None else self.weights.copy()
        for array in (one for one in arrays if one is not None):
            array.flags.writeable = False
        return replace(self, distances=arrays[0], weights=arrays[1])

    def for_compiled_code(self) -> Arrays:
        shown = self.read_only
        weights = np.ones(self.n_rows) if shown.weights is None else shown.weights
        return Arrays(self.n_rows, self.n_columns, shown.distances, weights)

    def for_worker(self) -> "MedianInstance":
        return replace(self, distances=_narrowest(self.distances), column_names=None)


def _narrowest(values: np.ndarray) -> np.ndarray:
    """Whole ones as the smallest type that holds them, which fills more lanes of a vector."""
    if values.dtype.kind != "f" or (most := values.max()) > _MOST_LEVELS or (values != np.rint(values)).any():
        return values
    return values.astype(np.min_scalar_type(int(most)) if most < 2**32 else np.int64)
