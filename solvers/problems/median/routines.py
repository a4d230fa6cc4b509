"""The p-median problem in kernels. A subset's level is the dearest that any could cost, less its own cost."""

from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.bits import lowest_bit, without_lowest_bit
from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import Pointer, offset, pointer, row, set_taken
from solvers.compiled.rng import random_argmin, random_below
from solvers.compiled.vectors import load, maximum, minimum, store, to_bits, where, wide_sum
from solvers.problems.base import Workspace

WIDE = 128  # clients in an evaluation's vector; rows are padded with zeros to whole ones
LANES = 32
_CHOSEN = 2**62


class Memory(NamedTuple):
    costs: Any  # a row for each site: each client's weight times its distance
    dearest: Any  # each client's highest cost, which it pays if no site is chosen
    ceiling: int  # their sum
    # For one child: each client's least and second least cost, and the place of the site that has the least
    first: Any
    second: Any
    nearest: Any
    losses: Any  # for each place, what dropping its site would cost
    values: Any  # a word for each site


@inlined
def fitness_of_columns(memory: Memory, sites: Pointer, size: int) -> int:
    level = memory.ceiling
    for at in range(0, memory.costs[1], WIDE):
        least = load(memory.dearest, at, WIDE)
        for i in range(size):
            least = minimum(least, load(row(memory.costs, sites[i]), at, WIDE))
        level -= wide_sum(least)
    return level


@inlined
def evaluate(state: Workspace, memory: Memory, count: int) -> None:
    for child in range(count):
        state.child_fitness[child] = fitness_of_columns(memory, row(state.children, child), state.k)


@subroutine
def assign_clients(memory: Memory, sites: Pointer, size: int) -> None:
    for place in range(size):
        memory.losses[place] = 0
    for at in range(0, memory.costs[1], LANES):
        first = second = load(memory.dearest, at, LANES)
        nearest = load(memory.nearest, at, LANES) & 0
        for place in range(size):
            cost = load(row(memory.costs, sites[place]), at, LANES)
            nearest = where(cost >= first, nearest, place)
            first, second = minimum(first, cost), minimum(second, maximum(first, cost))
        store(memory.first, at, first)
        store(memory.second, at, second)
        store(memory.nearest, at, nearest)
    for client in range(memory.costs[1]):
        memory.losses[memory.nearest[client]] += np.int64(memory.second[client]) - np.int64(memory.first[client])


@inlined
def cost_with(first: Pointer, costs: Pointer, clients: int) -> int:
    """Of all clients, if a site with these costs were added."""
    total = 0
    for at in range(0, clients, WIDE):
        total += wide_sum(minimum(load(first, at, WIDE), load(costs, at, WIDE)))
    return total


@inlined
def add_site(first: Pointer, costs: Pointer, clients: int) -> None:
    for at in range(0, clients, WIDE):
        store(first, at, minimum(load(first, at, WIDE), load(costs, at, WIDE)))


@inlined
def fill(state: Workspace, memory: Memory, child: int) -> None:
    sites, size, clients = row(state.children, child), int(state.child_sizes[child]), memory.costs[1]
    assign_clients(memory, sites, size)
    set_taken(state.taken, sites, size, 1)
    for place in range(size, state.k):
        for site in range(state.n_columns):
            memory.values[site] = (
                _CHOSEN if state.taken[site] else cost_with(memory.first, row(memory.costs, site), clients)
            )
        site = sites[place] = random_argmin(state.rng, memory.values, state.n_columns)
        state.taken[site] = 1
        add_site(memory.first, row(memory.costs, site), clients)
    set_taken(state.taken, sites, state.k, 0)


@inlined
def drop(state: Workspace, memory: Memory, child: int) -> None:
    sites = row(state.children, child)
    for size in range(int(state.child_sizes[child]), state.k, -1):
        assign_clients(memory, sites, size)
        sites[random_argmin(state.rng, memory.losses, size)] = sites[size - 1]


@inlined
def improve(state: Workspace, memory: Memory, child: int) -> None:
    """As FasterPAM: the sites take turns, and one comes in as soon as its best swap gains."""
    sites, site, unchanged = row(state.children, child), random_below(state.rng, state.n_columns), 0
    assign_clients(memory, sites, state.k)
    set_taken(state.taken, sites, state.k, 1)
    while unchanged < state.n_columns:
        site, unchanged = (site + 1) * (site + 1 < state.n_columns), unchanged + 1
        if not state.taken[site] and _best_swap_gains(memory, site, state.k, state.scratch):
            place = random_argmin(state.rng, state.scratch, state.k)
            state.taken[sites[place]], state.taken[site], sites[place], unchanged = 0, 1, site, 0
            assign_clients(memory, sites, state.k)
    set_taken(state.taken, sites, state.k, 0)


@inlined
def _best_swap_gains(memory: Memory, site: int, k: int, losses: Pointer) -> bool:
    """Leaves in `losses` what each place would lose with the site added. Few clients prefer it to their second."""
    costs, gain = row(memory.costs, site), np.int64(0)
    for place in range(k):
        losses[place] = memory.losses[place]
    for at in range(0, memory.costs[1], 64):
        nearer = to_bits(load(costs, at, 64) < load(memory.second, at, 64))
        while nearer:
            client, nearer = at + lowest_bit(nearer), without_lowest_bit(nearer)
            cost, first = np.int64(costs[client]), np.int64(memory.first[client])
            gain += first - min(first, cost)
            losses[memory.nearest[client]] -= np.int64(memory.second[client]) - max(first, cost)
    least = losses[0]
    for place in range(k):
        least = min(least, losses[place])
    return bool(gain > least)


@inlined
def compare(state: Workspace, memory: Memory, child: int) -> None:
    """Two sites are as unlike as their costs differ, summed over the clients."""
    sites, size = row(state.children, child), int(state.child_sizes[child])
    for i in range(size):
        for j in range(size):
            one, other, total = row(memory.costs, sites[i]), row(memory.costs, offset(sites, state.k)[j]), 0
            for at in range(0, memory.costs[1], WIDE):
                first, second = load(one, at, WIDE), load(other, at, WIDE)
                total += wide_sum(maximum(first, second) - minimum(first, second))
            state.scratch[i * size + j] = total


@kernel
def choose_greedily(costs: np.ndarray, least: np.ndarray, is_chosen: np.ndarray, chosen: np.ndarray) -> None:
    """Ties go to the lowest index. `least` starts as the dearest costs."""
    for place in range(len(chosen)):
        best = _CHOSEN
        for site in range(len(costs)):
            total = _CHOSEN if is_chosen[site] else cost_with(pointer(least), row(costs, site), len(least))
            if total < best:
                best, chosen[place] = total, site
        is_chosen[chosen[place]] = True
        add_site(pointer(least), row(costs, chosen[place]), len(least))
