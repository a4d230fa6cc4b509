"""Random and conservative repair: drop a surplus at random, and draw a shortfall from all columns or from the parents.

A loop for each child would end at a point that the CPU cannot predict. So the children wait in a queue,
each round does one step for each of them, and those that need more stay in the queue.
"""

from solvers.compiled.compaction import append_where
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row, set_taken
from solvers.compiled.rng import random_below, random_pair_below
from solvers.compiled.vectors import lane_numbers, load, maximum, minimum, preceding, store, to_bits, where
from solvers.ga.encodings.bits import repair_strings
from solvers.ga.state import BLOCK, State, parents_of
from solvers.ga.steps import Setup, Step

# Where a shortfall is drawn from
_ALL_COLUMNS, _BOTH_PARENTS, _UNLIKE_LOCI, _LEFT_BY_CROSSOVER = range(4)


def random_steps(setup: Setup) -> list[Step]:
    return _steps(setup, _ALL_COLUMNS)


def conservative_steps(setup: Setup) -> list[Step]:
    """Where the parents agree, a child by loci lacks nothing, so fewer genes need to be drawn from."""
    return _steps(
        setup, _BOTH_PARENTS if not setup.crosses_by_loci else _UNLIKE_LOCI if setup.is_binary else _LEFT_BY_CROSSOVER
    )


def _steps(setup: Setup, source: int) -> list[Step]:
    if setup.as_bits:
        return [Step(repair_strings, (source != _ALL_COLUMNS,))]
    in_order = setup.reaches_repair_in_order
    dropping = [Step(drop_surplus, (in_order,), unrolls=in_order)] if setup.may_have_surplus else []
    if setup.fills_in_rounds:
        return [*dropping, Step(fill_in_rounds, (in_order, source), unrolls=True)]
    return [*dropping, Step(fill_by_flags, (source != _ALL_COLUMNS,))]


@inlined
def remove_in_order(genes: Pointer, size: int, width: int, place: int) -> None:
    """From sorted, padded genes. Those from the place on each become the next, which is the larger."""
    gene = genes[place]
    for at in range(0, width + BLOCK, BLOCK):
        block = load(genes, at, BLOCK)
        store(genes, at, where(block < gene, block, load(genes, at + 1, BLOCK)))
    for at in range(max(width + BLOCK, place), size):
        genes[at] = genes[at + 1]


@inlined
def drop_surplus(state: State, count: int, in_order: int) -> None:
    rng, sizes, queue = state.rng, state.child_sizes, state.queue
    waiting = 0
    for child in range(count):
        queue[waiting] = child
        waiting += sizes[child] > state.k
    while waiting:
        served, waiting = waiting, 0
        for place in range(served):
            child = queue[place]
            genes, size = row(state.children, child), sizes[child]
            if in_order:
                remove_in_order(genes, size, state.width, random_below(rng, size))
            else:
                genes[random_below(rng, size)] = genes[size - 1]
            sizes[child], queue[waiting] = size - 1, child
            waiting += size - 1 > state.k


@inlined
def queue_short_children(state: State, count: int) -> int:
    short = 0
    for child in range(count):
        state.queue[short] = child
        short += state.child_sizes[child] < state.k
    return short


@inlined
def pad(genes: Pointer, size: int, width: int) -> None:
    """So that a search meets no stale gene."""
    for at in range(0, width, BLOCK):
        block = load(genes, at, BLOCK)
        store(genes, at, where(lane_numbers(block) < min(max(size - at, 0), BLOCK), block, -1))


@inlined
def contains(genes: Pointer, k: int, gene: int) -> bool:
    found = to_bits(load(genes, 0, BLOCK) == gene)
    for at in range(BLOCK, k, BLOCK):
        found |= to_bits(load(genes, at, BLOCK) == gene)
    return found != 0


@inlined
def gather_pool(state: State, child: int, source: int) -> None:
    """Genes of the parents, among them all that the child lacks. Drawing one that it has is cheaper than sifting."""
    (first, second), pool, size = parents_of(state, child), row(state.pools, child), 0
    for at in range(0, state.width, BLOCK):
        if source == _LEFT_BY_CROSSOVER:
            size = append_where(pool, size, load(pool, at, BLOCK), load(pool, at, BLOCK) != -1)
        else:
            one, other = load(first, at, BLOCK), load(second, at, BLOCK)
            candidates = one != other if source == _UNLIKE_LOCI else one != -1
            size = append_where(pool, size, one, candidates)
            size = append_where(pool, size, other, candidates)
    state.pool_sizes[child] = size


@inlined
def take_from_pool(state: State, child: int) -> int:
    pool, size = row(state.pools, child), state.pool_sizes[child]
    drawn = random_below(state.rng, size)
    gene, pool[drawn] = pool[drawn], pool[size - 1]
    state.pool_sizes[child] = size - 1
    return gene


@inlined
def insert_if_new(genes: Pointer, k: int, gene: int) -> bool:
    """Into sorted, padded genes."""
    new = not contains(genes, k, gene)
    before = load(genes, 0, BLOCK) & 0
    inserted = before | (gene if new else -1)
    for at in range(0, k, BLOCK):
        block = load(genes, at, BLOCK)
        store(genes, at, minimum(block, maximum(preceding(before, block), inserted)))
        before = block
    return new


@inlined
def fill_in_rounds(state: State, count: int, in_order: int, source: int) -> None:
    sizes, queue, rng, waiting = state.child_sizes, state.queue, state.rng, queue_short_children(state, count)
    for place in range(waiting):
        if not in_order:
            pad(row(state.children, queue[place]), sizes[queue[place]], state.width)
        if source != _ALL_COLUMNS:
            gather_pool(state, queue[place], source)
    while waiting:
        served, waiting = waiting, 0
        for place in range(served):
            child = queue[place]
            genes, size = row(state.children, child), sizes[child]
            gene = take_from_pool(state, child) if source != _ALL_COLUMNS else random_below(rng, state.n_columns)
            if in_order:
                new = insert_if_new(genes, state.width, gene)
            else:
                new = not contains(genes, state.width, gene)
                genes[size] = gene
            sizes[child], queue[waiting] = size + new, child
            waiting += size + new < state.k


@inlined
def fill_by_flags(state: State, count: int, from_parents: int) -> None:
    """The same distribution as `fill_in_rounds`, in time linear in k."""
    rng, taken, k = state.rng, state.taken, state.k
    for place in range(queue_short_children(state, count)):
        child = state.queue[place]
        genes, size = row(state.children, child), int(state.child_sizes[child])
        set_taken(taken, genes, size, 1)
        while size < k:
            if from_parents:
                parent, locus = random_pair_below(rng, 2, k)
                gene = int(row(state.genes, state.parents[2 * child + parent])[locus])
            else:
                gene = random_below(rng, state.n_columns)
            genes[size] = gene
            size += 1 - taken[gene]
            taken[gene] = 1
        set_taken(taken, genes, k, 0)
