"""The compiled code that reads whole rows of costs: evaluation, the distance between sites, and the greedy solver.

Each client pays the cost of its nearest chosen site. Kernels always maximise, so the fitness of a subset is the worst
possible total cost minus its own. A *position* is an index into a solution's list of sites.
"""

import numpy as np

from solvers.compiled.jit import inlined, kernel
from solvers.compiled.memory import Pointer, offset, pointer, row
from solvers.compiled.vectors import load, maximum, minimum, store, wide_sum
from solvers.problems.base import Workspace
from solvers.problems.median.assignment import Memory, assign_clients, total_cost
from solvers.problems.median.costs import CLIENTS_PER_VECTOR
from solvers.problems.median.deadline import stop_evaluating_if_late

_INFINITE_COST = 2**62  # keeps a site that is already chosen from being chosen again
_MANY_SITES = 200  # from this k on, it is quicker to assign the clients block by block than to read all their costs
_MANY_COSTS = 2**17  # reading so many takes far longer than reading the clock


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
    is_slow = state.k >= _MANY_SITES or state.k * memory.costs[1] >= _MANY_COSTS
    for child in range(count):
        if is_slow and stop_evaluating_if_late(state, child):
            return
        sites = row(state.children, child)
        if memory.n_blocks and state.k >= _MANY_SITES:
            assign_clients(memory, sites, state.k)
            state.child_fitness[child] = memory.max_total_cost - total_cost(memory)
        else:
            state.child_fitness[child] = fitness_of_columns(memory, sites, state.k)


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
                cost = _INFINITE_COST
            else:
                cost = _total_cost_after_adding(pointer(nearest_costs), row(costs, site), n_clients)
            if cost < best_cost:
                best_cost = cost
                chosen[position] = site
        is_chosen[chosen[position]] = True
        _add_site(pointer(nearest_costs), row(costs, chosen[position]), n_clients)
