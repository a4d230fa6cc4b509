"""All the memory of a run. Python sees arrays here, and compiled steps see pointers to them.

An individual is a row of `genes`: its k column numbers, which for a bit string are the positions of its ones,
or with `storage=bits` the n bits themselves.
"""

import ctypes
from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.calls import call_by_address
from solvers.compiled.frames import write_frame
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, aligned_zeros, round_up, row
from solvers.compiled.sorting import TILE
from solvers.compiled.vectors import load, store, to_bits
from solvers.ga.parts import ROLES
from solvers.problems.base import SubsetInstance
from solvers.runtime.trajectory import TrajectoryBuffer, cpu_seconds

BLOCK = TILE  # genes in a vector; rows are padded to whole blocks with the largest value of their type
FEW_GENES = 64  # up to here, steps are compiled for each width, and comparing vectors is the fastest way to find a gene
HISTORY_POINTS = 300
NO_BUDGET = 2**62
MAX_STEPS_PER_STAGE, MAX_OPTIONS_PER_PART = 6, 4  # of one stage, and of one part

# The stages of a generation: the roles in their order, and then those that only the encoding and the instance decide.
INITIALIZATION, SELECTION, CROSSOVER, REPAIR, MUTATION, IMPROVEMENT, REPLACEMENT, CONTROL = range(len(ROLES))
ENCODING, EVALUATION, INDEXING = range(len(ROLES), len(ROLES) + 3)
# Steps that other steps call: sorting, and the problem's routines on one child.
SORTING, FILL, DROP, IMPROVE, COMPARE = range(INDEXING + 1, INDEXING + 6)
STAGE_COUNT = COMPARE + 1


class Counters(ctypes.Structure):
    """The numbers that change during a run."""

    _fields_ = (
        ("evaluations", ctypes.c_int64),
        ("budget", ctypes.c_int64),  # whatever ends a run early lowers it
        ("generation", ctypes.c_int64),
        ("history_interval", ctypes.c_int64),
        ("best_fitness", ctypes.c_int64),  # fitness
        ("best_fitness_since_restart", ctypes.c_int64),
        ("stalled_generations", ctypes.c_int64),  # generations since that rose
        ("child_count", ctypes.c_int64),  # the children that the current stage handles. A step may lower it
        ("bred_count", ctypes.c_int64),  # the children that are no mere copies of twin parents
        ("twin_check_countdown", ctypes.c_int64),  # generations until the next look for twins
        ("fault", ctypes.c_int64),  # 1 + the stage at which a user's code failed
        ("plugin_fault", ctypes.c_int64),  # with the next, what a compiled plug-in leaves to explain its fault
        ("rng_before_plugin", ctypes.c_int64),
        ("deadline", ctypes.c_double),  # on the thread's clock; 0 is none
        ("target", ctypes.c_double),  # the level that ends the run
        ("mutation", ctypes.c_double),
        ("crossover_rate", ctypes.c_double),
    )


class State(NamedTuple):
    k: int
    width: int  # k, rounded up to whole blocks
    row_length: int  # of an individual
    n_columns: int
    population_size: int
    offspring_count: int  # children a generation
    is_steady: int  # those are so few that no step may pass over the whole population; see steady.py
    copies_twins: int  # two identical parents are sure to have their own copy for a child, unless it mutates
    ends_on_convergence: int  # when all individuals are identical
    restarts_on_convergence: int  # instead
    stagnation: int  # generations without progress that bring a restart; 0 is never
    options: Any  # a row for each role, with its part's options
    steps: Any  # a row for each stage, with the addresses of its steps and then 0
    frame: Any  # this state, for calling a step
    counters: Any
    rng: Any
    # The problem
    memory: int  # the address of its own frame
    evaluator: int  # and those of its `Valuer`, if it lacks a routine
    evaluator_frame: int
    calls_per_clock_check: int  # so many of its calls, at the clock
    has_integer_scale: int  # see `Scale`
    is_maximised: int
    # The population
    genes: Any
    fitness: Any
    order: Any  # the individuals, shuffled
    mates: Any  # two for each child, as selection chose them
    parents: Any  # the same, with the pairs that need breeding first
    tree_min_fitness: Any  # with the next two, the index of a steady state
    tree_ties: Any
    hash_chains: Any
    # The children
    children: Any  # column numbers, with room for all the genes of both parents
    encoded_children: Any  # as `genes` holds them: `children` itself, or bit strings
    child_sizes: Any  # each child's number of genes, before repair
    child_fitness: Any
    family_fitness: Any  # for a controller: the fitness of each child and of its parents
    pools: Any  # the genes that conservative repair may still give each child
    pool_sizes: Any
    holes: Any  # where duplicates stood in unsorted genes
    # Room for any step to work in
    queue: Any  # children or individuals picked out for a pass
    vector_scratch: Any
    taken: Any  # a flag for each column, clear between uses
    scratch: Any
    # What the run leaves
    best_genes: Any
    history: Any
    trajectory_buffer: Any
    trajectory_notes: Any


class MemoryNeeds(NamedTuple):
    """What the encoding and the parts ask of memory."""

    as_bits: bool
    holes: bool
    pools: bool
    mates: bool  # apart from the shuffled order
    scratch: int  # words


def gene_and_fitness_types(instance: SubsetInstance) -> tuple[type, type]:
    """Of a gene and a fitness. Narrow ones fill more lanes of a vector."""
    return np.uint16 if instance.n_columns < 2**16 - BLOCK else np.uint32, instance.fitness_type


def allocate_state(
    instance: SubsetInstance, k: int, population: int, offspring_count: int, needs: MemoryNeeds, **settings: Any
) -> State:
    """`settings` are the fields from `is_steady` to `options`, and the problem's addresses."""
    (gene, fitness), width, most = (
        gene_and_fitness_types(instance),
        round_up(k, BLOCK),
        max(population, offspring_count),
    )
    children, order = aligned_zeros((offspring_count + 1, 3 * width), gene), np.arange(population, dtype=np.uint32)
    string = round_up(instance.n_columns, 512) // 8 // children.itemsize if needs.as_bits else 0
    indexed, trajectory_buffer = population * settings["is_steady"], TrajectoryBuffer.new(has_room=True)
    state = State(
        k=k,
        width=width,
        row_length=string or width,
        n_columns=instance.n_columns,
        population_size=population,
        offspring_count=offspring_count,
        **settings,
        steps=np.zeros((STAGE_COUNT, MAX_STEPS_PER_STAGE + 1), np.int64),
        frame=np.zeros(2 * len(State._fields), np.int64),
        counters=Counters(),
        rng=np.zeros(1, np.int64),
        has_integer_scale=int(instance.scale.has_integer_fitness),
        is_maximised=int(instance.sense == "max"),
        genes=aligned_zeros((population + 1, string or width), gene)[:-1],  # a load may run past the last
        fitness=np.zeros(population, fitness),
        order=order,
        mates=np.zeros(2 * offspring_count, np.uint32) if needs.mates else order,
        parents=np.zeros(2 * offspring_count, np.uint32),
        tree_min_fitness=np.zeros(2 * indexed, np.int64),
        tree_ties=np.zeros(2 * indexed, np.int64),
        hash_chains=np.zeros(4 * indexed, np.int32),
        children=children,
        encoded_children=aligned_zeros((offspring_count, string), gene) if string else children,
        child_sizes=np.zeros(offspring_count, np.int32),
        child_fitness=np.zeros(offspring_count + 3, fitness)[:offspring_count],
        family_fitness=np.zeros((offspring_count, 3), fitness),
        pools=aligned_zeros((offspring_count + 1 if needs.pools else 0, 2 * width), gene),
        pool_sizes=np.zeros(offspring_count, np.int32),
        holes=np.zeros((offspring_count, k if needs.holes else 0), np.int32),
        queue=np.zeros(most + TILE, np.uint32),
        vector_scratch=aligned_zeros((width, TILE), gene),
        taken=np.zeros(instance.n_columns, np.uint8),
        scratch=np.zeros(max(needs.scratch, 4 * most), np.int64),
        best_genes=np.zeros(width, gene),
        history=np.zeros((HISTORY_POINTS + 1, 3)),
        trajectory_buffer=trajectory_buffer.points,
        trajectory_notes=trajectory_buffer.notes,
    )
    write_frame(state, state.frame)
    return state


def row_lengths(width: int) -> dict[str, int]:
    """What a step that is compiled for one width knows, so that its loops over a row unroll."""
    return dict.fromkeys(("width", "row_length", "genes"), width) | {
        "children": 3 * width,
        "encoded_children": 3 * width,
        "pools": 2 * width,
        "vector_scratch": TILE,
    }


@inlined
def parents_of(state: State, child: int) -> tuple[Pointer, Pointer]:
    return row(state.genes, state.parents[2 * child]), row(state.genes, state.parents[2 * child + 1])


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
def run_routine(state: State, routine: int, child: int) -> None:
    call_by_address(row(state.steps, routine)[0], child, state.frame)


@inlined
def is_past_deadline(state: State) -> bool:
    return state.counters.deadline > 0 and cpu_seconds(state.trajectory_notes) > state.counters.deadline


@inlined
def must_stop(state: State, done: int) -> bool:
    """For a slow step to ask before each child. The run then ends with the children that are done."""
    counters = state.counters
    if not (done and (counters.budget - counters.evaluations <= done or counters.fault or is_past_deadline(state))):
        return False
    counters.child_count, counters.budget = done, min(counters.budget, counters.evaluations + done)
    return True
