"""Random and conservative repair.

Both drop a surplus at random. Random repair draws a shortfall from all columns, and conservative repair draws it from
the genes of the child's parents.

A loop that finished one child at a time would end at a point that the CPU cannot predict. So the children wait in
`state.queue`, each round drops or draws one gene for each of them, and those that need more stay in the queue. The
queue is filled without a branch: every child is written to its end, but its size grows only if the child belongs there.
"""

from solvers.compiled.compaction import append_where
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row, set_taken
from solvers.compiled.rng import random_below, random_pair_below
from solvers.compiled.vectors import lane_numbers, load, maximum, minimum, preceding, store, to_bits, where
from solvers.ga.encodings.bits import repair_strings
from solvers.ga.state import BLOCK, PADDING, State, parents_of
from solvers.ga.steps import Setup, Step

# The sources from which a shortfall is drawn
_ALL_COLUMNS = 0
_BOTH_PARENTS = 1  # all 2k genes of the parents
_WHERE_PARENTS_DIFFER = 2  # the parents' genes at the positions where their rows differ
_LEFT_BY_CROSSOVER = 3  # the leftovers that `cross_integer` wrote to `state.pools`


def random_steps(setup: Setup) -> list[Step]:
    """Return the steps of `repair=random`."""
    return _repair_steps(setup, _ALL_COLUMNS)


def conservative_steps(setup: Setup) -> list[Step]:
    """Return the steps of `repair=conservative`."""
    if not setup.crosses_by_loci:
        return _repair_steps(setup, _BOTH_PARENTS)
    # The child already has every gene on which its parents agree, so there are fewer genes to draw from.
    return _repair_steps(setup, _WHERE_PARENTS_DIFFER if setup.is_binary else _LEFT_BY_CROSSOVER)


def _repair_steps(setup: Setup, source: int) -> list[Step]:
    """Return the steps that drop a surplus, if there can be one, and draw a shortfall from `source`."""
    from_parents = source != _ALL_COLUMNS
    if setup.as_bits:
        return [Step(repair_strings, (from_parents,))]
    in_order = setup.reaches_repair_in_order
    steps = []
    if setup.may_have_surplus:
        steps.append(Step(drop_surplus, (in_order,), unrolls=in_order))
    if setup.fills_in_rounds:
        steps.append(Step(fill_in_rounds, (in_order, source), unrolls=True))
    else:
        steps.append(Step(fill_by_flags, (from_parents,)))
    return steps


@inlined
def drop_surplus(state: State, count: int, in_order: int) -> None:
    """Drop random genes from each child that has more than k. With `in_order`, the children are and stay sorted."""
    sizes = state.child_sizes
    queue = state.queue
    queue_size = 0
    for child in range(count):
        queue[queue_size] = child
        queue_size += sizes[child] > state.k
    while queue_size:
        round_size = queue_size
        queue_size = 0
        for position in range(round_size):
            child = queue[position]
            genes = row(state.children, child)
            size = sizes[child]
            if in_order:
                _remove_from_sorted(genes, size, state.width, random_below(state.rng, size))
            else:
                last_gene = genes[size - 1]
                genes[random_below(state.rng, size)] = last_gene
            sizes[child] = size - 1
            queue[queue_size] = child
            queue_size += size - 1 > state.k


@inlined
def fill_in_rounds(state: State, count: int, in_order: int, source: int) -> None:
    """Add random new genes from `source` to each child that has fewer than k.

    With `in_order`, the children are and stay sorted. Each draw searches the whole child, so this suits a small k.
    """
    sizes = state.child_sizes
    queue = state.queue
    queue_size = _queue_short_children(state, count)
    for position in range(queue_size):
        if not in_order:
            _pad(row(state.children, queue[position]), sizes[queue[position]], state.width)
        if source != _ALL_COLUMNS:
            _gather_pool(state, queue[position], source)
    while queue_size:
        round_size = queue_size
        queue_size = 0
        for position in range(round_size):
            child = queue[position]
            genes = row(state.children, child)
            size = sizes[child]
            gene = _take_from_pool(state, child) if source != _ALL_COLUMNS else random_below(state.rng, state.n_columns)
            if in_order:
                is_new = _insert_if_new(genes, state.width, gene)
            else:
                is_new = not contains(genes, state.width, gene)
                genes[size] = gene  # a later draw overwrites a duplicate
            new_size = size + is_new
            sizes[child] = new_size
            queue[queue_size] = child
            queue_size += new_size < state.k


@inlined
def fill_by_flags(state: State, count: int, from_parents: int) -> None:
    """Append random new genes to each child that has fewer than k, drawn from its parents or from all columns.

    The distribution is that of `fill_in_rounds`. Duplicates are found with `state.taken`, so the time is linear in k.
    """
    taken = state.taken
    for position in range(_queue_short_children(state, count)):
        child = state.queue[position]
        genes = row(state.children, child)
        size = int(state.child_sizes[child])
        set_taken(taken, genes, size, 1)
        while size < state.k:
            if from_parents:
                parent, locus = random_pair_below(state.rng, 2, state.k)
                gene = int(row(state.genes, state.parents[2 * child + parent])[locus])
            else:
                gene = random_below(state.rng, state.n_columns)
            genes[size] = gene
            size += 1 - taken[gene]  # without a branch: the next draw overwrites a duplicate
            taken[gene] = 1
        set_taken(taken, genes, state.k, 0)


@inlined
def _queue_short_children(state: State, count: int) -> int:
    """List the children that have fewer than k genes in `state.queue`, and return how many there are."""
    queue_size = 0
    for child in range(count):
        state.queue[queue_size] = child
        queue_size += state.child_sizes[child] < state.k
    return queue_size


@inlined
def _gather_pool(state: State, child: int, source: int) -> None:
    """Fill a child's row of `state.pools` with the parents' genes from `source`, and set the pool's size.

    The pool holds every gene of the parents that the child lacks. It may also hold genes that the child has, because
    drawing one of those in vain is cheaper than removing them.
    """
    first, second = parents_of(state, child)
    pool = row(state.pools, child)
    size = 0
    for at in range(0, state.width, BLOCK):
        if source == _LEFT_BY_CROSSOVER:
            leftovers = load(pool, at, BLOCK)
            size = append_where(pool, size, leftovers, leftovers != PADDING)
        else:
            first_genes = load(first, at, BLOCK)
            second_genes = load(second, at, BLOCK)
            is_candidate = (
                (first_genes != second_genes) if source == _WHERE_PARENTS_DIFFER else (first_genes != PADDING)
            )
            size = append_where(pool, size, first_genes, is_candidate)
            size = append_where(pool, size, second_genes, is_candidate)
    state.pool_sizes[child] = size


@inlined
def _take_from_pool(state: State, child: int) -> int:
    """Remove a random gene from a child's pool, and return it."""
    pool = row(state.pools, child)
    size = state.pool_sizes[child]
    drawn = random_below(state.rng, size)
    gene = pool[drawn]
    pool[drawn] = pool[size - 1]
    state.pool_sizes[child] = size - 1
    return gene


@inlined
def _pad(genes: Pointer, size: int, width: int) -> None:
    """Overwrite a row with padding from `size` to `width`, so that a search finds no gene of an earlier child."""
    for at in range(0, width, BLOCK):
        block = load(genes, at, BLOCK)
        genes_in_block = min(max(size - at, 0), BLOCK)
        store(genes, at, where(lane_numbers(block) < genes_in_block, block, PADDING))


@inlined
def contains(genes: Pointer, length: int, gene: int) -> bool:
    """Return whether a padded row holds this gene."""
    matches = to_bits(load(genes, 0, BLOCK) == gene)
    for at in range(BLOCK, length, BLOCK):
        matches |= to_bits(load(genes, at, BLOCK) == gene)
    return matches != 0


@inlined
def _insert_if_new(genes: Pointer, width: int, gene: int) -> bool:
    """Insert a gene into a sorted and padded row unless it is already there, and return whether it was inserted."""
    is_new = not contains(genes, width, gene)
    previous = load(genes, 0, BLOCK) & 0  # a block of zeros
    inserted = previous | (gene if is_new else PADDING)  # inserting padding changes nothing
    for at in range(0, width, BLOCK):
        block = load(genes, at, BLOCK)
        # A smaller gene stays, the first larger one becomes the new gene, and each later one becomes its predecessor.
        store(genes, at, minimum(block, maximum(preceding(previous, block), inserted)))
        previous = block
    return is_new


@inlined
def _remove_from_sorted(genes: Pointer, size: int, width: int, locus: int) -> None:
    """Remove the gene at `locus` from a sorted and padded row of `size` genes, by moving the later ones down."""
    gene = genes[locus]
    for at in range(0, width + BLOCK, BLOCK):
        block = load(genes, at, BLOCK)
        store(genes, at, where(block < gene, block, load(genes, at + 1, BLOCK)))
    # Only a child with a large surplus has genes beyond those blocks.
    for at in range(max(width + BLOCK, locus), size):
        genes[at] = genes[at + 1]
