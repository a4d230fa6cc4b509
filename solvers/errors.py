"""The errors for bad input and for invalid answers, and the checks of single values.

Each check raises `InputError` if the value is not allowed. Its `name` is what the message calls the value.
"""

import difflib
from collections.abc import Iterable
from numbers import Integral, Real

_MAX_LISTED_CHOICES = 25


class InputError(ValueError):
    """The user's input is invalid. The message names the cause and the fix, and is all that the user sees."""


class InvalidAnswer(Exception):
    """A solver or an operator returned an infeasible solution, or claimed a wrong objective."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice closest to a misspelt word, or lists the choices if none is close."""
    choices = list(dict.fromkeys(choices))
    choice_by_lower_case = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(str(word).lower(), choice_by_lower_case, n=1)
    if matches:
        return f"Did you mean '{choice_by_lower_case[matches[0]]}'?"
    ending = ", ..." if len(choices) > _MAX_LISTED_CHOICES else "."
    return f"Choose from: {', '.join(choices[:_MAX_LISTED_CHOICES])}{ending}"


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Raise InputError, with a suggestion, unless the value is one of the choices."""
    choices = list(choices)
    if value not in choices:
        raise InputError(f"There is no {name} '{value}'. {suggest(value, choices)}")


def check_keys(keys: Iterable[str], known_keys: Iterable[str], prefix: str = "") -> None:
    """Raise InputError for the first key that is not known. The message puts `prefix`, such as "solver.", before it."""
    known_keys = list(known_keys)
    for key in keys:
        if key not in known_keys:
            raise InputError(f"There is no key '{prefix}{key}'. {suggest(key, known_keys)}")


def check_integer(name: str, value: object, minimum: int, maximum: int = 10**15) -> None:
    """Raise InputError unless the value is an integer from `minimum` to `maximum`. A bool does not count as one."""
    # Naming `int` first spares most calls the slow check against an abstract class.
    if isinstance(value, bool) or not isinstance(value, int | Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of {minimum} or more, not {value!r}.")
    if int(value) > maximum:
        raise InputError(f"{name} can be at most {maximum:,}, not {int(value):,}.")


def check_positive(name: str, value: object, maximum: int = 10**9) -> None:
    """Raise InputError unless the value is a number above 0 and at most `maximum`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= maximum:
        raise InputError(f"{name} must be a number above 0 and up to {maximum:,}, not {value!r}.")


def check_boolean(name: str, value: object) -> None:
    """Raise InputError unless the value is True or False."""
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")


def check_level(name: str, level: object) -> None:
    """Raise InputError unless the value can be a significance level: a float above 0 and below 0.5."""
    if not isinstance(level, float) or not 0 < level < 0.5:
        raise InputError(f"{name} must be a probability above 0 and below 0.5, such as 0.01, not {level!r}.")


def check_probability(name: str, value: object) -> None:
    """Raise InputError unless the value is a number from 0 to 1."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be a probability from 0 to 1, not {value!r}.")
