"""The decorator for users' operators that work in place on column numbers. `plugins/compiled.py` compiles them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class InPlace:
    py_func: Callable[..., Any]
    copies_twins: bool
    hooks: dict[Any, Any] = field(default_factory=dict)

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)


def in_place(function: Callable[..., Any] | None = None, *, copies_twins: bool = False) -> Any:
    """Mark an operator on chromosomes. `copies_twins` promises that two equal parents have their own copy."""
    return InPlace(function, copies_twins) if function else lambda one: InPlace(one, copies_twins)
