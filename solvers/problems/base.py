"""The interface between solvers and problems: all that a solver may ask of an instance.

A problem needs little more than its objective, as a Python method and as a compiled `Evaluator`. To be solved faster it
can add *routines*, which are compiled functions that the GA calls on its children, and its own greedy search and
(1+1) EA. For whatever it leaves out, solvers use a generic version that calls the evaluator, or the problem's
`SwapEvaluator` if it has one.
"""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from solvers.compiled.memory import Pointer, Rows
from solvers.errors import InputError, check_integer
from solvers.old_paths import OldName
from solvers.problems.evaluator import Evaluator
from solvers.problems.indices import as_indices, checked_indices
from solvers.problems.swap_evaluator import SwapEvaluator
from solvers.problems.whole_searches import ResumeSearch, generic_greedy, start_generic_one_plus_one
from solvers.runtime.scale import Scale
from solvers.runtime.trajectory import TrajectoryBuffer

COVERAGE = "coverage"


class Workspace(Protocol):
    """The fields of the GA's state that a problem's routines may use."""

    k: int
    n_columns: int
    rng: Pointer
    children: Rows  # a row for each child, with its columns
    child_sizes: Pointer  # the number of columns of each child
    child_fitness: Pointer
    taken: Pointer  # a flag for each column; a routine must clear the flags that it sets
    scratch: Pointer  # temporary space of at least 2k words
    counters: Any  # its `deadline` is the reading of the clock at which the run must end, or 0
    trajectory_notes: Pointer  # `cpu_seconds` reads that clock through these


class Routine(NamedTuple):
    """A compiled function of a problem, which is called as `function(workspace, memory, number, *constants)`.

    `memory` is the result of `SubsetInstance.allocate_memory`, and the function's module must have its class under the
    name `Memory`. `Routines` says what the number means.
    """

    function: Any
    constants: tuple[int, ...] = ()  # these are compiled into the code


class Routines(NamedTuple):
    """A problem's fast routines. For each that is None, the GA evaluates subsets one by one instead.

    The number that `evaluate` takes is a count of children. The other routines take the index of one child.
    """

    evaluate: Routine | None = None  # computes the fitness of the first N children
    fill: Routine | None = None  # adds the column with the largest gain until the child has k
    drop: Routine | None = None  # drops the column with the least loss until the child has k
    improve: Routine | None = None  # swaps one of the child's columns for another for as long as that gains
    # With the child's size as s, this writes to `scratch` how unlike each of its first s columns is to each of the
    # s columns from position k on.
    compare: Routine | None = None


class SubsetInstance(ABC):
    """The base class of an instance of any problem in which k of n columns are chosen.

    Column indices count from 0. Column names are for people, and are the numbers from 1 if none are given.
    """

    problem: str  # the name of the problem, such as "coverage"
    sense: str  # "max" if a higher objective is better, and "min" if a lower one is
    name: str
    column_names: Sequence[Any] | None

    has_user_code: ClassVar[bool] = False  # the objective is a user's function
    accepts_any_size: ClassVar[bool] = True  # the objective takes any number of columns, and one more never harms
    objective_aliases: ClassVar[tuple[str, ...]] = ()  # other names under which users call `objective`
    finishing_seconds: ClassVar[float] = 0.0  # how long its routines may go on after a deadline has passed
    objective_verb: ClassVar[str] = "give"  # for messages, as in "its columns give 12"

    # How often each routine has changed what a seed gives, if ever. The keys are the fields of `Routines`, "greedy" and
    # "one_plus_one". Raising a number gives a new version to just the solvers that call that routine on this problem.
    # These numbers are for the generic versions, so a problem with routines of its own declares its own numbers.
    revisions: ClassVar[Mapping[str, int]] = {"fill": 1, "drop": 1, "improve": 2}

    # User code may read the plain members freely, and each call of an evaluating member counts as an evaluation. If it
    # reads any other member, it could evaluate unseen, so its count of evaluations is marked as not comparable.
    plain_members: ClassVar[frozenset[str]] = frozenset(
        ("problem", "sense", "name", "column_names", "n_columns", "digest", "check_k", "names_of_columns")
    )
    evaluating_members: ClassVar[frozenset[str]] = frozenset()

    is_own = OldName("has_user_code")
    has_any_size = OldName("accepts_any_size")
    valuer = OldName("evaluator")
    memory = OldName("allocate_memory")
    work_a_gene = OldName("evaluation_cost_per_gene")
    climber = OldName("start_one_plus_one")

    @property
    @abstractmethod
    def n_columns(self) -> int:
        """The number of columns to choose from."""

    @property
    @abstractmethod
    def digest(self) -> str:
        """A hash of all the data that decides the objective. Names and file formats play no part."""

    @property
    @abstractmethod
    def scale(self) -> Scale:
        """The relation between the objective and the fitness that kernels maximise."""

    @abstractmethod
    def objective(self, columns: Iterable[int]) -> float:
        """Return the true objective of columns given as indices or as a 0/1 mask. Every answer is recounted by it."""

    @abstractmethod
    def evaluator(self) -> Evaluator:
        """Return the C function through which compiled code computes the fitness of a subset."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Return the facts about the instance that a study records for its report, such as "rows" and "columns"."""

    @abstractmethod
    def for_compiled_code(self) -> Any:
        """Return the named tuple that a user's compiled operator receives as its argument `instance`."""

    @abstractmethod
    def for_worker(self) -> "SubsetInstance":
        """Return the instance as a worker needs it: without names, and with the writable arrays that kernels expect."""

    @property
    def seed_digest(self) -> str:
        """The hash from which seeds are derived. It is `digest`, less any state that a problem file's `read` left."""
        return self.digest

    @property
    def store_digest(self) -> str:
        """The hash that tells instances apart in the store and in workers.

        It is `digest`, except for a user's objective. There it also changes whenever stored runs might be out of date.
        """
        return self.digest

    def packed(self) -> Self:
        """Return the instance as a sweep must run it, which no later change to a user's code or data can alter."""
        return self

    @contextlib.contextmanager
    def recounting(self) -> Iterator[Callable[[], None]]:
        """Return a context in which the launching process can call `objective` without changing a user's variables.

        The block is given a function that discards what numba has compiled of a user's objective in this process.
        """
        yield lambda: None

    @property
    def read_only(self) -> "SubsetInstance":
        """The instance for user code, which must not be able to change the data by which its answer is recounted."""
        return self

    @property
    def size(self) -> int:
        """Roughly how many numbers the instance holds."""
        return self.n_columns

    @property
    def fitness_type(self) -> type:
        """The NumPy type in which the GA stores an encoded fitness. With a narrower type, more fit in a vector."""
        return np.int64

    def routines(self) -> Routines:
        """Return the problem's fast routines for the GA."""
        return Routines()

    @property
    def has_swap_functions(self) -> bool:
        """Whether the problem has a user's functions that evaluate swaps by increments."""
        return False

    def swap_evaluator(self, k: int) -> SwapEvaluator | None:
        """Return the incremental evaluation that the generic routines use in one run, or None if there is none."""
        return None

    def objective_within_run(self, evaluator_address: int, evaluator_frame: int) -> Callable[[Any], float]:
        """Return `objective` for Python code in a run that has this evaluator, so that both share any cache."""
        return self.objective

    def allocate_memory(self, k: int, with_gains: bool) -> tuple[Any, ...]:
        """Allocate the arrays that the problem's routines use during one run.

        If `with_gains` is false, the run calls no routine but `evaluate`, so the arrays of the others may be empty.
        """
        return ()

    def evaluation_cost_per_gene(self) -> int:
        """Estimate the time that one gene adds to an evaluation, in units of about 0.15 ns."""
        return 1000

    def greedy(self, k: int) -> tuple[np.ndarray, int]:
        """Choose k columns greedily. Return their indices, and the number of evaluations or gains computed."""
        return generic_greedy(self.evaluator(), self.n_columns, k)

    def start_one_plus_one(
        self, k: int, rng: np.ndarray, trajectory_buffer: TrajectoryBuffer, target: float
    ) -> ResumeSearch:
        """Set up a run of the (1+1) EA that ends at the fitness `target`, and return the function that runs it."""
        return start_generic_one_plus_one(self.evaluator(), self.n_columns, k, rng, trajectory_buffer, target)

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
        """Return whether no further column could improve on these, so that an answer with fewer than k is accepted."""
        return False

    def check_k(self, k: Any) -> None:
        """Raise InputError unless k is an integer from 1 to the number of columns."""
        check_integer("k", k, 1)
        if k > self.n_columns:
            raise InputError(
                f"k = {k} is more than the {self.n_columns} columns of {self.name}. "
                f"Choose k from 1 to {self.n_columns}."
            )

    def names_of_columns(self, columns: Iterable[int]) -> list[Any]:
        """Return the names of some columns.

        Parameters
        ----------
        columns : iterable of int
            Column indices from 0, or a 0/1 mask with a value for each column.

        Returns
        -------
        list
            The name of each column. If the instance has no names, these are the column numbers counted from 1.
        """
        indices = checked_indices(as_indices(columns, self.n_columns), self.n_columns).tolist()
        if self.column_names is None:
            return [index + 1 for index in indices]
        return [self.column_names[index] for index in indices]
