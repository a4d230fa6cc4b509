"""An instance of the p-median problem: the distance from each client to each site, and the clients' weights."""

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from solvers.problems.base import Routine, Routines, SubsetInstance
from solvers.problems.evaluator import Evaluator, compiled_evaluator
from solvers.problems.indices import as_indices, checked_indices
from solvers.problems.median import assignment, greedy, improver, routines
from solvers.problems.median.costs import CostTables, in_narrowest_type
from solvers.problems.median.distances import Distances, copy_as_floats, farthest_distances, row_slices
from solvers.runtime.scale import Scale

MEDIAN = "median"
_BYTES_PER_COST_UNIT = 8  # an evaluation reads this much in the unit of `evaluation_cost_per_gene`


class MedianArrays(NamedTuple):
    """The instance as a user's compiled operator receives it."""

    n_rows: int
    n_columns: int
    distances: np.ndarray
    weights: np.ndarray  # each client's weight; all 1 in an unweighted instance


@dataclass(frozen=True, eq=False, repr=False)
class MedianInstance(SubsetInstance):
    """An instance of the p-median problem, whose rows are the clients and whose columns are the sites.

    The objective, which is minimised, is the sum of each client's weight times its distance to the nearest chosen site.
    """

    distances: Distances  # a row for each client and a column for each site; finite, and 0 or more
    weights: np.ndarray | None = None  # each client's weight, or None if all are 1
    name: str = "instance"
    column_names: Sequence[Any] | None = None
    source: Any = None  # how the instance's file was read

    problem = MEDIAN
    sense = "min"
    plain_members = SubsetInstance.plain_members | {"n_rows", "weights"}
    revisions: ClassVar[Mapping[str, int]] = {"fill": 1, "improve": 1}
    finishing_seconds = 0.025  # past its deadline, a run may still assign all the clients a few times

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the instance without its cached arrays, and with the distances in the narrowest type that fits."""
        matrix = self.distances if isinstance(self.distances, np.ndarray) else copy_as_floats(self.distances)
        return type(self), (in_narrowest_type(matrix), self.weights, self.name, self.column_names)

    def __copy__(self) -> "MedianInstance":
        """Return a copy that shares the distances. The default would go through `__reduce__`, which may store them."""
        return replace(self)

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
        for clients in row_slices(self.distances):
            digest.update(np.ascontiguousarray(self.distances[clients], "<f8").data)
        if self.weights is not None:
            digest.update(np.ascontiguousarray(self.weights, "<f8").data)
        return digest.hexdigest()

    def objective(self, columns: Iterable[int]) -> float:
        """Return the clients' total weighted distance to these sites. With no site, each client pays its largest."""
        sites = checked_indices(as_indices(columns, self.n_columns), self.n_columns)
        if len(sites):
            nearest = [self.distances[clients, sites].min(axis=1) for clients in row_slices(self.distances)]
            client_costs = np.concatenate(nearest)
        else:
            client_costs = farthest_distances(self.distances)
        if self.weights is not None:
            client_costs = client_costs * self.weights.astype(float)
        total = math.fsum(client_costs.tolist())
        return int(total) if self.scale.is_exact else total

    @cached_property
    def _tables(self) -> CostTables:
        """The tables for the kernels, each of which is built when a solver first prepares to use it."""
        return CostTables(self.distances, self.weights)

    @property
    def scale(self) -> Scale:
        """The relation between the objective and the fitness that kernels maximise.

        The fitness of a subset is the worst possible cost minus its own cost, both as integers.
        """
        return self._tables.scale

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
            fill=Routine(greedy.fill),
            drop=Routine(greedy.drop),
            improve=Routine(improver.improve),
            compare=Routine(routines.compare),
        )

    def allocate_memory(self, k: int, with_gains: bool) -> assignment.Memory:
        """Allocate the arrays that the p-median routines use during one run, and bundle them with the cost tables."""
        return assignment.allocate_memory(self._tables, k, with_gains)

    def evaluator(self) -> Evaluator:
        """Return the C function through which compiled code computes the fitness of a subset of the sites."""
        return compiled_evaluator(routines.fitness_of_columns, self.allocate_memory(k=0, with_gains=False))

    def evaluation_cost_per_gene(self) -> int:
        """Estimate the time that one gene adds to an evaluation, in units of about 0.15 ns, from a site's data size."""
        bytes_per_site = self._tables.integer_costs.max_costs.nbytes
        return bytes_per_site // _BYTES_PER_COST_UNIT

    def greedy(self, k: int) -> tuple[np.ndarray, int]:
        """Add the site that saves the most, k times. Return the sites, and the number of candidates that were tried."""
        costs, max_costs, _ = self._tables.integer_costs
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
        distances = copy_as_floats(self.distances)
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
        return MedianArrays(self.n_rows, self.n_columns, np.asarray(locked.distances), weights)

    def for_worker(self) -> "MedianInstance":
        """Return the instance as a worker needs it: without the names of the sites, and with compact distances.

        Distances that are floats with integer values are converted to a narrow integer type if one holds them.
        """
        distances = in_narrowest_type(self.distances) if isinstance(self.distances, np.ndarray) else self.distances
        instance = replace(self, distances=distances, column_names=None)
        if instance.distances is self.distances:
            vars(instance)["_tables"] = self._tables  # they are large, so one process should build them only once
        return instance
