"""All the memory of one run, allocated once.

Both encodings hold an individual as its k column numbers: a bit string is the positions of its ones.
"""

from typing import NamedTuple

import numpy as np

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, aligned_zeros, round_up
from solvers.compiled.rng import seeded_state
from solvers.compiled.sorting import TILE
from solvers.compiled.vectors import load, store, to_bits
from solvers.instance import Instance

BLOCK = TILE  # genes in a vector; rows are padded to whole blocks with the largest value of their type
BINARY, INTEGER, UNSORTED_INTEGER = range(3)
ONE_POINT, TWO_POINT, UNIFORM, ALIGNED = range(4)
FEW_GENES = 64  # up to here, comparing vectors finds a gene sooner than a table of flags does
HISTORY_POINTS = 300
_MOST_BITSET_BYTES = 2**28
_NO_BITSETS = np.zeros((0, 0), np.int64)


class Recipe(NamedTuple):
    """The operators, as numbers that kernels can branch on."""

    encoding: int
    crossovers: int  # the kinds of an ensemble, two bits each
    ensemble_size: int
    conservative: bool
    mutation: float
    twins_breed_true: bool  # two identical parents are sure to have their own copy for a child
    shared_loci_inherited: bool  # a gene that both parents have at one locus is sure to reach the child
    history_interval: int


class Problem(NamedTuple):
    """The instance as fitness reads it: bitsets, or where those are empty, lists of rows."""

    bitsets: np.ndarray
    weights: np.ndarray  # empty where bitsets are used and all weights are 1
    starts: np.ndarray
    rows: np.ndarray
    scratch: np.ndarray  # a bit for each row


class State(NamedTuple):
    k: int
    n_columns: int
    recipe: Recipe
    problem: Problem
    rng: np.ndarray
    genes: np.ndarray
    fitness: np.ndarray
    order: np.ndarray  # the population, shuffled
    parents: np.ndarray  # two for each child
    children: np.ndarray  # with room for all the genes of both parents
    pools: np.ndarray  # the genes that conservative repair may still give each child
    pool_sizes: np.ndarray
    holes: np.ndarray  # where duplicates stood in unsorted genes
    lanes: np.ndarray  # scratch for sorting
    sizes: np.ndarray  # each child's number of genes, before repair
    child_fitness: np.ndarray
    queue: np.ndarray  # children or individuals picked out for a pass
    taken: np.ndarray  # a flag for each column, clear between uses
    history: np.ndarray


def prefers_lists(instance: Instance) -> bool:
    """Whether bitsets would be too large, or slower: a list costs as much as 240 words, and 24 an entry."""
    words = instance.bitset_words * instance.n_columns
    return words * 8 > _MOST_BITSET_BYTES or words > 240 * instance.n_columns + 24 * instance.n_entries


def problem_of(instance: Instance) -> Problem:
    weights = instance.units.weights
    scratch = np.zeros(instance.bitset_words, np.int64)
    if prefers_lists(instance):
        return Problem(_NO_BITSETS, weights, *instance.columns, scratch)
    padded = weights[:0] if instance.weights is None else np.pad(weights, (0, -len(weights) % 64))
    return Problem(instance.bitsets, padded, *instance.columns, scratch)


def gene_type(instance: Instance) -> type:
    return np.uint16 if instance.n_columns < 2**16 - BLOCK else np.uint32


def allocate(instance: Instance, k: int, population: int, recipe: Recipe, seed: int) -> State:
    width, half = round_up(k, BLOCK), population // 2
    return State(
        k=int(k),
        n_columns=instance.n_columns,
        recipe=recipe,
        problem=problem_of(instance),
        rng=seeded_state(seed),
        genes=aligned_zeros((population, width), gene_type(instance)),
        fitness=np.zeros(population, np.int64),
        order=np.arange(population, dtype=np.uint32),
        parents=np.zeros((half, 2), np.uint32),
        children=aligned_zeros((round_up(half, TILE), 2 * width), gene_type(instance)),
        pools=aligned_zeros((half, 2 * width if k <= FEW_GENES else 0), gene_type(instance)),
        pool_sizes=np.zeros(half, np.int32),
        holes=np.zeros((half, k if recipe.encoding == UNSORTED_INTEGER else 0), np.int32),
        lanes=aligned_zeros((width, TILE), gene_type(instance)),
        sizes=np.zeros(half, np.int32),
        child_fitness=np.zeros(half, np.int64),
        queue=np.zeros(population + 1, np.uint32),
        taken=np.zeros(instance.n_columns, np.uint8),
        history=np.zeros((HISTORY_POINTS + 1 if recipe.history_interval else 0, 3)),
    )


@inlined
def copy_genes(source: Pointer, target: Pointer, k: int) -> None:
    for at in range(0, k, BLOCK):
        store(target, at, load(source, at, BLOCK))


@inlined
def same_genes(first: Pointer, second: Pointer, k: int) -> bool:
    difference = load(first, 0, BLOCK) ^ load(second, 0, BLOCK)
    for at in range(BLOCK, k, BLOCK):
        difference = difference | (load(first, at, BLOCK) ^ load(second, at, BLOCK))
    return to_bits(difference != 0) == 0
