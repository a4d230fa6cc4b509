"""Defines `SubsetProblem`, an instance in which a user's own function says how good k columns are."""

import contextlib
import copy
import copyreg
import functools
import pickle
import warnings
import weakref
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, Self

from solvers.errors import InputError, check_boolean, check_choice, check_integer
from solvers.problems import built_in_problems
from solvers.problems.custom.evaluation import EvaluatedByUserCode
from solvers.problems.custom.swap_callbacks import forget_compiled_callbacks
from solvers.problems.custom.swap_functions import SwapFunctions, check_all_or_none
from solvers.problems.custom.user_functions import UserFunction, as_loadable, without_original
from solvers.usercode.packaging.code_in_data import CodeInData
from solvers.usercode.packaging.fingerprint import fingerprint_of_value
from solvers.usercode.packaging.package import pack
from solvers.usercode.packaging.side_effects import forget_compiled_code, without_side_effects
from solvers.usercode.pickled_function import SentFunction

_MAX_COLUMNS = 10**7
_BYTES_PER_NUMBER = 8
# The problems that follow changes to their objective, oldest first, by the objective's name. The values are all None.
_following_problems: dict[str, weakref.WeakKeyDictionary["SubsetProblem", None]] = {}


class SubsetProblemArrays(NamedTuple):
    """What a user's compiled operator gets as `instance` for a `SubsetProblem`."""

    n_columns: int
    data: Any


class SubsetProblem(EvaluatedByUserCode):
    """An instance with your own objective: choose k of `n` columns so that `objective(columns, data)` is best.

    Pass it to `run_sweep` or `tune` in `instances`, and set k with an override such as `"k=3"`.

    Parameters
    ----------
    name : str
        The name of this instance in results and reports. It must not be empty.
    n : int
        The number of columns to choose from, between 1 and 10,000,000.
    objective : callable
        A function `objective(columns, data)` that returns a finite number of any sign. `columns` is a NumPy array of k
        different indices from 0 to `n - 1`, in any order. The same subset must always give the same value, so seed
        anything that is random. For a subset that is not allowed, return a bad value, and not infinity or NaN. The
        function may be plain Python, or it may have `@numba.njit`, and then runs inside the solvers' compiled loops.
    data : object, optional
        The second argument of `objective`, such as an array of distances. The default is None. It must be possible to
        pickle it. A copy is taken at once, so later changes to the original have no effect.
    sense : {"max", "min"}, optional
        Whether a higher or a lower objective is better. The default is "max".
    start_swaps, swap_change, apply_swap : callable, optional
        Functions that evaluate a swap of one column for another without calling `objective`. Give all three or none.
        `start_swaps(columns, data)` returns a memo about a subset, which is an array or a tuple of arrays.
        `swap_change(memo, removed, added, data)` returns the objective after that swap minus the objective before it.
        `apply_swap(memo, removed, added, data)` updates the memo in place. Each may be plain or have `@numba.njit`.
        They are checked against `objective` on random swaps before any run.
    cache : bool, optional
        Whether a run remembers the objective of each subset, up to about a million, and does not compute it again. A
        repeat still counts as an evaluation. The default is False.

    Attributes
    ----------
    name : str
        The name of the instance.
    n_columns : int
        The number of columns, `n`.
    data : object
        The copy of `data` that the objective gets.
    sense : str
        "max" or "min".
    problem : str
        The name of the problem, which is that of the objective function. If a built-in problem has the same name, it
        gets the prefix "own_".

    Raises
    ------
    InputError
        If an argument is invalid, or if the objective or the data cannot be pickled for the workers.

    Notes
    -----
    A sweep takes the problem as it is when the sweep starts: its `sense`, its `data`, the objective, and all of your
    functions, classes and global variables that these use. If any of them has changed, the runs are computed again.

    If you make several problems with one objective, and in between change a variable that it or a function in the data
    uses, as in a loop, then the earlier problems keep the values that they were made with. A sweep warns of that.

    Examples
    --------
    Choose three of six points on a line, so that the closest two are as far apart as possible.

    >>> import numpy as np
    >>> from harness import SubsetProblem, run_sweep
    >>> def smallest_distance(columns, positions):
    ...     return np.diff(np.sort(positions[columns])).min()
    >>> positions = np.array([0.0, 1.0, 2.0, 5.0, 6.0, 10.0])
    >>> problem = SubsetProblem("line", n=6, objective=smallest_distance, data=positions, sense="max")
    >>> problem.objective([0, 2, 5])
    2.0
    >>> runs = run_sweep("k=3", "runs=2", "population=20", "generations=10", instances=[problem])
    >>> runs["objective"].tolist()
    [5, 5]
    """

    has_user_code = True
    accepts_any_size = False
    column_names = None

    # These are not pickled.
    _LOCAL_ATTRIBUTES: tuple[str, ...] = ("data", "_function", "_swap_functions", "_compiled_callback", "_code_in_data")
    _is_packed = False  # it is the copy that a sweep runs, and so it never changes
    _was_swept = False
    _keeps_objective = False  # later changes to what the objective uses were meant for another problem
    _data_version = ""
    _code_in_data: CodeInData | None = None  # as it was when the problem was made or last swept

    def __init__(
        self,
        name: str,
        n: int,
        objective: UserFunction,
        data: Any = None,
        sense: str = "max",
        *,
        start_swaps: UserFunction | None = None,
        swap_change: UserFunction | None = None,
        apply_swap: UserFunction | None = None,
        cache: bool = False,
    ) -> None:
        """Check the arguments, copy the data, and pack the objective and the data."""
        check_integer("n", n, 1, _MAX_COLUMNS)
        check_choice("sense", sense, ("max", "min"))
        if not isinstance(name, str) or not name:
            raise InputError(f"A problem's name must be text, not {name!r}.")
        if not callable(objective) and not hasattr(objective, "load"):
            raise InputError(f"The objective of {name} must be a function of columns and data, not {objective!r:.60}.")
        check_boolean("cache", cache)
        swap_arguments = zip(SwapFunctions._fields, (start_swaps, swap_change, apply_swap), strict=True)
        swap_functions = {keyword: function for keyword, function in swap_arguments if function is not None}
        check_all_or_none(swap_functions, name)
        for keyword, function in swap_functions.items():
            if not callable(function) and not hasattr(function, "load"):
                raise InputError(f"{keyword} of {name} must be a function, not {function!r:.60}.")

        # Users' pickles contain these attributes, so their names must stay.
        self.code = as_loadable(objective)
        self.swap_code = tuple(map(as_loadable, swap_functions.values()))
        self.cache = cache
        self.name = name
        self._n = int(n)
        self.sense = sense
        self.problem = f"own_{self.code.name}" if self.code.name in built_in_problems() else self.code.name
        self.data = _copy_of(data)
        self._pack_data()
        if callable(objective):
            self._separate_from_earlier_problems()

    def _pack_data(self) -> None:
        """Pack the data as it is now, and compute the problem's hash."""
        try:
            package = pack(self.data)
            if not self._keeps_objective:
                self._code_in_data = CodeInData(package.definitions) if package.definitions else None
        except Exception as error:
            raise InputError(
                f"The data of {self.name} cannot be sent to a worker ({error}). "
                "Use data that can be pickled, such as arrays or numbers."
            ) from None
        self.has_user_code_in_data = bool(package.definitions)
        self._pickled = package.pickled
        self._data_version = package.new_version()
        self._digest = fingerprint_of_value((self.code.version, self._n, self.sense, package.fingerprint))

    def _separate_from_earlier_problems(self) -> None:
        """Let earlier problems with this objective keep the values that they were made with, if those have changed.

        A loop that makes problems often sets a variable that the objective uses. Without this, all of them would run
        with its last value. A problem that was swept and is now made again under its name is merely being replaced.
        """
        following = _following_problems.setdefault(self.code.name, weakref.WeakKeyDictionary())
        earlier = [problem for problem in following if problem.name != self.name or not problem._was_swept]
        if earlier and earlier[-1]._has_objective_changed():
            for problem in filter(SubsetProblem._has_objective_changed, earlier):
                problem._keep_objective()
                del following[problem]
        following[self] = None

    def _has_objective_changed(self) -> bool:
        """Return whether the objective, the code in the data, or what they use has changed since it was packed."""
        try:
            if self._code_in_data and self._code_in_data.has_changed():
                return True
            return any(pack(code.load()).fingerprint != code.version for code in (self.code, *self.swap_code))
        except Exception:
            return True

    def _keep_objective(self) -> None:
        """Use the packed objective and the packed code in the data from now on, in place of the user's originals."""
        self.code = without_original(self.code)
        self.swap_code = tuple(map(without_original, self.swap_code))
        self._keeps_objective = True
        self._unload_functions()
        if self._code_in_data:
            self._pack_data()  # it explains the fault if the data can no longer be pickled
            self.data = self._code_in_data.put_into(self.data)

    def _unload_functions(self) -> None:
        """Have the user's functions loaded again on their next use, which sets their variables if they are packed."""
        vars(self).pop("_function", None)
        vars(self).pop("_swap_functions", None)

    def _restore_kept_classes(self) -> None:
        """Give the classes in the data this problem's values, since problems that keep their objective share them."""
        if self._keeps_objective and self._code_in_data:
            self._code_in_data.load()

    def packed(self) -> Self:
        """Return a copy that holds the objective, the data and the sense as they are now, for a sweep to run."""
        if self._keeps_objective:
            warnings.warn(
                f"Something that the objective of {self.name} or a function in its data uses was changed before "
                f"another problem was made with that objective, so {self.name} keeps the earlier values. To take the "
                f"new ones, make {self.name} again. To avoid this warning, put the values that differ between the "
                "problems directly into their data.",
                stacklevel=1,
            )
        packed = self._repacked()
        packed._is_packed = True
        self.code = packed.code
        self.swap_code = packed.swap_code
        self._code_in_data = packed._code_in_data
        self._was_swept = True
        return packed

    def _repacked(self) -> Self:
        """Return a copy whose packages and hash are those of the objective, the data and the sense as they are now."""
        check_choice("sense", self.sense, ("max", "min"))
        check_boolean("cache", self.cache)
        repacked = copy.copy(self)
        repacked._checked_sizes = frozenset()
        if isinstance(self.code, SentFunction) and not self._keeps_objective:
            repacked.code = SentFunction.from_function(self._function)
            repacked.swap_code = tuple(map(SentFunction.from_function, self._swap_functions or ()))
        self._restore_kept_classes()
        repacked._pack_data()
        return repacked

    @contextlib.contextmanager
    def recounting(self) -> Iterator[Callable[[], None]]:
        """Return a context in which calls of the objective leave no trace in the user's variables or in the data."""
        self._unload_functions()
        self._restore_kept_classes()
        with without_side_effects((self.data, self._function, self._swap_functions)) as compiled_functions:
            yield functools.partial(_forget_all_compiled_code, compiled_functions)

    def __setattr__(self, name: str, value: Any) -> None:
        """Set an attribute, unless it cannot be replaced, and discard compiled code that holds its old value."""
        if name in ("objective", "n", *SwapFunctions._fields):
            raise AttributeError(f"A problem's {name} cannot be replaced. Make a new SubsetProblem.")
        if name in ("data", "sense"):
            vars(self).pop("_compiled_callback", None)
            vars(self).pop("_checked_sizes", None)
        super().__setattr__(name, value)

    def __copy__(self) -> Self:
        """Return a copy that shares the objective and the data, without packing either."""
        duplicate = object.__new__(type(self))
        vars(duplicate).update(vars(self))
        return duplicate

    def __getstate__(self) -> dict[str, Any]:
        """Return the attributes to pickle, with the objective and the data packed as a sweep would take them."""
        current = self if self._is_packed else self._repacked()
        return {name: value for name, value in vars(current).items() if name not in self._LOCAL_ATTRIBUTES}

    def reduce_in_package(self) -> tuple[Any, ...]:
        """Return how to pickle this problem if a user's function refers to it, which may be its own objective."""
        names = "name", "_n", "sense", "problem", "data", "_function"
        state = {name: getattr(self, name) for name in names}
        return copyreg.__newobj__, (type(self),), state  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        """Return the problem's name, sense, objective and size in one line."""
        return f"SubsetProblem({self.name!r}: {self.sense} {self.problem} over {self._n:,} columns)"

    @property
    def digest(self) -> str:
        """A hash of what `seed_digest` covers, and of any swap functions."""
        if not self.swap_code:
            return self._digest
        return fingerprint_of_value((self._digest, *(code.version for code in self.swap_code)))

    @property
    def seed_digest(self) -> str:
        """A hash of the objective function, the number of columns, the sense and the data."""
        return self._digest

    @property
    def store_digest(self) -> str:
        """A hash that changes whenever stored runs on this problem must not be reused."""
        parts = [self.code.store_version, self._n, self.sense, self._data_version]
        parts += [code.store_version for code in self.swap_code]
        if self.cache:  # it changes the times of runs, and what they achieve within a time limit
            parts.append("cache")
        return fingerprint_of_value(tuple(parts))

    @property
    def size(self) -> int:
        """Roughly how many numbers the data holds, judged by the size of its pickle."""
        return len(self._pickled) // _BYTES_PER_NUMBER

    @cached_property
    def _function(self) -> Callable[..., Any]:
        """The user's objective, which is loaded on first use."""
        return self._load_function(self.code)

    @cached_property
    def _swap_functions(self) -> SwapFunctions | None:
        """The user's swap functions, if any, which are loaded on first use."""
        return SwapFunctions(*map(self._load_function, self.swap_code)) if self.swap_code else None

    def _load_function(self, code: Any) -> Callable[..., Any]:
        """Return one of the user's functions, with the variables that it uses set for this problem."""
        return code.load_again() if isinstance(code, SentFunction) else code.load()

    @cached_property
    def data(self) -> Any:
        """The second argument of the objective function. Each process unpickles its own copy."""
        self._function  # noqa: B018 (the data may name classes that only the objective's file makes importable)
        return pickle.loads(self._pickled)

    def describe(self) -> dict[str, Any]:
        """Return the facts about this instance that an output folder records."""
        facts = {"rows": None, "columns": self._n, "weighted": True, "measure": "Objective"}
        if self.seed_digest != self.digest:
            facts["seed_hash"] = self.seed_digest
        if self.cache:
            facts["cache"] = True
        return facts

    def for_compiled_code(self) -> SubsetProblemArrays:
        """Return what a user's compiled operator gets as `instance`."""
        return SubsetProblemArrays(self._n, self.data)

    def for_worker(self) -> Self:
        """Return the problem itself, since pickling it leaves out all that a worker does not need."""
        return self


def _forget_all_compiled_code(functions: list[Any]) -> None:
    """Make numba compile these functions of the user's again, and the callbacks that hold swap functions."""
    forget_compiled_code(functions)
    forget_compiled_callbacks()


def _copy_of(data: Any) -> Any:
    """Return a deep copy of the data, or the data itself if it holds something that has no copy, such as a module."""
    try:
        return copy.deepcopy(data)
    except Exception:
        return data
