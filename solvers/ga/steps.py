"""A step does one thing to a whole generation. Each is compiled and cached by itself, and called by its address."""

import importlib
from typing import Any, NamedTuple

from solvers.compiled.cache import DiskCache
from solvers.compiled.calls import CALLBACK_SIGNATURE
from solvers.compiled.frames import FieldTypes, make_frame_reader
from solvers.compiled.jit import c_kernel
from solvers.compiled.memory import as_pointer
from solvers.ga.parts import Part
from solvers.ga.state import FEW_GENES, State, row_lengths


class Step(NamedTuple):
    function: Any  # compiled; it takes the state, the number of children, and the constants
    constants: tuple[int, ...] = ()  # part of the code, so that a branch on one costs nothing
    unrolls: bool = False  # it is worth compiling for each width
    scratch: int = 0  # the words of `state.scratch` that it needs, if more than 2k and 4 for each individual
    is_routine: bool = False  # a problem's: it takes its memory after the state


class Setup(NamedTuple):
    """What a part may choose its steps by."""

    k: int
    n_columns: int
    is_binary: bool
    as_bits: bool
    is_sorted: bool  # an individual's genes ascend
    crossover: Part | None  # None for a plug-in
    has_conservative_repair: bool  # the repair draws from the parents
    changes_children: bool  # a mutator or an improver follows the repair
    is_steady: bool = False
    has_more_children_than_pairs: bool = False  # the children are more than half of the population
    may_skip_crossover: bool = False

    @property
    def crosses_by_loci(self) -> bool:
        return self.crossover is not None and self.crossover.by_loci

    @property
    def may_have_surplus(self) -> bool:
        return self.is_binary or (self.crossover is not None and self.crossover.merges)

    @property
    def reaches_repair_in_order(self) -> bool:
        """Integer genes are sorted to find their duplicates, and a cut through sorted ones leaves them sorted."""
        if self.is_binary:
            return self.crossover is not None and self.crosses_by_loci and "uniform" not in self.crossover.name
        return self.is_sorted and not self.may_have_surplus

    @property
    def fills_in_rounds(self) -> bool:
        return self.k <= FEW_GENES and self.is_sorted


class StepVariant(NamedTuple):
    """One compilation of a step."""

    module: str
    name: str
    constants: tuple[int, ...]
    width: int  # 0 for any
    kinds: FieldTypes
    memory_kinds: FieldTypes = ()  # of a problem's routine

    @classmethod
    def of(cls, step: Step, width: int, kinds: FieldTypes, memory_kinds: FieldTypes = ()) -> "StepVariant":
        function, constants = step.function.py_func, tuple(map(int, step.constants))
        shape = width if step.unrolls else 0, kinds, memory_kinds if step.is_routine else ()
        return cls(function.__module__, function.__name__, constants, *shape)

    @property
    def cache(self) -> DiskCache:
        return DiskCache(f"{self.module}.{self.name}", [self.module, __name__], repr(self))

    def is_ready(self) -> bool:
        return self in _loaded or self.cache.is_filled()

    def address(self) -> int:
        if self not in _loaded:
            with self.cache.claim():
                self.load()
        return int(_loaded[self].address)

    def load(self) -> None:
        """Or compile it. Call this with its cache claimed."""
        module, constants = importlib.import_module(self.module), self.constants
        function = getattr(module, self.name)
        read = make_frame_reader(State, self.kinds, row_lengths(self.width) if self.width else {})

        def enter(count: int, frame: Any) -> int:
            function(read(frame), count, *constants)
            return 0

        def enter_routine(count: int, frame: Any) -> int:
            state = read(frame)
            function(state, read_memory(as_pointer(state.memory)), count, *constants)
            return 0

        read_memory = make_frame_reader(module.Memory, self.memory_kinds, {}) if self.memory_kinds else read
        entry = enter_routine if self.memory_kinds else enter
        # Machine code is found by name, and a cached one may meet any other in a later process.
        entry.__qualname__ = f"{self.name}_{self.cache.key}"
        _loaded.setdefault(self, c_kernel(entry, CALLBACK_SIGNATURE, self.cache))


_loaded: dict[StepVariant, Any] = {}
