"""Where a user's operator takes the place of a step."""

from typing import Any

from solvers.compiled.calls import call
from solvers.ga.state import State, optional


class HookFailed(Exception):
    """The operator's own error cannot pass through compiled code, so its hook keeps that."""


def _step_for(role: int) -> Any:
    def run_own(state: State, count: int) -> None:
        if call(state.hooks[role], count, state):
            raise HookFailed

    return optional(run_own)


own_selection, own_crossover, own_repair, own_mutator, own_replacement = map(_step_for, range(5))
