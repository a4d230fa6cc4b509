"""The one place that chooses among a file's readings.

The modules in `describe/` name the candidates: with `text.guess` where one is likelier, and with `text.error` where
none is. Here each candidate is tried. One that does not parse is never advised, and a guess with no rival left is
certain. A refusal also names those of the general `rivals` that parse, and then advises no correction of the data.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

from harness.readers.options import ReadOptions
from harness.readers.readings import RADIUS_PLACEHOLDER, Assumption, Guess, Reading
from harness.readers.text import FormatError
from solvers.errors import InputError

T = TypeVar("T")
_MOST_STEPS = 3  # a reading may raise a further question, whose answer is then part of the advice
_MOST_ADVISED = 4  # of readings that differ only in their values, such as which column has a role
_CORRECTION = re.compile(
    r" (Correct|Fill|Rename|Complete|Remove|Delete|Quote|Give|Convert|It is cut off)\b.*?\.(?= [A-Z(]|$)"
)


class ReadingResult(NamedTuple, Generic[T]):
    result: T
    digest: str  # equal for readings that give the same problem
    guesses: Sequence[Guess]


Read = Callable[[ReadOptions], ReadingResult[T]]
Rivals = Callable[[ReadOptions], list[Reading]]


def choose(
    read: Read[T], rivals: Rivals, options: ReadOptions, name: str, most_tries: int
) -> tuple[T, list[Assumption]]:
    """`most_tries` bounds the search among the general rivals."""
    try:
        outcome = read(options)
    except FormatError as error:
        raise _with_advice(error, read, options, _Search(read, rivals, options, most_tries)) from None
    assumptions = []
    for guess in outcome.guesses:
        others = (
            one for other in guess.others for one, digest in _tried(other, read, options) if digest != outcome.digest
        )
        if rival := next(others, None):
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
    if flags.get("radius") == RADIUS_PLACEHOLDER:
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


class _Search:
    """For whole sets of flags that read a refused file, where a general rival is among them."""

    def __init__(self, read: Read[Any], rivals: Rivals, options: ReadOptions, most_tries: int) -> None:
        self._read, self._rivals, self._options, self._tries = read, rivals, options, most_tries
        self._seen: set[frozenset[Any]] = set()

    def readings(self) -> Iterator[Reading]:
        digests = set()
        for rival in self._rivals(self._options):
            for reading, digest in self._completions(rival, _MOST_STEPS + 1):
                if digest not in digests:
                    digests.add(digest)
                    yield reading

    def _completions(self, reading: Reading, steps: int) -> Iterator[tuple[Reading, str]]:
        if (flags := frozenset(reading.flags.items())) in self._seen or len(self._seen) >= self._tries or not steps:
            return
        self._seen.add(flags)
        try:
            options = _changed(self._options, reading)
        except InputError:
            return
        try:
            outcome = self._read(options)
        except InputError as error:
            further = [*(error.readings if isinstance(error, FormatError) else ()), *self._rivals(options)]
        else:
            kinds = [other for guess in outcome.guesses for other in guess.others if "format" in other.flags]
            further = [one for one in self._rivals(options) if "format" in one.flags] if kinds else []
            if not further:
                yield reading, outcome.digest
        for one in (one for one in further if one.flags.keys().isdisjoint(reading.flags)):
            meaning = one.meaning if "format" in one.flags else reading.meaning
            yield from self._completions(Reading(reading.flags | one.flags, meaning), steps - 1)


def _is_like(flags: dict[str, Any], named: dict[str, Any]) -> bool:
    """Whether they only repeat a part of advice that is given already, or add the format to it."""
    return flags.items() <= named.items() or ("format" not in named and flags.keys() - {"format"} == named.keys())


def _with_advice(error: FormatError, read: Read[T], options: ReadOptions, search: _Search) -> InputError:
    advised: list[Reading] = []
    of_kind: Counter[Any] = Counter()

    for reading in error.readings:
        kind = *sorted(reading.flags), reading.flags.get("format")
        if of_kind[kind] < _MOST_ADVISED and next(_tried(reading, read, options), None):
            of_kind[kind] += 1
            advised.append(reading)
    named = [one.flags for one in advised]
    for reading in search.readings():
        kind = *sorted(reading.flags), reading.flags.get("format")
        is_named = any(_is_like(reading.flags, flags) for flags in named)
        if of_kind[kind] < _MOST_ADVISED and not is_named:
            of_kind[kind] += 1
            advised.append(reading)
    if advised:
        joint = ", or " if any(reading.meaning for reading in advised) else " or "
        cause = _CORRECTION.sub("", error.cause)
        otherwise = " Otherwise the file is faulty or cut off there." if cause != error.cause else ""
        flags = joint.join(reading.advice(options.spelling) for reading in advised)
        return FormatError(error.path, error.line, f"{cause} Say {flags}.{otherwise}")
    if error.readings and not error.is_fault:
        try:
            read(_changed(options, error.readings[0]))
        except InputError as further:  # what stands in the way of the likeliest reading
            return further
    return error
