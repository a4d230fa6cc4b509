"""Trying a file's other readings, to report the guesses that matter and to advise on a file that is refused.

The modules in `detection/` only name the candidates: with `InputText.guess` if one reading is the likeliest, and in an
error if none is. Here each candidate is tried. One that does not parse is never advised, and a guess with no
alternative left is certain. For a refused file the general readings of `fallback_readings.py` are tried too. If any
reading works, the error no longer tells the user to correct the data.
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
_MAX_STEPS = 3  # a reading may raise a further question, whose answer then becomes part of the advice
_MAX_ADVISED_PER_KIND = 4  # readings are of one kind if they differ only in values, such as which column has a role
# Matches the sentence in which an error tells the user to change the file. Such sentences must start with these words.
_CORRECTION = re.compile(
    r" (Correct|Fill|Rename|Complete|Remove|Delete|Quote|Give|Convert|It is cut off)\b.*?\.(?= [A-Z(]|$)"
)


class ReadingResult(NamedTuple, Generic[T]):
    """The outcome of reading a file once."""

    result: T
    digest: str  # equal for readings that give the same problem
    guesses: Sequence[Guess]


ReadFunction = Callable[[ReadOptions], ReadingResult[T]]
FallbackFunction = Callable[[ReadOptions], list[Reading]]


def read_with_advice(
    read: ReadFunction[T], fallbacks: FallbackFunction, options: ReadOptions, file_name: str, max_tries: int
) -> tuple[T, list[Assumption]]:
    """Call `read(options)`, and return its result with the assumptions that it rests on.

    If the file is refused, raise an error that names the options which would read it. `max_tries` limits the search
    for those among the `fallbacks`. With `options.strict`, any assumption is an error too.
    """
    try:
        outcome = read(options)
    except FormatError as error:
        raise _error_with_advice(error, read, options, _FallbackSearch(read, fallbacks, options, max_tries)) from None
    assumptions = []
    for guess in outcome.guesses:
        alternative = _first_differing_alternative(guess, outcome.digest, read, options)
        if alternative is not None:
            assumptions.append(Assumption(guess.assumed, Reading(guess.confirmed_by), alternative))
    if assumptions and options.strict:
        questions = " ".join(_as_question(assumption, options.spelling) for assumption in assumptions)
        raise InputError(f"{file_name} has more than one reading, and a strict reading does not guess. {questions}")
    return outcome.result, assumptions


def _as_question(assumption: Assumption, spelling: str) -> str:
    """Return a sentence that asks the user to confirm the assumption or to choose its alternative."""
    confirmation = assumption.confirmed_by.as_typed(spelling)
    return f"Say {confirmation} if {assumption.assumed}, or else {assumption.instead.advice(spelling)}."


def _first_differing_alternative(
    guess: Guess, digest: str, read: ReadFunction[T], options: ReadOptions
) -> Reading | None:
    """Return the first alternative to the guess that parses and gives another problem than `digest`, or None."""
    for other in guess.others:
        for reading, other_digest in _working_readings(other, read, options):
            if other_digest != digest:
                return reading
    return None


def _options_for(reading: Reading, options: ReadOptions) -> ReadOptions:
    """Return the options with the reading's flags applied. A radius that the user has yet to give is tried as 0."""
    flags = dict(reading.flags)
    if flags.get("radius") == RADIUS_PLACEHOLDER:
        flags["radius"] = 0.0
    return replace(options, **flags)


def _suggested_by(error: InputError) -> Sequence[Reading]:
    """Return the readings that might avoid the error."""
    return error.readings if isinstance(error, FormatError) else ()


def _working_readings(
    reading: Reading, read: ReadFunction[T], options: ReadOptions, steps: int = _MAX_STEPS
) -> Iterator[tuple[Reading, str]]:
    """Yield the reading and its digest if it parses. Otherwise add what its error suggests, and try again."""
    try:
        yield reading, read(_options_for(reading, options)).digest
    except InputError as error:
        if steps <= 1:
            return
        for addition in _suggested_by(error):
            if addition.flags.keys().isdisjoint(reading.flags):
                extended = Reading(reading.flags | addition.flags, reading.meaning)
                yield from _working_readings(extended, read, options, steps - 1)


class _FallbackSearch:
    """A depth-first search for combinations of flags that read a refused file, starting from each fallback reading."""

    def __init__(
        self, read: ReadFunction[Any], fallbacks: FallbackFunction, options: ReadOptions, max_tries: int
    ) -> None:
        self._read = read
        self._fallbacks = fallbacks
        self._options = options
        self._max_tries = max_tries
        self._tried: set[frozenset[Any]] = set()

    def readings(self) -> Iterator[Reading]:
        """Yield the readings that parse, but only the first of those that give the same problem."""
        digests = set()
        for fallback in self._fallbacks(self._options):
            for reading, digest in self._completions(fallback, _MAX_STEPS + 1):
                if digest not in digests:
                    digests.add(digest)
                    yield reading

    def _completions(self, reading: Reading, steps: int) -> Iterator[tuple[Reading, str]]:
        """Yield the reading if it works as it is, or else its extensions that work, each with its digest."""
        flags = frozenset(reading.flags.items())
        if steps == 0 or flags in self._tried or len(self._tried) >= self._max_tries:
            return
        self._tried.add(flags)
        try:
            options = _options_for(reading, self._options)
        except InputError:
            return
        try:
            outcome = self._read(options)
        except InputError as error:
            additions = [*_suggested_by(error), *self._fallbacks(options)]
        else:
            # Advice should leave no doubt about the format, so a format that was only guessed is spelt out.
            additions = []
            if any("format" in other.flags for guess in outcome.guesses for other in guess.others):
                additions = [fallback for fallback in self._fallbacks(options) if "format" in fallback.flags]
            if not additions:
                yield reading, outcome.digest
        for addition in additions:
            if addition.flags.keys().isdisjoint(reading.flags):
                meaning = addition.meaning if "format" in addition.flags else reading.meaning
                yield from self._completions(Reading(reading.flags | addition.flags, meaning), steps - 1)


def _repeats_advice(reading: Reading, advised: Reading) -> bool:
    """Return whether `reading` is only a part of `advised`, or sets the same options and perhaps adds the format."""
    if reading.flags.items() <= advised.flags.items():
        return True
    return "format" not in advised.flags and reading.flags.keys() - {"format"} == advised.flags.keys()


def _kind_of(reading: Reading) -> tuple[Any, ...]:
    """Return a key that is equal for readings that set the same options and name the same format."""
    return *sorted(reading.flags), reading.flags.get("format")


def _readings_to_advise(
    error: FormatError, read: ReadFunction[T], options: ReadOptions, search: _FallbackSearch
) -> list[Reading]:
    """Return the error's own readings that lead to an instance, and then the fallback readings that add to them."""
    count_of_kind: Counter[Any] = Counter()
    from_error = []
    for reading in error.readings:
        kind = _kind_of(reading)
        if count_of_kind[kind] < _MAX_ADVISED_PER_KIND and next(_working_readings(reading, read, options), None):
            count_of_kind[kind] += 1
            from_error.append(reading)
    from_search = []
    for reading in search.readings():
        kind = _kind_of(reading)
        is_repeat = any(_repeats_advice(reading, advised) for advised in from_error)
        if count_of_kind[kind] < _MAX_ADVISED_PER_KIND and not is_repeat:
            count_of_kind[kind] += 1
            from_search.append(reading)
    return from_error + from_search


def _error_with_advice(
    error: FormatError, read: ReadFunction[T], options: ReadOptions, search: _FallbackSearch
) -> InputError:
    """Return the error to show for a refused file. It names the options that would read the file, if there are any."""
    advised = _readings_to_advise(error, read, options, search)
    if advised:
        conjunction = ", or " if any(reading.meaning for reading in advised) else " or "
        advice = conjunction.join(reading.advice(options.spelling) for reading in advised)
        cause = _CORRECTION.sub("", error.cause)
        otherwise = " Otherwise the file is faulty or cut off there." if cause != error.cause else ""
        return FormatError(error.path, error.line, f"{cause} Say {advice}.{otherwise}")
    if error.readings and not error.is_fault:
        # No answer to the error's question works, so report what stands in the way of the likeliest one.
        try:
            read(_options_for(error.readings[0], options))
        except InputError as obstacle:
            return obstacle
    return error
