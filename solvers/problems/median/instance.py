"""An instance of the p-median problem: the distance from each client to each site, and the clients' weights."""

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
_MAX_EXACT_INTEGER = 2**52  # a float holds every integer up to this one, with room to spare
_BYTES_PER_COST_UNIT = 8  # an evaluation reads this much in the unit of `evaluation_cost_per_gene`


class MedianArrays(NamedTuple):
    """The instance as a user's compiled operator receives it."""

    n_rows: int
    n_columns: int
    distances: np.ndarray
    weights: np.ndarray  # each client's weight; all 1 in an unweighted instance


class _IntegerCosts(NamedTuple):
    """The weighted distances as the integers that kernels add. The clients are padded with zeros to whole vectors."""

    costs: np.ndarray  # a row for each site, with its cost to each client
    max_costs: np.ndarray  # each client's highest cost
    scale: Scale


@dataclass(frozen=True, eq=False, repr=False)
class MedianInstance(SubsetInstance):
    """An instance of the p-median problem, whose rows are the clients and whose columns are the sites.

    The objective, which is minimised, is the sum of each client's weight times its distance to the nearest chosen site.
    """

    distances: np.ndarray  # a row for each client and a column for each site; finite, and 0 or more
    weights: np.ndarray | None = None  # each client's weight, or None if all are 1
    name: str = "instance"
    column_names: Sequence[Any] | None = None
    source: Any = None  # how the instance's file was read

    problem = MEDIAN
    sense = "min"
    plain_members = SubsetInstance.plain_members | {"n_rows", "weights"}

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the instance without its cached arrays, and with the distances in the narrowest type that fits."""
        return type(self), (_in_narrowest_type(self.distances), self.weights, self.name, self.column_names)

    @property
    def n_rows(self) -> int:
        """The number of clients."""
        return len(self.distances)

    @property
    def n_columns(self) -> int:
        """The number of sites."""
        return int(self.distances.shape[1])

    @property
    def size(self) -> int:
        """The number of distances that the instance holds, which is one for each pair of a client and a site."""
        return self.distances.size

    @cached_property
    def digest(self) -> str:
        """A SHA-256 hash of the problem's name, the shape, the distances and the weights.

        The names of the instance and its sites, and file formats, play no part.
        """
        digest = hashlib.sha256(f"{MEDIAN} {self.n_rows} {self.n_columns}".encode())
        digest.update(np.ascontiguousarray(self.distances, "<f8").data)
        if self.weights is not None:
            digest.update(np.ascontiguousarray(self.weights, "<f8").data)
        return digest.hexdigest()

    def objective(self, columns: Iterable[int]) -> float:
        """Return the clients' total weighted distance to these sites. With no site, each client pays its largest."""
        sites = checked_indices(as_indices(columns, self.n_columns), self.n_columns)
        client_costs = self.distances[:, sites].min(axis=1) if len(sites) else self.distances.max(axis=1)
        if self.weights is not None:
            client_costs = client_costs * self.weights
        total = math.fsum(client_costs.tolist())
        return int(total) if self.scale.is_exact else total

    @cached_property
    def _integer_costs(self) -> _IntegerCosts:
        """The costs for the kernels. Fractional or huge costs are scaled and rounded, so that any total has 52 bits."""
        costs = self.distances.T if self.weights is None else self.distances.T * self.weights
        max_total_cost = float(costs.max(axis=0).sum(dtype=float))
        is_exact = max_total_cost < _MAX_EXACT_INTEGER and not _has_fractions(costs)
        fitness_per_unit = 1.0
        if not is_exact:
            fitness_per_unit = 2.0 ** math.floor(math.log2(_MAX_EXACT_INTEGER / max_total_cost))
            costs = np.rint(costs * fitness_per_unit)
        costs = _in_narrowest_type(costs)

        padded_costs = aligned_zeros((self.n_columns, round_up(self.n_rows, routines.CLIENTS_PER_VECTOR)), costs.dtype)
        padded_costs[:, : self.n_rows] = costs
        max_costs = padded_costs.max(axis=0)
        origin = int(max_costs.sum(dtype=np.int64))
        scale = Scale(sign=-1, origin=origin, fitness_per_unit=fitness_per_unit, is_exact=is_exact)
        return _IntegerCosts(padded_costs, max_costs, scale)

    @property
    def scale(self) -> Scale:
        """The relation between the objective and the fitness that kernels maximise.

        The fitness of a subset is the worst possible cost minus its own cost, both as integers.
        """
        return self._integer_costs.scale

    @property
    def fitness_type(self) -> type:
        """The NumPy type in which the GA stores an encoded fitness. With a narrower type, more fit in a vector.

        It is int32 if the worst possible cost fits in that type, and int64 otherwise.
        """
        return np.int32 if self.scale.origin < 2**31 - 1 else np.int64

    def routines(self) -> Routines:
        """Return the GA's fast routines for p-median: `evaluate`, `fill`, `drop`, `improve` and `compare`."""
        return Routines(
            evaluate=Routine(routines.evaluate),
            fill=Routine(routines.fill),
            drop=Routine(routines.drop),
            improve=Routine(routines.improve),
            compare=Routine(routines.compare),
        )

    def allocate_memory(self, k: int, with_gains: bool) -> Memory:
        """Allocate the arrays that the p-median routines use during one run, and bundle them with the integer costs.

        The arrays of all routines are allocated, whatever `with_gains` says.
        """
        costs, max_costs, scale = self._integer_costs
        position_type = np.uint16 if self.n_columns < 2**16 else np.uint32
        return Memory(
            costs=costs,
            max_costs=max_costs,
            max_total_cost=scale.origin,
            nearest_costs=aligned_zeros(max_costs.shape, max_costs.dtype),
            second_costs=aligned_zeros(max_costs.shape, max_costs.dtype),
            nearest_positions=aligned_zeros(max_costs.shape, position_type),
            losses=np.zeros(2 * k + 1, np.int64),
            candidate_costs=np.zeros(self.n_columns, np.int64),
        )

    def evaluator(self) -> Evaluator:
        """Return the C function through which compiled code computes the fitness of a subset of the sites."""
        return compiled_evaluator(routines.fitness_of_columns, self.allocate_memory(k=0, with_gains=False))

    def evaluation_cost_per_gene(self) -> int:
        """Estimate the time that one gene adds to an evaluation, in units of about 0.15 ns, from a site's data size."""
        bytes_per_site = self._integer_costs.max_costs.nbytes
        return bytes_per_site // _BYTES_PER_COST_UNIT

    def greedy(self, k: int) -> tuple[np.ndarray, int]:
        """Add the site that saves the most, k times. Return the sites, and the number of candidates that were tried."""
        costs, max_costs, _ = self._integer_costs
        chosen = np.zeros(k, np.int64)
        routines.choose_greedily(costs, max_costs.copy(), np.zeros(self.n_columns, bool), chosen)
        return chosen, k * self.n_columns - math.comb(k, 2)

    def describe(self) -> dict[str, Any]:
        """Return the facts about the instance that a study records for its report, such as "rows" and "columns".

        "measure" is the name of the objective. "weighted" is always true, even if the clients have no weights.
        """
        return {
            "rows": self.n_rows,
            "columns": self.n_columns,
            "weighted": True,
            "whole_weights": self.scale.is_exact,
            "measure": "Total distance" if self.weights is None else "Total weighted distance",
        }

    @cached_property
    def read_only(self) -> "MedianInstance":
        """A copy with locked arrays for user code. Its distances are floats, whose differences cannot wrap around."""
        distances = self.distances.astype(float)
        distances.flags.writeable = False
        weights = None
        if self.weights is not None:
            weights = self.weights.copy()
            weights.flags.writeable = False
        return replace(self, distances=distances, weights=weights)

    def for_compiled_code(self) -> MedianArrays:
        """Return the named tuple that a user's compiled operator receives as its argument `instance`.

        It holds the distances and the clients' weights, which are all 1 for an unweighted instance.
        """
        locked = self.read_only
        weights = np.ones(self.n_rows) if locked.weights is None else locked.weights
        return MedianArrays(self.n_rows, self.n_columns, locked.distances, weights)

    def for_worker(self) -> "MedianInstance":
        """Return the instance as a worker needs it: without the names of the sites, and with compact distances.

        Distances that are floats with integer values are converted to a narrow integer type if one holds them.
        """
        return replace(self, distances=_in_narrowest_type(self.distances), column_names=None)


def _has_fractions(values: np.ndarray) -> bool:
    """Return whether any value in the array is not a whole number."""
    return values.dtype.kind == "f" and bool((values != np.rint(values)).any())


def _in_narrowest_type(values: np.ndarray) -> np.ndarray:
    """Convert floats that are all integers to the smallest integer type that holds them, so that more fit in a vector.

    Any other array is returned unchanged.
    """
    if values.dtype.kind != "f":
        return values
    largest = values.max()
    if largest > _MAX_EXACT_INTEGER or _has_fractions(values):
        return values
    return values.astype(np.min_scalar_type(int(largest)) if largest < 2**32 else np.int64)
