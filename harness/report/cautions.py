"""What a headline must add, so that it does not mislead."""

from collections.abc import Iterator

from harness.markup.table import p_text
from harness.report.advice import EQUAL_TIME, OWN_SEED, SEE_EACH, USE_IT_ALL
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.classical_tests import blocked_rank_test
from harness.report.statistics.effort import unspent_limits
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.summary import Summary, mean_of
from harness.report.tables.captions import barred_note, effort_note, winners_note
from harness.report.tables.effects import unequal_effort_note
from harness.system.console import counted, join_names

_MOST_NAMED = 3


def cautions(summary: Summary, analysis: Analysis | None) -> list[str]:
    of_ranking = []
    if analysis and analysis.ranking.configurations[1:]:
        of_ranking = [
            *_ranks_disagree(analysis),
            *winners_note(analysis, 1),
            *_effort(analysis),
            *_of_gaps(analysis.ranking),
        ]
    left_out = _left_out(summary, analysis.ranking) if analysis else ()
    of_runs = [*_copies(summary), *_warnings(summary), *_unspent(summary), *summary.tuning_note(summary.sets)]
    conditions = dict.fromkeys(one for sweep in summary.study.sweeps for one in sweep.get("where", ()))
    part = [f"This is the part of a study where {' and '.join(conditions)}."] if conditions else []
    return [*summary.study.assumptions, *of_ranking, *left_out, *barred_note(summary), *of_runs, *part]


def _ranks_disagree(analysis: Analysis) -> Iterator[str]:
    """A reader of the rank tests would else see another winner, and no word of it."""
    ranking, label = analysis.ranking, analysis.summary.label
    best, by_rank = ranking.configurations[0], int(analysis.mean_ranks.argmin())
    wins, _, losses = ranking.against_best(by_rank)
    if wins > losses:
        yield (
            f"Means and ranks disagree: “{label(ranking.configurations[by_rank])}” has the best mean rank, and a "
            f"smaller gap than “{label(best)}” on {wins} of the {ranking.instances} instances."
        )
        return
    for rival in ranking.configurations[1 : 1 + _MOST_NAMED]:
        merit = analysis.summary.study.sense.merit
        blocks = [(merit(parts[best].independent), merit(parts[rival].independent)) for parts in ranking.cases.values()]
        p, chance = blocked_rank_test(blocks)
        if chance < 0.5 and not isinstance(p, str) and p < analysis.level:
            yield (
                f"Means and ranks disagree: a run of “{label(rival)}” beats one of “{label(best)}” "
                f"{1 - chance:.0%} of the time {analysis.scope(analysis.questions[:1])}, ties counting half "
                f"(van Elteren's p = {p_text(p)})."
            )
            return


def _of_gaps(ranking: Ranking) -> Iterator[str]:
    if ranking.copies:
        copies = join_names(ranking.copies, _MOST_NAMED, with_and=True)
        yield f"A copy of another instance adds nothing to the tests: {copies}."
    if zeros := [case[0] for case in ranking.cases if ranking.reference(case) == 0]:
        where = join_names(list(dict.fromkeys(zeros)), _MOST_NAMED, with_and=True)
        yield f"The {ranking.reference_name} is 0 on {where}, so a gap there is 100 times the difference."


def _effort(analysis: Analysis) -> list[str]:
    summary, ranking = analysis.summary, analysis.ranking
    limits = [summary.configurations[name] for name in ranking.configurations]
    by_time = {one["time_limit"] for one in limits if one.get("time_limit") and not one.get("evaluation_budget")}
    if by_time and any(one.get("evaluation_budget") and not one.get("time_limit") for one in limits):
        return [
            "Some runs were limited by evaluations and others by time, so this ranking mixes two contests. "
            + SEE_EACH.format(f"{min(by_time):g}")
        ]
    if any("target" in one for one in limits):  # then a good configuration has less effort, and rightly so
        return []
    ranked = ([one for name, one in members.items() if name in ranking.places] for members in summary.groups.values())
    notes = effort_note(ranked)
    if not notes and "CPU time" in analysis.warning(0, slice(1, None)):
        notes = [EQUAL_TIME]
    return notes + unequal_effort_note(analysis)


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
        if summary.study.sense.merit(sum(leads)) > 0:
            ahead.append(f"“{summary.label(name)}” on {counted(len(leads), 'shared case')}")
    if names := [f"“{summary.label(name)}”" for name in ranking.left_out]:
        unranked = join_names(names, _MOST_NAMED, with_and=True)
        yield f"Not ranked, with too few instances and k in common with the rest: {unranked}."
    if ahead:
        yield f"Of those, these have a better mean than the first: {join_names(ahead, _MOST_NAMED, with_and=True)}."


def _copies(summary: Summary) -> Iterator[str]:
    found = []
    for name in summary.configurations:
        parts = [part for sample in summary.samples_of(name) for part in sample.parts.values()]
        if copies := sum(part.copies for part in parts):
            found.append(f"{copies:,} of the {sum(len(part.runs) for part in parts):,} runs of “{summary.label(name)}”")
    if found:
        yield (
            f"{join_names(found, _MOST_NAMED, with_and=True)} are copies of other runs, and count once in every test. "
            f"That is natural for a solver that is deterministic or always finds one optimum. {OWN_SEED}"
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
        f"{join_names(names, _MOST_NAMED, with_and=True)} {'are' if names[1:] else 'is'} {text.rstrip('.')}."
        for text, names in list(said.items())[: 2 * _MOST_NAMED]
    ]


def _unspent(summary: Summary) -> Iterator[str]:
    for key, count in unspent_limits(summary).items():
        yield f"generations ended the runs of {counted(count, 'configuration')} before {key} did. {USE_IT_ALL}"
