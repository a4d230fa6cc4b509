"""The *facts* of an instance are the dict that sweep.json keeps about it, such as its name, set, hash and shape."""

from collections.abc import Mapping
from typing import Any

from solvers.problems.base import COVERAGE

Facts = Mapping[str, Any]
DEFAULT_PROBLEM = COVERAGE  # facts name their problem and its sense only if it is another
HASH_LENGTH = 16  # the characters of an instance's hash that runs.csv and the tables of best known values keep


def problem_of(facts: Facts) -> str:
    """Return the name of the problem that an instance belongs to."""
    return facts.get("problem", DEFAULT_PROBLEM)


def is_generated(facts: Facts) -> bool:
    """Return whether the harness generated the instance, even if it is known only from a file of results."""
    return facts["origin"] == "generated" or facts.get("generated", False)
