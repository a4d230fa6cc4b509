"""All that a solver may ask of a problem in which k of n columns are chosen."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from solvers.compiled.calls import call_on_columns
from solvers.compiled.jit import kernel
from solvers.compiled.memory import Pointer, Rows, pointer
from solvers.errors import InputError, check_integer
from solvers.problems.evaluator import Evaluator
from solvers.problems.indices import as_indices, checked_indices
from solvers.runtime.scale import Scale

COVERAGE = "coverage"


class Workspace(Protocol):
    """What a problem's routines may use of the solver's state."""

    k: int
    n_columns: int
    rng: Pointer
    children: Rows  # the columns of each
    child_sizes: Pointer  # how many those are
    child_fitness: Pointer
    taken: Pointer  # a flag for each column, clear between uses
    scratch: Pointer  # 2k words or more


class Routine(NamedTuple):
    """A compiled function of a `Workspace`, the problem's memory, a number, and these constants.

    Its module has the class of that memory as `Memory`.
    """

    function: Any
    constants: tuple[int, ...] = ()


class Routines(NamedTuple):
    """Faster ways than to evaluate subsets one by one, which a solver falls back on where there is none."""

    evaluate: Routine | None = None  # so many children
    fill: Routine | None = None  # to that child, add the column of the largest gain until there are k
    drop: Routine | None = None  # from it, drop the column of the least loss until there are k
    improve: Routine | None = None  # swap one of its columns for another while that gains
    # Into `scratch`, how unlike each of its first `size` columns is to each of the `size` from place k on
    compare: Routine | None = None


Climber = Callable[[int], tuple[np.ndarray, int]]  # goes on up to so many evaluations; gives its columns and count


class SubsetInstance(ABC):
    """Indices count from 0. Names are for people, and are the numbers from 1 where none are given."""

    problem: str
    sense: str  # "max" or "min"
    name: str
    column_names: Sequence[Any] | None
    has_user_code: ClassVar[bool] = False  # its objective is a user's code
    has_any_size: ClassVar[bool] = True  # it values any number of columns, and a further one never harms
    # Members that a user's solver may read and still be compared in evaluations, and those that count as one
    plain_members: ClassVar[frozenset[str]] = frozenset(
        ("problem", "sense", "name", "column_names", "n_columns", "digest", "check_k", "names_of_columns")
    )
    evaluating_members: ClassVar[frozenset[str]] = frozenset()
    objective_aliases: ClassVar[tuple[str, ...]] = ()  # other names under which users call `objective`
    objective_verb: ClassVar[str] = "give"  # as in "its columns give 12"

    @property
    @abstractmethod
    def n_columns(self) -> int: ...

    @property
    @abstractmethod
    def digest(self) -> str:
        """A hash of all that decides the objective. Names and file formats play no part."""

    @property
    @abstractmethod
    def scale(self) -> Scale: ...

    @abstractmethod
    def objective(self, columns: Iterable[int]) -> float:
        """The true value of a subset, by which every answer is recounted."""

    @abstractmethod
    def evaluator(self) -> Evaluator:
        """The level of a subset, for compiled code."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """What a report needs to know of it."""

    @abstractmethod
    def for_compiled_code(self) -> Any:
        """What a user's compiled operator gets as `instance`."""

    @abstractmethod
    def for_worker(self) -> "SubsetInstance":
        """A copy with writable arrays of its own, as kernels are compiled for, and without names."""

    @property
    def read_only(self) -> "SubsetInstance":
        """For a user's code, which must not change what its answer is recounted against."""
        return self

    @property
    def size(self) -> int:
        """About how many numbers it holds."""
        return self.n_columns

    @property
    def fitness_type(self) -> type:
        return np.int64

    def routines(self) -> Routines:
        return Routines()

    def memory(self, k: int, with_gains: bool) -> tuple[Any, ...]:
        """For its routines in one run. Without `with_gains`, just `evaluate` is called."""
        return ()

    def evaluation_cost_per_gene(self) -> int:
        """Of an evaluation, in units of about 0.15 ns."""
        return 1000

    def climber(self, k: int, rng: np.ndarray, trajectory_buffer: Any, target: float) -> Climber | None:
        """A (1+1) EA that works by increments, if it has one."""
        return None

    def greedy(self, k: int) -> tuple[np.ndarray, int]:
        """The columns, and the evaluations or gains that they took. From the first k, each is replaced by the best."""
        evaluator, order = self.evaluator(), np.arange(self.n_columns)
        if not (evaluations := _replace_each(evaluator.address, evaluator.frame, order, k)):
            evaluator.raise_fault()
        return order[:k], evaluations

    def density_for_tightness(self) -> float | None:
        """Return the density by which `tightness` is turned into k, or None if the problem has none."""
        return None

    def explain_missing_member(self, name: str) -> str | None:
        """Return why a user's solver cannot have `instance.NAME`, or None to leave that to Python's own error."""
        return (
            f"it asks for instance.{name}, which the problem {self.problem} lacks, so it seems to be only for "
            "coverage. instance.objective(columns) works for any problem"
        )

    def cannot_gain(self, columns: np.ndarray) -> bool:
        """Whether further columns could add nothing, so that an answer with fewer than k is whole."""
        return False

    def check_k(self, k: Any) -> None:
        check_integer("k", k, 1)
        if k > self.n_columns:
            raise InputError(
                f"k = {k} is more than the {self.n_columns} columns of {self.name}. "
                f"Choose k from 1 to {self.n_columns}."
            )

    def names_of_columns(self, columns: Iterable[int]) -> list[Any]:
        indices = checked_indices(as_indices(columns, self.n_columns), self.n_columns).tolist()
        return [i + 1 for i in indices] if self.column_names is None else [self.column_names[i] for i in indices]


@kernel
def _replace_each(address: int, frame: int, order: np.ndarray, k: int) -> int:
    """The first k of `order` are chosen. Returns the evaluations, or 0 after a fault."""
    best = call_on_columns(address, pointer(order), k, frame)
    for place in range(k):
        for other in range(k, len(order)):
            order[place], order[other] = order[other], order[place]
            level = call_on_columns(address, pointer(order), k, frame)
            if np.isnan(level + best):
                return 0
            if level <= best:
                order[place], order[other] = order[other], order[place]
            best = max(best, level)
    return 0 if np.isnan(best) else 1 + k * (len(order) - k)
