"""The error for bad input, and the checks that raise it."""

import difflib
from collections.abc import Iterable
from numbers import Integral, Real


class InputError(ValueError):
    """Bad input. The message names the cause and the fix, and is all that a user sees."""


class InvalidAnswer(Exception):
    """A solver or an operator returned something infeasible or miscounted."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence with the near match of a misspelt word, or else with all the choices."""
    choices = list(dict.fromkeys(choices))
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(word).lower(), by_lower, n=1)
    if near:
        return f"Did you mean '{by_lower[near[0]]}'?"
    return f"Choose from: {', '.join(choices[:25])}{', ...' if len(choices) > 25 else '.'}"


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    choices = list(choices)
    if value not in choices:
        raise InputError(f"There is no {name} '{value}'. {suggest(value, choices)}")


def check_keys(given: Iterable[str], known: Iterable[str], prefix: str = "") -> None:
    known = list(known)
    for key in given:
        if key not in known:
            raise InputError(f"There is no key '{prefix}{key}'. {suggest(key, known)}")


def check_integer(name: str, value: object, least: int, most: int = 10**15) -> None:
    if isinstance(value, bool) or not isinstance(value, int | Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of {least} or more, not {value!r}.")
    if int(value) > most:
        raise InputError(f"{name} can be at most {most:,}, not {int(value):,}.")


def check_positive(name: str, value: object, most: int = 10**9) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= most:
        raise InputError(f"{name} must be a number above 0 and up to {most:,}, not {value!r}.")


def check_boolean(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")


def check_level(name: str, level: object) -> None:
    if not isinstance(level, float) or not 0 < level < 0.5:
        raise InputError(f"{name} must be a chance above 0 and below 0.5, such as 0.01, not {level!r}.")


def check_probability(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be a chance from 0 to 1, not {value!r}.")
