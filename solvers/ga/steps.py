"""Steps, the compiled functions of which a GA is put together, and how they are called by address.

A step does one thing to a whole generation, such as crossing all pairs or sorting all children. It is written as
`step(state, count, *constants)`, where `count` is the number of children. A stage of the loop, such as repair, is a
short list of steps.

If the loop called its operators by name, numba would have to compile it again for every combination of operators.
If Python called them, each call would cost about as much as the step itself. So steps are called by address:

1. Each step is compiled and cached by itself, as a C function `int step(int64 count, void *frame)`. The frame is the
   `State` as an array of words (see `solvers/compiled/frames.py`). A nonzero result means that user code has failed.
2. Before a run, the engine writes the addresses of the chosen steps into the table `state.steps`, a row per stage.
3. The compiled loop runs a stage by calling each address in its row.

The loop thus knows no operator, and a new operator compiles nothing but itself. A user's operator, even one in plain
Python, is just another address in the table (see `plugins/`).
"""

import importlib
from typing import Any, NamedTuple

from solvers.compiled.cache import DiskCache
from solvers.compiled.calls import CALLBACK_SIGNATURE
from solvers.compiled.dependencies import pin_source
from solvers.compiled.frames import FieldTypes, make_frame_reader
from solvers.compiled.jit import c_kernel
from solvers.compiled.memory import as_pointer
from solvers.ga.parts import Part
from solvers.ga.state import FEW_GENES, State, constants_for_width


class Step(NamedTuple):
    """A step's function, with what is needed to compile it."""

    function: Any  # a numba function of the state, the number of children, and the constants
    constants: tuple[int, ...] = ()  # these are compiled into the code, so a branch on one costs nothing
    unrolls: bool = False  # the step is worth compiling for each width, so that its loops over a row unroll
    scratch: int = 0  # the words of `state.scratch` that it needs; it gets at least 2k, and 4 per individual
    is_routine: bool = False  # the function is a problem's routine, which takes the problem's arrays after the state


class Setup(NamedTuple):
    """The facts about a GA's configuration from which an operator chooses its steps."""

    k: int
    n_columns: int
    is_binary: bool  # the encoding is binary, and not integer
    as_bits: bool  # individuals are stored as bit strings, and not as the positions of their ones
    is_sorted: bool  # an individual's genes are kept in ascending order
    crossover: Part | None  # None for a plug-in
    has_conservative_repair: bool
    changes_children: bool  # a mutator or an improver follows the repair
    is_steady: bool = False  # see steady_state.py
    has_more_children_than_pairs: bool = False  # a generation has more children than half of the population
    may_skip_crossover: bool = False  # the crossover rate is below 1, or a controller may lower it

    @property
    def crosses_by_loci(self) -> bool:
        """Whether the crossover is known to fill each locus of a child from the same locus of a parent."""
        return self.crossover is not None and self.crossover.by_loci

    @property
    def may_have_surplus(self) -> bool:
        """Whether crossover may leave a child with more than k genes. If so, it leaves no duplicates."""
        return self.is_binary or (self.crossover is not None and self.crossover.merges)

    @property
    def reaches_repair_in_order(self) -> bool:
        """Whether a child's genes are sorted and padded when its repair starts."""
        if self.is_binary:
            # Cutting sorted positions leaves them sorted, but uniform crossover interleaves those of the two parents.
            return self.crossover is not None and self.crosses_by_loci and "uniform" not in self.crossover.name
        # Integer genes have just been sorted to find their duplicates.
        return self.is_sorted and not self.may_have_surplus

    @property
    def fills_in_rounds(self) -> bool:
        """Whether random and conservative repair use `fill_in_rounds`, which is the faster way for a small k."""
        return self.k <= FEW_GENES and self.is_sorted


class StepVariant(NamedTuple):
    """Everything that decides the machine code of a step. It can be pickled, so that another process compiles it."""

    module: str
    name: str
    constants: tuple[int, ...]
    width: int  # the only width that the code handles, or 0 for any width
    state_types: FieldTypes  # the types of the state's fields
    memory_types: FieldTypes = ()  # the types of the problem's arrays, if the step is one of its routines

    @classmethod
    def of(cls, step: Step, width: int, state_types: FieldTypes, memory_types: FieldTypes = ()) -> "StepVariant":
        """Return the variant of a step for one state, leaving out whatever does not affect that step's code."""
        function = step.function.py_func
        return cls(
            module=function.__module__,
            name=function.__name__,
            constants=tuple(map(int, step.constants)),
            width=width if step.unrolls else 0,
            state_types=state_types,
            memory_types=memory_types if step.is_routine else (),
        )

    @property
    def cache(self) -> DiskCache:
        """The entry of the kernel cache that keeps this variant's machine code on disk."""
        return DiskCache(f"{self.module}.{self.name}", [self.module, __name__], repr(self))

    def is_ready(self) -> bool:
        """Return whether the machine code is in this process or on disk, so that it need not be compiled."""
        return self in _loaded_steps or self.cache.is_filled()

    def address(self) -> int:
        """Return the address of the machine code, which is loaded or compiled on first use."""
        if self not in _loaded_steps:
            with self.cache.claim():
                self.load()
        return int(_loaded_steps[self].address)

    def load(self) -> None:
        """Load the machine code from the disk cache, or else compile it. The caller must have claimed the cache."""
        entry_point = self._entry_point()
        # Machine code is found by name, and cached code may meet any other in a later process, so make the name unique.
        entry_point.__qualname__ = f"{self.name}_{self.cache.key}"
        _loaded_steps.setdefault(self, c_kernel(entry_point, CALLBACK_SIGNATURE, self.cache))

    def _entry_point(self) -> Any:
        """Return an uncompiled function of a count and a frame, which unpacks the frame and calls the step."""
        module = importlib.import_module(self.module)
        function = getattr(module, self.name)
        constants = self.constants
        read_state = make_frame_reader(State, self.state_types, constants_for_width(self.width) if self.width else {})

        def enter_step(count: int, frame: Any) -> int:
            """Read the GA's state from the frame, call the step with `count` and its constants, and return 0."""
            function(read_state(frame), count, *constants)
            return 0

        if not self.memory_types:
            return enter_step
        read_memory = make_frame_reader(module.Memory, self.memory_types, {})

        def enter_routine(count: int, frame: Any) -> int:
            """Read the GA's state and the problem's memory through the frame, call the routine, and return 0."""
            state = read_state(frame)
            function(state, read_memory(as_pointer(state.memory)), count, *constants)
            return 0

        return enter_routine


_loaded_steps: dict[StepVariant, Any] = {}  # the C functions in this process, which must outlive their addresses
pin_source(__name__)  # the entry functions above are part of every step
