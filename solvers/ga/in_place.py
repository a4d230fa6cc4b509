"""Operators that work in place on column numbers, compiled into a step that the loop calls without Python."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic, models, overload_method, register_model

from solvers.compiled.calls import SIGNATURE, reader_of
from solvers.compiled.jit import inlined
from solvers.compiled.memory import as_array, pointer, row
from solvers.compiled.references import ReferenceType
from solvers.compiled.rng import below, fraction, random_word
from solvers.ga.repairs import parents_of, set_taken
from solvers.ga.signatures import Arrays, Trailing, picker
from solvers.ga.state import BINARY, ROLES, State
from solvers.instance import Instance

_RAISED, _WRONG_SIZE, _OUT_OF_RANGE = 1, 2, 3
FAULTS = {
    _RAISED: "raised an error. Compiled code cannot say which: call it from Python to see",
    _WRONG_SIZE: "must return its child's number of genes: k for integer genes, and up to 2k for binary",
    _OUT_OF_RANGE: "wrote a gene that is no column index",
}


@dataclass(frozen=True, eq=False)
class InPlace:
    py_func: Callable[..., Any]
    copies_twins: bool
    hooks: dict[Any, Any] = field(default_factory=dict)

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)


def in_place(function: Callable[..., Any] | None = None, *, copies_twins: bool = False) -> Any:
    """Mark a crossover, repair or mutator. `copies_twins` promises that two equal parents have their own copy."""
    return InPlace(function, copies_twins) if function else lambda one: InPlace(one, copies_twins)


class _DiceType(types.Type):
    """The `rng` of an operator: the loop's own generator, with three methods."""


@register_model(_DiceType)
class _DiceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, dice: Any) -> None:
        super().__init__(manager, dice, manager.lookup(types.CPointer(types.int64)).get_value_type())


@intrinsic
def _as_dice(typer: Any, rng: Any) -> Any:
    return _DiceType("Dice")(rng), lambda context, builder, signature, args: args[0]


@intrinsic
def _as_state(typer: Any, dice: Any) -> Any:
    return types.CPointer(types.int64)(dice), lambda context, builder, signature, args: args[0]


overload_method(_DiceType, "bits")(lambda dice: lambda dice: random_word(_as_state(dice)))
overload_method(_DiceType, "random")(lambda dice: lambda dice: fraction(_as_state(dice)))
overload_method(_DiceType, "integers")(lambda dice, bound: lambda dice, bound: below(_as_state(dice), bound))


@inlined
def _fault_in(state: State, child: int, size: int) -> int:
    if not (0 <= size <= 2 * state.k if state.recipe.encoding == BINARY else size == state.k):
        return _WRONG_SIZE
    genes = row(state.children, child)
    highest = genes[0]
    for i in range(size):
        highest = max(highest, genes[i])
    state.sizes[child] = size
    return _OUT_OF_RANGE if size and highest >= state.n_columns else 0


@inlined
def _is_feasible(state: State, child: int) -> bool:
    genes, taken, distinct = row(state.children, child), pointer(state.taken), 0
    for i in range(state.sizes[child]):
        distinct += 1 - taken[genes[i]]
        taken[genes[i]] = 1
    set_taken(taken, genes, state.sizes[child], 0)
    return distinct == state.k and state.sizes[child] == state.k


@inlined
def _parents(state: State, child: int) -> tuple[np.ndarray, np.ndarray]:
    first, second = parents_of(state, child)
    return as_array(first, state.k), as_array(second, state.k)


def _for_one_child(role: str, function: Any) -> Any:
    """Each returns the child's number of genes."""

    def cross(state: State, child: int, rng: Any, rest: Any) -> int:
        room = as_array(row(state.children, child), 2 * state.k)
        first, second = _parents(state, child)
        return function(first, second, room, rng, *rest)

    def repair(state: State, child: int, rng: Any, rest: Any) -> int:
        if not _is_feasible(state, child):
            room = as_array(row(state.children, child), 2 * state.k)
            first, second = _parents(state, child)
            function(room, int(state.sizes[child]), first, second, rng, *rest)
        return state.k

    def mutate(state: State, child: int, rng: Any, rest: Any) -> int:
        if rng.random() < state.recipe.mutation:
            function(as_array(row(state.children, child), state.k), rng, *rest)
        return state.k

    return numba.njit({"crossover": cross, "repair": repair, "mutator": mutate}[role], forceinline=True, _nrt=False)


def compiled_hook(role: str, operator: InPlace, wanted: Trailing, instance: Instance, state: State) -> int:
    """The address of the step. On a fault it leaves the negated code in its own place among the hooks."""
    shown = Arrays.of(instance) if wanted.asks_for_instance else None
    key = role, repr(wanted), type(state), state.genes.dtype, shown and instance.digest, instance.units.per_weight
    if key not in operator.hooks:
        operator.hooks[key] = _compile(
            role, operator, wanted, shown, ReferenceType(numba.typeof(state)), instance.units.per_weight
        )
    return int(operator.hooks[key].address)


def _compile(role: str, operator: InPlace, wanted: Trailing, shown: Any, kind: Any, per_weight: float) -> Any:
    for_one_child = _for_one_child(role, numba.njit(operator.py_func, error_model="numpy", _nrt=True))
    values = tuple(tuple(value) if isinstance(value, list) else value for value in wanted.values)
    pick, read, place = picker(wanted.places, True), reader_of(kind), ROLES.index(role)

    @numba.njit(_nrt=False)
    def for_each(address: Any, count: int) -> int:
        state = read(address)
        rng, binary = _as_dice(pointer(state.rng)), state.recipe.encoding == BINARY
        for child in range(count):
            parents = row(state.parents, child)
            fitness = state.fitness[parents[0]] / per_weight, state.fitness[parents[1]] / per_weight
            rest = pick((shown, fitness, binary, state.n_columns, state.k) + values)  # noqa: RUF005 (for numba)
            fault = _fault_in(state, child, for_one_child(state, child, rng, rest))
            if fault:
                return fault
        return 0

    def hook(count: int, address: Any) -> int:
        try:
            fault = for_each(address, count)
        except Exception:
            fault = _RAISED
        if fault:
            read(address).hooks[place] = -fault
        return fault

    return numba.cfunc(SIGNATURE)(hook)
