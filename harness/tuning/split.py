"""Training and test instances."""

import hashlib
import math
from collections.abc import Sequence

from harness.instances.sources import InstanceEntry

_LEAST_TESTED = 2  # instances, for an interval


def held_out(entries: Sequence[InstanceEntry], share: float, seed: int) -> set[str]:
    """The names of the test instances: that share of each set. None if there are too few.

    The readings of one file, and copies of one instance, stay on one side.
    """
    families: dict[str, list[InstanceEntry]] = {}
    first_name: dict[str, str] = {}
    for entry in entries:
        name = entry.reading.get("file", entry.instance.name)
        families.setdefault(first_name.setdefault(entry.instance.digest, name), []).append(entry)
    sets: dict[str, list[str]] = {}
    for name in sorted(families, key=lambda name: hashlib.sha256(f"{seed} {name!a}".encode()).digest()):
        sets.setdefault(families[name][0].set_name, []).append(name)
    alone = [names[0] for names in sets.values() if len(names) == 1]  # such as users' files: they split as one set
    tested: list[str] = []
    seen = 0
    for names in [*(names for names in sets.values() if len(names) > 1), alone]:
        seen += len(names)
        exact = share * len(names)
        count = math.ceil(exact) if len(tested) + math.ceil(exact) <= share * seen + 0.5 else math.floor(exact)
        tested += names[: max(0, min(count, len(names) - 1))]
    return (
        {entry.instance.name for name in tested for entry in families[name]} if len(tested) >= _LEAST_TESTED else set()
    )
