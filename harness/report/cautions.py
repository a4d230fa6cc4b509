"""What a headline must add, so that it does not mislead."""

from collections.abc import Iterator

from harness.report.statistics.effects import effects_of
from harness.report.statistics.effort import unspent_limits
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.summary import Summary, mean_of
from harness.report.tables.captions import barred_note, effort_note, listed
from harness.report.tables.effects import unequal_effort_note
from harness.system.console import counted

_MUCH_LONGER = 3
_MOST_NAMED = 3


def cautions(summary: Summary, ranking: Ranking | None) -> list[str]:
    of_ranking = [*_effort(summary, ranking), *_left_out(summary, ranking)] if ranking else []
    of_runs = [*_copies(summary), *_warnings(summary), *_unspent(summary)]
    conditions = dict.fromkeys(one for sweep in summary.study.sweeps for one in sweep.get("where", ()))
    part = [f"This is the part of a study where {' and '.join(conditions)}."] if conditions else []
    return [*of_ranking, *barred_note(summary), *of_runs, *part]


def _effort(summary: Summary, ranking: Ranking) -> list[str]:
    """A lead that more effort may explain is said with that effort."""
    if len(ranking.configurations) < 2:
        return []
    limits = [summary.configurations[name] for name in ranking.configurations]
    by_time = {one["time_limit"] for one in limits if one.get("time_limit") and not one.get("evaluation_budget")}
    if by_time and any(one.get("evaluation_budget") and not one.get("time_limit") for one in limits):
        return [
            "Some runs were limited by evaluations and others by time, so this ranking mixes two contests. "
            f"See each with report --where time_limit=null and --where time_limit={min(by_time):g}."
        ]
    ranked = ([one for name, one in members.items() if name in ranking.places] for members in summary.groups.values())
    effects = effects_of(summary, ranking)
    by_setting = unequal_effort_note(effects, ranking) if effects else []
    if notes := effort_note(ranked):
        return notes + by_setting
    pair = ranking.configurations[:2]
    first, second = map(ranking.mean_seconds, pair)
    if first and second and first > _MUCH_LONGER * second and not all(map(ranking.mean_evaluations, pair)):
        fix = "For equal time, set time_limit and generations=null."
        return [f"The first took {first / second:,.0f} times the CPU time of the second. {fix}"]
    return by_setting


def _left_out(summary: Summary, ranking: Ranking) -> Iterator[str]:
    """With how they do where they meet the first, since one of them may be better."""
    ahead = []
    for name in ranking.left_out:
        leads = [
            (mean_of(part.objectives) or 0) - (mean_of(rival.objectives) or 0)
            for members in summary.groups.values()
            if name in members and ranking.configurations[0] in members
            for instance, part in members[name].parts.items()
            if (rival := members[ranking.configurations[0]].parts.get(instance))
        ]
        if sum(leads) > 0:
            ahead.append(f"“{summary.label(name)}” on {counted(len(leads), 'shared case')}")
    if names := [f"“{summary.label(name)}”" for name in ranking.left_out]:
        yield f"Not ranked, with too few instances and k in common with the rest: {listed(names, _MOST_NAMED)}."
    if ahead:
        yield f"Of those, these have a higher mean than the first: {listed(ahead, _MOST_NAMED)}."


def _copies(summary: Summary) -> Iterator[str]:
    found = []
    for name in summary.configurations:
        parts = [part for sample in summary.samples_of(name) for part in sample.parts.values()]
        if copies := sum(part.copies for part in parts):
            found.append(f"{copies:,} of the {sum(len(part.runs) for part in parts):,} runs of “{summary.label(name)}”")
    if found:
        yield (
            f"{listed(found, _MOST_NAMED)} are copies of other runs, and count once in every test. That is natural "
            "for a solver that is deterministic or always finds one optimum; any other must not fix its own seed."
        )


def _warnings(summary: Summary) -> list[str]:
    said: dict[str, list[str]] = {}
    for name in summary.configurations if "warning" in summary.study.runs else ():
        samples = summary.samples_of(name)
        warnings = summary.values_of(samples, "warning")
        if summary.is_reproducible.get(name) is False:
            checks = summary.values_of(samples, "reproducible")
            cause = warnings[checks.index[~checks.astype(bool)]].iloc[0]
            text = f"not reproducible: the same seed gave another run. The likely cause: {cause}"
            said.setdefault(text, []).append(f"“{summary.label(name)}”")
        elif 2 * len(warnings) > sum(sample.runs for sample in samples):  # one run may mislead
            said.setdefault(f"suspect: {warnings.iloc[0]}", []).append(f"“{summary.label(name)}”")
    return [
        f"{listed(names, _MOST_NAMED)} {'are' if names[1:] else 'is'} {text.rstrip('.')}."
        for text, names in list(said.items())[: 2 * _MOST_NAMED]
    ]


def _unspent(summary: Summary) -> Iterator[str]:
    for key, count in unspent_limits(summary).items():
        yield (
            f"generations ended the runs of {counted(count, 'configuration')} before {key} did. "
            "To use it all, add generations=null."
        )
