"""A study's conclusions as Python objects, for `harness.analyse`. No file is written."""

from dataclasses import dataclass, field

import pandas as pd

from harness.report.csv_files import configurations_frame, effects_frame, pairs_frame
from harness.report.findings import findings
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.summary import Summary
from harness.study.record import Study
from solvers.errors import InputError


@dataclass(frozen=True)
class Conclusions:
    """What a report would conclude from a table of runs. `harness.analyse` returns it.

    Configurations are compared by their mean gap, which is in percent. Where values lie near zero it is the scaled
    gap, and where runs have a target the effort to reach it takes its place. Every test is made in two scopes. Columns
    that end in ``_here`` hold on these instances, and take the runs as the sample. Their counterparts without that
    ending hold on other instances like them, and take the instances as the sample. With a single instance, both hold
    the result over runs. A p-value is NaN where there are too few runs or instances for a test.

    Attributes
    ----------
    headline : str
        The text that a report prints: the `finding`, followed by the `cautions` as a list.
    finding : str
        At most three sentences on which configuration is best, whether significantly so, and by which test.
    cautions : list of str
        What a reader of the finding must know, such as that the winner had more effort. The gravest comes first.
    configurations : pandas.DataFrame
        The rows of ``configurations.csv``: one for each ranked configuration, with the smallest ``score`` first, which
        is its mean in the ``quantity`` that decides. It has a ``code`` such as C1, the label ``configuration``, the
        settings, ``mean_rank``, ``gap_percent``, ``scaled_gap`` (from 0 to 1), ``cpu_seconds_mean``, ``evaluations``
        and ``on_pareto_front``. ``in_best_group`` and ``in_best_group_here`` are true unless another configuration is
        significantly better. ``warning`` says if the configuration lacks results, is not reproducible, or had more
        effort than one that it leads.
    pairs : pandas.DataFrame
        The rows of ``pairs.csv``: one for each tested pair of the configurations ``first`` and ``second``.
        ``difference`` is by how much the first has the smaller score, with the 95% confidence interval from ``low`` to
        ``high``. ``wins``, ``ties`` and ``losses`` count the instances on which the first has the better, the same and
        the worse mean. ``p`` comes from the test that ``test`` names, and ``p_here`` from Welch's t-test. ``p_holm``
        has Holm's correction for all pairs, and decides ``significant``. ``warning`` has the first's warning against
        the second, and says if Wilcoxon's test finds the second to be the better.
    effects : pandas.DataFrame
        The rows of ``effects.csv``: one for each ``term`` of an analysis of variance, which is a setting or a pair
        such as ``crossover:encoding``, with the largest first. ``share`` is the term's part of the variance among the
        mean gaps, from 0 to 1, with the 95% confidence interval from ``low`` to ``high``. ``p_holm`` has Holm's
        correction for all terms, and decides ``significant``. There are no rows unless two or more settings vary.
    details : str
        The report's sentences after the headline, such as which settings interact. It may be empty.

    Notes
    -----
    The manual describes the methods in ``docs/background/statistics.md``.

    Examples
    --------
    >>> runs = harness.run_sweep("crossover=onepoint,uniform", "runs=5")
    >>> conclusions = harness.analyse(runs)
    >>> best_group = conclusions.configurations.query("in_best_group")
    """

    headline: str
    configurations: pd.DataFrame
    pairs: pd.DataFrame
    effects: pd.DataFrame
    details: str
    finding: str = ""
    cautions: list[str] = field(default_factory=list)


def conclusions_of(study: Study, level: float, test: str | None = None) -> Conclusions:
    """Analyse a study at this significance level, and with this test across instances if one is given.

    Raise `InputError` if the study mixes problems, or if no configuration may be ranked.
    """
    if len(study.problems) > 1:
        raise InputError(
            f"These runs are of different problems, {' and '.join(study.problems)}, whose gaps do not compare. "
            "Analyse the runs of each problem separately."
        )
    summary = Summary(study, level)
    analysis = analysis_of(summary, test)
    text = findings(summary, analysis)
    if analysis is None:
        raise InputError(text.as_paragraph)
    return Conclusions(
        headline=text.headline,
        configurations=configurations_frame(analysis),
        pairs=pairs_frame(analysis),
        effects=effects_frame(analysis),
        details=" ".join(text.details),
        finding=text.finding,
        cautions=list(text.cautions),
    )
