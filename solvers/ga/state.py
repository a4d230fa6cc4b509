"""All the memory of one run, allocated once.

An individual is a row of `genes`: its k column numbers, which for a bit string are the positions of its ones,
or with `storage=bits` the n bits themselves.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic, overload

from solvers.compiled.jit import STEP_OPTIONS, inlined
from solvers.compiled.memory import Pointer, aligned_zeros, round_up
from solvers.compiled.references import assume
from solvers.compiled.rng import seeded_state
from solvers.compiled.sorting import TILE
from solvers.compiled.vectors import load, store, to_bits
from solvers.instance import Instance
from solvers.trajectory import Recorder, Trail

BLOCK = TILE  # genes in a vector; rows are padded to whole blocks with the largest value of their type
BINARY, INTEGER, UNSORTED_INTEGER, BITS = range(4)
ONE_POINT, TWO_POINT, UNIFORM, ALIGNED = range(4)
EVALUATIONS, BEST, TWINLESS = range(3)  # the tallies; the last counts down to the next look for twins
ROLES = "selection", "crossover", "repair", "mutator", "replacement"
SELECTION, CROSSOVER, REPAIR, MUTATOR, REPLACEMENT = range(5)  # the hooks
FEW_GENES = 64  # up to here, comparing vectors finds a gene sooner than a table of flags does
HISTORY_POINTS = 300
NO_BUDGET = 2**62
_MOST_BITSET_BYTES = 2**28
_NO_BITSETS = np.zeros((0, 0), np.int64)


class Recipe(NamedTuple):
    """The operators, as numbers that kernels can branch on."""

    encoding: int
    crossovers: int  # the kinds of an ensemble, two bits each
    ensemble_size: int
    keeps_order: bool  # a child is sorted before its repair, which keeps it so
    conservative: bool
    mutation: float
    tournament: int  # its size; 0 is random pairing
    elitist: bool
    twins_breed_true: bool  # two identical parents are sure to have their own copy for a child
    has_own_parts: bool
    restarts: bool
    budget: int
    history_interval: int


class Problem(NamedTuple):
    """The instance as fitness reads it: bitsets, or where those are empty, lists of rows."""

    bitsets: np.ndarray
    weights: np.ndarray  # empty where bitsets are used and all weights are 1
    starts: np.ndarray
    rows: np.ndarray
    scratch: np.ndarray  # a bit for each row


class State(NamedTuple):
    width: int  # k, rounded up to whole blocks
    k: int
    n_columns: int
    recipe: Recipe
    problem: Problem
    rng: np.ndarray
    genes: np.ndarray
    fitness: np.ndarray
    order: np.ndarray  # the population, shuffled
    parents: np.ndarray  # two for each child
    children: np.ndarray  # column numbers, with room for all the genes of both parents
    offspring: np.ndarray  # as `genes` holds them: `children` itself, or bit strings
    pools: np.ndarray  # the genes that conservative repair may still give each child
    pool_sizes: np.ndarray
    holes: np.ndarray  # where duplicates stood in unsorted genes
    lanes: np.ndarray  # scratch for sorting
    sizes: np.ndarray  # each child's number of genes, before repair
    child_fitness: np.ndarray
    queue: np.ndarray  # children or individuals picked out for a pass
    taken: np.ndarray  # a flag for each column, clear between uses
    best: np.ndarray  # the columns of the best individual so far
    tally: np.ndarray
    hooks: np.ndarray  # for each role, the address of a user's step, or 0
    history: np.ndarray
    trail: Trail


class PlainState(State):
    """Of a run that needs no `optional` step."""


def optional(function: Callable[..., None]) -> Any:
    """A step that the paper's runs never take. It is not compiled for them, which shortens the first wait."""
    compiled = inlined(function)

    def left_out(state: State, count: int) -> None:
        raise AssertionError

    def taken(state: State, count: int) -> None:
        compiled(state, count)

    @overload(function, jit_options=STEP_OPTIONS | {"forceinline": True}, strict=False)
    def choose(state: Any, count: Any) -> Any:
        return left_out if state.instance_class is PlainState else taken

    return function


@intrinsic
def is_plain(typer: Any, state: Any) -> Any:
    """A constant, so that what depends on it is not compiled."""
    return types.boolean(state), lambda context, *_: context.get_constant(
        types.boolean, state.instance_class is PlainState
    )


def _needs_no_option(instance: Instance, k: int, recipe: Recipe) -> bool:
    extras = recipe.mutation, recipe.tournament, recipe.elitist, recipe.has_own_parts, recipe.crossovers == ALIGNED
    plain_fitness = instance.weights is None and not prefers_lists(instance)
    return plain_fitness and recipe.encoding in (BINARY, INTEGER) and k <= FEW_GENES and not any(extras)


def state_types(instance: Instance, k: int, recipe: Recipe) -> tuple[type[State], type, type]:
    """The types of the state, of a gene and of a fitness, which decide the code that is compiled."""
    gene = np.uint16 if instance.n_columns < 2**16 - BLOCK else np.uint32
    return (PlainState, gene, np.int32) if _needs_no_option(instance, k, recipe) else (State, gene, np.int64)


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


def string_words(n_columns: int) -> int:
    return round_up(n_columns, 512) // 64


def allocate(
    instance: Instance, k: int, population: int, recipe: Recipe, seed: int, trail: Trail | None = None
) -> State:
    (kind, gene, fitness), width, half = state_types(instance, k, recipe), round_up(k, BLOCK), population // 2
    children = aligned_zeros((half + 4, 3 * width), gene)
    string = 8 * string_words(instance.n_columns) // children.itemsize if recipe.encoding == BITS else 0
    return kind(
        width=width,
        k=int(k),
        n_columns=instance.n_columns,
        recipe=recipe,
        problem=problem_of(instance),
        rng=seeded_state(seed),
        genes=aligned_zeros((population + 1, string or width), gene)[:-1],  # a load may run past the last
        fitness=np.zeros(population, fitness),
        order=np.arange(population, dtype=np.uint32),
        parents=np.zeros((half, 2), np.uint32),
        children=children,
        offspring=aligned_zeros((half, string), gene) if string else children,
        pools=aligned_zeros((half * recipe.conservative, 2 * width), gene),
        pool_sizes=np.zeros(half, np.int32),
        holes=np.zeros((half, k if recipe.encoding == UNSORTED_INTEGER else 0), np.int32),
        lanes=aligned_zeros((width, TILE), gene),
        sizes=np.zeros(half, np.int32),
        child_fitness=np.zeros(half + 3, fitness)[:half],
        queue=np.zeros(population + TILE, np.uint32),
        taken=np.zeros(instance.n_columns, np.uint8),
        best=np.zeros(width, gene),
        tally=np.array([0, -1, 0], np.int64),
        hooks=np.zeros(len(ROLES), np.int64),
        history=np.zeros((HISTORY_POINTS + 1 if recipe.history_interval else 0, 3)),
        trail=trail or Recorder(False).trail,
    )


@inlined
def with_known_sizes(state: State) -> State:
    """So that finding a row takes a shift, and not a multiplication."""
    assume(state.genes.shape[1] == row_length(state))
    assume(state.offspring.shape[1] == state.children.shape[1] or is_string(state))
    assume(state.children.shape[1] == 3 * state.width)
    assume(state.pools.shape[1] == 2 * state.width)
    assume(state.parents.shape[1] == 2)
    return state


@inlined
def row_length(state: State) -> int:
    """Of an individual."""
    return state.genes.shape[1] if is_string(state) else state.width


@inlined
def is_string(state: State) -> bool:
    return not is_plain(state) and state.recipe.encoding == BITS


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
