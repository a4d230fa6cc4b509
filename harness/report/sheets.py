"""The report's CSV files, which keep every row however large a study is."""

import pandas as pd

from harness.report.statistics.effects import effects_of
from harness.report.statistics.pairs import best_group, pair_test_name, pair_tests
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.significance import is_significant
from harness.report.statistics.summary import Summary
from harness.study.record import settings_frame


def sheets(summary: Summary, ranking: Ranking | None) -> dict[str, pd.DataFrame]:
    """By file name."""
    found = {"summary.csv": summary.frame()}
    if ranking and len(ranking.configurations) > 1:
        found["configurations.csv"] = _configurations(summary, ranking)
        if pair_tests(summary, ranking):
            found["pairs.csv"] = _pairs(summary, ranking)
        if effects := effects_of(summary, ranking):
            found |= {"effects.csv": effects.frame(), "levels.csv": effects.levels_frame()}
    return found


def _configurations(summary: Summary, ranking: Ranking) -> pd.DataFrame:
    group, front = set(best_group(summary, ranking)), set(ranking.pareto_front)
    rows = [
        {"code": ranking.code(name), "configuration": summary.label(name)}
        | summary.configurations[name]
        | {"mean_rank": ranking.mean_ranks[place], "gap_percent": ranking.mean_gaps[place]}
        | {"cpu_seconds_mean": ranking.seconds[place], "evaluations": ranking.evaluations[place]}
        | {"in_best_group": name in group, "on_pareto_front": name in front}
        for name, place in ranking.places.items()
    ]
    return settings_frame(rows)


def _pairs(summary: Summary, ranking: Ranking) -> pd.DataFrame:
    rows = [
        {
            "first": summary.label(pair.first),
            "second": summary.label(pair.second),
            "difference": pair.advantage,
            "low": pair.advantage - pair.margin,
            "high": pair.advantage + pair.margin,
            "test": f"none: {pair.p}" if isinstance(pair.p, str) else pair_test_name(ranking),
            "p": None if isinstance(pair.p, str) else pair.p,
            "p_holm": None if isinstance(pair.adjusted, str) else pair.adjusted,
            "significant": is_significant(pair.adjusted, ranking.level),
        }
        for pair in pair_tests(summary, ranking)
    ]
    return pd.DataFrame(rows)
