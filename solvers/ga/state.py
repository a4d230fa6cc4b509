"""All the memory of a run. Python sees arrays here, and compiled steps see pointers to them.

An individual is a row of `genes`: its k column numbers, which for a bit string are the positions of its ones,
or with `storage=bits` the n bits themselves.
"""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from solvers.compiled.frames import write_frame
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, aligned_zeros, round_up, row
from solvers.compiled.sorting import TILE
from solvers.compiled.vectors import load, store, to_bits
from solvers.ga.parts import ROLES
from solvers.instance import Instance
from solvers.trajectory import Trail, cpu_seconds

BLOCK = TILE  # genes in a vector; rows are padded to whole blocks with the largest value of their type
FEW_GENES = 64  # up to here, steps are compiled for each width, and comparing vectors is the fastest way to find a gene
HISTORY_POINTS = 300
NO_BUDGET = 2**62
MOST_STEPS, MOST_OPTIONS = 6, 4  # of one stage, and of one part

# The stages of a generation: the roles in their order, and then those that only the encoding and the instance decide.
INITIALIZATION, SELECTION, CROSSOVER, REPAIR, MUTATION, IMPROVEMENT, REPLACEMENT = range(len(ROLES))
ENCODING, EVALUATION, SORTING = range(len(ROLES), len(ROLES) + 3)

# The tallies
EVALUATIONS, BEST, BUDGET, GENERATION, HISTORY_INTERVAL = range(5)
COUNT = 5  # the children that the current stage handles. A step may lower it
BRED = 6  # the children that are no mere copies of twin parents
TWINLESS = 7  # generations until the next look for twins
LEADER, STALLED = 8, 9  # the best fitness since the last restart, and the generations since it rose
FAULT = 10  # 1 + the stage at which a plug-in failed
PLUGIN_FAULT, RNG_BEFORE = 11, 12  # what a compiled plug-in leaves to explain its fault
DEADLINE = 13  # on the thread's clock, in microseconds; 0 is none

_MOST_BITSET_BYTES = 2**28
_derived: WeakKeyDictionary[Instance, dict[str, np.ndarray]] = WeakKeyDictionary()


class State(NamedTuple):
    k: int
    width: int  # k, rounded up to whole blocks
    row_length: int  # of an individual
    n_rows: int
    n_columns: int
    population: int
    brood: int  # children a generation
    mutation: float
    twins_breed_true: int  # two identical parents are sure to have their own copy for a child
    restarts: int  # when all individuals are identical
    stagnation: int  # generations without progress that bring a restart; 0 is never
    options: Any  # a row for each role, with its part's options
    steps: Any  # a row for each stage, with the addresses of its steps and then 0
    frame: Any  # this state, for calling a step
    tally: Any
    rng: Any
    # The instance
    bitsets: Any
    weights: Any
    column_starts: Any
    column_rows: Any
    row_starts: Any
    row_columns: Any
    # The population
    genes: Any
    fitness: Any
    order: Any  # the individuals, shuffled
    mates: Any  # two for each child, as selection chose them
    parents: Any  # the same, with the pairs that need breeding first
    # The children
    children: Any  # column numbers, with room for all the genes of both parents
    offspring: Any  # as `genes` holds them: `children` itself, or bit strings
    sizes: Any  # each child's number of genes, before repair
    child_fitness: Any
    pools: Any  # the genes that conservative repair may still give each child
    pool_sizes: Any
    holes: Any  # where duplicates stood in unsorted genes
    # Room for any step to work in
    queue: Any  # children or individuals picked out for a pass
    lanes: Any
    taken: Any  # a flag for each column, clear between uses
    covered: Any  # a bit for each row
    scratch: Any
    # See gains.py
    times_covered: Any
    is_counted: Any
    gains: Any
    # What the run leaves
    best: Any
    history: Any
    trail: Any
    trail_notes: Any


class Needs(NamedTuple):
    """What the encoding and the parts ask of memory."""

    as_bits: bool
    holes: bool
    pools: bool
    gains: bool
    mates: bool  # apart from the shuffled order
    scratch: int  # words


def item_types(instance: Instance) -> tuple[type, type, type]:
    """Of a gene, a fitness and a column's gain. Narrow ones fill more lanes of a vector."""
    gene = np.uint16 if instance.n_columns < 2**16 - BLOCK else np.uint32
    is_small = instance.weights is None and instance.n_rows < 2**15
    return (gene, np.int32, np.int16) if is_small else (gene, np.int64, np.int64)


def prefers_lists(instance: Instance) -> bool:
    """Whether bitsets would be too large, or slower: a list costs as much as 240 words, and 24 an entry."""
    words = instance.bitset_words * instance.n_columns
    return words * 8 > _MOST_BITSET_BYTES or words > 240 * instance.n_columns + 24 * instance.n_entries


def _instance_arrays(instance: Instance, needs: Needs) -> dict[str, Any]:
    if (arrays := _derived.get(instance)) is None:
        arrays = _derived[instance] = {
            "bitsets": np.zeros((0, 0), np.int64) if prefers_lists(instance) else instance.bitsets,
            "weights": np.pad(instance.units.weights, (0, -instance.n_rows % 64)),
            "column_starts": np.ascontiguousarray(instance.columns.starts, np.int64),
            "column_rows": np.ascontiguousarray(instance.columns.items, np.int32),
            "row_starts": np.zeros(0, np.int64),
            "row_columns": np.zeros(0, item_types(instance)[0]),
        }
    if needs.gains and not arrays["row_starts"].size:
        arrays |= {
            "row_starts": instance.rows.starts,
            "row_columns": instance.rows.items.astype(arrays["row_columns"].dtype),
        }
    return arrays


def allocate(instance: Instance, k: int, population: int, needs: Needs, **settings: Any) -> State:
    """`settings` are the fields from `mutation` to `options`."""
    (gene, fitness, gain), width, brood = item_types(instance), round_up(k, BLOCK), population // 2
    children, order = aligned_zeros((brood + 1, 3 * width), gene), np.arange(population, dtype=np.uint32)
    string = round_up(instance.n_columns, 512) // 8 // children.itemsize if needs.as_bits else 0
    rows, columns = (instance.n_rows, round_up(instance.n_columns, 64)) if needs.gains else (0, 0)
    trail = Trail.new(has_room=True)
    state = State(
        k=k,
        width=width,
        row_length=string or width,
        n_rows=instance.n_rows,
        n_columns=instance.n_columns,
        population=population,
        brood=brood,
        **settings,
        steps=np.zeros((SORTING + 1, MOST_STEPS + 1), np.int64),
        frame=np.zeros(2 * len(State._fields), np.int64),
        tally=np.zeros(DEADLINE + 1, np.int64),
        rng=np.zeros(1, np.int64),
        **_instance_arrays(instance, needs),
        genes=aligned_zeros((population + 1, string or width), gene)[:-1],  # a load may run past the last
        fitness=np.zeros(population, fitness),
        order=order,
        mates=np.zeros(population, np.uint32) if needs.mates else order,
        parents=np.zeros(2 * brood, np.uint32),
        children=children,
        offspring=aligned_zeros((brood, string), gene) if string else children,
        sizes=np.zeros(brood, np.int32),
        child_fitness=np.zeros(brood + 3, fitness)[:brood],
        pools=aligned_zeros((brood + 1 if needs.pools else 0, 2 * width), gene),
        pool_sizes=np.zeros(brood, np.int32),
        holes=np.zeros((brood, k if needs.holes else 0), np.int32),
        queue=np.zeros(population + TILE, np.uint32),
        lanes=aligned_zeros((width, TILE), gene),
        taken=np.zeros(instance.n_columns, np.uint8),
        covered=np.zeros(instance.bitset_words, np.int64),
        scratch=np.zeros(max(needs.scratch, 4 * population), np.int64),
        times_covered=np.zeros(rows, np.int32),
        is_counted=np.zeros(rows, np.uint8),
        gains=aligned_zeros((2, columns), gain),
        best=np.zeros(width, gene),
        history=np.zeros((HISTORY_POINTS + 1, 3)),
        trail=trail.points,
        trail_notes=trail.notes,
    )
    write_frame(state, state.frame)
    return state


def row_lengths(width: int) -> dict[str, int]:
    """What a step that is compiled for one width knows, so that its loops over a row unroll."""
    return dict.fromkeys(("width", "row_length", "genes"), width) | {
        "children": 3 * width,
        "offspring": 3 * width,
        "pools": 2 * width,
        "lanes": TILE,
    }


@inlined
def parents_of(state: State, child: int) -> tuple[Pointer, Pointer]:
    return row(state.genes, state.parents[2 * child]), row(state.genes, state.parents[2 * child + 1])


@inlined
def set_taken(taken: Pointer, genes: Pointer, size: int, flag: int) -> None:
    for i in range(size):
        taken[genes[i]] = flag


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


@inlined
def ran_out_of_time(state: State, done: int) -> bool:
    """For a slow step to ask before each child. The run then ends with the children that are done."""
    tally = state.tally
    if not (done and tally[DEADLINE] and 1e6 * cpu_seconds(state.trail_notes) > tally[DEADLINE]):
        return False
    tally[COUNT], tally[BUDGET] = done, min(tally[BUDGET], tally[EVALUATIONS] + done)
    return True
