"""What the problems share when they write an instance as files for a user's program."""

from collections.abc import Callable
from typing import Any

# Returns the text of a file that describes the instance. Workers import it by name, so it must not be a lambda.
FileFormatter = Callable[[Any], str]


def format_number(value: float) -> str:
    """Return a number with all of its digits, and without a decimal point if it is an integer."""
    return repr(value).removesuffix(".0")


def format_weights(instance: Any) -> str:
    """Return the weight of each row of the instance on a line. If it has no weights, each is 1."""
    weights = [1] * instance.n_rows if instance.weights is None else instance.weights.tolist()
    return "".join(f"{format_number(weight)}\n" for weight in weights)
