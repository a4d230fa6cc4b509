"""The finding's sentences on which configuration is best, with one sentence for each scope.

The leader is the configuration with the smallest mean score, at place 0. A rival is a configuration that the leader is
not shown to beat.
"""

import numpy as np

from harness.markup.table import format_p_value
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.factors import ABSENT
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES, Scope
from harness.report.statistics.missing import noun_for_cases
from harness.report.statistics.pairs import Pairs, PairTest
from harness.report.statistics.samples import mean_of
from harness.report.statistics.significance import GAP_TOLERANCE
from harness.report.tables.captions import MAX_NAMED_CONFIGURATIONS
from harness.system.console import counted, join_names

_MAX_LABELS = 3  # the most labels that a sentence lists
_MAX_CODES = 6  # the most codes, such as C2, that a sentence lists
_SMALL_SAMPLE = 5  # so few runs or instances could all fall on one side by chance, at the level 0.05

# The reasons why the leader does not beat a rival significantly, in the order in which a sentence gives them.
NOT_SIGNIFICANT = 0  # a test with enough data shows no difference
TOO_FEW_RUNS = 1
TOO_FEW_INSTANCES = 2
PUBLISHED_MEANS = 3  # one side has no single runs to test
EXACT_TIE = 4  # the mean scores are equal, and no run varies

Rivals = dict[int, list[int]]  # the places of the rivals, by the reason why they are not beaten


def winner_sentences(analysis: Analysis) -> list[str]:
    """Return up to three sentences: on the leader in each scope, and on the results that are missing.

    No winner is named, and nothing is said of other instances, if the leader lacks results, if it leads only because
    instances were left out, or if the targets are unfair.
    """
    sentences = [_sentence_on_these_instances(analysis)]
    if OTHER_INSTANCES in analysis.scopes and analysis.may_name_winner:
        sentences.append(_sentence_on_other_instances(analysis))

    label = analysis.summary.label
    flaws = [f"“{label(name)}” {missing.description}" for name, missing in analysis.missing.items()]
    flaws += _clauses_on_unranked(analysis)
    if len(flaws) > _MAX_LABELS:
        unnamed_count = len(flaws) - _MAX_LABELS + 1
        flaws[_MAX_LABELS - 1 :] = [f"{unnamed_count:,} other configurations lack results too"]
    if analysis.rival_on_more_cases:
        rival, instance_count = analysis.rival_on_more_cases
        instances = counted(instance_count, "instance")
        flaws.append(f"“{label(rival)}” is ahead of the first on all results that both have, which cover {instances}")
    if analysis.unfair_targets:
        flaws.append(analysis.unfair_targets)
    if not analysis.may_name_winner:
        sentences.append(f"No winner is named, because {join_names(flaws, with_and=True)}.")
    elif flaws:
        sentences.append(f"{join_names(flaws, with_and=True)}.")
    return sentences


def _clauses_on_unranked(analysis: Analysis) -> list[str]:
    """Return a clause for each configuration that has too few results to be ranked.

    A study of many configurations often runs some on a part of its cases by design, and names those only in a caution.
    """
    ranking = analysis.ranking
    if len(analysis.summary.configurations) > MAX_NAMED_CONFIGURATIONS:
        return []
    noun = noun_for_cases(ranking.cases)
    clauses = []
    for name in ranking.left_out:
        absent_count = sum(name not in ranking.all_cases[case] for case in ranking.cases)
        lack = f"no result on {absent_count:,} of the {len(ranking.cases):,} {noun}"
        clauses.append(f"“{analysis.summary.label(name)}” has {lack}, so it is not ranked")
    return clauses


def describe_these_instances(analysis: Analysis) -> str:
    """Return a phrase such as "these 6 instances" or "this generated instance"."""
    description = analysis.ranking.describe_instances()
    if analysis.ranking.instance_count > 1:
        return f"these {description}"
    return f"this {description.removeprefix('1 ')}"


def _has_many_configurations(analysis: Analysis) -> bool:
    """Return whether too many configurations are ranked for a finding to name them."""
    return len(analysis.ranking.configurations) > MAX_NAMED_CONFIGURATIONS


def _opening(analysis: Analysis) -> str:
    """Return the start of the finding, which says on which instances it holds, and whether a direction was assumed."""
    if any(missing.cases for missing in analysis.missing.values()):
        instances = f"the {analysis.ranking.describe_instances()} for which all have results"
    else:
        instances = describe_these_instances(analysis)
    if analysis.summary.study.assumed_direction:
        return f"Assuming that higher values are better, on {instances}"
    return f"On {instances},"


def _sentence_on_these_instances(analysis: Analysis) -> str:
    """Return the sentence that names the leader with its mean score, and any rivals by the tests over runs."""
    quantity = analysis.ranking.quantity
    means = analysis.ranking.scores.mean
    opening = _opening(analysis)
    leader = _name_places(analysis, [0])
    second = _name_places(analysis, [1])
    score, next_score = (analysis.ranking.format_score(mean) for mean in means[:2])
    measure = f"mean {quantity.description}"
    rivals = _rivals_of_leader(analysis, THESE_INSTANCES)
    if not rivals:
        others = f"that of {second}, {next_score}"
        if len(means) > 2:
            others = f"all others, of which the next is {second} at {next_score}"
        test = _test_of_leader(analysis.pairs[THESE_INSTANCES])
        if analysis.may_name_winner and not _better_than_leader(analysis):
            return f"{opening} {leader} is best: its {measure}, {score}, is significantly smaller than {others}{test}."
        return f"{opening} the {measure} of {leader}, {score}, is significantly smaller than {others}{test}."

    exact_ties = rivals.pop(EXACT_TIE, [])
    places_with_smallest_mean = np.flatnonzero(means - means[0] < GAP_TOLERANCE).tolist()
    has_tests_over_runs = THESE_INSTANCES in analysis.scopes
    subject = leader
    if exact_ties:
        are_unresolved = any(analysis.ranking.unresolved_cases(place) for place in exact_ties)
        tie = "are too close for the tests to tell apart" if are_unresolved else "tie for first place"
        claim = f"{_name_places(analysis, [0, *exact_ties])} {tie}, with a {measure} of {score}"
    elif len(places_with_smallest_mean) > 1:
        claim = f"{_name_places(analysis, places_with_smallest_mean)} have the smallest {measure} ({score})"
    else:
        claim = f"{leader} has the smallest {measure} ({score})"
        subject = "it"
        if not has_tests_over_runs:
            claim += f", followed by {second} ({next_score})"
    if not rivals or not has_tests_over_runs:
        return f"{opening} {claim}."
    doubts = _describe_rivals(analysis, rivals, THESE_INSTANCES, subject)
    return f"{opening} {claim}, but {doubts}{_clause_on_testable_efforts(analysis)}."


def _clause_on_testable_efforts(analysis: Analysis) -> str:
    """Return a clause on those with enough runs for a test of their effort, if some configuration has too few, or "".

    Greedy has too few, since it runs once on each instance and its CPU time would vary from run to run.
    """
    ranking = analysis.ranking
    testable = np.flatnonzero(~np.isnan(ranking.scores.variance)).tolist()
    if not ranking.effort or not analysis.may_name_winner or not 1 < len(testable) < len(ranking.configurations):
        return ""
    first, *others = testable
    pairs = analysis.pairs[THESE_INSTANCES]
    beaten = [place for place in others if pairs.beats(first, place)]
    if not beaten or analysis.winner_warning(first, beaten):
        return ""
    winner = _name_places(analysis, [first])
    losers = _name_places(analysis, beaten)
    return f"; {winner} needs significantly less effort than {losers} ({describe_test(pairs, None)})"


def _sentence_on_other_instances(analysis: Analysis) -> str:
    """Return the sentence on whether the leader is best by the tests over instances. It follows that over runs."""
    pairs = analysis.pairs[OTHER_INSTANCES]
    where = OTHER_INSTANCES.value
    leader = "the first" if _has_many_configurations(analysis) else _name_places(analysis, [0])
    better = _better_than_leader(analysis)
    if better:
        wins, _, _ = analysis.ranking.wins_ties_losses(better[0])
        p = pairs.p_holm[better[0] - 1]
        return (
            f"However, {_name_places(analysis, better[:1])} beats {leader} on {wins} of them, and is significantly "
            f"better {where} ({describe_test(pairs, p)})."
        )

    is_best_on_these = not _rivals_of_leader(analysis, THESE_INSTANCES)
    rivals = _rivals_of_leader(analysis, OTHER_INSTANCES)
    if rivals:
        clauses = _describe_rivals(analysis, rivals, OTHER_INSTANCES, "it" if is_best_on_these else leader)
        p = pairs.p_holm[0] if pairs.count == 2 else None
        return f"{where.capitalize()}, {clauses} ({describe_test(pairs, p)})."
    if is_best_on_these:
        return f"It is also significantly the best {where}{_test_of_leader(pairs)}."
    return f"With the instances as the sample, {leader} is significantly the best {where}{_test_of_leader(pairs)}."


def describe_test(pairs: Pairs, p: float | None, p_name: str = "p") -> str:
    """Return the name of the test with its correction and any p-value, as in "Welch's test, p = 0.012"."""
    name = pairs.test.value if pairs.count == 2 else f"{pairs.test.value} with Holm's correction"
    if p is None:
        return name
    text = format_p_value(p)
    return f"{name}, {p_name} < {text[1:]}" if text.startswith("<") else f"{name}, {p_name} = {text}"


def _test_of_leader(pairs: Pairs) -> str:
    """Return in brackets the test by which the leader beats all others, with the largest of its p-values.

    Return "" if a t-test could not be made for some pair because nothing varies.
    """
    of_leader = slice(pairs.count - 1)  # the leader's pairs come first
    if pairs.test is not PairTest.WILCOXON and not pairs.differences.standard_error[of_leader].all():
        return ""
    return f" ({describe_test(pairs, pairs.p_holm[of_leader].max(), 'p' if pairs.count == 2 else 'largest p')})"


def _better_than_leader(analysis: Analysis) -> list[int]:
    """Return the places of those that Wilcoxon's test finds better than the leader, with the best mean rank first."""
    pairs = analysis.pairs[OTHER_INSTANCES]
    places = [place for place in range(1, pairs.count) if pairs.beats(place, 0)]
    return sorted(places, key=lambda place: analysis.mean_ranks[place])


def _rivals_of_leader(analysis: Analysis, scope: Scope) -> Rivals:
    """Return the other members of the best group, by the reason why the leader does not beat them.

    If there are none, return the configurations that only some other than the leader beats, since the leader has then
    not beaten them all.
    """
    pairs = analysis.pairs[scope]
    unbeaten = [place for place in range(1, pairs.count) if not pairs.beats(0, place)]
    places = [place for place in unbeaten if pairs.in_best_group[place]] or unbeaten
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
    scores = ranking.scores
    variance = scores.variance[[0, place]].sum()
    if np.isnan(variance) or scores.degrees_of_freedom[[0, place]].min() < _SMALL_SAMPLE - 1:
        return TOO_FEW_RUNS
    if variance < GAP_TOLERANCE**2:
        return EXACT_TIE if scores.mean[place] - scores.mean[0] < GAP_TOLERANCE else TOO_FEW_RUNS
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


def format_lone_mean(analysis: Analysis) -> str:
    """Format the mean objective over the cases, for a study that ranks a single configuration."""
    [configuration] = analysis.ranking.configurations
    case_means = [mean_of(runs[configuration].objectives) or 0 for runs in analysis.ranking.cases.values()]
    return f"{np.mean(case_means):,.2f}"
