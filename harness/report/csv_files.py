"""The report's CSV files, which keep every row however large a study is."""

from typing import Any

import numpy as np
import pandas as pd

from harness.report.statistics.analysis import Analysis
from harness.report.statistics.gaps import BEYOND, HERE, Scope
from harness.report.statistics.summary import Summary
from harness.study.display_names import AS_IN_CONFIGS
from harness.study.settings import settings_frame

_MOST_PAIRED = 50  # configurations
_OF_EFFECTS = "term share low high significant p_holm significant_here p_holm_here".split()  # noqa: SIM905


def sheets(summary: Summary, analysis: Analysis | None) -> dict[str, pd.DataFrame]:
    """By file name."""
    found = {"summary.csv": summary.frame()}
    if analysis and (count := len(analysis.ranking.configurations)) > 1:
        found["configurations.csv"] = configurations_frame(analysis)
        if count <= _MOST_PAIRED:
            found["pairs.csv"] = pairs_frame(analysis)
        if analysis.effects:
            found |= {"effects.csv": effects_frame(analysis), "levels.csv": levels_frame(analysis)}
    return found


def configurations_frame(analysis: Analysis) -> pd.DataFrame:
    summary, ranking = analysis.summary, analysis.ranking
    gaps, front = ranking.gaps.mean, set(ranking.pareto_front)
    rows = [
        {"code": ranking.code(name), "configuration": summary.label_in_csv(name)}
        | summary.configurations[name]
        | {"mean_rank": analysis.mean_ranks[place], "gap_percent": gaps[place]}
        | {"cpu_seconds_mean": ranking.seconds[place], "evaluations": ranking.evaluations[place]}
        | {"in_best_group": analysis.pairs[BEYOND].in_best_group[place], "on_pareto_front": name in front}
        for name, place in ranking.places.items()
    ]
    warnings = [analysis.warning(place, slice(place + 1, None)) for place in range(len(rows))]
    return settings_frame(rows).assign(in_best_group_here=analysis.pairs[HERE].in_best_group, warning=warnings)


def pairs_frame(analysis: Analysis) -> pd.DataFrame:
    ranking, pairs = analysis.ranking, analysis.pairs[BEYOND]
    labels = np.array(list(map(analysis.summary.label_in_csv, ranking.configurations)), object)
    has_means = np.array(list(map(ranking.has_means, ranking.configurations)))
    reason = np.where(has_means[pairs.first] | has_means[pairs.second], "none: means only", "none: too few runs")
    test = "paired t-test over instances" if ranking.instances > 1 else "Welch's test over runs"
    columns = {"first": labels[pairs.first], "second": labels[pairs.second], "difference": pairs.differences.size}
    columns |= _answers(analysis, BEYOND) | _answers(analysis, HERE)
    frame = pd.DataFrame(columns)
    frame.insert(5, "test", np.where(np.isnan(pairs.p_holm), reason, test))
    is_warned = {first for first in set(pairs.first.tolist()) if analysis.warning(first, slice(first + 1, None))}
    places = zip(pairs.first.tolist(), pairs.second.tolist(), strict=True)
    return frame.assign(warning=[analysis.warning(one, [other]) if one in is_warned else "" for one, other in places])


def _answers(analysis: Analysis, question: Scope) -> dict[str, Any]:
    pairs = analysis.pairs[question]
    size, margin = pairs.differences.size, pairs.differences.margin
    columns = {"low": size - margin, "high": size + margin, "p": pairs.differences.p, "p_holm": pairs.p_holm}
    return {question.column(name): values for name, values in (columns | {"significant": pairs.significant}).items()}


def effects_frame(analysis: Analysis) -> pd.DataFrame:
    rows = [
        (
            ":".join(sorted(factor.key for factor in one.factors)),
            *(one.share, one.low, one.high),
            *(answer[question] for question in (BEYOND, HERE) for answer in (one.significant, one.p_holm)),
        )
        for one in (analysis.effects.terms if analysis.effects else ())
    ]
    return pd.DataFrame(rows, columns=_OF_EFFECTS).astype({"significant": bool, "significant_here": bool})


def levels_frame(analysis: Analysis) -> pd.DataFrame:
    rows = [
        (
            factor.key,
            factor.text(code, AS_IN_CONFIGS),
            gap,
            gap - margin,
            gap + margin,
            int((factor.codes == code).sum()),
        )
        for factor in analysis.matching.factors
        if analysis.effects
        for code, (gap, margin) in enumerate(zip(*analysis.effects.levels(factor), strict=True))
    ]
    return pd.DataFrame(rows, columns=["setting", "value", "gap", "low", "high", "configurations"])
