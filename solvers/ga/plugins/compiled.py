"""An operator that works in place, compiled into a step that the loop calls without Python.

It is compiled with bounds checks, and gets copies of the parents, which must come back unchanged.
"""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numba
import numpy as np

from solvers.compiled.calls import CALLBACK_SIGNATURE
from solvers.compiled.frames import field_types_of, make_frame_reader
from solvers.compiled.internals import supported_options
from solvers.compiled.jit import inlined
from solvers.compiled.memory import as_array, offset, pointer, row
from solvers.ga.in_place import InPlace
from solvers.ga.parts import ROLES
from solvers.ga.plugins.checks import are_different
from solvers.ga.plugins.rng import as_dice
from solvers.ga.plugins.signatures import Facts, Trailing, picker
from solvers.ga.state import (
    INITIALIZATION,
    MAX_OPTIONS_PER_PART,
    State,
    copy_genes,
    parents_of,
    same_genes,
)
from solvers.problems.base import SubsetInstance
from solvers.runtime.scale import Scale, decode_fitness

_RAISED, _WRONG_SIZE, _OUT_OF_RANGE, _CHANGED_A_PARENT = 1, 2, 3, 4
_FAULTS = {
    _WRONG_SIZE: "must return its child's number of genes: k for integer genes, and up to 2k for binary",
    _OUT_OF_RANGE: "wrote a gene that is no column index",
    _CHANGED_A_PARENT: "changed a parent. Read `first` and `second`, and write only to `child`",
}
_BARE = supported_options(_nrt=False)


class CompiledOperator(NamedTuple):
    step: Any  # it has an `address`
    for_each: Any

    def fault(self, state: State) -> str:
        """What went wrong in the last call. Compiled code cannot pass an error on, so the call is made again."""
        code, count = divmod(int(state.counters.plugin_fault), 2**32)
        if code != _RAISED:
            return _FAULTS[code]
        state.rng[0] = state.counters.rng_before_plugin
        try:
            self.for_each(state.frame, count)
        except IndexError:
            return "used an index past the end of an array. A parent has k genes, and a new child has room for 2k"
        except Exception as error:
            return f"raised {type(error).__name__}: {error}"
        return "raised an error"


@inlined
def _lend_parents(state: State, child: int) -> tuple[np.ndarray, np.ndarray]:
    (first, second), copies = parents_of(state, child), state.vector_scratch[0]
    copy_genes(first, copies, state.width)
    copy_genes(second, offset(copies, state.width), state.width)
    return as_array(copies, state.k), as_array(offset(copies, state.width), state.k)


@inlined
def _parents_are_whole(state: State, child: int) -> bool:
    (first, second), copies = parents_of(state, child), state.vector_scratch[0]
    return same_genes(first, copies, state.width) & same_genes(second, offset(copies, state.width), state.width)


@inlined
def _fault_in(state: State, child: int, size: int, is_binary: bool) -> int:
    if not (0 <= size <= 2 * state.k if is_binary else size == state.k):
        return _WRONG_SIZE
    genes = row(state.children, child)
    highest = genes[0]
    for i in range(size):
        highest = max(highest, genes[i])
    state.child_sizes[child] = size
    return _OUT_OF_RANGE if size and highest >= state.n_columns else 0


def _for_one_child(role: str, function: Any, is_binary: bool) -> Any:
    """Each returns a fault, or 0."""

    def cross(state: State, child: int, rng: Any, rest: Any) -> int:
        if state.counters.crossover_rate < 1 and rng.random() >= state.counters.crossover_rate:
            copy_genes(parents_of(state, child)[0], row(state.children, child), state.width)
            return _fault_in(state, child, state.k, is_binary)
        first, second = _lend_parents(state, child)
        size = function(first, second, as_array(row(state.children, child), 2 * state.k), rng, *rest)
        return _fault_in(state, child, size, is_binary) if _parents_are_whole(state, child) else _CHANGED_A_PARENT

    def repair(state: State, child: int, rng: Any, rest: Any) -> int:
        genes, size = row(state.children, child), int(state.child_sizes[child])
        if size == state.k and are_different(state, genes, size):
            return 0
        first, second = _lend_parents(state, child)
        function(as_array(genes, 2 * state.k), size, first, second, rng, *rest)
        return _fault_in(state, child, state.k, is_binary) if _parents_are_whole(state, child) else _CHANGED_A_PARENT

    def mutate(state: State, child: int, rng: Any, rest: Any) -> int:
        if rng.random() < state.counters.mutation:
            function(as_array(row(state.children, child), state.k), rng, *rest)
        return _fault_in(state, child, state.k, is_binary)

    def write(state: State, child: int, rng: Any, rest: Any) -> int:
        function(as_array(row(state.children, child), state.k), rng, *rest)
        return _fault_in(state, child, state.k, is_binary)

    chosen = {"crossover": cross, "repair": repair, "mutator": mutate}.get(role, write)
    return numba.njit(chosen, **_BARE, **supported_options(forceinline=True))


def compile_in_place(
    role: str, operator: InPlace, wanted: Trailing, instance: SubsetInstance, state: State, is_binary: bool
) -> CompiledOperator:
    shown, kinds = instance.for_compiled_code() if wanted.asks_for_instance else None, field_types_of(state)
    scale = instance.scale if wanted.asks_for_fitness else Scale()
    wanted = _with_numbers_in(state.options[ROLES.index(role)], wanted)
    key = role, repr(wanted), kinds, state.k, is_binary, shown and instance.digest, scale
    if key not in operator.hooks:
        function = numba.njit(operator.py_func, error_model="numpy", **supported_options(_nrt=True))
        with _checking_bounds():
            # With k as a constant, the compiler can prove most bounds checks needless.
            read = make_frame_reader(State, kinds, {"k": state.k, "width": state.width})
            facts = shown, scale, is_binary
            operator.hooks[key] = _compile(
                _for_one_child(role, function, is_binary), ROLES.index(role), wanted, read, *facts
            )
    return operator.hooks[key]


def _with_numbers_in(options: np.ndarray, wanted: Trailing) -> Trailing:
    """Move the first numeric options to the state, so that another value needs no compiling.

    They are then picked from behind the constants: as fractions, and after those as whole numbers.
    """
    places, values, facts = list(wanted.places), list(wanted.values), len(Facts._fields)
    numeric = [
        i for i, value in enumerate(values) if type(value) is float or (type(value) is int and abs(value) < 2**53)
    ]
    for slot, i in enumerate(numeric[:MAX_OPTIONS_PER_PART]):
        places[places.index(facts + i)] = (
            facts + len(values) + slot + (MAX_OPTIONS_PER_PART if type(values[i]) is int else 0)
        )
        options[slot], values[i] = values[i], 0
    return Trailing(tuple(places), tuple(values))


@contextlib.contextmanager
def _checking_bounds() -> Iterator[None]:
    """As a setting, it also reaches the functions that the operator calls."""
    before, numba.config.BOUNDSCHECK = numba.config.BOUNDSCHECK, 1
    try:
        yield
    finally:
        numba.config.BOUNDSCHECK = before


def _compile(
    for_one_child: Any, stage: int, wanted: Trailing, read: Any, shown: Any, scale: Scale, is_binary: bool
) -> CompiledOperator:
    values = tuple(tuple(value) if isinstance(value, list) else value for value in wanted.values)
    pick, (_, origin, fitness_per_unit, has_integer_fitness, _) = picker(wanted.places, True), scale
    is_bred = stage != INITIALIZATION

    @numba.njit(**_BARE)
    def for_each(frame: np.ndarray, count: int) -> int:
        state = read(pointer(frame))
        given = row(state.options, stage)
        numbers = given[0], given[1], given[2], given[3], int(given[0]), int(given[1]), int(given[2]), int(given[3])
        for child in range(count):
            first, second = state.fitness[state.parents[2 * child]], state.fitness[state.parents[2 * child + 1]]
            merits = (
                (decode_fitness(first, has_integer_fitness) - origin) / fitness_per_unit,
                (decode_fitness(second, has_integer_fitness) - origin) / fitness_per_unit,
            )
            facts = shown, merits, is_binary, state.n_columns, state.k, state.counters.generation + is_bred, 0
            fault = for_one_child(state, child, as_dice(state.rng), pick(facts + values + numbers))
            if fault:
                return fault
        return 0

    def step(count: int, frame: Any) -> int:
        state = read(frame)
        state.counters.rng_before_plugin = state.rng[0]
        try:
            fault = for_each(as_array(state.frame, 1), count)
        except Exception:
            fault = _RAISED
        state.counters.plugin_fault = fault << 32 | count
        return fault

    return CompiledOperator(numba.cfunc(CALLBACK_SIGNATURE)(step), for_each)
