"""The best known objective of an instance, found by its content and not by its name."""

from functools import cache

from harness.system.resources import read_data

HASH_LENGTH = 16


@cache
def _rows() -> dict[tuple[str, int], dict[str, str]]:
    return {(row["hash"], int(row["k"])): row for row in read_data("best_known.csv")}


def _figure(column: str, instance_hash: str, k: int) -> int | None:
    row = _rows().get((instance_hash[:HASH_LENGTH], k))
    return int(row[column]) if row else None


def best_known(instance_hash: str, k: int) -> int | None:
    return _figure("objective", instance_hash, k)


def proven_limit(instance_hash: str, k: int) -> int | None:
    return _figure("upper_bound", instance_hash, k)
