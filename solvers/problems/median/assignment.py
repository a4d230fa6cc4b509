"""Keeps each client's two nearest open sites up to date, and works out from them what a change of sites would cost.

A site matters to a client only if it is no farther than the client's second nearest open site. The *radius* of a block
of clients is the largest such distance in it. A site that is farther from a block than its radius matters to none of
its clients, so every function here visits only the few blocks that are *near* the site in question. This loses
nothing: the results are those of a pass over all clients.

The open sites are the first `size` of a list, and a *position* is an index into that list.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.bits import lowest_bit, without_lowest_bit
from solvers.compiled.jit import inlined, subroutine
from solvers.compiled.memory import Pointer, aligned_zeros, offset, round_up, row
from solvers.compiled.vectors import load, maximum, minimum, store, to_bits, where, wide_sum
from solvers.problems.median.costs import CLIENTS_PER_BLOCK, DISTANCES_PER_VECTOR, CostTables

_SITES_PER_COPY = 16  # so many distances fill a cache line of `open_distances`


class Memory(NamedTuple):
    """The tables of an instance, and the arrays in which the routines work on one child at a time."""

    # The instance; see `costs.py`
    costs: Any  # a row for each site, with each client's weight times its distance
    max_costs: Any  # each client's highest cost, which it pays if no site is open
    max_total_cost: int  # the sum of `max_costs`
    n_blocks: int  # 0 if the run only evaluates, and all the arrays below are empty
    block_distances: Any  # a row for each site, with its distance to each block
    distance_per_cost: Any  # for each client, the factor that turns its costs into such distances

    # The assignment of the clients to the open sites
    nearest_costs: Any  # each client's cost at its nearest open site
    second_costs: Any  # each client's cost at its second nearest open site
    nearest_positions: Any  # the position of each client's nearest open site
    losses: Any  # for each position, how much the total cost would rise without its site
    radii: Any  # for each block
    open_distances: Any  # a row for each block, with its distance to the site at each position

    # Temporary space
    near_blocks: Any  # the result of `_find_near_blocks`
    reliefs: Any  # for each position, how much a candidate site lowers its loss; all 0 between calls
    relieved_positions: Any  # the positions whose relief must be set back to 0
    gains: Any  # this and the next two are the heap of `greedy.py`, and have an item for each site
    tie_ranks: Any
    heap: Any


def allocate_memory(tables: CostTables, k: int, with_gains: bool) -> Memory:
    """Allocate the arrays of one run. Without `with_gains`, those that a plain evaluation does not need are empty."""
    costs, max_costs, _ = tables.integer_costs
    position_type = np.uint16 if len(costs) < 2**16 else np.uint32
    block_distances, distance_per_cost = np.zeros((0, 0), np.int32), np.zeros(0)
    n_sites = n_clients = n_positions = 0
    if with_gains:
        block_distances, distance_per_cost = tables.block_distances
        n_sites, n_clients = costs.shape
        n_positions = round_up(min(2 * k, n_sites), DISTANCES_PER_VECTOR)  # before repair, a child has up to 2k sites
    n_blocks = n_clients // CLIENTS_PER_BLOCK
    return Memory(
        costs=costs,
        max_costs=max_costs,
        max_total_cost=tables.scale.origin,
        n_blocks=n_blocks,
        block_distances=block_distances,
        distance_per_cost=distance_per_cost,
        nearest_costs=aligned_zeros((n_clients,), costs.dtype),
        second_costs=aligned_zeros((n_clients,), costs.dtype),
        nearest_positions=aligned_zeros((n_clients,), position_type),
        losses=np.zeros(n_positions, np.int64),
        radii=aligned_zeros((block_distances.shape[1],), np.int32),
        open_distances=aligned_zeros((n_blocks, n_positions), np.int32),
        near_blocks=np.zeros(n_blocks, np.int64),
        reliefs=np.zeros(n_positions, np.int64),
        relieved_positions=np.zeros(n_clients, np.int64),
        gains=np.zeros(n_sites, np.int64),
        tie_ranks=np.zeros(n_sites, np.int64),
        heap=np.zeros(n_sites, np.int64),
    )


@subroutine
def assign_clients(memory: Memory, sites: Pointer, size: int) -> None:
    """Assign all clients afresh to the first `size` sites. Nothing is left of an earlier assignment."""
    for position in range(memory.open_distances[1]):
        memory.losses[position] = 0
    for first in range(0, size, _SITES_PER_COPY):
        _note_distances(memory, sites, first, min(first + _SITES_PER_COPY, size))
    for block in range(memory.n_blocks):
        memory.radii[block] = 0
        _assign_block(memory, sites, size, block)
        _count_losses(memory, block, 1)


@inlined
def total_cost(memory: Memory) -> int:
    """Return what all clients pay at their nearest open sites."""
    total = 0
    for block in range(memory.n_blocks):
        total += wide_sum(_load_block(memory.nearest_costs, block))
    return total


@inlined
def open_site(memory: Memory, sites: Pointer, size: int, site: int) -> None:
    """Append a site to the `size` open ones."""
    sites[size] = site
    replace_site(memory, sites, size + 1, size, site)


@inlined
def close_site(memory: Memory, sites: Pointer, size: int, position: int) -> None:
    """Close one of the `size` open sites. The last one takes its position."""
    replace_site(memory, sites, size - 1, position, sites[size - 1])


@subroutine
def replace_site(memory: Memory, sites: Pointer, size: int, position: int, site: int) -> None:
    """Put a site at a position, and reassign the clients that are near it or near the site that was there."""
    block_count = _find_near_blocks(memory, site, sites[position])
    sites[position] = site
    _note_distances(memory, sites, position, position + 1)
    for index in range(block_count):
        block = memory.near_blocks[index]
        _count_losses(memory, block, -1)
        _assign_block(memory, sites, size, block)
        _count_losses(memory, block, 1)


@subroutine
def gain_of_opening(memory: Memory, site: int) -> int:
    """Return how much the total cost would fall if this site were opened too."""
    gain = 0
    for index in range(_find_near_blocks(memory, site, site)):
        block = memory.near_blocks[index]
        nearest_costs = _load_block(memory.nearest_costs, block)
        gain += wide_sum(nearest_costs - minimum(nearest_costs, _load_block(row(memory.costs, site), block)))
    return gain


@inlined
def position_of_least_loss(memory: Memory, size: int) -> int:
    """Return the first position whose site could be closed at the least cost."""
    least_loss = memory.losses[0]
    for position in range(size):
        least_loss = min(least_loss, memory.losses[position])
    position = 0
    while memory.losses[position] != least_loss:
        position += 1
    return position


@inlined
def best_swap(memory: Memory, candidate: int, least_loss_position: int) -> tuple[int, int]:
    """Return the position at which a closed site would best replace an open one, and the change in the total cost.

    The change is the loss of the position, less the candidate's gain, less the position's *relief*: what its clients
    save by going to the candidate, and not to their second nearest site. Only positions near the candidate have a
    relief, and of the others only `least_loss_position` can be the best.
    """
    best_position = least_loss_position
    best_loss = memory.losses[best_position]
    gain = 0
    relieved_count = 0
    for index in range(_find_near_blocks(memory, candidate, candidate)):
        block = memory.near_blocks[index]
        costs = _load_block(row(memory.costs, candidate), block)
        nearest_costs = _load_block(memory.nearest_costs, block)
        second_costs = _load_block(memory.second_costs, block)
        clients = to_bits(costs < second_costs)
        if not clients:
            continue
        gain += wide_sum(nearest_costs - minimum(nearest_costs, costs))
        savings = second_costs - minimum(second_costs, maximum(nearest_costs, costs))
        while clients:
            position, relief, clients = _sum_for_next_position(memory, block, clients, savings)
            memory.reliefs[position] += relief
            memory.relieved_positions[relieved_count] = position
            relieved_count += 1

    for index in range(relieved_count):
        position = memory.relieved_positions[index]
        loss = memory.losses[position] - memory.reliefs[position]
        memory.reliefs[position] = 0
        if loss < best_loss:
            best_position = position
            best_loss = loss
    return best_position, best_loss - gain


@inlined
def _load_block(values: Pointer, block: int) -> Any:
    """Return the values of a block's clients as a vector, from an array with a value for each client."""
    return load(values, block * CLIENTS_PER_BLOCK, CLIENTS_PER_BLOCK)


@inlined
def _find_near_blocks(memory: Memory, site: int, other_site: int) -> int:
    """List the blocks that are near either of two sites in `memory.near_blocks`, and return how many they are."""
    count = 0
    for start in range(0, memory.n_blocks, DISTANCES_PER_VECTOR):
        distances = load(row(memory.block_distances, site), start, DISTANCES_PER_VECTOR)
        other_distances = load(row(memory.block_distances, other_site), start, DISTANCES_PER_VECTOR)
        blocks = to_bits(load(memory.radii, start, DISTANCES_PER_VECTOR) >= minimum(distances, other_distances))
        while blocks:
            memory.near_blocks[count] = start + lowest_bit(blocks)
            count += 1
            blocks = without_lowest_bit(blocks)
    return count


@inlined
def _note_distances(memory: Memory, sites: Pointer, first: int, stop: int) -> None:
    """Copy the block distances of the sites at the positions from `first` up to `stop` to `memory.open_distances`."""
    for block in range(memory.n_blocks):
        for position in range(first, stop):
            row(memory.open_distances, block)[position] = row(memory.block_distances, sites[position])[block]


@subroutine
def _assign_block(memory: Memory, sites: Pointer, size: int, block: int) -> None:
    """Find the two nearest open sites of each client in a block, and the block's new radius.

    The sites within the old radius are tried first. That usually suffices, and otherwise the search is widened.
    """
    start = block * CLIENTS_PER_BLOCK
    store(memory.nearest_costs, start, _load_block(memory.max_costs, block))
    store(memory.second_costs, start, _load_block(memory.max_costs, block))
    store(memory.nearest_positions, start, _load_block(memory.nearest_positions, block) & 0)
    old_radius = np.int64(memory.radii[block])
    for first in range(0, size, DISTANCES_PER_VECTOR):
        positions = _positions_between(memory, block, first, size, 0, old_radius)
        _offer_sites(memory, sites, block, first, positions)

    radius = _radius_of(memory, block)
    for first in range(0, size if radius > old_radius else 0, DISTANCES_PER_VECTOR):
        positions = _positions_between(memory, block, first, size, old_radius + 1, radius)
        if positions:
            _offer_sites(memory, sites, block, first, positions)
            radius = _radius_of(memory, block)
    memory.radii[block] = radius


@inlined
def _positions_between(memory: Memory, block: int, first: int, size: int, low: int, high: int) -> int:
    """Return as bits the positions in the vector from `first` on whose sites are `low` to `high` from a block."""
    distances = load(row(memory.open_distances, block), first, DISTANCES_PER_VECTOR)
    open_positions = (1 << min(size - first, DISTANCES_PER_VECTOR)) - 1
    return to_bits((distances >= low) & (distances < high + 1)) & open_positions


@inlined
def _offer_sites(memory: Memory, sites: Pointer, block: int, first: int, positions: int) -> None:
    """Let a block's clients move to the sites at some positions, which are given as bits that count from `first`."""
    start = block * CLIENTS_PER_BLOCK
    while positions:
        position = first + lowest_bit(positions)
        positions = without_lowest_bit(positions)
        costs = _load_block(row(memory.costs, sites[position]), block)
        nearest_costs = _load_block(memory.nearest_costs, block)
        second_costs = _load_block(memory.second_costs, block)
        nearest_positions = _load_block(memory.nearest_positions, block)
        store(memory.nearest_positions, start, where(costs >= nearest_costs, nearest_positions, position))
        store(memory.nearest_costs, start, minimum(nearest_costs, costs))
        store(memory.second_costs, start, minimum(second_costs, maximum(nearest_costs, costs)))


@inlined
def _radius_of(memory: Memory, block: int) -> int:
    """Return the largest distance from a client of the block to its second nearest open site."""
    second_costs = offset(memory.second_costs, block * CLIENTS_PER_BLOCK)
    distance_per_cost = offset(memory.distance_per_cost, block * CLIENTS_PER_BLOCK)
    radius = np.int32(0)
    for client in range(CLIENTS_PER_BLOCK):
        radius = max(radius, np.int32(second_costs[client] * distance_per_cost[client]))
    return int(radius)


@subroutine
def _count_losses(memory: Memory, block: int, sign: int) -> None:
    """Add to `memory.losses` what a block's clients would lose without their nearest sites, times 1 or -1."""
    nearest_costs = _load_block(memory.nearest_costs, block)
    second_costs = _load_block(memory.second_costs, block)
    clients = to_bits(nearest_costs < second_costs)
    while clients:
        position, loss, clients = _sum_for_next_position(memory, block, clients, second_costs - nearest_costs)
        memory.losses[position] += sign * loss


@inlined
def _sum_for_next_position(memory: Memory, block: int, clients: int, values: Any) -> tuple[int, int, int]:
    """Sum a vector of values over those clients of a block that have the same nearest site as the first of `clients`.

    `clients` has a bit for each client that is still to be summed. Return the position of that site, the sum, and the
    clients that are left.
    """
    position = np.int64(memory.nearest_positions[block * CLIENTS_PER_BLOCK + lowest_bit(clients)])
    is_served = _load_block(memory.nearest_positions, block) == position
    return int(position), wide_sum(where(is_served, values, 0)), clients & ~to_bits(is_served)
