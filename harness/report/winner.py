"""Which configuration is best, in a sentence for each question."""

import numpy as np

from harness.report.statistics.analysis import Analysis
from harness.report.statistics.gaps import BEYOND, HERE, Scope
from harness.report.statistics.significance import ROUNDING
from harness.report.statistics.summary import mean_of
from harness.report.tables.captions import FEW
from harness.system.console import counted, join_names

_MOST_NAMED = 3
_FEW = 5  # runs or instances: so few that all could fall on one side by chance, at the level 0.05
NOT_WORSE, FEW_RUNS, FEW_INSTANCES, MEANS, EQUAL = range(5)  # why a rival stays in the best group


def winner_sentences(analysis: Analysis) -> list[str]:
    said = [_on_these(analysis)]
    if BEYOND in analysis.questions:
        said.append(_on_others(analysis))
    if (count := len(analysis.ranking.configurations)) > FEW:
        said.append(f"Picking the best of {count:,} overstates its lead.")
    return said


def these_instances(analysis: Analysis) -> str:
    described = analysis.ranking.describe_instances()
    return f"these {described}" if analysis.ranking.instances > 1 else f"this {described.removeprefix('1 ')}"


def _on_these(analysis: Analysis) -> str:
    ranking, gaps = analysis.ranking, analysis.ranking.gaps.mean
    start, first = f"On {these_instances(analysis)}, ", _names(analysis, [0])
    gap, next_gap = (f"{one}%" for one in gaps_told_apart(gaps[0], gaps[1]))
    measure = f"mean gap to the {ranking.reference_name}"
    rivals = rivals_of_first(analysis, HERE)
    if not rivals:
        second = _names(analysis, [1])
        others = f"all others (next is {second}, at {next_gap})" if gaps[2:].size else f"that of {second}, {next_gap}"
        return f"{start}{first} is best: its {measure}, {gap}, is significantly smaller than {others}."
    if equals := rivals.pop(EQUAL, []):
        start += f"{_names(analysis, [0, *equals])} tie for first place, with a {measure} of {gap}"
    elif level := np.flatnonzero(gaps - gaps[0] < ROUNDING).tolist()[1:]:
        start += f"{_names(analysis, [0, *level])} have the smallest {measure} ({gap})"
        return f"{start}, {_doubts(analysis, rivals, HERE, first)}."
    else:
        start += f"{first} has the smallest {measure} ({gap})"
    return f"{start}, {_doubts(analysis, rivals, HERE, first if equals else 'it')}." if rivals else f"{start}."


def _on_others(analysis: Analysis) -> str:
    first = _names(analysis, [0]) if len(analysis.ranking.configurations) <= FEW else "the first"
    if not (rivals := rivals_of_first(analysis, BEYOND)):
        if rivals_of_first(analysis, HERE):
            return f"With the instances as the sample, {first} is significantly the best {BEYOND.value}."
        return f"It is also significantly the best {BEYOND.value}."
    subject = first if rivals_of_first(analysis, HERE) else "it"
    return f"{BEYOND.value.capitalize()}, {_doubts(analysis, rivals, BEYOND, subject).removeprefix('but ')}."


def rivals_of_first(analysis: Analysis, question: Scope) -> dict[int, list[int]]:
    """The places of the others in the best group, by the reason why they are in it.

    If there are none, those that only some other configuration beats: the first has then not beaten them all.
    """
    pairs = analysis.pairs[question]
    places = np.flatnonzero(pairs.in_best_group)[1:].tolist()
    rivals: dict[int, list[int]] = {}
    for place in places or (1 + np.flatnonzero(~pairs.significant[: pairs.count - 1])).tolist():
        rivals.setdefault(reason_for(analysis, question, place), []).append(place)
    return dict(sorted(rivals.items()))


def reason_for(analysis: Analysis, question: Scope, place: int) -> int:
    """Why the first is not significantly better than the configuration at that place."""
    ranking, gaps = analysis.ranking, analysis.ranking.gaps
    wins, ties, _ = ranking.against_best(place)
    if question is BEYOND:
        return FEW_INSTANCES if ranking.instances <= _FEW or not wins + ties else NOT_WORSE
    if any(ranking.has_means(ranking.configurations[one]) for one in (0, place)):
        return MEANS
    variance = gaps.variance[[0, place]].sum()
    if np.isnan(variance) or gaps.freedom[[0, place]].min() < _FEW - 1:
        return FEW_RUNS
    if variance < ROUNDING**2:
        return EQUAL if gaps.mean[place] - gaps.mean[0] < ROUNDING else FEW_RUNS
    return NOT_WORSE


def _doubts(analysis: Analysis, rivals: dict[int, list[int]], question: Scope, subject: str) -> str:
    clauses = []
    for reason, places in rivals.items():
        names = _names(analysis, places)
        clauses.append(
            {
                NOT_WORSE: f"{names} {'are' if places[1:] else 'is'} not significantly worse than {subject}",
                FEW_RUNS: f"there are too few runs to tell {subject} from {names}",
                FEW_INSTANCES: f"there are too few instances to tell {subject} from {names}",
                MEANS: f"published means allow no test of {subject} against {names}",
            }[reason].removesuffix(" than it")
        )
    return f"but {', and '.join(clauses)}{_shared_settings(analysis, question)}"


def _names(analysis: Analysis, places: list[int]) -> str:
    """Labels, or where those would fill the sentence, a count with the overview's codes."""
    names = [analysis.ranking.configurations[place] for place in places]
    if len(names) <= (_MOST_NAMED if len(analysis.ranking.configurations) <= FEW else 1):
        return join_names([f"“{analysis.summary.label(name)}”" for name in names], with_and=True)
    many = counted(len(names), "other" if places[0] else "configuration")
    is_coded = len(analysis.ranking.configurations) > FEW
    return f"{many} ({join_names(list(map(analysis.ranking.code, names)), 6, with_and=True)})" if is_coded else many


def _shared_settings(analysis: Analysis, question: Scope) -> str:
    group = analysis.pairs[question].in_best_group
    factors = analysis.matching.factors if len(group) > FEW and group.sum() > 1 else ()
    shared = [one for one in factors if one.codes[0] >= 0 and len(set(one.codes[group])) == 1]
    values = [f"{one.title} {one.text(one.codes[0])}" for one in shared]
    return f"; all of that group have {join_names(values, with_and=True)}" if shared else ""


def gaps_told_apart(first: float, second: float) -> tuple[str, str]:
    """With the decimals that it takes."""
    decimals = next((one for one in range(2, 7) if f"{first:.{one}f}" != f"{second:.{one}f}"), 2)
    return f"{first:z.{decimals}f}", f"{second:z.{decimals}f}"


def lone_mean(analysis: Analysis) -> str:
    """The mean objective, where there is just one configuration."""
    ranking, [only] = analysis.ranking, analysis.ranking.configurations
    return f"{np.mean([mean_of(parts[only].objectives) or 0 for parts in ranking.cases.values()]):,.2f}"
