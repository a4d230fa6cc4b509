"""How solvers evaluate subsets and swaps with a user's functions, once these are loaded."""

import contextlib
import ctypes
import math
import sys
from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numba.extending import is_jitted

from solvers.compiled.calls import COLUMNS_CALLBACK, address_of_function
from solvers.compiled.memory import address_of_array
from solvers.errors import InputError, InvalidAnswer
from solvers.problems.base import ResumeSearch, SubsetInstance
from solvers.problems.custom.callbacks import MAX_OBJECTIVE, compile_callback, make_python_callback
from solvers.problems.custom.swap_callbacks import make_swap_evaluator
from solvers.problems.custom.swap_functions import SwapCheck, SwapFunctions
from solvers.problems.custom.user_functions import LoadableFunction
from solvers.problems.evaluator import Evaluator
from solvers.problems.indices import as_indices, checked_indices
from solvers.problems.objective_cache import with_cache
from solvers.problems.swap_evaluator import SwapEvaluator
from solvers.problems.swap_searches import greedy_by_swaps, start_one_plus_one_by_swaps
from solvers.runtime.scale import Scale
from solvers.runtime.trajectory import TrajectoryBuffer


class EvaluatedByUserCode(SubsetInstance):
    """The half of `SubsetProblem` that calls the user's functions. The other half packs, hashes and loads them."""

    _n: int
    data: Any
    cache = False
    swap_code: tuple[LoadableFunction, ...] = ()  # the three swap functions, or none
    _checked_sizes: frozenset[int] = frozenset()  # the values of k at which the swap functions have passed their check

    @property
    @abstractmethod
    def _function(self) -> Callable[..., Any]:
        """The user's objective."""

    @property
    @abstractmethod
    def _swap_functions(self) -> SwapFunctions | None:
        """The user's swap functions, if any."""

    @property
    def n_columns(self) -> int:
        """The number of columns to choose from."""
        return self._n

    @property
    def scale(self) -> Scale:
        """The relation between fitness and objective: the fitness is the objective, negated if lower is better."""
        return Scale(1 if self.sense == "max" else -1, has_integer_fitness=False)

    def objective(self, columns: Iterable[int]) -> float:
        """Return the value of the user's function for these columns, given as indices from 0 or as a 0/1 mask.

        Raise InputError if an index is out of range, and InvalidAnswer if one is repeated or the value is not finite.
        """
        indices = checked_indices(as_indices(columns, self._n), self._n)
        if len(set(indices.tolist())) < len(indices):
            raise InvalidAnswer(f"it evaluated a column twice, but the objective of {self.name} takes different ones")
        value = self._function(indices.copy(), self.data)
        if isinstance(value, np.generic | np.ndarray) and np.size(value) == 1:
            value = value.item()
        is_finite_number = isinstance(value, Real) and abs(float(value)) < MAX_OBJECTIVE
        if not is_finite_number:
            raise InvalidAnswer(
                f"the objective of {self.name} gave {value!r:.60} for the columns {sorted(indices.tolist())!s:.200}. "
                "It must give a finite number; for a subset that is not allowed, give a bad one"
            )
        return float(value)

    def evaluator(self) -> Evaluator:
        """Return the evaluator through which kernels call the user's function: compiled if possible, else in Python."""
        python_errors: list[BaseException] = []
        python_callback = make_python_callback(self.objective, self.scale.sign, python_errors)
        failed_solution = np.zeros(self._n + 1, np.int64)  # the compiled callback's frame: a size, and then columns

        def raise_objective_error() -> None:
            """Raise the error that made the objective fail inside a kernel."""
            if python_errors:
                raise python_errors[0]
            # Compiled code cannot pass an error on, so the columns at fault are evaluated again from Python.
            size = failed_solution[0]
            self.objective(failed_solution[1 : 1 + size])
            raise InvalidAnswer(f"the objective of {self.name} failed once, and not again for the same columns")

        calls_python = self._compiled_callback is None
        address = address_of_function(python_callback) if calls_python else self._compiled_callback.address
        kept_alive = failed_solution, python_callback
        frame = address_of_array(failed_solution)
        evaluator = Evaluator(address, frame, kept_alive, calls_python, raise_objective_error)
        return with_cache(evaluator) if self.cache else evaluator

    def objective_within_run(self, evaluator_address: int, evaluator_frame: int) -> Callable[[Any], float]:
        """Return `objective` for Python code in a run that has this evaluator, so that both share any cache."""
        if not self.cache:
            return self.objective
        evaluate = COLUMNS_CALLBACK(evaluator_address)

        def cached_objective(columns: Iterable[int]) -> float:
            """Return the objective from the evaluator. If that fails, `objective` raises the error."""
            indices = checked_indices(as_indices(columns, self._n), self._n).tolist()
            fitness = evaluate((ctypes.c_int64 * len(indices))(*indices), len(indices), evaluator_frame)
            return self.objective(indices) if math.isnan(fitness) else self.scale.objective(fitness)

        return cached_objective

    @property
    def has_swap_functions(self) -> bool:
        """Whether the problem has the functions `start_swaps`, `swap_change` and `apply_swap`."""
        return bool(self.swap_code)

    def check_k(self, k: Any) -> None:
        """Raise InputError unless k is from 1 to `n`, and any swap functions agree with the objective at this k."""
        super().check_k(k)
        if not self.swap_code or k in self._checked_sizes:
            return
        with contextlib.redirect_stdout(sys.stderr), self.recounting() as compile_again:
            fault = self._fault_of_swap_functions(k)
            if fault:
                compile_again()  # numba may have compiled a function before a variable that it uses was changed
                fault = self._fault_of_swap_functions(k)
        if fault:
            raise InputError(f"The swap functions of {self.name} fail their check at k = {k}: {fault}.")
        self._checked_sizes |= {k}

    def _fault_of_swap_functions(self, k: int) -> str:
        """Return what is wrong with the swap functions on subsets of k columns, or "" if they pass their check."""
        assert self._swap_functions
        try:
            SwapCheck(self, self._swap_functions, self.data, k).run()
        except InvalidAnswer as fault:
            return str(fault)
        return ""

    def swap_evaluator(self, k: int) -> SwapEvaluator | None:
        """Return the evaluator through which one run calls the user's swap functions, or None if there are none."""
        if self._swap_functions is None:
            return None
        return make_swap_evaluator(self._swap_functions, self.data, self._n, k, self.scale.sign)

    def greedy(self, k: int) -> tuple[np.ndarray, int]:
        """Choose k columns greedily. Return their indices, and the number of subsets or swaps that were tried."""
        swaps = self.swap_evaluator(k)
        return greedy_by_swaps(swaps, self._n) if swaps else super().greedy(k)

    def start_one_plus_one(
        self, k: int, rng: np.ndarray, trajectory_buffer: TrajectoryBuffer, target: float
    ) -> ResumeSearch:
        """Set up a run of the (1+1) EA that ends at the fitness `target`, and return the function that runs it."""
        swaps = self.swap_evaluator(k)
        if swaps is None:
            return super().start_one_plus_one(k, rng, trajectory_buffer, target)
        return start_one_plus_one_by_swaps(self, swaps, rng, trajectory_buffer, target)

    @cached_property
    def _compiled_callback(self) -> Any:
        """The objective as a compiled C function, or None if it is plain Python or cannot be compiled with its data."""
        if not is_jitted(self._function):
            return None
        return compile_callback(self._function, self.data, self._n, self.scale.sign)
