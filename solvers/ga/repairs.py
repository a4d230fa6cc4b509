"""Bringing each child to exactly k different genes, and the optional mutation.

A loop for each child would end at a point that the CPU cannot predict. So the children wait in a queue,
each round does one step for each of them, and those that need more stay in the queue.
"""

from solvers.compiled.compaction import append_where
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, pointer, row
from solvers.compiled.rng import below, fraction, two_below
from solvers.compiled.sorting import sort_rows
from solvers.compiled.vectors import (
    lane_numbers,
    load,
    maximum,
    minimum,
    preceding,
    store,
    to_bits,
    where,
)
from solvers.ga.hooks import own_mutator, own_repair
from solvers.ga.state import (
    BITS,
    BLOCK,
    CROSSOVER,
    FEW_GENES,
    INTEGER,
    MUTATOR,
    REPAIR,
    UNSORTED_INTEGER,
    State,
    optional,
)
from solvers.ga.strings import repair_strings, write_strings


@inlined
def parents_of(state: State, child: int) -> tuple[Pointer, Pointer]:
    parents = row(state.parents, child)
    return row(state.genes, parents[0]), row(state.genes, parents[1])


@inlined
def set_taken(taken: Pointer, genes: Pointer, size: int, flag: int) -> None:
    for i in range(size):
        taken[genes[i]] = flag


@inlined
def fills_in_rounds(state: State) -> bool:
    return state.k <= FEW_GENES and state.recipe.encoding != UNSORTED_INTEGER and not state.hooks[REPAIR]


@inlined
def keeps_order(state: State) -> bool:
    """Whether a child stays sorted through its repair, and needs no sorting after it."""
    return state.recipe.keeps_order and fills_in_rounds(state) and not state.recipe.mutation


@inlined
def repair(state: State, count: int) -> None:
    """Drop a surplus at random. Fill a shortfall from the parents if conservative, else from all columns."""
    if state.hooks[REPAIR]:
        own_repair(state, count)
    elif state.recipe.encoding == BITS:
        repair_strings(state, count)
    else:
        if state.recipe.encoding != INTEGER:
            drop_surplus(state, count)
        short = queue_short_children(state, count)
        if not fills_in_rounds(state):
            fill_by_flags(state, short)
            return
        if state.recipe.conservative:
            gather_pools(state, short)
        fill_in_rounds(state, short)


@inlined
def draw_at_random(state: State, count: int) -> None:
    """Children of k different columns, drawn uniformly."""
    rng, taken, k = pointer(state.rng), pointer(state.taken), state.k
    for child in range(count):
        genes, size = row(state.children, child), 0
        while size < k:
            gene = genes[size] = below(rng, state.n_columns)
            size += 1 - taken[gene]
            taken[gene] = 1
        set_taken(taken, genes, k, 0)
        for i in range(k, len(state.best)):
            genes[i] = -1
    if state.recipe.encoding == BITS:
        write_strings(state, count)
    elif state.recipe.encoding != UNSORTED_INTEGER:
        sort_children(state, count)


@inlined
def sort_children(state: State, count: int) -> None:
    for child in range(count):
        pointer(state.queue)[child] = child
    sort_rows(state.children, pointer(state.queue), count, state.k, state.lanes)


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
            if state.recipe.keeps_order:
                remove_in_order(genes, size, state.width, below(rng, size))
            else:
                genes[below(rng, size)] = genes[size - 1]
            sizes[child], queue[waiting] = size - 1, child
            waiting += size - 1 > state.k


@inlined
def queue_short_children(state: State, count: int) -> int:
    """Queue the children that lack genes, and pad them so that a search meets no stale gene."""
    sizes, queue = pointer(state.sizes), pointer(state.queue)
    short = 0
    for child in range(count):
        queue[short] = child
        short += sizes[child] < state.k
    for place in range(0 if state.recipe.keeps_order else short):
        genes, size = row(state.children, queue[place]), sizes[queue[place]]
        for at in range(0, state.width, BLOCK):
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
def gather_pools(state: State, short: int) -> None:
    """For each queued child, genes of its parents that hold each one that it lacks just once.

    Where the parents agree, a child of our crossovers lacks none. Drawing one that it has is cheaper than sifting.
    """
    pool_sizes, queue, ours = pointer(state.pool_sizes), pointer(state.queue), not state.hooks[CROSSOVER]
    for place in range(short):
        child = queue[place]
        first, second = parents_of(state, child)
        pool, size = row(state.pools, child), 0
        for at in range(0, state.width, BLOCK):
            if ours and state.recipe.encoding == INTEGER:  # crossover left there what it did not take
                size = append_where(pool, size, load(pool, at, BLOCK), load(pool, at, BLOCK) != -1)
            else:
                one, other = load(first, at, BLOCK), load(second, at, BLOCK)
                candidates = one != other if ours else one != -1
                size = append_where(pool, size, one, candidates)
                size = append_where(pool, size, other, candidates)
        pool_sizes[child] = size


@inlined
def take_from_pool(state: State, child: int) -> int:
    pool, size = row(state.pools, child), pointer(state.pool_sizes)[child]
    drawn = below(pointer(state.rng), size)
    gene, pool[drawn] = pool[drawn], pool[size - 1]
    pointer(state.pool_sizes)[child] = size - 1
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
def fill_in_rounds(state: State, waiting: int) -> None:
    sizes, queue, in_order = pointer(state.sizes), pointer(state.queue), state.recipe.keeps_order
    conservative, rng = state.recipe.conservative, pointer(state.rng)
    while waiting:
        served, waiting = waiting, 0
        for place in range(served):
            child = queue[place]
            genes, size = row(state.children, child), sizes[child]
            gene = take_from_pool(state, child) if conservative else below(rng, state.n_columns)
            if in_order:
                new = insert_if_new(genes, state.width, gene)
            else:
                new = not contains(genes, state.width, gene)
                genes[size] = gene
            sizes[child], queue[waiting] = size + new, child
            waiting += size + new < state.k


@optional
def fill_by_flags(state: State, short: int) -> None:
    """The same distribution as `fill_in_rounds`, in time linear in k."""
    rng, taken, k = pointer(state.rng), pointer(state.taken), state.k
    for place in range(short):
        child = state.queue[place]
        genes, size = row(state.children, child), int(state.sizes[child])
        set_taken(taken, genes, size, 1)
        while size < k:
            if state.recipe.conservative:
                parent, locus = two_below(rng, 2, k)
                gene = int(row(state.genes, row(state.parents, child)[parent])[locus])
            else:
                gene = below(rng, state.n_columns)
            genes[size] = gene
            size += 1 - taken[gene]
            taken[gene] = 1
        set_taken(taken, genes, k, 0)


@inlined
def mutate(state: State, count: int) -> None:
    if state.hooks[MUTATOR]:
        own_mutator(state, count)
    elif state.recipe.mutation and state.k < state.n_columns:
        swap_a_gene(state, count)


@optional
def swap_a_gene(state: State, count: int) -> None:
    """With the recipe's chance, swap one gene of a child for a column that it lacks."""
    rng, taken, k = pointer(state.rng), pointer(state.taken), state.k
    for child in range(count):
        if fraction(rng) < state.recipe.mutation:
            genes = row(state.children, child)
            set_taken(taken, genes, k, 1)
            gene = below(rng, state.n_columns)
            while taken[gene]:
                gene = below(rng, state.n_columns)
            set_taken(taken, genes, k, 0)
            genes[below(rng, k)] = gene
