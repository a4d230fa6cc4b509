"""A user's own objective of k different columns."""

import math
import pickle
from collections.abc import Callable, Iterable
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple, Protocol, Self

import cloudpickle
import numba
import numpy as np
from numba.extending import is_jitted

from solvers.compiled.calls import COLUMNS_CALLBACK, COLUMNS_SIGNATURE, address_of_function
from solvers.compiled.memory import address_of_array
from solvers.errors import InputError, InvalidAnswer, check_choice, check_integer
from solvers.problems import built_in_problems
from solvers.problems.base import SubsetInstance
from solvers.problems.evaluator import Evaluator
from solvers.problems.indices import as_indices, checked_indices
from solvers.runtime.scale import Scale
from solvers.usercode.hashing import digest_of
from solvers.usercode.pickled_function import SentFunction

_LARGEST = 1e150  # squares of it must stay finite


class Code(Protocol):
    """A function that can travel to a worker."""

    @property
    def name(self) -> str: ...

    @property
    def version(self) -> str: ...

    def load(self) -> Callable[..., Any]: ...


class Arrays(NamedTuple):
    """The instance as a user's compiled operator gets it."""

    n_columns: int
    data: Any


class SubsetProblem(SubsetInstance):
    """One instance: choose k of `n` columns, for the best `objective(columns, data)`.

    The objective gets an array of k different indices from 0, in any order. It may be plain Python or `@numba.njit`.
    """

    has_user_code, has_any_size, column_names = True, False, None

    def __init__(
        self, name: str, n: int, objective: Callable[..., Any] | Code, data: Any = None, sense: str = "max"
    ) -> None:
        check_integer("n", n, 1, 10**7)
        check_choice("sense", sense, ("max", "min"))
        if not (isinstance(name, str) and name):
            raise InputError(f"A problem's name must be text, not {name!r}.")
        if not (callable(objective) or hasattr(objective, "load")):
            raise InputError(f"The objective of {name} must be a function of columns and data, not {objective!r:.60}.")
        self.code = SentFunction.of(objective) if callable(objective) else objective
        self.name, self._n, self.sense = name, int(n), sense
        self.problem = f"own_{self.code.name}" if self.code.name in built_in_problems() else self.code.name
        try:
            self._pickled = cloudpickle.dumps(data)
        except Exception as error:
            raise InputError(
                f"The data of {name} cannot be sent to a worker ({error}). Give arrays or numbers."
            ) from None
        self._digest = digest_of((self.code.version, self._n, sense, data))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("data", "_function", "_compiled")}

    def __repr__(self) -> str:
        return f"SubsetProblem({self.name!r}: {self.sense} {self.problem} over {self._n:,} columns)"

    @property
    def n_columns(self) -> int:
        return self._n

    @property
    def digest(self) -> str:
        return self._digest

    @property
    def size(self) -> int:
        return len(self._pickled) // 8

    @property
    def scale(self) -> Scale:
        return Scale(1 if self.sense == "max" else -1, has_integer_fitness=False)

    @cached_property
    def _function(self) -> Callable[..., Any]:
        return self.code.load()

    @cached_property
    def data(self) -> Any:
        self.code.load()  # its classes may be in the same file
        return pickle.loads(self._pickled)

    def objective(self, columns: Iterable[int]) -> float:
        chosen = checked_indices(as_indices(columns, self._n), self._n)
        if len(set(chosen.tolist())) < len(chosen):
            raise InvalidAnswer(f"it evaluated a column twice, but the objective of {self.name} takes different ones")
        value = self._function(chosen.copy(), self.data)
        value = value.item() if isinstance(value, np.generic | np.ndarray) and np.size(value) == 1 else value
        if not (isinstance(value, Real) and abs(float(value)) < _LARGEST):
            raise InvalidAnswer(
                f"the objective of {self.name} gave {value!r:.60} for the columns {sorted(chosen.tolist())!s:.200}. "
                "It must give a finite number; for a subset that is not allowed, give a bad one"
            )
        return float(value)

    def evaluator(self) -> Evaluator:
        """Compiled code cannot pass an error on. So it keeps the columns at fault, which Python then evaluates."""
        errors, at_fault, sign = list[BaseException](), np.zeros(self._n + 1, np.int64), self.scale.sign

        @COLUMNS_CALLBACK
        def call_back(columns: Any, size: int, _: Any) -> float:
            try:
                return sign * self.objective(np.array(columns[:size], np.int64))
            except BaseException as error:
                errors.append(error)
                return math.nan

        def raise_fault() -> None:
            if errors:
                raise errors[0]
            self.objective(at_fault[1 : 1 + at_fault[0]])
            raise InvalidAnswer(f"the objective of {self.name} failed once, and not again for the same columns")

        address = self._compiled.address if self._compiled else address_of_function(call_back)
        return Evaluator(address, address_of_array(at_fault), (at_fault, call_back), not self._compiled, raise_fault)

    @cached_property
    def _compiled(self) -> Any:
        """None for plain Python, and for data that cannot be a constant of compiled code, such as a typed dict."""
        if not is_jitted(function := self._function):
            return None
        data, n, sign = self.data, self._n, self.scale.sign

        @numba.njit
        def attempt(chosen: np.ndarray) -> float:
            try:
                return np.float64(function(chosen.copy(), data))
            except Exception:
                return math.nan

        def level(columns: Any, size: int, frame: Any) -> float:
            chosen = numba.carray(columns, min(size, n))
            value = attempt(chosen) if _are_different(chosen, n) else math.nan
            if abs(value) < _LARGEST:
                return sign * value
            at_fault = numba.carray(frame, n + 1, np.int64)
            at_fault[0] = len(chosen)
            for place, column in enumerate(chosen):
                at_fault[1 + place] = column
            return math.nan

        try:
            return numba.cfunc(COLUMNS_SIGNATURE)(level)
        except Exception:  # calling it from Python then either works, or says what is wrong
            return None

    def describe(self) -> dict[str, Any]:
        return {"rows": None, "columns": self._n, "weighted": True, "measure": "Objective"}

    def for_compiled_code(self) -> Arrays:
        return Arrays(self._n, self.data)

    def for_worker(self) -> Self:
        return self


@numba.njit
def _are_different(columns: np.ndarray, n: int) -> bool:
    seen, repeats = np.zeros(n // 64 + 1, np.int64), 0
    for column in columns:
        repeats |= seen[column >> 6] >> (column & 63) & 1
        seen[column >> 6] |= 1 << (column & 63)
    return repeats == 0
