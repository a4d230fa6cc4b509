"""The best known objective of an instance, found by its content and not by its name."""

from functools import cache

from harness.instances.facts import HASH_LENGTH, Facts, problem_of
from harness.instances.problem_type import BestKnown
from harness.instances.registry import PROBLEMS, problem_named


@cache
def _by_case() -> dict[tuple[str, int], BestKnown]:
    """Return the best known solutions of all problems, by the start of the instance's hash and by k."""
    return {(known.instance_hash, known.k): known for problem in PROBLEMS.values() for known in problem.best_known()}


def built_in_best_known(instance_hash: str, k: int) -> BestKnown | None:
    """Return the entry that the harness's own tables have for the instance with this hash at k, or None."""
    return _by_case().get((instance_hash[:HASH_LENGTH], k))


def best_known(instance_hash: str, k: int) -> int | None:
    """Return the best known objective of the instance with this hash, or None if there is none for this k."""
    known = built_in_best_known(instance_hash, k)
    return known.objective if known else None


def best_known_at(facts: Facts, k: int) -> float | None:
    """Return the instance's best known objective at k: the one that the user gave, or else the built-in one or None."""
    return facts.get("best_known", {}).get(str(k), best_known(facts["hash"], k))


def best_possible(facts: Facts, k: int) -> float | None:
    """Return an objective that no solution of the instance can beat, or None if no such bound is known."""
    known = built_in_best_known(facts["hash"], k)
    return known.bound if known else problem_named(problem_of(facts)).trivial_bound(facts)
