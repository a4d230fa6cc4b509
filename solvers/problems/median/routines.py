"""The compiled routines of the p-median problem: evaluation, greedy repair, swaps, and the distance between sites.

Each client pays the cost of its nearest chosen site. Kernels always maximise, so the fitness of a subset is the worst
possible total cost minus its own. A *position* is an index into a solution's list of sites.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.bits import lowest_bit, without_lowest_bit
from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import Pointer, offset, pointer, row, set_taken
from solvers.compiled.rng import random_argmin, random_below
from solvers.compiled.vectors import load, maximum, minimum, store, to_bits, where, wide_sum
from solvers.problems.base import Workspace

CLIENTS_PER_VECTOR = 128  # when costs are summed. Each array of clients is padded with zeros to a multiple of this
_ASSIGNMENT_LANES = 32  # clients per vector in `_assign_clients`
_MASK_LANES = 64  # clients per vector where a comparison must fit in one word
_INFINITE_COST = 2**62  # keeps a site that is already chosen from being chosen again


class Memory(NamedTuple):
    """The costs of an instance, and the arrays in which the routines work on one child at a time."""

    costs: Any  # a row for each site, with each client's weight times its distance
    max_costs: Any  # each client's highest cost, which it pays if no site is chosen
    max_total_cost: int  # the sum of `max_costs`
    # `_assign_clients` fills in the next four for the current child.
    nearest_costs: Any  # each client's cost at its nearest chosen site
    second_costs: Any  # each client's cost at its second nearest chosen site
    nearest_positions: Any  # the position of each client's nearest chosen site
    losses: Any  # for each position, how much the total cost would rise without its site
    candidate_costs: Any  # for each site, the total cost if it were added


@inlined
def fitness_of_columns(memory: Memory, sites: Pointer, size: int) -> int:
    """Return the fitness of the first `size` sites. This writes no memory, so threads may call it at once."""
    fitness = memory.max_total_cost
    n_clients = memory.costs[1]
    for start in range(0, n_clients, CLIENTS_PER_VECTOR):
        nearest_costs = load(memory.max_costs, start, CLIENTS_PER_VECTOR)
        for position in range(size):
            site_costs = load(row(memory.costs, sites[position]), start, CLIENTS_PER_VECTOR)
            nearest_costs = minimum(nearest_costs, site_costs)
        fitness -= wide_sum(nearest_costs)
    return fitness


@inlined
def evaluate(state: Workspace, memory: Memory, count: int) -> None:
    """Write the fitness of the first `count` children to `state.child_fitness`."""
    for child in range(count):
        state.child_fitness[child] = fitness_of_columns(memory, row(state.children, child), state.k)


@subroutine
def _assign_clients(memory: Memory, sites: Pointer, size: int) -> None:
    """Store in `memory` each client's two nearest among the first `size` sites, and the loss of dropping each site."""
    n_clients = memory.costs[1]
    for position in range(size):
        memory.losses[position] = 0
    for start in range(0, n_clients, _ASSIGNMENT_LANES):
        nearest_costs = second_costs = load(memory.max_costs, start, _ASSIGNMENT_LANES)
        nearest_positions = load(memory.nearest_positions, start, _ASSIGNMENT_LANES) & 0  # zeros of the right type
        for position in range(size):
            site_costs = load(row(memory.costs, sites[position]), start, _ASSIGNMENT_LANES)
            nearest_positions = where(site_costs >= nearest_costs, nearest_positions, position)
            previous_costs = nearest_costs
            nearest_costs = minimum(previous_costs, site_costs)
            second_costs = minimum(second_costs, maximum(previous_costs, site_costs))
        store(memory.nearest_costs, start, nearest_costs)
        store(memory.second_costs, start, second_costs)
        store(memory.nearest_positions, start, nearest_positions)
    for client in range(n_clients):
        nearest = memory.nearest_positions[client]
        memory.losses[nearest] += np.int64(memory.second_costs[client]) - np.int64(memory.nearest_costs[client])


@inlined
def _total_cost_after_adding(nearest_costs: Pointer, site_costs: Pointer, n_clients: int) -> int:
    """Return the total cost of all clients if a site with these costs were opened too."""
    total = 0
    for start in range(0, n_clients, CLIENTS_PER_VECTOR):
        current = load(nearest_costs, start, CLIENTS_PER_VECTOR)
        total += wide_sum(minimum(current, load(site_costs, start, CLIENTS_PER_VECTOR)))
    return total


@inlined
def _add_site(nearest_costs: Pointer, site_costs: Pointer, n_clients: int) -> None:
    """Lower each client's cost in `nearest_costs` to its cost at a newly opened site, where that is less."""
    for start in range(0, n_clients, CLIENTS_PER_VECTOR):
        current = load(nearest_costs, start, CLIENTS_PER_VECTOR)
        store(nearest_costs, start, minimum(current, load(site_costs, start, CLIENTS_PER_VECTOR)))


@inlined
def fill(state: Workspace, memory: Memory, child: int) -> None:
    """Add to a child the site that lowers the total cost the most, until it has k sites. Ties are broken at random."""
    sites = row(state.children, child)
    size = int(state.child_sizes[child])
    n_clients = memory.costs[1]
    _assign_clients(memory, sites, size)
    set_taken(state.taken, sites, size, 1)
    for position in range(size, state.k):
        for site in range(state.n_columns):
            if state.taken[site]:
                total_cost = _INFINITE_COST
            else:
                total_cost = _total_cost_after_adding(memory.nearest_costs, row(memory.costs, site), n_clients)
            memory.candidate_costs[site] = total_cost
        best_site = random_argmin(state.rng, memory.candidate_costs, state.n_columns)
        sites[position] = best_site
        state.taken[best_site] = 1
        _add_site(memory.nearest_costs, row(memory.costs, best_site), n_clients)
    set_taken(state.taken, sites, state.k, 0)


@inlined
def drop(state: Workspace, memory: Memory, child: int) -> None:
    """Remove from a child the site whose loss is smallest, until it has k sites. Ties are broken at random."""
    sites = row(state.children, child)
    for size in range(int(state.child_sizes[child]), state.k, -1):
        _assign_clients(memory, sites, size)
        last_site = sites[size - 1]
        position = random_argmin(state.rng, memory.losses, size)
        sites[position] = last_site


@inlined
def improve(state: Workspace, memory: Memory, child: int) -> None:
    """Swap a child's sites for others until no swap lowers the total cost.

    As in FasterPAM, the candidates take turns from a random start, and one comes in as soon as its best swap gains.
    """
    sites = row(state.children, child)
    losses = state.scratch
    candidate = random_below(state.rng, state.n_columns)
    turns_without_swap = 0
    _assign_clients(memory, sites, state.k)
    set_taken(state.taken, sites, state.k, 1)
    while turns_without_swap < state.n_columns:
        candidate = (candidate + 1) * (candidate + 1 < state.n_columns)  # wraps round to 0 without a branch
        turns_without_swap += 1
        if not state.taken[candidate] and _has_improving_swap(memory, candidate, state.k, losses):
            position = random_argmin(state.rng, losses, state.k)
            state.taken[sites[position]] = 0
            state.taken[candidate] = 1
            sites[position] = candidate
            turns_without_swap = 0
            _assign_clients(memory, sites, state.k)
    set_taken(state.taken, sites, state.k, 0)


@inlined
def _has_improving_swap(memory: Memory, candidate: int, k: int, losses: Pointer) -> bool:
    """Return whether swapping the `candidate` site for one of the k chosen sites would lower the total cost.

    This also writes to `losses` what dropping each position would cost once the candidate is open. Only the clients
    that prefer the candidate to their second nearest site matter, and they are few.
    """
    candidate_row = row(memory.costs, candidate)
    n_clients = memory.costs[1]
    gain = np.int64(0)
    for position in range(k):
        losses[position] = memory.losses[position]
    for start in range(0, n_clients, _MASK_LANES):
        affected = to_bits(load(candidate_row, start, _MASK_LANES) < load(memory.second_costs, start, _MASK_LANES))
        while affected:
            client = start + lowest_bit(affected)
            affected = without_lowest_bit(affected)
            cost = np.int64(candidate_row[client])
            nearest_cost = np.int64(memory.nearest_costs[client])
            gain += nearest_cost - min(nearest_cost, cost)
            # If its nearest site were dropped, this client would now go to the candidate and not to its second.
            losses[memory.nearest_positions[client]] -= np.int64(memory.second_costs[client]) - max(nearest_cost, cost)
    min_loss = losses[0]
    for position in range(k):
        min_loss = min(min_loss, losses[position])
    return bool(gain > min_loss)


@inlined
def compare(state: Workspace, memory: Memory, child: int) -> None:
    """Write to `state.scratch` a square matrix of the distances between two lists of sites in a child's row.

    The lists start at positions 0 and k, and each has the child's size. The distance between two sites is the absolute
    difference of their costs, summed over the clients.
    """
    sites = row(state.children, child)
    size = int(state.child_sizes[child])
    n_clients = memory.costs[1]
    for i in range(size):
        for j in range(size):
            first_row = row(memory.costs, sites[i])
            second_row = row(memory.costs, offset(sites, state.k)[j])
            distance = 0
            for start in range(0, n_clients, CLIENTS_PER_VECTOR):
                first = load(first_row, start, CLIENTS_PER_VECTOR)
                second = load(second_row, start, CLIENTS_PER_VECTOR)
                distance += wide_sum(maximum(first, second) - minimum(first, second))
            state.scratch[i * size + j] = distance


@kernel
def choose_greedily(costs: np.ndarray, nearest_costs: np.ndarray, is_chosen: np.ndarray, chosen: np.ndarray) -> None:
    """Fill `chosen` with sites, each time the one that lowers the total cost the most. Ties go to the lowest index.

    `nearest_costs` must start as each client's highest cost, and `is_chosen` as all False. Both are changed.
    """
    n_clients = len(nearest_costs)
    for position in range(len(chosen)):
        best_cost = _INFINITE_COST
        for site in range(len(costs)):
            if is_chosen[site]:
                total_cost = _INFINITE_COST
            else:
                total_cost = _total_cost_after_adding(pointer(nearest_costs), row(costs, site), n_clients)
            if total_cost < best_cost:
                best_cost = total_cost
                chosen[position] = site
        is_chosen[chosen[position]] = True
        _add_site(pointer(nearest_costs), row(costs, chosen[position]), n_clients)
