"""Compiles an operator marked with `@in_place` into a step that the loop calls without Python.

The operator is compiled with bounds checks, and it gets copies of the parents, which must come back unchanged. Three
layers of code surround it: a wrapper for its role that handles one child, a loop over the children, and the step
itself, which catches any exception.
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
from solvers.compiled.vectors import lane_numbers, load, to_bits
from solvers.ga.in_place import InPlace
from solvers.ga.parts import ROLES
from solvers.ga.plugins.checks import are_all_different
from solvers.ga.plugins.rng import as_in_place_rng
from solvers.ga.plugins.signatures import ExtraArguments, OperatorFacts, argument_picker
from solvers.ga.state import BLOCK, INITIALIZATION, MAX_OPTIONS_PER_PART, State, copy_genes, parents_of, same_genes
from solvers.problems.base import SubsetInstance
from solvers.runtime.scale import Scale, decode_fitness

_NO_FAULT, _RAISED, _WRONG_SIZE, _OUT_OF_RANGE, _CHANGED_A_PARENT = range(5)
_FAULT_MESSAGES = {
    _WRONG_SIZE: "must return its child's number of genes: k for integer genes, and up to 2k for binary",
    _OUT_OF_RANGE: "wrote a gene that is no column index. Genes must be from 0 to n_columns - 1",
    _CHANGED_A_PARENT: "changed a parent. Read `first` and `second`, and write only to `child`",
}
_COUNT_BITS = 32  # `counters.plugin_fault` holds the number of children in its low bits, and the fault above them
_MAX_EXACT_INTEGER = 2**53  # a float holds every integer below this exactly
_NO_REFERENCE_COUNTS = supported_options(_nrt=False)


class CompiledOperator(NamedTuple):
    """The machine code of an in-place operator."""

    step: Any  # the C function that the loop calls by its `address`
    apply_to_children: Any  # the loop inside that step, which Python can call with a frame and a number of children

    def describe_fault(self, state: State) -> str:
        """Describe how the last call of the step failed, as the rest of a sentence that starts with the operator.

        Compiled code cannot pass an exception on, so a call that raised one is repeated from Python.
        """
        fault, child_count = divmod(int(state.counters.plugin_fault), 2**_COUNT_BITS)
        if fault != _RAISED:
            return _FAULT_MESSAGES[fault]
        state.rng[0] = state.counters.rng_before_plugin
        try:
            self.apply_to_children(state.frame, child_count)
        except IndexError:
            return "used an index past the end of an array. A parent has k genes, and a new child has room for 2k"
        except Exception as error:
            return f"raised {type(error).__name__}: {error}"
        return "raised an error"


def compile_in_place(
    role: str,
    operator: InPlace,
    extra_arguments: ExtraArguments,
    instance: SubsetInstance,
    state: State,
    is_binary: bool,
) -> CompiledOperator:
    """Return the machine code of an in-place operator for this run, and write its numeric options to the state.

    The code is kept in `operator.hooks`, so that later runs can use it too.
    """
    stage = ROLES.index(role)
    extra_arguments = _move_numbers_to_state(extra_arguments, state.options[stage])
    # The instance and the scale become constants of the code, so they are left out unless the operator needs them.
    instance_arrays = instance.for_compiled_code() if extra_arguments.asks_for_instance else None
    instance_digest = instance.store_digest if extra_arguments.asks_for_instance else None
    scale = instance.scale if extra_arguments.asks_for_parent_fitness else Scale()
    state_types = field_types_of(state)

    key = role, repr(extra_arguments), state_types, state.k, is_binary, instance_digest, scale
    if key not in operator.hooks:
        function = numba.njit(operator.py_func, error_model="numpy", **supported_options(_nrt=True))
        with _checking_bounds():
            # With k as a constant, the compiler can prove that most bounds checks are needless.
            read_state = make_frame_reader(State, state_types, {"k": state.k, "width": state.width})
            apply_to_child = _wrap_for_one_child(role, function, is_binary)
            operator.hooks[key] = _compile_step(
                apply_to_child, stage, extra_arguments, read_state, instance_arrays, scale, is_binary
            )
    return operator.hooks[key]


def _move_numbers_to_state(extra_arguments: ExtraArguments, state_options: np.ndarray) -> ExtraArguments:
    """Write the first numeric options to `state_options`, so that trying another value needs no compiling.

    The result picks those options from the end of the tuple of arguments, where the step appends `state_options` twice:
    first as floats, and then as integers. Their old places in `option_values` hold 0.
    """
    indices = list(extra_arguments.indices)
    option_values = list(extra_arguments.option_values)
    options_start = len(OperatorFacts._fields)
    floats_start = options_start + len(option_values)
    integers_start = floats_start + MAX_OPTIONS_PER_PART

    numeric_options = [option for option, value in enumerate(option_values) if _fits_in_float(value)]
    for slot, option in enumerate(numeric_options[:MAX_OPTIONS_PER_PART]):
        value = option_values[option]
        argument = indices.index(options_start + option)
        indices[argument] = (integers_start if type(value) is int else floats_start) + slot
        state_options[slot] = value
        option_values[option] = 0
    return ExtraArguments(tuple(indices), tuple(option_values))


def _fits_in_float(value: Any) -> bool:
    """Return whether a value is a plain float, or a plain int that a float holds exactly. A bool is neither."""
    return type(value) is float or (type(value) is int and abs(value) < _MAX_EXACT_INTEGER)


@contextlib.contextmanager
def _checking_bounds() -> Iterator[None]:
    """Turn on bounds checks in numba's global settings, which also reach the functions that the operator calls."""
    previous = numba.config.BOUNDSCHECK
    numba.config.BOUNDSCHECK = 1
    try:
        yield
    finally:
        numba.config.BOUNDSCHECK = previous


def _wrap_for_one_child(role: str, function: Any, is_binary: bool) -> Any:
    """Return a numba function that applies the operator to one child, checks the result, and returns a fault or 0."""

    def cross(state: State, child: int, rng: Any, extra: Any) -> int:
        """Make a child with the user's crossover, and return a fault or 0.

        With probability 1 - `crossover_rate`, the child is a copy of its first parent instead.
        """
        genes = row(state.children, child)
        if state.counters.crossover_rate < 1 and rng.random() >= state.counters.crossover_rate:
            first_parent, _ = parents_of(state, child)
            copy_genes(first_parent, genes, state.width)
            return _accept_child(state, child, state.k, is_binary)
        first, second = _copy_parents(state, child)
        size = function(first, second, as_array(genes, 2 * state.k), rng, *extra)
        if not _parent_copies_are_unchanged(state, child):
            return _CHANGED_A_PARENT
        return _accept_child(state, child, size, is_binary)

    def repair(state: State, child: int, rng: Any, extra: Any) -> int:
        """Call the user's repair unless the child already has exactly k different genes. Return a fault or 0."""
        genes = row(state.children, child)
        size = int(state.child_sizes[child])
        if size == state.k and are_all_different(state, genes, size):
            return _NO_FAULT
        first, second = _copy_parents(state, child)
        function(as_array(genes, 2 * state.k), size, first, second, rng, *extra)
        if not _parent_copies_are_unchanged(state, child):
            return _CHANGED_A_PARENT
        return _accept_child(state, child, state.k, is_binary)

    def mutate(state: State, child: int, rng: Any, extra: Any) -> int:
        """Apply the user's mutator to a child with the probability `mutation`, and return a fault or 0."""
        if rng.random() < state.counters.mutation:
            function(as_array(row(state.children, child), state.k), rng, *extra)
        return _accept_child(state, child, state.k, is_binary)

    def initialize_or_improve(state: State, child: int, rng: Any, extra: Any) -> int:
        """Let the user's initializer or improver write a child's k genes, and return a fault or 0."""
        function(as_array(row(state.children, child), state.k), rng, *extra)
        return _accept_child(state, child, state.k, is_binary)

    wrapper = {"crossover": cross, "repair": repair, "mutator": mutate}.get(role, initialize_or_improve)
    # If LLVM optimised the wrapper by itself first, it would "freeze" the state, and no longer see that k is constant.
    return inlined(wrapper)


def _compile_step(
    apply_to_child: Any,
    stage: int,
    extra_arguments: ExtraArguments,
    read_state: Any,
    instance_arrays: Any,
    scale: Scale,
    is_binary: bool,
) -> CompiledOperator:
    """Compile the step that calls `apply_to_child` for each child, with the operator's extra arguments."""
    # numba can make a constant of a tuple, but not of a list.
    option_values = tuple(tuple(value) if isinstance(value, list) else value for value in extra_arguments.option_values)
    pick = argument_picker(extra_arguments.indices, True)
    origin = scale.origin
    fitness_per_unit = scale.fitness_per_unit
    has_integer_fitness = scale.has_integer_fitness
    generation_offset = 0 if stage == INITIALIZATION else 1  # children belong to the generation that is being made

    @numba.njit(**_NO_REFERENCE_COUNTS)
    def apply_to_children(frame: np.ndarray, count: int) -> int:
        """Apply the operator to `count` children, each with its extra arguments. Return the first fault, or 0."""
        state = read_state(pointer(frame))
        numbers = row(state.options, stage)  # it has MAX_OPTIONS_PER_PART items
        floats = numbers[0], numbers[1], numbers[2], numbers[3]
        integers = int(numbers[0]), int(numbers[1]), int(numbers[2]), int(numbers[3])
        for child in range(count):
            first_fitness = state.fitness[state.parents[2 * child]]
            second_fitness = state.fitness[state.parents[2 * child + 1]]
            parent_fitness = (
                (decode_fitness(first_fitness, has_integer_fitness) - origin) / fitness_per_unit,
                (decode_fitness(second_fitness, has_integer_fitness) - origin) / fitness_per_unit,
            )
            generation = state.counters.generation + generation_offset
            # These are the fields of `OperatorFacts`, in their order.
            facts = instance_arrays, parent_fitness, is_binary, state.n_columns, state.k, generation, 0
            extra = pick(facts + option_values + floats + integers)
            fault = apply_to_child(state, child, as_in_place_rng(state.rng), extra)
            if fault:
                return fault
        return _NO_FAULT

    def step(count: int, frame: Any) -> int:
        """Apply the operator to `count` children, and return a fault or 0. An exception counts as a fault.

        The fault, the count, and the generator's state before the call are recorded in `state.counters`.
        """
        state = read_state(frame)
        state.counters.rng_before_plugin = state.rng[0]
        try:
            fault = apply_to_children(as_array(state.frame, 1), count)
        except Exception:
            fault = _RAISED
        state.counters.plugin_fault = (fault << _COUNT_BITS) | count
        return fault

    return CompiledOperator(numba.cfunc(CALLBACK_SIGNATURE)(step), apply_to_children)


@inlined
def _copy_parents(state: State, child: int) -> tuple[np.ndarray, np.ndarray]:
    """Copy a child's parents to `state.vector_scratch`, and return the copies as arrays of k genes."""
    first, second = parents_of(state, child)
    first_copy = state.vector_scratch[0]
    second_copy = offset(first_copy, state.width)
    copy_genes(first, first_copy, state.width)
    copy_genes(second, second_copy, state.width)
    return as_array(first_copy, state.k), as_array(second_copy, state.k)


@inlined
def _parent_copies_are_unchanged(state: State, child: int) -> bool:
    """Return whether the copies that `_copy_parents` made still equal the child's parents."""
    first, second = parents_of(state, child)
    first_copy = state.vector_scratch[0]
    second_copy = offset(first_copy, state.width)
    return same_genes(first, first_copy, state.width) & same_genes(second, second_copy, state.width)


@inlined
def _accept_child(state: State, child: int, size: int, is_binary: bool) -> int:
    """Check that a child's size is allowed and that its genes are columns, and store the size. Return a fault or 0."""
    is_valid_size = (0 <= size <= 2 * state.k) if is_binary else (size == state.k)
    if not is_valid_size:
        return _WRONG_SIZE
    genes = row(state.children, child)
    # Every block that a child could fill is checked, since a loop that ends at its size would be hard to predict.
    out_of_range = 0
    for at in range(0, 2 * state.k if is_binary else state.k, BLOCK):
        block = load(genes, at, BLOCK)
        is_gene = lane_numbers(block) < min(max(size - at, 0), BLOCK)
        out_of_range |= to_bits(is_gene & (block >= state.n_columns))  # a negative gene shows as a large one
    state.child_sizes[child] = size
    return _OUT_OF_RANGE if out_of_range else _NO_FAULT
