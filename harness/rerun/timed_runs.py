"""Comparing the runs that a time limit ended. They are samples, as a faster machine gets further with the same seed."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from harness.instances.sense import Sense, gap_denominator
from harness.report.statistics.classical_tests import van_elteren_test
from harness.report.statistics.significance import holm_adjust
from harness.rerun.comparison import SAMPLED, RunComparison
from harness.study.record import Study

SIGNIFICANCE_LEVEL = 0.01  # for all configurations together. It is strict, since a false alarm accuses an author


class TimedRunsComparison(NamedTuple):
    """The new timed runs of one configuration, compared with its stored runs."""

    cell: str  # the id of any one of the configuration's cells
    runs: int
    gain_percent: float  # how much better the new mean is than the stored mean, averaged over the cases
    evaluations_ratio: float  # new evaluations over stored evaluations; NaN if either has none
    p_value: float  # NaN if there are too few runs for any result to be significant

    @property
    def is_significant(self) -> bool:
        """Whether the p-value of this comparison is below the level of significance."""
        return self.p_value < SIGNIFICANCE_LEVEL


def compare_samples(study: Study, comparisons: Iterable[RunComparison]) -> list[TimedRunsComparison]:
    """Test for each configuration whether its new SAMPLED runs differ from the stored ones, with Holm's correction."""
    configurations = _group_sampled_runs(study, comparisons)
    results = [
        _compare_configuration(study, cases, SIGNIFICANCE_LEVEL / len(configurations)) for cases in configurations
    ]
    adjusted_p_values = holm_adjust([result.p_value for result in results]).tolist()
    return [result._replace(p_value=p_value) for result, p_value in zip(results, adjusted_p_values, strict=True)]


def _group_sampled_runs(study: Study, comparisons: Iterable[RunComparison]) -> list[list[list[RunComparison]]]:
    """Group the SAMPLED runs by configuration, and within each configuration by case.

    Cells that differ only in their base seed are repeats of one configuration. A case under two names has the same
    runs twice, so a seed counts once in each case.
    """
    configurations: dict[str, dict[tuple[str, int], dict[int, RunComparison]]] = {}
    for comparison in comparisons:
        if comparison.verdict != SAMPLED:
            continue
        record = study.cells[comparison.cell]
        settings = record.settings | {"base_seed": 0}
        cases = configurations.setdefault(repr(sorted(settings.items())), {})
        runs_by_seed = cases.setdefault((study.instances[record.instance]["hash"], record.k), {})
        runs_by_seed[comparison.stored.seed] = comparison
    return [[list(runs_by_seed.values()) for runs_by_seed in cases.values()] for cases in configurations.values()]


def _compare_configuration(
    study: Study, cases: list[list[RunComparison]], strictest_level: float
) -> TimedRunsComparison:
    """Compare one configuration's runs by van Elteren's test, with a block for each case.

    The p-value is not yet corrected. It is NaN if no outcome of so few runs could get below `strictest_level`.
    """
    blocks = []
    for case_runs in cases:
        instance_name = study.cells[case_runs[0].cell].instance
        sense = Sense.of(study.instances[instance_name])
        stored_objectives, new_objectives = np.array([(run.stored.objective, run.new.objective) for run in case_runs]).T
        blocks.append((sense.merit(stored_objectives), sense.merit(new_objectives)))
    gains = [100 * (new.mean() - stored.mean()) / gap_denominator(stored.mean()) for stored, new in blocks]

    runs = [run for case_runs in cases for run in case_runs]
    stored_evaluations = sum(run.stored.evaluations for run in runs)
    new_evaluations = sum(run.new.evaluations for run in runs)

    # The smallest possible two-sided p-value is 2 over the number of ways to split the runs into stored and new.
    arrangements = math.prod(math.comb(2 * len(case_runs), len(case_runs)) for case_runs in cases)
    can_be_significant = arrangements > 2 / strictest_level
    return TimedRunsComparison(
        cell=runs[0].cell,
        runs=len(runs),
        gain_percent=float(np.mean(gains)),
        evaluations_ratio=new_evaluations / stored_evaluations if stored_evaluations and new_evaluations else math.nan,
        p_value=van_elteren_test(blocks)[0] if can_be_significant else math.nan,
    )
