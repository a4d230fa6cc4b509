"""Splitting the instances into training instances and held-out test instances."""

import hashlib
import math
from collections.abc import Collection, Sequence

from harness.instances.entry import InstanceEntry

_MIN_TEST_FAMILIES = 2  # a confidence interval needs two independent instances

# A family holds the readings of one file and the copies of one instance. It is never split.
_Families = dict[str, list[InstanceEntry]]


def choose_test_instances(entries: Sequence[InstanceEntry], share: float, seed: int) -> set[str]:
    """Return the names of the instances to hold out, which are about `share` of each instance set.

    The readings of one file, and the copies of one instance, stay on the same side and count as one instance. Every
    set keeps at least one instance for training. If fewer than two would be held out, the result is empty.
    """
    families = _group_into_families(entries)
    test_families: list[str] = []
    families_so_far = 0
    for names in _shuffled_sets(families, seed):
        families_so_far += len(names)
        # Round up, unless that takes the total so far more than half an instance above its share.
        count = math.ceil(share * len(names))
        if len(test_families) + count > share * families_so_far + 0.5:
            count = math.floor(share * len(names))
        max_count = max(0, len(names) - 1)
        test_families += names[: min(count, max_count)]
    if len(test_families) < _MIN_TEST_FAMILIES:
        return set()
    return {entry.instance.name for name in test_families for entry in families[name]}


def _group_into_families(entries: Sequence[InstanceEntry]) -> _Families:
    """Group the entries that come from one file or have the same content, under the name of the first of them."""
    families: _Families = {}
    family_by_digest: dict[str, str] = {}
    for entry in entries:
        source_name = entry.reading.get("file", entry.instance.name)
        family = family_by_digest.setdefault(entry.instance.digest, source_name)
        families.setdefault(family, []).append(entry)
    return families


def _shuffled_sets(families: _Families, seed: int) -> list[list[str]]:
    """Return the names of the families in each instance set, in an order that the seed decides.

    Sets of a single family, such as the user's own files, are joined into one last set, which may be empty.
    """
    names_by_set: dict[str, list[str]] = {}
    for name in _shuffled(families, seed):
        names_by_set.setdefault(families[name][0].set_name, []).append(name)
    larger_sets = [names for names in names_by_set.values() if len(names) > 1]
    singles = [names[0] for names in names_by_set.values() if len(names) == 1]
    return [*larger_sets, singles]


def _shuffled(names: Collection[str], seed: int) -> list[str]:
    """Sort names by a hash of the seed and the name, so that the order in which they were given does not matter."""
    return sorted(names, key=lambda name: hashlib.sha256(f"{seed} {name!a}".encode()).digest())
