"""The GA with a user's crossover or repair in place of ours.

    crossover(first, second, rng, **options) -> child
    repair(child, first, second, n_columns, k, rng, **options) -> child

Chromosomes are as the encoding defines them: n values of 0 or 1, or k column indices. A repair is called
only for an infeasible child. The loop over a generation is compiled if the user's function is.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted, register_jitable

from solvers.compiled.jit import kernel
from solvers.errors import InvalidAnswer
from solvers.ga.encodings import cross, drop_duplicates, normalise
from solvers.ga.fitness import evaluate
from solvers.ga.loop import evolve, record
from solvers.ga.repairs import mutate, repair
from solvers.ga.selection import copy_twins, pair_at_random, replace_worst
from solvers.ga.state import BINARY, State
from solvers.own.plugin import Plugin, seeded_generator

_WRONG_SHAPE = "must return a chromosome like its parents: n values of 0 or 1, or k column indices from 0"


class CustomLoop:
    def __init__(self, crossover: str | Plugin, repair: str | Plugin, seed: int) -> None:
        rng = seeded_generator(seed)
        self._cross = _bound(crossover, _cross_each, rng) if isinstance(crossover, Plugin) else _cross
        self._repair = _bound(repair, _repair_each, rng) if isinstance(repair, Plugin) else None

    def evolve(self, state: State, start: int, stop: int) -> int:
        """As `loop.evolve`, but it never ends early: a user's operator may create variety from none."""
        if start == 0:
            evolve(state, 0, 0)
        for generation in range(start, stop):
            count = _pair(state)
            self._cross(state, count)
            if self._repair:
                self._repair(state, count)
            _finish(state, count, generation)
        return stop


def _bound(plugin: Plugin, for_each: Callable[..., str], rng: np.random.Generator) -> Callable[[State, int], None]:
    """A user's operator as a step on a whole generation, like ours."""
    function = plugin.load()
    options = _in_order(function, plugin.options)
    loop = _compiled(for_each) if is_jitted(function) else for_each

    def apply(state: State, count: int) -> None:
        brood = state.genes, state.parents[:count], state.children, state.sizes
        shape = state.n_columns, state.k, state.recipe.encoding == BINARY
        if fault := loop(function, options, brood, shape, rng):
            raise InvalidAnswer(f"{plugin.name} {fault}")

    return apply


@cache
def _compiled(for_each: Callable[..., str]) -> Any:
    return numba.njit(nogil=True)(for_each)


def _in_order(function: Any, options: dict[str, Any]) -> tuple[Any, ...]:
    """The options as the trailing arguments, since compiled code cannot pass a dict by keyword."""
    parameters = list(inspect.signature(getattr(function, "py_func", function)).parameters.values())
    if unknown := set(options) - {parameter.name for parameter in parameters}:
        raise InvalidAnswer(f"{function.__name__} has no parameter '{min(unknown)}'")
    given = [p for p in parameters if p.name in options or p.default is not p.empty]
    return tuple(options.get(p.name, p.default) for p in given) if options else ()


@register_jitable
def _chromosome(genes: np.ndarray, n_columns: int, binary: bool) -> np.ndarray:
    if not binary:
        return genes.astype(np.int64)
    bits = np.zeros(n_columns, np.int64)
    bits[genes] = 1
    return bits


@register_jitable
def _genes(chromosome: np.ndarray, n_columns: int, k: int, binary: bool) -> tuple[np.ndarray, bool]:
    """The genes of a returned chromosome, and whether it is well formed."""
    values = chromosome.astype(np.int64)
    length, limit = (n_columns, 2) if binary else (k, n_columns)
    if chromosome.shape != (length,) or (values != chromosome).any() or values.min() < 0 or values.max() >= limit:
        return values.ravel(), False
    return (np.nonzero(values.ravel())[0] if binary else values.ravel()), True


def _cross_each(crossover: Any, options: Any, brood: Any, shape: Any, rng: np.random.Generator) -> str:
    (genes, parents, children, sizes), (n_columns, k, binary) = brood, shape
    for child in range(len(parents)):
        first = _chromosome(genes[parents[child, 0], :k], n_columns, binary)
        second = _chromosome(genes[parents[child, 1], :k], n_columns, binary)
        made, well_formed = _genes(np.asarray(crossover(first, second, rng, *options)), n_columns, k, binary)
        if not well_formed:
            return _WRONG_SHAPE
        if len(made) > 2 * k:
            return "set more bits than both parents have together"
        children[child, : len(made)] = made
        sizes[child] = len(made)
    return ""


def _repair_each(repair: Any, options: Any, brood: Any, shape: Any, rng: np.random.Generator) -> str:
    (genes, parents, children, sizes), (n_columns, k, binary) = brood, shape
    for child in range(len(parents)):
        made = children[child, : sizes[child]]
        if len(made) == k and (binary or len(np.unique(made)) == k):
            continue
        first = _chromosome(genes[parents[child, 0], :k], n_columns, binary)
        second = _chromosome(genes[parents[child, 1], :k], n_columns, binary)
        returned = repair(_chromosome(made, n_columns, binary), first, second, n_columns, k, rng, *options)
        mended, well_formed = _genes(np.asarray(returned), n_columns, k, binary)
        if not well_formed:
            return _WRONG_SHAPE
        if len(mended) != k or len(np.unique(mended)) != k:
            return "returned a child that does not have exactly k different columns"
        children[child, :k] = mended
        sizes[child] = k
    return ""


@kernel
def _pair(state: State) -> int:
    return pair_at_random(state)


@kernel
def _cross(state: State, count: int) -> None:
    cross(state, count)


@kernel
def _finish(state: State, count: int, generation: int) -> None:
    """The rest of a generation. Our repair finds nothing to do after a user's."""
    drop_duplicates(state, count)
    repair(state, count, state.recipe.conservative)
    mutate(state, count)
    normalise(state, count)
    evaluate(state, count)
    copy_twins(state, count)
    replace_worst(state)
    record(state, generation + 1)
