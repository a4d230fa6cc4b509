"""The coverage routines that work on one child: greedy repair, improving swaps, and the distance between genes.

`gains.py` explains gains and losses. A *position* is an index into a child's genes, and each gene is a column.
"""

from solvers.compiled.bits import lowest_bit, without_lowest_bit
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, offset, row, set_taken
from solvers.compiled.rng import random_argmin, random_below
from solvers.compiled.vectors import load, store
from solvers.problems.base import Workspace
from solvers.problems.coverage.gains import (
    GAINS_PER_VECTOR,
    add_to_gains,
    change_times_covered,
    largest_gain,
    loss_of,
    random_column_with_gain,
    recount_times_covered,
    update_gains,
    update_gains_around,
)
from solvers.problems.coverage.memory import Memory

_INFINITE_LOSS = 2**62  # keeps a position that has been tried from being tried again
_GENES_PER_WORD = 64


@inlined
def fill(state: Workspace, memory: Memory, child: int) -> None:
    """Add to a child the column with the largest gain, until it has k columns. Ties are broken at random."""
    genes = row(state.children, child)
    size = int(state.child_sizes[child])
    gains = row(memory.gains, 0)
    recount_times_covered(memory, genes, size)
    update_gains(memory)
    set_taken(state.taken, genes, size, 1)
    for position in range(size, state.k):
        gain = largest_gain(gains, state.n_columns)
        column = random_column_with_gain(state, gains, gain) if gain else random_below(state.rng, state.n_columns)
        while state.taken[column]:  # possible only if no column has a gain, so that the draw was from all columns
            column = random_below(state.rng, state.n_columns)
        genes[position] = column
        state.taken[column] = 1
        change_times_covered(memory, column, 1)
        update_gains_around(memory, column)
    set_taken(state.taken, genes, state.k, 0)


@inlined
def drop(state: Workspace, memory: Memory, child: int) -> None:
    """Remove from a child the column with the smallest loss, until it has k columns. Ties are broken at random.

    A removal can only raise the other losses. So only the smallest stored loss is computed again, and its column is
    removed if that loss has not changed.
    """
    genes = row(state.children, child)
    size = int(state.child_sizes[child])
    losses = state.scratch
    recount_times_covered(memory, genes, size)
    for position in range(size):
        losses[position] = loss_of(memory, genes[position])
    while size > state.k:
        position = random_argmin(state.rng, losses, size)
        stored_loss = losses[position]
        losses[position] = loss_of(memory, genes[position])
        if losses[position] == stored_loss:
            change_times_covered(memory, genes[position], -1)
            size -= 1
            genes[position], losses[position] = genes[size], losses[size]  # the last gene fills the gap


@inlined
def improve(state: Workspace, memory: Memory, child: int) -> None:
    """Swap a child's columns for others until no swap raises its fitness."""
    genes = row(state.children, child)
    recount_times_covered(memory, genes, state.k)
    update_gains(memory)
    while _make_improving_swap(state, memory, genes):
        pass


@inlined
def _make_improving_swap(state: Workspace, memory: Memory, genes: Pointer) -> bool:
    """Make one swap that raises the fitness of these genes, and return whether there was such a swap.

    The columns are tried in order of rising loss, since a column with a small loss is the most likely to be replaced.
    The first column that has a better substitute is swapped for its best one.
    """
    losses = state.scratch
    trial_gains = row(memory.gains, 1)
    for position in range(state.k):
        losses[position] = loss_of(memory, genes[position])
    for _ in range(state.k):
        position = random_argmin(state.rng, losses, state.k)
        old_column = genes[position]
        loss = losses[position]
        losses[position] = _INFINITE_LOSS
        _write_gains_without(state, memory, old_column, trial_gains)
        gain = largest_gain(trial_gains, state.n_columns)
        if gain > loss:
            new_column = random_column_with_gain(state, trial_gains, gain)
            genes[position] = new_column
            change_times_covered(memory, old_column, -1)
            change_times_covered(memory, new_column, 1)
            update_gains_around(memory, old_column)
            update_gains_around(memory, new_column)
            return True
    return False


@inlined
def _write_gains_without(state: Workspace, memory: Memory, column: int, trial_gains: Pointer) -> None:
    """Write to `trial_gains` the gain that each column would have if this chosen column were removed."""
    for start in range(0, state.n_columns, GAINS_PER_VECTOR):
        store(trial_gains, start, load(row(memory.gains, 0), start, GAINS_PER_VECTOR))
    for entry in range(memory.column_starts[column], memory.column_starts[column + 1]):
        element = memory.column_rows[entry]
        if memory.times_covered[element] == 1:
            add_to_gains(memory, trial_gains, element, memory.weights[element])


@inlined
def compare(state: Workspace, memory: Memory, child: int) -> None:
    """Write to `state.scratch` a square matrix of the costs of pairing the genes of two lists in a child's row.

    The lists start at positions 0 and k, and each has the child's size. The cost of a pair is minus the weight of the
    rows that both genes cover. The distance between two genes is the sum of their weights less twice that overlap, so
    the pairing with the least cost also has the least distance.
    """
    genes = row(state.children, child)
    size = int(state.child_sizes[child])
    costs = state.scratch
    other_genes = offset(genes, state.k)
    starts = memory.column_starts
    rows = memory.column_rows
    for index in range(size * size):
        costs[index] = 0
    for batch_start in range(0, size, _GENES_PER_WORD):
        batch = offset(genes, batch_start)
        batch_size = min(_GENES_PER_WORD, size - batch_start)
        _toggle_marks(memory, batch, batch_size)
        for other_position in range(size):
            other_gene = other_genes[other_position]
            for entry in range(starts[other_gene], starts[other_gene + 1]):
                covering_genes = memory.marks[rows[entry]]
                while covering_genes:
                    position = batch_start + lowest_bit(covering_genes)
                    costs[position * size + other_position] -= memory.weights[rows[entry]]
                    covering_genes = without_lowest_bit(covering_genes)
        _toggle_marks(memory, batch, batch_size)


@inlined
def _toggle_marks(memory: Memory, genes: Pointer, size: int) -> None:
    """Flip bit i of `memory.marks` in each row that gene i covers, for up to 64 genes. A second call undoes this."""
    for i in range(size):
        for entry in range(memory.column_starts[genes[i]], memory.column_starts[genes[i] + 1]):
            memory.marks[memory.column_rows[entry]] ^= 1 << i
