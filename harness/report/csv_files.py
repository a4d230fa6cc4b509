"""The report's CSV files as DataFrames. Unlike its tables, they are never cut down to the best few rows."""

from typing import Any

import numpy as np
import pandas as pd

from harness.report.statistics.analysis import Analysis
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES, Scope
from harness.report.statistics.pairs import wins_ties_losses
from harness.report.statistics.summary import Summary
from harness.study.display_names import AS_IN_CONFIGS
from harness.study.settings import settings_frame

_MAX_CONFIGURATIONS_FOR_PAIRS = 50  # a larger study gets no pairs.csv
_EFFECTS_COLUMNS = ["term", "share", "low", "high", "significant", "p_holm", "significant_here", "p_holm_here"]
_LEVELS_COLUMNS = ["setting", "value", "gap", "low", "high", "configurations"]


def csv_frames(summary: Summary, analysis: Analysis | None) -> dict[str, pd.DataFrame]:
    """Return the content of each CSV file that this study's report gets, by file name."""
    frames = {"summary.csv": summary.frame()}
    if not analysis or len(analysis.ranking.configurations) < 2:
        return frames
    frames["configurations.csv"] = configurations_frame(analysis)
    if len(analysis.ranking.configurations) <= _MAX_CONFIGURATIONS_FOR_PAIRS:
        frames["pairs.csv"] = pairs_frame(analysis)
    if analysis.effects:
        frames["effects.csv"] = effects_frame(analysis)
        frames["levels.csv"] = levels_frame(analysis)
    return frames


def configurations_frame(analysis: Analysis) -> pd.DataFrame:
    """Return the rows of configurations.csv: one for each ranked configuration, with the best first."""
    summary = analysis.summary
    ranking = analysis.ranking
    mean_gaps = ranking.gaps.mean
    pareto_front = set(ranking.pareto_front)
    rows = [
        {
            "code": ranking.code(name),
            "configuration": summary.label_in_csv(name),
            **summary.configurations[name],
            "mean_rank": analysis.mean_ranks[place],
            "gap_percent": mean_gaps[place],
            "cpu_seconds_mean": ranking.seconds[place],
            "evaluations": ranking.evaluations[place],
            "in_best_group": analysis.pairs[OTHER_INSTANCES].in_best_group[place],
            "on_pareto_front": name in pareto_front,
        }
        for name, place in ranking.places.items()
    ]
    return settings_frame(rows).assign(
        in_best_group_here=analysis.pairs[THESE_INSTANCES].in_best_group,
        warning=[_warning_against_all_behind(analysis, place) for place in range(len(rows))],
        scaled_gap=ranking.estimate(ranking.scaled_gap, ranking.configurations, ranking.cases).mean / 100,
        quantity=ranking.quantity.heading,
        score=ranking.scores.mean,
    )


def _warning_against_all_behind(analysis: Analysis, place: int) -> str:
    """Return why the lead of the configuration at this place over all later ones may mislead, if it may."""
    return analysis.winner_warning(place, slice(place + 1, None))


def pairs_frame(analysis: Analysis) -> pd.DataFrame:
    """Return the rows of pairs.csv: one for each tested pair of configurations, with its test in both scopes."""
    pairs = analysis.pairs[OTHER_INSTANCES]
    labels = np.array([analysis.summary.label_in_csv(name) for name in analysis.ranking.configurations], object)
    frame = pd.DataFrame(
        {
            "first": labels[pairs.first],
            "second": labels[pairs.second],
            "difference": pairs.differences.lead,
            **_test_columns(analysis, OTHER_INSTANCES),
            **_test_columns(analysis, THESE_INSTANCES),
        }
    )
    frame.insert(frame.columns.get_loc("p"), "test", _test_names(analysis))
    wins, ties, losses = wins_ties_losses(analysis.ranking.scores.leads(pairs.first, pairs.second))
    return frame.assign(warning=_pair_warnings(analysis), wins=wins, ties=ties, losses=losses)


def _test_columns(analysis: Analysis, scope: Scope) -> dict[str, Any]:
    """Return the columns with each pair's confidence interval, p-values and significance in one scope."""
    pairs = analysis.pairs[scope]
    lead = pairs.differences.lead
    margin = pairs.differences.margin
    return {
        scope.column("low"): lead - margin,
        scope.column("high"): lead + margin,
        scope.column("p"): pairs.differences.p,
        scope.column("p_holm"): pairs.p_holm,
        scope.column("significant"): pairs.significant,
    }


def _test_names(analysis: Analysis) -> np.ndarray:
    """Return for each pair the name of the test behind the column `p`, or the reason why there is none."""
    ranking = analysis.ranking
    pairs = analysis.pairs[OTHER_INSTANCES]
    has_means = np.array([ranking.has_means(name) for name in ranking.configurations])
    reasons = np.where(has_means[pairs.first] | has_means[pairs.second], "none: means only", "none: too few runs")
    return np.where(np.isnan(pairs.p_holm), reasons, pairs.test.with_sample)


def _pair_warnings(analysis: Analysis) -> list[str]:
    """Return for each pair the warning that its first configuration carries against the second, or ""."""
    pairs = analysis.pairs[OTHER_INSTANCES]
    # One check for each configuration spares most of the checks of single pairs.
    warned_places = {place for place in set(pairs.first.tolist()) if _warning_against_all_behind(analysis, place)}
    warnings = []
    for first, second in zip(pairs.first.tolist(), pairs.second.tolist(), strict=True):
        phrases = [analysis.winner_warning(first, [second])] if first in warned_places else []
        if pairs.beats(second, first):
            phrases.append(f"has the better mean, but is significantly worse by {pairs.test.value}")
        warnings.append(" and ".join(filter(None, phrases)))
    return warnings


def effects_frame(analysis: Analysis) -> pd.DataFrame:
    """Return the rows of effects.csv: one for each main effect and interaction, with the largest share first."""
    effects = analysis.effects.terms if analysis.effects else []
    rows = [
        (
            ":".join(sorted(factor.key for factor in effect.factors)),
            effect.share,
            effect.low,
            effect.high,
            effect.significant[OTHER_INSTANCES],
            effect.p_holm[OTHER_INSTANCES],
            effect.significant[THESE_INSTANCES],
            effect.p_holm[THESE_INSTANCES],
        )
        for effect in effects
    ]
    return pd.DataFrame(rows, columns=_EFFECTS_COLUMNS).astype({"significant": bool, "significant_here": bool})


def levels_frame(analysis: Analysis) -> pd.DataFrame:
    """Return the rows of levels.csv: the marginal mean gap at each value of each setting, with its 95% interval."""
    rows = []
    if analysis.effects:
        for factor in analysis.effects.factors:
            mean_gaps, margins = analysis.effects.marginal_means(factor)
            for code, (gap, margin) in enumerate(zip(mean_gaps, margins, strict=True)):
                value = factor.value_label(code, AS_IN_CONFIGS)
                configuration_count = int((factor.codes == code).sum())
                rows.append((factor.key, value, gap, gap - margin, gap + margin, configuration_count))
    return pd.DataFrame(rows, columns=_LEVELS_COLUMNS)
