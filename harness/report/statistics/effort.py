"""Whether configurations had the same effort, and which of their limits played a part."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from harness.report.statistics.factors import ABSENT, Factor
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.summary import Sample, Summary
from harness.study.labels import Settings, setting_of, solver_name

UNEQUAL = 1.2  # the ratio of mean evaluations above which effort differs
_MUCH_LONGER = 3  # and that of CPU times, which also depend on the code
_LIMITS = ("time_limit", "evaluation_budget", "generations", "steps")


def unequal_effort(groups: Iterable[Iterable[Sample]]) -> tuple[int, int] | None:
    """The least and the most evaluations per run, over the groups in which they differ."""
    means = (
        [one.mean_evaluations or 0 for one in samples if one.counted_whole and not one.has_target] for samples in groups
    )
    unequal = [group for group in means if group and max(group) > UNEQUAL * min(group)]
    return (round(min(map(min, unequal))), round(max(map(max, unequal)))) if unequal else None


def had_equal_time(samples: Sequence[Sample]) -> bool:
    """Whether all had one time limit, and used it."""
    limits = {sample.time_limit for sample in samples}
    return len(limits) == 1 and all(UNEQUAL * (one.mean_seconds or 0) > (one.time_limit or np.inf) for one in samples)


def advantage_in_effort(summary: Summary, ranking: Ranking, place: int, rivals: slice | list[int]) -> str:
    """Of a configuration over any of those: in evaluations, or where those do not compare, in time."""
    by_evaluations = ranking.stated_evaluations[place] / ranking.stated_evaluations[rivals]
    with np.errstate(divide="ignore", invalid="ignore"):
        by_time = (ranking.seconds[place] / ranking.seconds[rivals])[np.isnan(by_evaluations)]
    settings = summary.configurations[ranking.configurations[place]]
    if "target" in settings:  # which ends runs, whatever they were allowed
        return ""
    if limit := settings.get("time_limit"):  # a rival that used the same time had the same effort
        by_evaluations = by_evaluations[~(UNEQUAL * ranking.seconds[rivals] > min(limit, ranking.seconds[place]))]
    for ratios, least, unit in ((by_evaluations, UNEQUAL, "evaluations"), (by_time, _MUCH_LONGER, "CPU time")):
        if (most := np.max(ratios, initial=0, where=np.isfinite(ratios))) > least:
            ratio = f"{most:,.0f}" if most >= 10 else f"{most:.1f}"
            return f"had more effort ({'up to ' if len(ratios) > 1 else ''}{ratio} times the {unit})"
    return ""


def unequal_values(ranking: Ranking, factor: Factor) -> tuple[str, float, float] | None:
    """The unit, the least and the most, if a setting's values differ in evaluations, or else in seconds."""
    unit = "seconds" if np.isnan(ranking.stated_evaluations[factor.codes != ABSENT]).any() else "evaluations"
    efforts = ranking.seconds if unit == "seconds" else ranking.stated_evaluations
    means = factor.level_means(np.nan_to_num(efforts), ~np.isnan(efforts))
    means = means[~np.isnan(means)]
    return (unit, means.min(), means.max()) if len(means) and means.max() > UNEQUAL * means.min() else None


def idle_limits(summary: Summary) -> set[tuple[str, str]]:
    """Each solver's limits that ended none of its runs."""
    idle = {(solver_name(settings), key) for settings in summary.configurations.values() for key in _LIMITS}
    for configuration, settings in summary.configurations.items():
        for key in (key for key in _LIMITS if key in settings and (solver_name(settings), key) in idle):
            if settings[key] is None or any(_reached(key, settings, one) for one in summary.samples_of(configuration)):
                idle.remove((solver_name(settings), key))
    return idle


def unspent_limits(summary: Summary) -> dict[str, int]:
    """For `evaluations` and `time_limit`, how many GAs have one that `generations` never let them reach."""
    unspent: Counter[str] = Counter()
    for configuration, settings in summary.configurations.items():
        samples = [one for one in summary.samples_of(configuration) if one.runs]
        limits = [key for key in _LIMITS[:2] if settings.get(key)]
        has_generations = "encoding" in settings and settings.get("generations") is not None
        if samples and has_generations and not any(_reached(key, settings, one) for key in limits for one in samples):
            unspent.update(key.replace("evaluation_budget", "evaluations") for key in limits)
    return unspent


def _reached(key: str, settings: Settings, sample: Sample) -> bool:
    if key == "time_limit":  # any solver but the GA may plan by it, and stop short of it
        return sample.seconds.max(initial=0) >= settings[key] * (1 if "encoding" in settings else 0.5)
    wanted = (
        settings["population"] + settings[key] * setting_of(settings, "offspring")
        if key == "generations"
        else settings[key]
    )
    return sample.evaluations.max(initial=0) >= wanted


def settings_sentence(summary: Summary) -> str:
    pooled = f" The runs of {len(summary.seeds)} seeds are pooled." if len(summary.seeds) > 1 else ""
    return summary.labels.effort(idle_limits(summary)) + pooled
