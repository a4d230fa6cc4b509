"""Calling a user's operator on real chromosomes: n values of 0 or 1, or k column indices.

The loop over a generation is compiled if the user's function is.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import is_jitted, register_jitable

from solvers.compiled.jit import kernel
from solvers.ga.plugins.signatures import Facts, Trailing, picker
from solvers.ga.state import State
from solvers.runtime.scale import Scale

_WRONG_SHAPE = "must return a chromosome like its parents: n values of 0 or 1, or k column indices from 0"


class Brood(NamedTuple):
    genes: np.ndarray
    parent_merits: np.ndarray
    parents: np.ndarray
    children: np.ndarray
    sizes: np.ndarray
    taken: np.ndarray
    mutation: float
    crossover_rate: float


def step_for(
    role: str,
    function: Any,
    wanted: Trailing,
    facts: Callable[[], Facts],
    state: State,
    rng: np.random.Generator,
    scale: Scale,
) -> Callable[[int], str]:
    for_each = {
        "initializer": _make_each,
        "crossover": _cross_each,
        "repair": _repair_each,
        "mutator": _mutate_each,
        "improver": _mutate_each,
    }[role]
    loop, pick = _compiled(for_each) if is_jitted(function) else for_each, picker(wanted.places, is_jitted(function))
    parents, counters = state.parents.reshape(-1, 2), state.counters

    def step(count: int) -> str:
        merits = scale.merits(scale.decode(state.fitness[parents]))
        rates = counters.mutation if role == "mutator" else 1.0, counters.crossover_rate
        brood = Brood(state.genes, merits, parents, state.children, state.child_sizes, state.taken, *rates)
        return loop(function, pick, wanted.values, facts(), brood, count, rng)

    return step


@cache
def _compiled(for_each: Callable[..., str]) -> Any:
    return numba.njit(nogil=True)(for_each)


@register_jitable
def _given(values: Any, facts: Facts, brood: Brood, child: int) -> Any:
    fitness = brood.parent_merits[child, 0], brood.parent_merits[child, 1]
    given = facts.instance, fitness, facts.binary, facts.n_columns, facts.k, facts.generation, facts.state
    return given + values


# numba would take seconds at each launch to compile NumPy's forms of these, so they are kernels, which are cached.
@kernel
def _spell_out(genes: np.ndarray, binary: bool, chromosome: np.ndarray) -> None:
    for place, gene in enumerate(genes):
        if binary:
            chromosome[gene] = 1
        else:
            chromosome[place] = gene


@kernel
def _read_genes(chromosome: np.ndarray, binary: bool, n_columns: int, genes: np.ndarray) -> int:
    """Their number, even where `genes` has no room for all; or -1 for a value that no locus can have."""
    size = 0
    for locus, value in enumerate(chromosome):
        if not 0 <= value < (2 if binary else n_columns) or value != np.int64(value):
            return -1
        if size < len(genes):
            genes[size] = locus if binary else np.int64(value)
        size += not binary or value != 0
    return size


@kernel
def _is_feasible(genes: np.ndarray, k: int, taken: np.ndarray) -> bool:
    different = 0
    for gene in genes:
        different, taken[gene] = different + 1 - taken[gene], 1
    for gene in genes:
        taken[gene] = 0
    return len(genes) == k and different == k


@register_jitable
def _chromosome(genes: np.ndarray, facts: Facts) -> np.ndarray:
    chromosome = np.zeros(facts.n_columns if facts.binary else len(genes), np.int64)
    _spell_out(genes, facts.binary, chromosome)
    return chromosome


@register_jitable
def _parent(brood: Brood, child: int, which: int, facts: Facts) -> np.ndarray:
    return _chromosome(brood.genes[brood.parents[child, which], : facts.k], facts)


@register_jitable
def _take(chromosome: np.ndarray, facts: Facts, brood: Brood, child: int, must_be_feasible: bool) -> str:
    """Make a returned chromosome the child, or say what is wrong with it."""
    if chromosome.ndim != 1 or chromosome.size != (facts.n_columns if facts.binary else facts.k):
        return _WRONG_SHAPE
    genes = brood.children[child, : 2 * facts.k]
    size = _read_genes(chromosome.astype(np.float64).ravel(), facts.binary, facts.n_columns, genes)
    if size < 0:
        return _WRONG_SHAPE
    if must_be_feasible and not _is_feasible(genes[:size], facts.k, brood.taken):
        return "returned a child that does not have exactly k different columns"
    if size > len(genes):
        return "set more bits than both parents have together"
    brood.sizes[child] = size
    return ""


def _make_each(initializer: Any, pick: Any, values: Any, facts: Facts, brood: Brood, count: int, rng: Any) -> str:
    for child in range(count):
        rest = pick(_given(values, facts, brood, child))
        made = initializer(facts.n_columns, facts.k, rng, *rest)
        fault = _take(np.asarray(made), facts, brood, child, True)
        if fault:
            return fault
    return ""


def _cross_each(crossover: Any, pick: Any, values: Any, facts: Facts, brood: Brood, count: int, rng: Any) -> str:
    for child in range(count):
        first, second = _parent(brood, child, 0, facts), _parent(brood, child, 1, facts)
        if brood.crossover_rate < 1 and rng.random() >= brood.crossover_rate:
            fault = _take(first, facts, brood, child, False)
        else:
            rest = pick(_given(values, facts, brood, child))
            made = crossover(first, second, rng, *rest)
            fault = _take(np.asarray(made), facts, brood, child, False)
        if fault:
            return fault
    return ""


def _repair_each(repair: Any, pick: Any, values: Any, facts: Facts, brood: Brood, count: int, rng: Any) -> str:
    for child in range(count):
        genes = brood.children[child, : brood.sizes[child]]
        if not _is_feasible(genes, facts.k, brood.taken):
            first, second = _parent(brood, child, 0, facts), _parent(brood, child, 1, facts)
            rest = pick(_given(values, facts, brood, child))
            made = repair(_chromosome(genes, facts), first, second, facts.n_columns, facts.k, rng, *rest)
            fault = _take(np.asarray(made), facts, brood, child, True)
            if fault:
                return fault
    return ""


def _mutate_each(mutator: Any, pick: Any, values: Any, facts: Facts, brood: Brood, count: int, rng: Any) -> str:
    for child in range(count):
        if rng.random() < brood.mutation:
            chromosome = _chromosome(brood.children[child, : facts.k], facts)
            rest = pick(_given(values, facts, brood, child))
            made = mutator(chromosome, rng, *rest)
            fault = _take(np.asarray(made), facts, brood, child, True)
            if fault:
                return fault
    return ""
