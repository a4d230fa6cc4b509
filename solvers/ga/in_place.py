"""The public decorator `in_place`, which marks a user's GA operator for compiling into the loop.

This module only marks the function, and does not load numba. `plugins/compiled.py` compiles it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class InPlace:
    """An operator that `in_place` has marked. Calling it runs the original function as plain Python."""

    # Instances are pickled and hashed, so the names of this module, this class and its fields must not change.
    py_func: Callable[..., Any]  # the original function, under the name that numba gives it too
    copies_twins: bool
    hooks: dict[Any, Any] = field(default_factory=dict)  # the steps that have been compiled from the function so far

    def __call__(self, *arguments: Any) -> Any:
        """Call the user's original function as plain Python, and return its result."""
        return self.py_func(*arguments)

    def reduce_in_package(self) -> tuple[Any, ...]:
        """Return how to pickle the operator for a worker, which compiles its own steps."""
        return InPlace, (self.py_func, self.copies_twins)


def in_place(function: Callable[..., Any] | None = None, *, copies_twins: bool = False) -> Any:
    """Mark a GA operator that writes its child in place, so that it is compiled into the GA's loop.

    An ordinary plug-in gets whole chromosomes and returns a new one. An operator marked with ``@in_place`` works on
    arrays of column indices from 0, in either encoding, and no Python runs between its calls. It is compiled with
    numba, so it may use only what ``numba.njit`` supports. Its first arguments depend on its role:

    ``crossover(first, second, child, rng)``
        Writes genes into ``child``, which has room for 2k, and returns how many it wrote. That must be k in the
        integer encoding. In the binary encoding it may be up to 2k, and the genes must be different.
    ``repair(child, size, first, second, rng)``
        Gets an infeasible child of ``size`` genes, and leaves k different columns at the start of ``child``.
    ``mutator(child, rng)`` and ``improver(child, rng)``
        Change the k genes of ``child``, which must stay different.
    ``initializer(child, rng)``
        Writes k different columns into ``child``.

    Parameters
    ----------
    function : callable, optional
        The operator. Leave it out to pass an option, as in ``@in_place(copies_twins=True)``.
    copies_twins : bool, default False
        For a crossover, promises that the child of two identical parents is always a copy of them. The GA then skips
        the call for such parents, which saves much time once the population has begun to converge.

    Returns
    -------
    callable
        The marked operator, to be used like any other plug-in. Without ``function``, a decorator that marks one.

    Notes
    -----
    ``rng`` is the GA's own generator, and not NumPy's. It has three methods: ``random()`` returns a float in [0, 1),
    ``integers(bound)`` an integer from 0 to ``bound - 1``, and ``bits()`` a signed integer of 64 random bits.

    Any further parameter is one of the operator's options, or asks for a fact by its name: ``instance``,
    ``parent_fitness``, ``binary``, ``n_columns``, ``k`` or ``generation``.

    The parents ``first`` and ``second`` have k genes each. An operator that changes a parent, or uses an index past
    the end of an array, fails with a message that says so. See docs/reference/plugins.md for more.

    Examples
    --------
    A mutator that replaces a random gene by a column that the child lacks:

    >>> import harness
    >>> @harness.in_place
    ... def replace_gene(child, rng, n_columns):
    ...     column = rng.integers(n_columns)
    ...     if column not in child:
    ...         child[rng.integers(len(child))] = column
    >>> runs = harness.run_sweep(
    ...     "instances.sets=[demo_ax]",
    ...     "mutator=replace_gene",
    ...     "mutation=0.1",
    ...     plugins={"mutator": {"replace_gene": replace_gene}},
    ... )
    """

    def mark(operator: Callable[..., Any]) -> InPlace:
        """Wrap the operator in an `InPlace` that carries the decorator's `copies_twins`."""
        return InPlace(operator, copies_twins)

    return mark(function) if function else mark
