"""Runs that a clock ended, compared as samples: a faster machine gets further with the same seed."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from harness.instances.sense import Sense, size_of
from harness.report.statistics.classical_tests import van_elteren_test
from harness.report.statistics.significance import holm_adjust
from harness.rerun.comparison import SAMPLED, RunComparison
from harness.study.record import Study

LEVEL = 0.01  # for all configurations together. It is strict, since a false alarm accuses an author


class Samples(NamedTuple):
    """Of one configuration."""

    cell: str  # one of its cells
    runs: int
    gain: float  # of the new runs over the folder's, in percent
    speed: float  # evaluations now over evaluations then
    p: float  # NaN where there are too few runs for any result to be significant

    @property
    def differ(self) -> bool:
        return self.p < LEVEL


def compare_samples(study: Study, pairs: Iterable[RunComparison]) -> list[Samples]:
    """Seeds are repeats of a configuration. A case under two names has the same runs twice, and counts once."""
    by_configuration: dict[str, dict[tuple[str, int], dict[int, RunComparison]]] = {}
    for pair in (pair for pair in pairs if pair.verdict == SAMPLED):
        cell = study.cells[pair.cell]
        cases = by_configuration.setdefault(repr(sorted((cell.settings | {"base_seed": 0}).items())), {})
        cases.setdefault((study.instances[cell.instance]["hash"], cell.k), {})[pair.then.seed] = pair
    found = [
        _of_configuration(study, [[*runs.values()] for runs in cases.values()], LEVEL / len(by_configuration))
        for cases in by_configuration.values()
    ]
    return [one._replace(p=p) for one, p in zip(found, holm_adjust([one.p for one in found]).tolist(), strict=True)]


def _of_configuration(study: Study, cases: list[list[RunComparison]], least_level: float) -> Samples:
    blocks = []
    for some in cases:
        sense = Sense.of(study.instances[study.cells[some[0].cell].instance])
        then, now = np.array([(pair.then.objective, pair.now.objective) for pair in some]).T
        blocks.append((sense.merit(then), sense.merit(now)))
    pairs = [pair for some in cases for pair in some]
    before, after = (sum(getattr(pair, side).evaluations for pair in pairs) for side in ("then", "now"))
    arrangements = math.prod(math.comb(2 * len(then), len(then)) for then, _ in blocks)
    return Samples(
        pairs[0].cell,
        len(pairs),
        float(np.mean([100 * (now.mean() - then.mean()) / size_of(then.mean()) for then, now in blocks])),
        after / before if before and after else math.nan,
        van_elteren_test(blocks)[0] if arrangements > 2 / least_level else math.nan,
    )
