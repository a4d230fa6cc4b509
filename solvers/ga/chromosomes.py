"""Calling a user's operator on real chromosomes: n values of 0 or 1, or k column indices.

The loop over a generation is compiled if the user's function is.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import is_jitted, register_jitable

from solvers.ga.signatures import Facts, Trailing, picker
from solvers.ga.state import State

_WRONG_SHAPE = "must return a chromosome like its parents: n values of 0 or 1, or k column indices from 0"


class Brood(NamedTuple):
    genes: np.ndarray
    fitness: np.ndarray
    per_weight: float
    parents: np.ndarray
    children: np.ndarray
    sizes: np.ndarray
    mutation: float


def step_for(
    role: str, function: Any, wanted: Trailing, facts: Facts, state: State, rng: np.random.Generator, per_weight: float
) -> Callable[[int], str]:
    for_each = {"crossover": _cross_each, "repair": _repair_each, "mutator": _mutate_each}[role]
    loop, pick = _compiled(for_each) if is_jitted(function) else for_each, picker(wanted.places, is_jitted(function))
    brood = Brood(
        state.genes, state.fitness, float(per_weight), state.parents, state.children, state.sizes, state.recipe.mutation
    )
    return lambda count: loop(function, pick, wanted.values, facts, brood, count, rng)


@cache
def _compiled(for_each: Callable[..., str]) -> Any:
    return numba.njit(nogil=True)(for_each)


@register_jitable
def _given(values: Any, facts: Facts, brood: Brood, child: int) -> Any:
    first, second = brood.fitness[brood.parents[child, 0]], brood.fitness[brood.parents[child, 1]]
    fitness = first / brood.per_weight, second / brood.per_weight
    return (facts.instance, fitness, facts.binary, facts.n_columns, facts.k) + values  # noqa: RUF005 (for numba)


@register_jitable
def _chromosome(genes: np.ndarray, facts: Facts) -> np.ndarray:
    if not facts.binary:
        return genes.astype(np.int64)
    bits = np.zeros(facts.n_columns, np.int64)
    bits[genes] = 1
    return bits


@register_jitable
def _parent(brood: Brood, child: int, which: int, facts: Facts) -> np.ndarray:
    return _chromosome(brood.genes[brood.parents[child, which], : facts.k], facts)


@register_jitable
def _take(chromosome: np.ndarray, facts: Facts, brood: Brood, child: int, must_be_feasible: bool) -> str:
    """Make a returned chromosome the child, or say what is wrong with it."""
    values = chromosome.astype(np.int64)
    length, limit = (facts.n_columns, 2) if facts.binary else (facts.k, facts.n_columns)
    if chromosome.shape != (length,) or (values != chromosome).any() or values.min() < 0 or values.max() >= limit:
        return _WRONG_SHAPE
    genes = np.nonzero(values.ravel())[0] if facts.binary else values.ravel()
    if must_be_feasible and (len(genes) != facts.k or len(np.unique(genes)) != facts.k):
        return "returned a child that does not have exactly k different columns"
    if len(genes) > 2 * facts.k:
        return "set more bits than both parents have together"
    brood.children[child, : len(genes)] = genes
    brood.sizes[child] = len(genes)
    return ""


def _cross_each(crossover: Any, pick: Any, values: Any, facts: Facts, brood: Brood, count: int, rng: Any) -> str:
    for child in range(count):
        first, second = _parent(brood, child, 0, facts), _parent(brood, child, 1, facts)
        rest = pick(_given(values, facts, brood, child))
        made = crossover(first, second, rng, *rest)
        fault = _take(np.asarray(made), facts, brood, child, False)
        if fault:
            return fault
    return ""


def _repair_each(repair: Any, pick: Any, values: Any, facts: Facts, brood: Brood, count: int, rng: Any) -> str:
    for child in range(count):
        genes = brood.children[child, : brood.sizes[child]]
        if len(genes) != facts.k or not (facts.binary or len(np.unique(genes)) == facts.k):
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
