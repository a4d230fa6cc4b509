"""The headline's sentences on which configuration is best, with one sentence for each scope.

The leader is the configuration with the smallest mean gap, at place 0. A rival is a configuration that the leader is
not shown to beat.
"""

import numpy as np

from harness.report.statistics.analysis import Analysis
from harness.report.statistics.factors import ABSENT
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES, Scope
from harness.report.statistics.samples import mean_of
from harness.report.statistics.significance import GAP_TOLERANCE
from harness.report.tables.captions import MAX_NAMED_CONFIGURATIONS
from harness.system.console import counted, join_names

_MAX_LABELS = 3  # the most labels that a sentence lists
_MAX_CODES = 6  # the most codes, such as C2, that a sentence lists
_SMALL_SAMPLE = 5  # so few runs or instances could all fall on one side by chance, at the level 0.05
_MIN_DECIMALS = 2
_MAX_DECIMALS = 6

# The reasons why the leader does not beat a rival significantly, in the order in which a sentence gives them.
NOT_SIGNIFICANT = 0  # a test with enough data shows no difference
TOO_FEW_RUNS = 1
TOO_FEW_INSTANCES = 2
PUBLISHED_MEANS = 3  # one side has no single runs to test
EXACT_TIE = 4  # the mean gaps are equal, and no run varies

Rivals = dict[int, list[int]]  # the places of the rivals, by the reason why they are not beaten


def winner_sentences(analysis: Analysis) -> list[str]:
    """Return the sentences on the leader among two or more configurations, and a caveat if it was picked from many."""
    sentences = [_sentence_on_these_instances(analysis)]
    if OTHER_INSTANCES in analysis.scopes:
        sentences.append(_sentence_on_other_instances(analysis))
    if _has_many_configurations(analysis):
        sentences.append(f"Picking the best of {len(analysis.ranking.configurations):,} overstates its lead.")
    return sentences


def describe_these_instances(analysis: Analysis) -> str:
    """Return a phrase such as "these 6 instances" or "this generated instance"."""
    description = analysis.ranking.describe_instances()
    if analysis.ranking.instance_count > 1:
        return f"these {description}"
    return f"this {description.removeprefix('1 ')}"


def _has_many_configurations(analysis: Analysis) -> bool:
    """Return whether too many configurations are ranked for a headline to name them."""
    return len(analysis.ranking.configurations) > MAX_NAMED_CONFIGURATIONS


def _sentence_on_these_instances(analysis: Analysis) -> str:
    """Return the sentence that names the leader with its mean gap, and any rivals by the tests over runs."""
    mean_gaps = analysis.ranking.gaps.mean
    opening = f"On {describe_these_instances(analysis)},"
    leader = _name_places(analysis, [0])
    gap, next_gap = format_distinct_gaps(mean_gaps[0], mean_gaps[1])
    measure = f"mean gap to the {analysis.ranking.reference_name}"
    rivals = _rivals_of_leader(analysis, THESE_INSTANCES)
    if not rivals:
        second = _name_places(analysis, [1])
        if len(mean_gaps) > 2:
            others = f"all others (next is {second}, at {next_gap}%)"
        else:
            others = f"that of {second}, {next_gap}%"
        return f"{opening} {leader} is best: its {measure}, {gap}%, is significantly smaller than {others}."

    exact_ties = rivals.pop(EXACT_TIE, [])
    places_with_smallest_gap = np.flatnonzero(mean_gaps - mean_gaps[0] < GAP_TOLERANCE).tolist()
    subject = leader
    if exact_ties:
        claim = f"{_name_places(analysis, [0, *exact_ties])} tie for first place, with a {measure} of {gap}%"
    elif len(places_with_smallest_gap) > 1:
        claim = f"{_name_places(analysis, places_with_smallest_gap)} have the smallest {measure} ({gap}%)"
    else:
        claim = f"{leader} has the smallest {measure} ({gap}%)"
        subject = "it"
    if not rivals:
        return f"{opening} {claim}."
    return f"{opening} {claim}, but {_describe_rivals(analysis, rivals, THESE_INSTANCES, subject)}."


def _sentence_on_other_instances(analysis: Analysis) -> str:
    """Return the sentence on whether the leader is best by the tests over instances. It follows that over runs."""
    where = OTHER_INSTANCES.value
    leader = "the first" if _has_many_configurations(analysis) else _name_places(analysis, [0])
    is_best_on_these = not _rivals_of_leader(analysis, THESE_INSTANCES)
    rivals = _rivals_of_leader(analysis, OTHER_INSTANCES)
    if rivals:
        subject = "it" if is_best_on_these else leader
        return f"{where.capitalize()}, {_describe_rivals(analysis, rivals, OTHER_INSTANCES, subject)}."
    if is_best_on_these:
        return f"It is also significantly the best {where}."
    return f"With the instances as the sample, {leader} is significantly the best {where}."


def _rivals_of_leader(analysis: Analysis, scope: Scope) -> Rivals:
    """Return the other members of the best group, by the reason why the leader does not beat them.

    If there are none, return the configurations that only some other than the leader beats, since the leader has then
    not beaten them all.
    """
    pairs = analysis.pairs[scope]
    places = np.flatnonzero(pairs.in_best_group)[1:].tolist()
    if not places:
        is_beaten_by_leader = pairs.significant[: pairs.count - 1]  # the leader's pairs come first, from place 1 on
        places = (1 + np.flatnonzero(~is_beaten_by_leader)).tolist()
    rivals: Rivals = {}
    for place in places:
        rivals.setdefault(reason_not_beaten(analysis, scope, place), []).append(place)
    return dict(sorted(rivals.items()))


def reason_not_beaten(analysis: Analysis, scope: Scope, place: int) -> int:
    """Return why the leader is not significantly better than the configuration at this place, such as TOO_FEW_RUNS."""
    ranking = analysis.ranking
    if scope is OTHER_INSTANCES:
        wins, ties, _ = ranking.wins_ties_losses(place)
        loses_on_every_instance = wins + ties == 0
        if ranking.instance_count <= _SMALL_SAMPLE or loses_on_every_instance:
            return TOO_FEW_INSTANCES
        return NOT_SIGNIFICANT

    if ranking.has_means(ranking.configurations[0]) or ranking.has_means(ranking.configurations[place]):
        return PUBLISHED_MEANS
    gaps = ranking.gaps
    variance = gaps.variance[[0, place]].sum()
    if np.isnan(variance) or gaps.degrees_of_freedom[[0, place]].min() < _SMALL_SAMPLE - 1:
        return TOO_FEW_RUNS
    if variance < GAP_TOLERANCE**2:
        return EXACT_TIE if gaps.mean[place] - gaps.mean[0] < GAP_TOLERANCE else TOO_FEW_RUNS
    return NOT_SIGNIFICANT


def _describe_rivals(analysis: Analysis, rivals: Rivals, scope: Scope, subject: str) -> str:
    """Return clauses that say why each rival is not beaten, such as "there are too few runs to tell it from “b”".

    `subject` is what the clauses call the leader. The rivals must not include exact ties.
    """
    clauses = []
    for reason, places in rivals.items():
        names = _name_places(analysis, places)
        verb = "are" if len(places) > 1 else "is"
        than_leader = "" if subject == "it" else f" than {subject}"
        clause_by_reason = {
            NOT_SIGNIFICANT: f"{names} {verb} not significantly worse{than_leader}",
            TOO_FEW_RUNS: f"there are too few runs to tell {subject} from {names}",
            TOO_FEW_INSTANCES: f"there are too few instances to tell {subject} from {names}",
            PUBLISHED_MEANS: f"published means allow no test of {subject} against {names}",
        }
        clauses.append(clause_by_reason[reason])
    return ", and ".join(clauses) + _shared_settings_clause(analysis, scope)


def _name_places(analysis: Analysis, places: list[int]) -> str:
    """Return the quoted labels of the configurations at these places, or a count where they would fill the sentence.

    In a study of many configurations, the count is followed by their codes in the overview table.
    """
    ranking = analysis.ranking
    configurations = [ranking.configurations[place] for place in places]
    has_many = _has_many_configurations(analysis)
    max_labels = 1 if has_many else _MAX_LABELS
    if len(configurations) <= max_labels:
        return join_names([f"“{analysis.summary.label(name)}”" for name in configurations], with_and=True)
    includes_leader = places[0] == 0
    count = counted(len(configurations), "configuration" if includes_leader else "other")
    if not has_many:
        return count
    codes = [ranking.code(name) for name in configurations]
    return f"{count} ({join_names(codes, _MAX_CODES, with_and=True)})"


def _shared_settings_clause(analysis: Analysis, scope: Scope) -> str:
    """Return a clause with the values that the whole best group shares, in a study of many configurations, or ""."""
    in_best_group = analysis.pairs[scope].in_best_group
    if not _has_many_configurations(analysis) or in_best_group.sum() < 2:
        return ""
    shared_values = []
    for factor in analysis.matching.factors:
        leader_code = factor.codes[0]
        if leader_code != ABSENT and len(set(factor.codes[in_best_group])) == 1:
            shared_values.append(f"{factor.title} {factor.value_label(leader_code)}")
    if not shared_values:
        return ""
    return f"; all of that group have {join_names(shared_values, with_and=True)}"


def format_distinct_gaps(first: float, second: float) -> tuple[str, str]:
    """Format two gaps with the fewest decimals, from 2 to 6, that tell them apart, or with 2 if none do."""
    for decimals in range(_MIN_DECIMALS, _MAX_DECIMALS + 1):
        if f"{first:.{decimals}f}" != f"{second:.{decimals}f}":
            break
    else:
        decimals = _MIN_DECIMALS
    return f"{first:z.{decimals}f}", f"{second:z.{decimals}f}"


def format_lone_mean(analysis: Analysis) -> str:
    """Format the mean objective over the cases, for a study that ranks a single configuration."""
    [configuration] = analysis.ranking.configurations
    case_means = [mean_of(runs[configuration].objectives) or 0 for runs in analysis.ranking.cases.values()]
    return f"{np.mean(case_means):,.2f}"
