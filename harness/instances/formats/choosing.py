"""The one place that chooses among a file's readings.

The modules in `describe/` name the candidates: with `text.guess` where one is likelier, and with `text.error` where
none is. Here each candidate is tried. One that does not parse is never advised, and a guess with no rival left is
certain.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

from harness.instances.formats.options import ReadOptions
from harness.instances.formats.readings import ANY_RADIUS, Assumption, Guess, Reading
from harness.instances.formats.text import FormatError
from solvers.errors import InputError

T = TypeVar("T")
_MOST_STEPS = 3  # a reading may raise a further question, whose answer is then part of the advice
_MOST_ADVISED = 4


class Outcome(NamedTuple, Generic[T]):
    result: T
    digest: str  # equal for readings that give the same problem
    guesses: Sequence[Guess]


Read = Callable[[ReadOptions], Outcome[T]]


def choose(read: Read[T], options: ReadOptions, name: str) -> tuple[T, list[Assumption]]:
    try:
        outcome = read(options)
    except FormatError as error:
        raise _with_advice(error, read, options) from None
    assumptions = []
    for guess in outcome.guesses:
        rivals = (
            one for other in guess.others for one, digest in _tried(other, read, options) if digest != outcome.digest
        )
        if rival := next(rivals, None):
            assumptions.append(Assumption(guess.assumed, Reading(guess.confirmed_by), rival))
    if assumptions and options.strict:
        questions = (
            f"Say {one.confirmed_by.typed(options.spelling)} if {one.assumed}, or else "
            f"{one.instead.advice(options.spelling)}."
            for one in assumptions
        )
        raise InputError(
            f"{name} has more than one reading, and a strict reading does not guess. {' '.join(questions)}"
        )
    return outcome.result, assumptions


def _changed(options: ReadOptions, reading: Reading) -> ReadOptions:
    flags = dict(reading.flags)
    if flags.get("radius") == ANY_RADIUS:
        flags["radius"] = 0.0
    return replace(options, **flags)


def _tried(
    reading: Reading, read: Read[T], options: ReadOptions, steps: int = _MOST_STEPS
) -> Iterator[tuple[Reading, str]]:
    """The reading if it parses, or else those completions of it that do; each with its digest."""
    try:
        yield reading, read(_changed(options, reading)).digest
    except InputError as error:
        for further in error.readings if isinstance(error, FormatError) and steps > 1 else ():
            if further.flags.keys().isdisjoint(reading.flags):
                yield from _tried(Reading(reading.flags | further.flags, reading.meaning), read, options, steps - 1)


def _with_advice(error: FormatError, read: Read[T], options: ReadOptions) -> InputError:
    advised: list[str] = []
    for reading in error.readings:
        if len(advised) < _MOST_ADVISED and next(_tried(reading, read, options), None):
            advised.append(reading.advice(options.spelling))
    if advised:
        joint = ", or " if any(reading.meaning for reading in error.readings) else " or "
        return FormatError(error.path, error.line, f"{error.cause} Say {joint.join(advised)}.")
    if error.readings and not error.is_fault:
        try:
            read(_changed(options, error.readings[0]))
        except InputError as further:  # what stands in the way of the likeliest reading
            return further
    return error
