"""The best known objective of an instance, found by its content and not by its name."""

from functools import cache

from harness.system.resources import read_data

HASH_LENGTH = 16


@cache
def _objectives() -> dict[tuple[str, int], int]:
    return {(row["hash"], int(row["k"])): int(row["objective"]) for row in read_data("best_known.csv")}


def best_known(instance_hash: str, k: int) -> int | None:
    return _objectives().get((instance_hash[:HASH_LENGTH], k))
