"""Pairing and replacement for a few children a generation, at a cost that hardly grows with the population.

A binary tree over the individuals holds in `least` the lowest fitness under each node, and in `ties` how many have it.
Node 1 is the root, and individual i is node population + i. `chains` is a hash table: a link for each individual, the
slot of each, and then the first individual of each slot.
"""

import numpy as np

from solvers.compiled.jit import inlined
from solvers.compiled.memory import offset, row
from solvers.compiled.rng import random_below
from solvers.ga.individuals import admit, are_equal, hash_of
from solvers.ga.state import State, copy_genes

MAX_CHILDREN, MIN_INDIVIDUALS_PER_CHILD = 32, 8
_GONE = 2**63 - 1
_END = -1


@inlined
def draw_pairs(state: State, brood: int) -> None:
    """Different individuals, as the start of a shuffle."""
    order = state.order
    for place in range(2 * brood):
        other = place + random_below(state.rng, state.population_size - place)
        order[place], order[other] = order[other], order[place]
        state.mates[place] = order[place]


@inlined
def build_index(state: State, _: int) -> None:
    for slot in range(2 * state.population_size):
        state.hash_chains[2 * state.population_size + slot] = _END
    for individual in range(state.population_size):
        state.order[individual] = individual
        state.tree_min_fitness[state.population_size + individual] = state.fitness[individual]
        state.tree_ties[state.population_size + individual] = 1
        _link(state, individual)
    for node in range(state.population_size - 1, 0, -1):
        _join(state, node)


@inlined
def _join(state: State, node: int) -> None:
    left, right = state.tree_min_fitness[2 * node], state.tree_min_fitness[2 * node + 1]
    state.tree_min_fitness[node] = min(left, right)
    state.tree_ties[node] = state.tree_ties[2 * node] * (left <= right) + state.tree_ties[2 * node + 1] * (
        right <= left
    )


@inlined
def _set_leaf(state: State, individual: int, fitness: int) -> None:
    node = state.population_size + individual
    if state.tree_min_fitness[node] != fitness:
        state.tree_min_fitness[node] = fitness
        while node > 1:
            node >>= 1
            _join(state, node)


@inlined
def _draw_worst(state: State) -> int:
    node, skipped = 1, random_below(state.rng, state.tree_ties[1])
    while node < state.population_size:
        on_left = state.tree_ties[2 * node] * (state.tree_min_fitness[2 * node] == state.tree_min_fitness[1])
        goes_right = skipped >= on_left
        node, skipped = 2 * node + goes_right, skipped - on_left * goes_right
    return node - state.population_size


@inlined
def replace(state: State, brood: int, is_elitist: int, is_distinct: int) -> None:
    """The children replace the worst; if elitist, only those that they at least equal. Ties fall at random."""
    worst, fitness = state.queue, state.fitness
    if is_elitist and brood == 1 and state.child_fitness[0] < state.tree_min_fitness[1]:
        return
    for place in range(brood):
        worst[place] = _draw_worst(state)
        if place + 1 < brood:
            _set_leaf(state, worst[place], _GONE)
    are_new = 0
    for child in range(brood):
        place = _weakest(state, brood, are_new) if is_elitist else child
        if not is_elitist or state.child_fitness[child] >= fitness[worst[place]]:
            if is_distinct:
                _unlink(state, worst[place])
            admit(state, child, worst[place])
            if is_distinct:
                _link(state, worst[place])
            are_new |= 1 << place
    for place in range(brood):
        _set_leaf(state, worst[place], fitness[worst[place]])


@inlined
def _weakest(state: State, count: int, are_new: int) -> int:
    """The place in the queue of the least fit. An older individual goes before a child."""
    weakest, least = 0, np.int64(_GONE)
    for place in range(count):
        key = 2 * np.int64(state.fitness[state.queue[place]]) + (are_new >> place & 1)
        if key < least:
            weakest, least = place, key
    return weakest


@inlined
def _link(state: State, individual: int) -> None:
    slot = 2 * state.population_size + hash_of(state, row(state.genes, individual), 2 * state.population_size)
    state.hash_chains[individual], state.hash_chains[slot] = state.hash_chains[slot], individual
    offset(state.hash_chains, state.population_size)[individual] = slot


@inlined
def _unlink(state: State, individual: int) -> None:
    before = offset(state.hash_chains, state.population_size)[individual]
    while state.hash_chains[before] != individual:
        before = state.hash_chains[before]
    state.hash_chains[before] = state.hash_chains[individual]


@inlined
def discard_repeats(state: State, brood: int, is_unsorted: int) -> None:
    """Drop each child that equals an individual or an earlier child."""
    kept = 0
    for child in range(brood):
        genes = row(state.encoded_children, child)
        twin = state.hash_chains[2 * state.population_size + hash_of(state, genes, 2 * state.population_size)]
        while twin != _END and not are_equal(state, genes, row(state.genes, twin), is_unsorted):
            twin = state.hash_chains[twin]
        is_new = twin == _END
        for earlier in range(kept):
            is_new = is_new and not are_equal(state, genes, row(state.encoded_children, earlier), is_unsorted)
        if is_new:
            copy_genes(genes, row(state.encoded_children, kept), state.row_length)
            state.child_fitness[kept] = state.child_fitness[child]
            kept += 1
    state.counters.child_count = kept
