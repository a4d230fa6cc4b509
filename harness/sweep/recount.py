"""Recounting stored answers in the launching process, with a user's objective as it is now.

The store reuses a run if the package of the user's code is unchanged. An objective can also depend on something that no
package holds, such as an environment variable, a database, or a setting of a library. This check does not rely on the
package: it calls the user's own function.
"""

import contextlib
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from harness.config.plan import Cell
from harness.sweep.store import Store
from solvers.base import recount
from solvers.errors import InvalidAnswer
from solvers.problems.base import SubsetInstance

# The best answer of each cell is always recounted, and so are a few more of each instance. The rest are recounted for
# as long as that is quick.
_MIN_OTHER_ANSWERS = 3
_SECONDS_FOR_OTHER_ANSWERS = 0.1
_MAX_ERROR_LENGTH = 200  # in characters


class _Answer(NamedTuple):
    columns: bytes  # as the store keeps them
    objective: float


class Disagreement(NamedTuple):
    """An instance on which the objective does not confirm a stored answer."""

    cells: list[Cell]  # all of the given cells on that instance
    description: str  # a clause such as "the objective of a gives 5.0 here for an answer that has 7.0"
    is_error: bool  # the objective raised an error, so the answer is not known to be wrong


class Recounter:
    """Recounts answers that a store holds. It remembers those that were right, so that none is recounted twice."""

    def __init__(self, store: Store) -> None:
        """Make a recounter for the answers in this store."""
        self._store = store
        self._confirmed: dict[str, set[_Answer]] = {}  # by the instance's `store_digest`

    def find_disagreements(self, cells: Iterable[Cell]) -> list[Disagreement]:
        """Recount some stored answers of each of these cells whose objective is a user's code."""
        cells_by_instance: dict[str, list[Cell]] = {}
        for cell in cells:
            if cell.entry.instance.has_user_code:
                cells_by_instance.setdefault(cell.entry.instance.store_digest, []).append(cell)
        disagreements = [self._check_instance(instance_cells) for instance_cells in cells_by_instance.values()]
        return [disagreement for disagreement in disagreements if disagreement]

    def _check_instance(self, cells: list[Cell]) -> Disagreement | None:
        """Recount some answers of these cells, which share one instance, and return the first disagreement."""
        instance = cells[0].entry.instance
        confirmed = self._confirmed.setdefault(instance.store_digest, set())
        best_answers, other_answers = self._unconfirmed_answers(cells, confirmed)
        if not best_answers and not other_answers:
            return None
        try:
            with contextlib.redirect_stdout(sys.stderr), instance.recounting() as forget_compiled_code:
                for answer in _answers_in_time(best_answers, other_answers):
                    value = _value_if_different(instance, answer, forget_compiled_code)
                    if value is not None:
                        description = (
                            f"the objective of {instance.name} gives {value} in the launching process "
                            f"for an answer that was counted as {answer.objective}"
                        )
                        return Disagreement(cells, description, is_error=False)
                    confirmed.add(answer)
        except (Exception, SystemExit) as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:_MAX_ERROR_LENGTH]
            description = f"the objective of {instance.name} fails in the launching process ({cause})"
            return Disagreement(cells, description, is_error=True)
        return None

    def _unconfirmed_answers(self, cells: list[Cell], confirmed: set[_Answer]) -> tuple[list[_Answer], list[_Answer]]:
        """Return the best stored answer of each cell, and then the others, each once and unless it is confirmed."""
        best_answers: dict[_Answer, None] = {}
        all_answers: dict[_Answer, None] = {}
        with self._store.reading():
            for cell in cells:
                stored = self._store.read(cell.key, cell.runs)
                answers = list(map(_Answer, stored["columns"], stored["objective"]))
                if answers:
                    choose_best = max if cell.entry.instance.sense == "max" else min
                    best_answers[choose_best(answers, key=lambda answer: answer.objective)] = None
                    all_answers |= dict.fromkeys(answers)
        return (
            [answer for answer in best_answers if answer not in confirmed],
            [answer for answer in all_answers if answer not in confirmed and answer not in best_answers],
        )


def _answers_in_time(best_answers: list[_Answer], other_answers: list[_Answer]) -> Iterator[_Answer]:
    """Yield all the best answers, and as many of the others as there is time for while the caller recounts them."""
    yield from best_answers
    end = time.monotonic() + _SECONDS_FOR_OTHER_ANSWERS
    for count, answer in enumerate(other_answers):
        if count >= _MIN_OTHER_ANSWERS and time.monotonic() > end:
            return
        yield answer


def _value_if_different(
    instance: SubsetInstance, answer: _Answer, forget_compiled_code: Callable[[], None]
) -> float | None:
    """Return the objective of an answer's columns if that is not the stored value, and otherwise None."""
    columns = tuple(np.frombuffer(answer.columns, "<u4").tolist())
    if _is_confirmed(instance, columns, answer.objective):
        return None
    forget_compiled_code()  # it may be this process that is out of date, if it compiled the objective before an edit
    if _is_confirmed(instance, columns, answer.objective):
        return None
    return instance.objective(columns)


def _is_confirmed(instance: SubsetInstance, columns: tuple[int, ...], objective: float) -> bool:
    """Return whether a recount of these columns agrees with this objective."""
    try:
        recount(instance, len(columns), columns, objective)
    except InvalidAnswer:
        return False
    return True
