"""The state of a GA run: all its settings, counters and arrays, in one named tuple that every step receives.

Python allocates the state once and sees NumPy arrays in it. Compiled steps allocate nothing, and see pointers to the
same arrays: they index a vector as usual, and get a row of a matrix with `row(matrix, index)`.

Settings
    A step reads any int, float or bool setting that `settings.py` declares as `state.settings.NAME`, where None has
    become 0. `engine.py` builds that structure from the declarations. This module must not import them, or editing a
    help text would recompile every step. `mutation` and `crossover_rate` are also in the counters, because a
    controller may change them during a run, so steps must read those two from `state.counters`.

Individuals
    Individual i is row i of `genes`, and its fitness is `fitness[i]`. The row holds its k column indices. For the
    binary encoding these are the positions of the ones, in ascending order. Only with `storage=bits` does the row
    hold the n bits themselves.

Blocks and padding
    Steps handle `BLOCK` genes at a time, as one SIMD vector. A row of k genes is therefore filled up to `width`, the
    next multiple of `BLOCK`, with `PADDING`. With k = 3, a row is [4, 17, 52, PADDING, ..., PADDING].

Children
    Child c is row c of `children`, and its parents are the individuals `parents[2 * c]` and `parents[2 * c + 1]`.
    Crossover may leave a child with any number of genes up to 2k, which `child_sizes[c]` records until repair has
    brought it to k. The encoding stage then makes row c of `encoded_children` ready to be copied into `genes`.

Twins
    Two identical parents are called twins. Their child is usually just a copy of them, so it needs neither breeding
    nor evaluating. Selection moves such pairs to the end of `parents`, and replacement makes the copies.

Fitness
    The state holds each fitness in encoded form, as an integer of 0 or more, and higher is always better.
    `solvers/runtime/scale.py` says how it is decoded, and how it relates to the objective.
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

BLOCK = TILE  # the number of genes in one vector
PADDING = -1  # genes are unsigned, so this becomes the largest value of their type and sorts last
FEW_GENES = 64  # up to this k, steps are compiled for each width, and comparing vectors finds a gene fastest
HISTORY_POINTS = 300  # the most generations after the first population that a history records
NO_BUDGET = 2**62
MAX_STEPS_PER_STAGE = 6
MAX_OPTIONS_PER_PART = 4
_BITS_PER_VECTOR = 512  # a bit string is padded with zeros to whole vectors

# The stages, which index the rows of `State.steps`. The first ones are the roles of the operators, in their order.
INITIALIZATION, SELECTION, CROSSOVER, REPAIR, MUTATION, IMPROVEMENT, REPLACEMENT, CONTROL = range(len(ROLES))
# These stages have no operator to choose. INDEXING builds the index of a steady-state GA.
ENCODING, EVALUATION, INDEXING = range(len(ROLES), len(ROLES) + 3)
# These are called by other steps and not by the loop: sorting, and the problem's routines for one child.
SORTING, FILL, DROP, IMPROVE, COMPARE = range(INDEXING + 1, INDEXING + 6)
STAGE_COUNT = COMPARE + 1


class Counters(ctypes.Structure):
    """The numbers that change during a run. Both Python and compiled steps can read and write them."""

    _fields_ = (
        ("evaluations", ctypes.c_int64),
        ("budget", ctypes.c_int64),  # the limit on evaluations; anything that ends a run early lowers it
        ("generation", ctypes.c_int64),  # the number of finished generations
        ("history_interval", ctypes.c_int64),  # generations between two points of the history; 0 keeps no history
        ("best_fitness", ctypes.c_int64),  # -1 before the first evaluation
        ("best_fitness_since_restart", ctypes.c_int64),
        ("stalled_generations", ctypes.c_int64),  # generations since `best_fitness_since_restart` last rose
        ("child_count", ctypes.c_int64),  # how many children the current stage handles; a step may lower it
        ("bred_count", ctypes.c_int64),  # how many of this generation's children are not copies of twins
        ("twin_check_countdown", ctypes.c_int64),  # generations until selection looks for twins again
        ("fault", ctypes.c_int64),  # 1 + the stage at which user code failed, or 0 if nothing has failed
        ("plugin_fault", ctypes.c_int64),  # how an in-place operator failed; see plugins/compiled.py
        ("rng_before_plugin", ctypes.c_int64),  # the generator's state before that call, so that it can be repeated
        ("deadline", ctypes.c_double),  # on the thread's CPU clock; 0 means no deadline
        ("target", ctypes.c_double),  # the decoded fitness that ends the run
        ("mutation", ctypes.c_double),  # the probability that a child is mutated
        ("crossover_rate", ctypes.c_double),  # the probability that a child is made by crossover
    )

    @property
    def is_spent(self) -> bool:
        """Whether the run cannot go on, because its budget is used up or user code has failed. Only for Python."""
        return bool(self.fault or self.evaluations >= self.budget)


class State(NamedTuple):
    """Everything that the steps of one run read and write. Flags are the integers 0 and 1."""

    # Sizes
    k: int
    width: int  # k, rounded up to whole blocks
    row_length: int  # the length of a row of `genes`, which is `width` unless it holds a bit string
    n_columns: int
    population_size: int
    offspring_count: int  # children per generation
    start_count: int  # how many of the first individuals are made at a time

    # Settings
    settings: Any  # each int, float and bool setting under its own name, with 0 for None
    is_steady: int  # children are so few that no step may pass over the whole population; see steady_state.py
    copies_twins: int  # the child of twins is sure to be a copy of them, unless it is mutated
    ends_on_convergence: int  # the loop returns once all individuals are identical
    restarts_on_convergence: int  # the loop draws a new population instead
    options: Any  # a row for each role, with the values of its operator's options

    # Running the steps
    steps: Any  # a row for each stage, with the addresses of its steps followed by 0
    frame: Any  # this state as an array of words, which is how it is passed to a step
    counters: Any
    rng: Any

    # The problem
    memory: int  # the address of the frame with the arrays that the problem's routines use
    evaluator: int  # the address of the objective function, if the problem lacks a routine, and otherwise 0
    evaluator_frame: int  # the address of that function's data
    trials: int  # the address of the frame with the memory of the generic routines, or 0 if none needs it
    calls_per_clock_check: int  # how often that function may be called before the deadline is checked
    has_integer_fitness: int  # a fitness needs no decoding; see `Scale`
    is_maximised: int

    # The population
    genes: Any
    fitness: Any
    order: Any  # the indices of the individuals, shuffled
    mates: Any  # two individuals for each child, as selection chose them; `order` itself if that is the pairing
    parents: Any  # the pairs of `mates`, with the twins last
    tree_min_fitness: Any  # this and the next two are the index that steady_state.py describes
    tree_ties: Any
    hash_chains: Any

    # The children
    children: Any  # column indices; a row has room for the genes of both parents, and for vectors that overshoot
    encoded_children: Any  # the children in the format of `genes`: `children` itself, or bit strings
    child_sizes: Any
    child_fitness: Any
    family_fitness: Any  # for a controller, a row with the fitness of each child and of its two parents
    pools: Any  # for each child, the parents' genes that conservative repair may still draw
    pool_sizes: Any
    holes: Any  # for each child with unsorted genes, the number of its duplicates and then their loci

    # Temporary space that any step may use
    queue: Any  # indices of the children or individuals that a step has picked out
    vector_scratch: Any  # aligned for vectors, and of the genes' type
    taken: Any  # a flag for each column; a step must clear the flags that it sets
    scratch: Any  # 64-bit words

    # Results
    best_genes: Any  # the column indices of the best individual so far
    history: Any  # rows of the best, mean and worst decoded fitness
    trajectory_buffer: Any
    trajectory_notes: Any


class MemoryNeeds(NamedTuple):
    """Which of the state's optional arrays the chosen encoding and operators need."""

    as_bits: bool  # individuals are stored as bit strings
    holes: bool
    pools: bool
    mates: bool  # `mates` must be an array of its own, and not `order`
    scratch: int  # the minimum number of words in `scratch`


def gene_and_fitness_types(instance: SubsetInstance) -> tuple[type, type]:
    """Return the NumPy types of a gene and of a fitness. They are narrow if possible, so that more fit in a vector."""
    gene_type = np.uint16 if instance.n_columns < 2**16 - BLOCK else np.uint32
    return gene_type, instance.fitness_type


def allocate_state(
    instance: SubsetInstance, k: int, population_size: int, offspring_count: int, needs: MemoryNeeds, **fields: Any
) -> State:
    """Allocate the state for runs on this instance. It has no steps and no population yet.

    `fields` holds the fields of `State` from `start_count` to `options`, and from `memory` to `calls_per_clock_check`.
    """
    gene_type, fitness_type = gene_and_fitness_types(instance)
    width = round_up(k, BLOCK)
    max_count = max(population_size, offspring_count)
    indexed_count = population_size if fields["is_steady"] else 0
    order = np.arange(population_size, dtype=np.uint32)
    trajectory_buffer = TrajectoryBuffer.new(has_room=True)

    # Several arrays have spare rows or items, because vector code may run past the last one that is in use.
    children = aligned_zeros((offspring_count + 1, 3 * width), gene_type)
    if needs.as_bits:
        string_bytes = round_up(instance.n_columns, _BITS_PER_VECTOR) // 8
        row_length = string_bytes // children.itemsize
        encoded_children = aligned_zeros((offspring_count, row_length), gene_type)
    else:
        row_length = width
        encoded_children = children

    state = State(
        k=k,
        width=width,
        row_length=row_length,
        n_columns=instance.n_columns,
        population_size=population_size,
        offspring_count=offspring_count,
        **fields,
        steps=np.zeros((STAGE_COUNT, MAX_STEPS_PER_STAGE + 1), np.int64),
        frame=np.zeros(2 * len(State._fields), np.int64),
        counters=Counters(),
        rng=np.zeros(1, np.int64),
        has_integer_fitness=int(instance.scale.has_integer_fitness),
        is_maximised=int(instance.sense == "max"),
        genes=aligned_zeros((population_size + 1, row_length), gene_type)[:-1],
        fitness=np.zeros(population_size, fitness_type),
        order=order,
        mates=np.zeros(2 * offspring_count, np.uint32) if needs.mates else order,
        parents=np.zeros(2 * offspring_count, np.uint32),
        tree_min_fitness=np.zeros(2 * indexed_count, np.int64),
        tree_ties=np.zeros(2 * indexed_count, np.int64),
        hash_chains=np.zeros(4 * indexed_count, np.int32),
        children=children,
        encoded_children=encoded_children,
        child_sizes=np.zeros(offspring_count, np.int32),
        child_fitness=np.zeros(offspring_count + 3, fitness_type)[:offspring_count],
        family_fitness=np.zeros((offspring_count, 3), fitness_type),
        pools=aligned_zeros((offspring_count + 1 if needs.pools else 0, 2 * width), gene_type),
        pool_sizes=np.zeros(offspring_count, np.int32),
        holes=np.zeros((offspring_count, k if needs.holes else 0), np.int32),
        queue=np.zeros(max_count + TILE, np.uint32),
        vector_scratch=aligned_zeros((width, TILE), gene_type),
        taken=np.zeros(instance.n_columns, np.uint8),
        scratch=np.zeros(max(needs.scratch, 4 * max_count), np.int64),
        best_genes=np.zeros(width, gene_type),
        history=np.zeros((HISTORY_POINTS + 1, 3)),
        trajectory_buffer=trajectory_buffer.points,
        trajectory_notes=trajectory_buffer.notes,
    )
    write_frame(state, state.frame)
    return state


def constants_for_width(width: int) -> dict[str, int]:
    """Return the numbers that are constants in a step compiled for one width, so that its loops over a row unroll.

    The keys are fields of `State`. For a matrix, the value is the length of a row.
    """
    return {
        "width": width,
        "row_length": width,
        "genes": width,
        "children": 3 * width,
        "encoded_children": 3 * width,
        "pools": 2 * width,
        "vector_scratch": TILE,
    }


@inlined
def parents_of(state: State, child: int) -> tuple[Pointer, Pointer]:
    """Return the genes of a child's first and second parent."""
    return row(state.genes, state.parents[2 * child]), row(state.genes, state.parents[2 * child + 1])


@inlined
def copy_genes(source: Pointer, target: Pointer, length: int) -> None:
    """Copy `length` genes, rounded up to whole blocks."""
    for at in range(0, length, BLOCK):
        store(target, at, load(source, at, BLOCK))


@inlined
def same_genes(first: Pointer, second: Pointer, length: int) -> bool:
    """Return whether two padded rows agree at each of `length` loci, rounded up to whole blocks."""
    difference = load(first, 0, BLOCK) ^ load(second, 0, BLOCK)
    for at in range(BLOCK, length, BLOCK):
        difference = difference | (load(first, at, BLOCK) ^ load(second, at, BLOCK))
    return to_bits(difference != 0) == 0


@inlined
def run_routine(state: State, routine: int, child: int) -> None:
    """Apply the problem's routine FILL, DROP, IMPROVE or COMPARE to one child."""
    call_by_address(row(state.steps, routine)[0], child, state.frame)


@inlined
def is_past_deadline(state: State) -> bool:
    """Return whether the thread's CPU time has passed the run's deadline. A deadline of 0 means that there is none."""
    return state.counters.deadline > 0 and cpu_seconds(state.trajectory_notes) > state.counters.deadline


@inlined
def stop_if_spent(state: State, finished_count: int) -> bool:
    """Return whether a slow step must stop before its next child, for lack of evaluations or time, or after a fault.

    If so, the child count and the budget are lowered, so that the run ends with the `finished_count` children that the
    step has handled. A step is never stopped before its first child.
    """
    if finished_count == 0:
        return False
    counters = state.counters
    if counters.budget - counters.evaluations <= finished_count or counters.fault or is_past_deadline(state):
        counters.child_count = finished_count
        counters.budget = min(counters.budget, counters.evaluations + finished_count)
        return True
    return False
