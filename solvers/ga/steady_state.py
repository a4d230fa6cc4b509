"""Pairing and replacement for a steady-state GA, which has only a few children per generation.

A pass over the whole population would then cost far more than the children do. So these steps keep an index of the
population, with which a generation's cost hardly grows with the population size N. The index has two parts.

A binary tree finds the worst individuals. Node 1 is the root, the nodes below node j are 2j and 2j + 1, and individual
i is the leaf N + i. `tree_min_fitness[j]` is the lowest fitness under node j, and `tree_ties[j]` is the number of
individuals under it that have that fitness.

A hash table with 2N buckets finds duplicates. Each bucket is a linked list, and all of them live in `hash_chains`:

- item i is the individual that follows individual i in its bucket;
- item N + i is the index of the head of individual i's bucket;
- the items from 2N on are those heads, each of which holds the first individual of a bucket.
"""

import numpy as np

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, offset, row
from solvers.compiled.rng import random_below, shuffle_prefix
from solvers.ga.individuals import hash_genes, have_same_columns, replace_individual
from solvers.ga.state import State, copy_genes

# A GA uses these steps only within both of these limits.
MAX_CHILDREN = 32
MIN_INDIVIDUALS_PER_CHILD = 8

_ROOT = 1
_INFINITE_FITNESS = 2**63 - 1
_END_OF_CHAIN = -1


@inlined
def draw_pairs(state: State, offspring_count: int) -> None:
    """Draw two parents for each child uniformly without replacement."""
    shuffle_prefix(state.rng, state.order, state.population_size, 2 * offspring_count)
    for position in range(2 * offspring_count):
        state.mates[position] = state.order[position]


@inlined
def build_index(state: State, _: int) -> None:
    """Build the tree and the hash table for a new population, and reset `state.order`."""
    for bucket in range(2 * state.population_size):
        state.hash_chains[2 * state.population_size + bucket] = _END_OF_CHAIN
    for individual in range(state.population_size):
        state.order[individual] = individual
        leaf = state.population_size + individual
        state.tree_min_fitness[leaf] = state.fitness[individual]
        state.tree_ties[leaf] = 1
        _add_to_hash_table(state, individual)
    for node in range(state.population_size - 1, 0, -1):
        _update_node(state, node)


@inlined
def replace_worst(state: State, offspring_count: int, is_elitist: int, is_distinct: int) -> None:
    """Replace the worst individuals with the children, breaking ties at random, and update the tree.

    With `is_elitist`, a child only replaces an individual that is no fitter. The hash table is updated only with
    `is_distinct`, since nothing else reads it.
    """
    if is_elitist and offspring_count == 1 and state.child_fitness[0] < state.tree_min_fitness[_ROOT]:
        return

    worst = state.queue
    for position in range(offspring_count):
        worst[position] = _draw_worst(state)
        if position + 1 < offspring_count:
            _set_leaf(state, worst[position], _INFINITE_FITNESS)  # so that it is not drawn again

    replaced_mask = 0  # a bit for each position of `worst` that a child has taken
    for child in range(offspring_count):
        position = _least_fit_in_queue(state, offspring_count, replaced_mask) if is_elitist else child
        if not is_elitist or state.child_fitness[child] >= state.fitness[worst[position]]:
            if is_distinct:
                _remove_from_hash_table(state, worst[position])
            replace_individual(state, worst[position], child)
            if is_distinct:
                _add_to_hash_table(state, worst[position])
            replaced_mask |= 1 << position

    for position in range(offspring_count):
        _set_leaf(state, worst[position], state.fitness[worst[position]])


@inlined
def _least_fit_in_queue(state: State, count: int, replaced_mask: int) -> int:
    """Return the position of the least fit among the first `count` individuals in `state.queue`.

    In a tie, an old individual is chosen before a child. `replaced_mask` has a bit for each position with a child.
    """
    least_fit = 0
    lowest_key = np.int64(_INFINITE_FITNESS)
    for position in range(count):
        is_child = (replaced_mask >> position) & 1
        key = 2 * np.int64(state.fitness[state.queue[position]]) + is_child
        if key < lowest_key:
            least_fit = position
            lowest_key = key
    return least_fit


@inlined
def discard_duplicate_children(state: State, offspring_count: int, is_unsorted: int) -> None:
    """Drop each child that equals an individual or an earlier child, move the others up, and lower the child count."""
    unique_count = 0
    for child in range(offspring_count):
        genes = row(state.encoded_children, child)
        is_new = not _is_in_population(state, genes, is_unsorted)
        for earlier in range(unique_count):
            is_new = is_new and not have_same_columns(state, genes, row(state.encoded_children, earlier), is_unsorted)
        if is_new:
            copy_genes(genes, row(state.encoded_children, unique_count), state.row_length)
            state.child_fitness[unique_count] = state.child_fitness[child]
            unique_count += 1
    state.counters.child_count = unique_count


@inlined
def _update_node(state: State, node: int) -> None:
    """Recompute a node of the tree from the two nodes below it."""
    left, right = 2 * node, 2 * node + 1
    left_min = state.tree_min_fitness[left]
    right_min = state.tree_min_fitness[right]
    state.tree_min_fitness[node] = min(left_min, right_min)
    # Multiplying by a comparison avoids a branch that the CPU could not predict.
    left_ties = state.tree_ties[left] * (left_min <= right_min)
    right_ties = state.tree_ties[right] * (right_min <= left_min)
    state.tree_ties[node] = left_ties + right_ties


@inlined
def _set_leaf(state: State, individual: int, fitness: int) -> None:
    """Set an individual's fitness in the tree, and update the nodes above it."""
    node = state.population_size + individual
    if state.tree_min_fitness[node] != fitness:
        state.tree_min_fitness[node] = fitness
        while node > _ROOT:
            node >>= 1
            _update_node(state, node)


@inlined
def _draw_worst(state: State) -> int:
    """Draw uniformly from the individuals that have the lowest fitness in the tree."""
    node = _ROOT
    rank = random_below(state.rng, state.tree_ties[_ROOT])  # of the drawn individual, among the worst under `node`
    while node < state.population_size:
        # The descent uses arithmetic on comparisons, because the CPU could not predict a branch.
        left = 2 * node
        worst_on_left = state.tree_ties[left] * (state.tree_min_fitness[left] == state.tree_min_fitness[_ROOT])
        goes_right = rank >= worst_on_left
        node = left + goes_right
        rank -= worst_on_left * goes_right
    return node - state.population_size


@inlined
def _bucket_head(state: State, genes: Pointer) -> int:
    """Return the index in `hash_chains` of the head of a chromosome's bucket."""
    return 2 * state.population_size + hash_genes(state, genes, 2 * state.population_size)


@inlined
def _is_in_population(state: State, genes: Pointer, is_unsorted: int) -> bool:
    """Return whether the hash table holds an individual with the same columns as this chromosome."""
    other = state.hash_chains[_bucket_head(state, genes)]
    while other != _END_OF_CHAIN and not have_same_columns(state, genes, row(state.genes, other), is_unsorted):
        other = state.hash_chains[other]
    return other != _END_OF_CHAIN


@inlined
def _add_to_hash_table(state: State, individual: int) -> None:
    """Insert an individual at the front of its chromosome's bucket, and note the bucket for its later removal."""
    head = _bucket_head(state, row(state.genes, individual))
    state.hash_chains[individual] = state.hash_chains[head]
    state.hash_chains[head] = individual
    head_of_individual = offset(state.hash_chains, state.population_size)
    head_of_individual[individual] = head


@inlined
def _remove_from_hash_table(state: State, individual: int) -> None:
    """Unlink an individual from the bucket of the population's hash table to which it was added."""
    head_of_individual = offset(state.hash_chains, state.population_size)
    link = head_of_individual[individual]
    while state.hash_chains[link] != individual:
        link = state.hash_chains[link]
    state.hash_chains[link] = state.hash_chains[individual]
