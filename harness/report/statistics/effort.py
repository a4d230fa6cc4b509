"""Whether configurations had the same effort, and which of their limits played a part."""

from collections.abc import Iterable

from harness.report.statistics.summary import Sample, Summary
from harness.study.labels import Settings, solver_name

UNEQUAL = 1.2  # the ratio of mean evaluations above which effort differs
_LIMITS = ("time_limit", "evaluation_budget", "generations", "steps")


def unequal_effort(groups: Iterable[Iterable[Sample]]) -> tuple[int, int] | None:
    """The least and the most evaluations a run, over the groups in which they differ."""
    means = ([float(one.evaluations.mean()) for one in samples if one.counted_whole] for samples in groups)
    unequal = [group for group in means if group and max(group) > UNEQUAL * min(group)]
    return (round(min(map(min, unequal))), round(max(map(max, unequal)))) if unequal else None


def fair_budget(least: int) -> str:
    return f"For equal effort, run with evaluations={max(1, least)} generations=null and no time_limit."


def idle_limits(summary: Summary) -> set[tuple[str, str]]:
    """Each solver's limits that ended none of its runs."""
    played = {
        (solver_name(settings), key)
        for configuration, settings in summary.configurations.items()
        for key in _LIMITS
        if settings.get(key) is None or any(_reached(key, settings, one) for one in summary.samples_of(configuration))
        if key in settings
    }
    return {(solver_name(settings), key) for settings in summary.configurations.values() for key in _LIMITS} - played


def _reached(key: str, settings: Settings, sample: Sample) -> bool:
    if key == "time_limit":  # any solver but the GA may plan by it, and stop short of it
        return sample.seconds.max(initial=0) >= settings[key] * (1 if settings["solver"] == "ga" else 0.5)
    wanted = (
        settings["population"] + settings[key] * (settings["population"] // 2)
        if key == "generations"
        else settings[key]
    )
    return sample.evaluations.max(initial=0) >= wanted


def settings_sentence(summary: Summary) -> str:
    return summary.labels.constant(idle_limits(summary))
