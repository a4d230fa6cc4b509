"""Bringing each child to exactly k different genes, and the optional mutation.

A loop for each child would end at a point that the CPU cannot predict. So the children wait in a queue,
each round does one step for each of them, and those that need more stay in the queue.
"""

from solvers.compiled.compaction import append_where
from solvers.compiled.jit import inlined, step
from solvers.compiled.memory import Pointer, pointer, row
from solvers.compiled.rng import below, fraction, two_below
from solvers.compiled.vectors import Vector, lane_numbers, load, minimum, store, to_bits, where
from solvers.ga.state import BLOCK, FEW_GENES, State


@inlined
def parents_of(state: State, child: int) -> tuple[Pointer, Pointer]:
    parents = row(state.parents, child)
    return row(state.genes, parents[0]), row(state.genes, parents[1])


@inlined
def set_taken(taken: Pointer, genes: Pointer, size: int, flag: int) -> None:
    for i in range(size):
        taken[genes[i]] = flag


@inlined
def repair(state: State, count: int, conservative: bool) -> None:
    """Drop a surplus at random. Fill a shortfall from the parents if conservative, else from all columns."""
    drop_surplus(state, count)
    short = queue_short_children(state, count)
    if state.k > FEW_GENES or not state.recipe.shared_loci_inherited:
        fill_by_flags(state, short, conservative)
        return
    if conservative:
        gather_pools(state, short)
    fill_in_rounds(state, short, conservative)


@step
def drop_surplus(state: State, count: int) -> None:
    rng, sizes, queue = pointer(state.rng), pointer(state.sizes), pointer(state.queue)
    waiting = 0
    for child in range(count):
        queue[waiting] = child
        waiting += sizes[child] > state.k
    while waiting:
        served, waiting = waiting, 0
        for place in range(served):
            child = queue[place]
            genes, size = row(state.children, child), sizes[child]
            genes[below(rng, size)] = genes[size - 1]
            sizes[child], queue[waiting] = size - 1, child
            waiting += size - 1 > state.k


@step
def queue_short_children(state: State, count: int) -> int:
    """Queue the children that lack genes, and pad them so that a search meets no stale gene."""
    sizes, queue = pointer(state.sizes), pointer(state.queue)
    short = 0
    for child in range(count):
        queue[short] = child
        short += sizes[child] < state.k
    for place in range(short):
        genes, size = row(state.children, queue[place]), sizes[queue[place]]
        for at in range(0, state.k, BLOCK):
            block = load(genes, at, BLOCK)
            store(genes, at, where(lane_numbers(block) < min(max(size - at, 0), BLOCK), block, -1))
    return short


@inlined
def contains(genes: Pointer, k: int, gene: int) -> bool:
    found = to_bits(load(genes, 0, BLOCK) == gene)
    for at in range(BLOCK, k, BLOCK):
        found |= to_bits(load(genes, at, BLOCK) == gene)
    return found != 0


@inlined
def absent_from(block: Vector, genes: Pointer, k: int) -> Vector:
    """A mask of the lanes that are not among the genes."""
    nearest = block ^ genes[0]
    for i in range(1, k):
        nearest = minimum(nearest, block ^ genes[i])
    return nearest != 0


@step
def gather_pools(state: State, short: int) -> None:
    """For each queued child, the parents' genes that it lacks. Where the parents agree it lacks none."""
    pool_sizes, queue = pointer(state.pool_sizes), pointer(state.queue)
    for place in range(short):
        child = queue[place]
        first, second = parents_of(state, child)
        pool, size = row(state.pools, child), 0
        for at in range(0, state.k, BLOCK):
            one, other = load(first, at, BLOCK), load(second, at, BLOCK)
            size = append_where(pool, size, one, one != other)
            size = append_where(pool, size, other, one != other)
        pool_sizes[child] = size
    for place in range(short):
        child = queue[place]
        pool, size = row(state.pools, child), 0
        for at in range(0, pool_sizes[child], BLOCK):
            block = load(pool, at, BLOCK)
            real = lane_numbers(block) < pool_sizes[child] - at
            size = append_where(pool, size, block, real & absent_from(block, row(state.children, child), state.k))
        pool_sizes[child] = size


@inlined
def take_from_pool(state: State, child: int) -> int:
    pool, size = row(state.pools, child), pointer(state.pool_sizes)[child]
    drawn = below(pointer(state.rng), size)
    gene, pool[drawn] = pool[drawn], pool[size - 1]
    pointer(state.pool_sizes)[child] = size - 1
    return gene


@step
def fill_in_rounds(state: State, waiting: int, conservative: bool) -> None:
    sizes, queue = pointer(state.sizes), pointer(state.queue)
    while waiting:
        served, waiting = waiting, 0
        for place in range(served):
            child = queue[place]
            genes, size = row(state.children, child), sizes[child]
            gene = take_from_pool(state, child) if conservative else below(pointer(state.rng), state.n_columns)
            new = not contains(genes, state.k, gene)
            genes[size] = gene
            sizes[child], queue[waiting] = size + new, child
            waiting += size + new < state.k


@step
def fill_by_flags(state: State, short: int, conservative: bool) -> None:
    """The same distribution as `fill_in_rounds`, in time linear in k."""
    rng, taken, k = pointer(state.rng), pointer(state.taken), state.k
    for place in range(short):
        child = state.queue[place]
        genes, size = row(state.children, child), int(state.sizes[child])
        set_taken(taken, genes, size, 1)
        while size < k:
            if conservative:
                parent, locus = two_below(rng, 2, k)
                gene = int(row(state.genes, row(state.parents, child)[parent])[locus])
            else:
                gene = below(rng, state.n_columns)
            genes[size] = gene
            size += 1 - taken[gene]
            taken[gene] = 1
        set_taken(taken, genes, k, 0)


@step
def mutate(state: State, count: int) -> None:
    """With the recipe's chance, swap one gene of a child for a column that it lacks."""
    rng, taken, k = pointer(state.rng), pointer(state.taken), state.k
    if state.recipe.mutation == 0 or k == state.n_columns:
        return
    for child in range(count):
        if fraction(rng) < state.recipe.mutation:
            genes = row(state.children, child)
            set_taken(taken, genes, k, 1)
            gene = below(rng, state.n_columns)
            while taken[gene]:
                gene = below(rng, state.n_columns)
            set_taken(taken, genes, k, 0)
            genes[below(rng, k)] = gene
