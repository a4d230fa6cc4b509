"""Calls a user's operator on whole chromosomes: n values of 0 or 1, or k column indices.

For each child, the GA's lists of genes are converted to chromosomes, and the chromosome that the operator returns is
checked and converted back. The loops over a generation run as plain Python if the operator is plain Python, and are
compiled if it is a numba function. Each returns a description of the operator's first mistake, or "" if it made none.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import is_jitted, register_jitable

from solvers.compiled.jit import kernel
from solvers.ga.plugins.signatures import ExtraArguments, OperatorFacts, argument_picker
from solvers.ga.state import State
from solvers.runtime.scale import Scale

_NOT_A_CHROMOSOME = "must return a chromosome like its parents: n values of 0 or 1, or k column indices from 0"


class BreedingData(NamedTuple):
    """The part of the GA's state that the loops over a generation need, in a form that numba accepts from Python."""

    genes: np.ndarray
    parent_fitness: np.ndarray  # a row for each child, in the units that users see
    parents: np.ndarray  # a row for each child
    children: np.ndarray
    child_sizes: np.ndarray
    taken: np.ndarray
    mutation: float  # the probability that the operator is applied to a child, which is 1 for an improver
    crossover_rate: float


def make_step(
    role: str,
    function: Any,
    extra_arguments: ExtraArguments,
    current_facts: Callable[[], OperatorFacts],
    state: State,
    rng: np.random.Generator,
    scale: Scale,
) -> Callable[[int], str]:
    """Return a Python function that applies the user's operator to a given number of children.

    That function returns a description of the operator's mistake, or "" if it made none.
    """
    loop = {
        "initializer": _initialize_each,
        "crossover": _cross_each,
        "repair": _repair_each,
        "mutator": _mutate_each,
        "improver": _mutate_each,
    }[role]
    is_compiled = is_jitted(function)
    if is_compiled:
        loop = _compile_loop(loop)
    pick = argument_picker(extra_arguments.indices, is_compiled)
    parents = state.parents.reshape(-1, 2)

    def step(count: int) -> str:
        """Apply the user's operator to `count` children. Return a description of its mistake, or "" for none."""
        data = BreedingData(
            genes=state.genes,
            parent_fitness=scale.merits(scale.decode(state.fitness[parents])),
            parents=parents,
            children=state.children,
            child_sizes=state.child_sizes,
            taken=state.taken,
            mutation=state.counters.mutation if role == "mutator" else 1.0,
            crossover_rate=state.counters.crossover_rate,
        )
        return loop(function, pick, extra_arguments.option_values, current_facts(), data, count, rng)

    return step


@cache
def _compile_loop(loop: Callable[..., str]) -> Any:
    """Return a numba version of a loop over children, so that it can call a jitted operator without Python."""
    return numba.njit(nogil=True)(loop)


def _initialize_each(
    initializer: Any, pick: Any, option_values: Any, facts: OperatorFacts, data: BreedingData, count: int, rng: Any
) -> str:
    """Make each new individual with a user's initializer."""
    for child in range(count):
        extra = pick(_facts_and_options(facts, option_values, data, child))
        returned = initializer(facts.n_columns, facts.k, rng, *extra)
        mistake = _store_child(np.asarray(returned), facts, data, child, must_be_feasible=True)
        if mistake:
            return mistake
    return ""


def _cross_each(
    crossover: Any, pick: Any, option_values: Any, facts: OperatorFacts, data: BreedingData, count: int, rng: Any
) -> str:
    """Make each child with a user's crossover, or as a copy of its first parent if the crossover rate says so."""
    for child in range(count):
        first, second = _parent_chromosomes(data, child, facts)
        if data.crossover_rate < 1 and rng.random() >= data.crossover_rate:
            mistake = _store_child(first, facts, data, child, must_be_feasible=False)
        else:
            extra = pick(_facts_and_options(facts, option_values, data, child))
            returned = crossover(first, second, rng, *extra)
            mistake = _store_child(np.asarray(returned), facts, data, child, must_be_feasible=False)
        if mistake:
            return mistake
    return ""


def _repair_each(
    repair: Any, pick: Any, option_values: Any, facts: OperatorFacts, data: BreedingData, count: int, rng: Any
) -> str:
    """Apply a user's repair to each child that is infeasible."""
    for child in range(count):
        genes = data.children[child, : data.child_sizes[child]]
        if not _is_feasible(genes, facts.k, data.taken):
            first, second = _parent_chromosomes(data, child, facts)
            extra = pick(_facts_and_options(facts, option_values, data, child))
            returned = repair(_to_chromosome(genes, facts), first, second, facts.n_columns, facts.k, rng, *extra)
            mistake = _store_child(np.asarray(returned), facts, data, child, must_be_feasible=True)
            if mistake:
                return mistake
    return ""


def _mutate_each(
    mutator: Any, pick: Any, option_values: Any, facts: OperatorFacts, data: BreedingData, count: int, rng: Any
) -> str:
    """Apply a user's mutator or improver to each child with the probability `data.mutation`."""
    for child in range(count):
        if rng.random() < data.mutation:
            chromosome = _to_chromosome(data.children[child, : facts.k], facts)
            extra = pick(_facts_and_options(facts, option_values, data, child))
            returned = mutator(chromosome, rng, *extra)
            mistake = _store_child(np.asarray(returned), facts, data, child, must_be_feasible=True)
            if mistake:
                return mistake
    return ""


@register_jitable
def _facts_and_options(facts: OperatorFacts, option_values: Any, data: BreedingData, child: int) -> Any:
    """Return the tuple from which extra arguments are picked, with the fitness of this child's parents filled in."""
    parent_fitness = data.parent_fitness[child, 0], data.parent_fitness[child, 1]
    child_facts = facts.instance, parent_fitness, facts.binary, facts.n_columns, facts.k, facts.generation, facts.state
    return child_facts + option_values


@register_jitable
def _to_chromosome(genes: np.ndarray, facts: OperatorFacts) -> np.ndarray:
    """Return a new chromosome in the run's encoding that chooses these columns."""
    chromosome = np.zeros(facts.n_columns if facts.binary else len(genes), np.int64)
    _write_chromosome(genes, facts.binary, chromosome)
    return chromosome


@register_jitable
def _parent_chromosomes(data: BreedingData, child: int, facts: OperatorFacts) -> tuple[np.ndarray, np.ndarray]:
    """Return a child's two parents as a user's operator sees them: n values of 0 or 1, or k column indices."""
    first = _to_chromosome(data.genes[data.parents[child, 0], : facts.k], facts)
    second = _to_chromosome(data.genes[data.parents[child, 1], : facts.k], facts)
    return first, second


@register_jitable
def _store_child(
    chromosome: np.ndarray, facts: OperatorFacts, data: BreedingData, child: int, must_be_feasible: bool
) -> str:
    """Store the chromosome that an operator returned as a child's genes. Return what is wrong with it, or ""."""
    expected_length = facts.n_columns if facts.binary else facts.k
    if chromosome.ndim != 1 or chromosome.size != expected_length:
        return _NOT_A_CHROMOSOME
    genes = data.children[child, : 2 * facts.k]
    size = _read_genes(chromosome.astype(np.float64).ravel(), facts.binary, facts.n_columns, genes)
    if size < 0:
        return _NOT_A_CHROMOSOME
    if must_be_feasible and not _is_feasible(genes[:size], facts.k, data.taken):
        return "returned a child that does not have exactly k different columns"
    if size > len(genes):
        return "set more bits than both parents have together"
    data.child_sizes[child] = size
    return ""


# numba would take seconds at each launch to compile the NumPy expressions for the next three functions. So they are
# written as kernels, which are cached.
@kernel
def _write_chromosome(genes: np.ndarray, binary: bool, chromosome: np.ndarray) -> None:
    """Write a list of columns into a chromosome of zeros, as ones if `binary` and otherwise as indices."""
    for locus, gene in enumerate(genes):
        if binary:
            chromosome[gene] = 1
        else:
            chromosome[locus] = gene


@kernel
def _read_genes(chromosome: np.ndarray, binary: bool, n_columns: int, genes: np.ndarray) -> int:
    """Write the columns that a chromosome chooses to `genes`, as many as fit, and return how many it chooses.

    The result is -1 if the chromosome holds a value that the encoding does not allow.
    """
    value_limit = 2 if binary else n_columns
    size = 0
    for locus, value in enumerate(chromosome):
        if not 0 <= value < value_limit or value != np.int64(value):
            return -1
        if size < len(genes):
            genes[size] = locus if binary else np.int64(value)
        is_gene = not binary or value != 0
        size += is_gene
    return size


@kernel
def _is_feasible(genes: np.ndarray, k: int, taken: np.ndarray) -> bool:
    """Return whether `genes` is exactly k different columns. `taken` is temporary space, with a zero per column."""
    different_count = 0
    for gene in genes:
        different_count = different_count + 1 - taken[gene]
        taken[gene] = 1
    for gene in genes:
        taken[gene] = 0
    return len(genes) == k and different_count == k
