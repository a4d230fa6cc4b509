"""Turns the distances of a p-median instance into the tables on which kernels work.

An instance may have 100 million distances, so nothing here makes a temporary copy of them all.

The tables list the clients in an order of their own, in which neighbours follow each other. A *block* is a run of
`CLIENTS_PER_BLOCK` clients in that order. The order changes no total, but lets a search skip the blocks that are far
from a site; see `assignment.py`.
"""

import math
import threading
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.compiled.memory import aligned_zeros, round_up
from solvers.problems.median.distances import Distances, farthest_distances, row_slices
from solvers.runtime.scale import Scale

CLIENTS_PER_VECTOR = 128  # when costs are summed. Each array of clients is padded with zeros to a multiple of this
CLIENTS_PER_BLOCK = 32
DISTANCES_PER_VECTOR = 32  # each array of block distances is padded to a multiple of this
_OUT_OF_REACH = 2**31 - 1  # the block distance of padding, which is larger than any real one

_MAX_BLOCK_DISTANCE = 2**30
_MAX_EXACT_INTEGER = 2**52  # a float holds every integer up to this one, with room to spare
_LANDMARK_COUNT = 64


class IntegerCosts(NamedTuple):
    """The weighted distances as the integers that kernels add. The clients are padded with zeros to whole vectors."""

    costs: np.ndarray  # a row for each site, with its cost to each client
    max_costs: np.ndarray  # each client's highest cost
    client_order: np.ndarray  # the index in the instance of each client in these arrays


class BlockDistances(NamedTuple):
    """How near each site comes to each block of clients, without their weights and in units that fit in an int32."""

    distances: np.ndarray  # a row for each site, with its distance to the nearest client of each block
    distance_per_cost: np.ndarray  # for each client, the factor that turns its costs into such distances


class CostTables:
    """Derives the tables of one instance on first use. Copies of the instance, and threads, share them."""

    def __init__(self, distances: Distances, weights: np.ndarray | None) -> None:
        self._distances = distances
        self._weights = weights
        self._lock = threading.RLock()
        self._scale: Scale | None = None
        self._integer_costs: IntegerCosts | None = None
        self._block_distances: BlockDistances | None = None

    @property
    def scale(self) -> Scale:
        """The relation between a total cost and its fitness. Reading it builds no table."""
        with self._lock:
            if self._scale is None:
                self._scale = _choose_scale(self._distances, self._weights, self._highest_costs)
            return self._scale

    @property
    def integer_costs(self) -> IntegerCosts:
        """The costs that all compiled solvers read."""
        with self._lock:
            if self._integer_costs is None:
                highest_cost = self._highest_costs.max()
                self._integer_costs = _tabulate_costs(self._distances, self._weights, self.scale, highest_cost)
            return self._integer_costs

    @property
    def block_distances(self) -> BlockDistances:
        """The table that only the greedy parts and the improver need."""
        with self._lock:
            if self._block_distances is None:
                self._block_distances = _tabulate_block_distances(self.integer_costs, self._weights)
            return self._block_distances

    @cached_property
    def _highest_costs(self) -> np.ndarray:
        """Each client's weight times its distance to the farthest site."""
        farthest = farthest_distances(self._distances).astype(float)
        return farthest if self._weights is None else farthest * self._weights


def in_narrowest_type(values: np.ndarray) -> np.ndarray:
    """Convert a matrix of floats that are all integers to the smallest integer type that holds them.

    Any other matrix is returned unchanged.
    """
    if values.dtype.kind != "f" or any(_has_fractions(values[rows]) for rows in row_slices(values)):
        return values
    largest = values.max()
    return values if largest > _MAX_EXACT_INTEGER else values.astype(_narrowest_type(int(largest)))


def _narrowest_type(largest: int) -> np.dtype:
    """Return the smallest integer type for values from 0 to `largest`. With a narrower type, more fit in a vector."""
    return np.min_scalar_type(largest) if largest < 2**32 else np.dtype(np.int64)


def _has_fractions(values: np.ndarray) -> bool:
    """Return whether any value in the array is not a whole number."""
    return values.dtype.kind == "f" and bool((values != np.rint(values)).any())


def _weighted(distances: Distances, weights: np.ndarray | None, clients: slice | np.ndarray) -> np.ndarray:
    """Return a row for each of these clients, with its weight times its distance to each site."""
    if weights is None:
        return distances[clients]
    return distances[clients] * weights[clients, None].astype(float)


def _choose_scale(distances: Distances, weights: np.ndarray | None, highest_costs: np.ndarray) -> Scale:
    """Decide how costs become integers. Fractional or huge ones are scaled and rounded, so that a total has 52 bits."""
    max_total_cost = float(highest_costs.sum())
    has_fractions = any(_has_fractions(_weighted(distances, weights, rows)) for rows in row_slices(distances))
    is_exact = max_total_cost < _MAX_EXACT_INTEGER and not has_fractions
    fitness_per_unit = 1.0
    if not is_exact:
        fitness_per_unit = _power_of_two_up_to(_MAX_EXACT_INTEGER / max_total_cost)
    origin = int(np.rint(highest_costs * fitness_per_unit).sum())
    return Scale(sign=-1, origin=origin, fitness_per_unit=fitness_per_unit, is_exact=is_exact)


def _power_of_two_up_to(limit: float) -> float:
    """Return the largest power of two that does not exceed the limit. Multiplying by it rounds nothing."""
    return 2.0 ** math.floor(math.log2(limit))


def _tabulate_costs(
    distances: Distances, weights: np.ndarray | None, scale: Scale, highest_cost: float
) -> IntegerCosts:
    """Return the integer cost of each site to each client, with neighbouring clients next to each other."""
    n_clients, n_sites = distances.shape
    landmarks = np.linspace(0, n_sites - 1, min(n_sites, _LANDMARK_COUNT)).astype(int)
    client_order = _order_by_neighbourhood(np.arange(n_clients), distances[:, landmarks].astype(float))

    cost_type = _narrowest_type(int(np.rint(highest_cost * scale.fitness_per_unit)))
    costs = aligned_zeros((n_sites, round_up(n_clients, CLIENTS_PER_VECTOR)), cost_type)
    for rows in row_slices(distances):
        client_costs = _weighted(distances, weights, client_order[rows])
        if not scale.is_exact:
            client_costs = np.rint(client_costs.astype(float, copy=False) * scale.fitness_per_unit)
        costs[:, rows] = client_costs.T
    return IntegerCosts(costs, costs.max(axis=0), client_order)


def _order_by_neighbourhood(clients: np.ndarray, coordinates: np.ndarray) -> np.ndarray:
    """Return the clients in an order in which those of each block are near each other.

    As in a k-d tree, they are halved again and again along the coordinate that varies most. A client's coordinates
    are its distances to a few sites, so this works for any table of distances.
    """
    if len(clients) <= CLIENTS_PER_BLOCK:
        return clients
    own_coordinates = coordinates[clients]
    widest = np.ptp(own_coordinates, axis=0).argmax()
    ordered = clients[np.argsort(own_coordinates[:, widest], kind="stable")]
    middle = round_up(len(clients) // 2, CLIENTS_PER_BLOCK)
    return np.concatenate([_order_by_neighbourhood(half, coordinates) for half in np.split(ordered, [middle])])


def _tabulate_block_distances(integer_costs: IntegerCosts, weights: np.ndarray | None) -> BlockDistances:
    """Return the distance from each site to each block. Clients that never cost anything are left out of a block."""
    costs, max_costs, client_order = integer_costs
    n_sites, n_clients = costs.shape
    paying_clients = np.flatnonzero(max_costs)
    distance_per_cost = np.zeros(n_clients)
    distance_per_cost[paying_clients] = 1 if weights is None else 1 / weights[client_order[paying_clients]]
    if len(paying_clients):
        distance_per_cost *= _MAX_BLOCK_DISTANCE / (max_costs * distance_per_cost).max()

    n_blocks = n_clients // CLIENTS_PER_BLOCK
    distances = aligned_zeros((n_sites, round_up(n_blocks, DISTANCES_PER_VECTOR)), np.int32)
    distances[:] = _OUT_OF_REACH
    block_starts = np.arange(0, n_clients, CLIENTS_PER_BLOCK)
    for sites in row_slices(costs):
        client_distances = (costs[sites] * distance_per_cost).astype(np.int32)
        client_distances[:, max_costs == 0] = _OUT_OF_REACH
        distances[sites, :n_blocks] = np.minimum.reduceat(client_distances, block_starts, axis=1)
    return BlockDistances(distances, distance_per_cost)
