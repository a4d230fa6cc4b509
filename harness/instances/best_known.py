"""The best known objective of an instance, found by its content and not by its name."""

from functools import cache
from typing import Any

from harness.system.resources import read_data

HASH_LENGTH = 16


@cache
def _rows() -> dict[tuple[str, int], dict[str, str]]:
    optima = [row | dict.fromkeys(("objective", "upper_bound"), row["optimum"]) for row in read_data("pmed.csv")]
    return {(row["hash"], int(row["k"])): row for row in (*read_data("best_known.csv"), *optima)}


def _figure(column: str, instance_hash: str, k: int) -> int | None:
    row = _rows().get((instance_hash[:HASH_LENGTH], k))
    return int(row[column]) if row else None


def best_known(instance_hash: str, k: int) -> int | None:
    return _figure("objective", instance_hash, k)


def most_possible(instance: dict[str, Any], k: int) -> float | None:
    """What no solution can pass, as far as an instance's description tells."""
    if "problem" in instance:
        return proven_limit(instance["hash"], k)
    return proven_limit(instance["hash"], k) or (instance.get("total") if instance["weighted"] else instance["rows"])


def proven_limit(instance_hash: str, k: int) -> int | None:
    return _figure("upper_bound", instance_hash, k)
