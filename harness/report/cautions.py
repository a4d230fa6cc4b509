"""The sentences that must follow a finding so that it does not mislead, such as that the winner had more effort."""

from collections.abc import Iterable, Iterator, Sequence

from harness.markup.table import format_p_value
from harness.report.advice import EQUAL_TIME, NO_FIXED_SEED, SEPARATE_BY_LIMIT, SEPARATE_BY_TARGET, USE_WHOLE_BUDGET
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.classical_tests import blocked_rank_test, mean_difference
from harness.report.statistics.effort import advantage_in_effort, stopped_short_of_leader, unspent_budgets
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES
from harness.report.statistics.missing import unplanned_runs
from harness.report.statistics.quantities import Case, targets_of
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import MAX_NAMED_CONFIGURATIONS, barred_note, effort_note, run_count_text
from harness.report.tables.effects import unequal_effort_note
from harness.system.console import counted, join_names, printable

_MAX_NAMED = 3  # the most names that a sentence lists
_MAX_RANK_TESTS = 3  # so many runners-up are tested against the best by ranks
_MAX_SOLVER_WARNINGS = 6


def cautions(summary: Summary, analysis: Analysis | None) -> list[str]:
    """Return all cautions that apply to a study, each as one or more sentences, with the gravest first.

    First come those that may mean that the wrong winner is named, and last those that explain how it was measured.
    """
    contest = analysis if analysis and len(analysis.ranking.configurations) > 1 else None
    notes = [*barred_note(summary), *_solver_warning_notes(summary), *summary.study.assumptions]
    if analysis:
        notes += _left_out_notes(summary, analysis.ranking)
    if contest:
        notes += _missing_result_notes(contest)
        notes += _resolution_notes(contest)
        notes += _effort_notes(contest)
        notes += _rank_disagreement_notes(contest)
    notes += summary.tuning_note(summary.sets)
    notes += _copied_runs_notes(summary)
    notes += _unspent_budget_notes(summary)
    notes += _filter_notes(summary)
    if contest:
        notes += _selection_notes(contest.ranking)
        notes += _target_notes(contest)
        notes += _gap_notes(contest.ranking)
        notes += _instance_notes(contest)
    return [printable(note) for note in dict.fromkeys(notes) if note]


def _list_names(names: Sequence[str]) -> str:
    """Join the first few names for a sentence, and count the rest."""
    return join_names(names, _MAX_NAMED, with_and=True)


def _list_instances(cases: Iterable[Case]) -> str:
    """Join the names of these cases' instances for a sentence, each only once."""
    return _list_names(list(dict.fromkeys(instance for instance, _ in cases)))


def _missing_result_notes(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on the instances that were left out, and on a leader that may lack runs without a trace."""
    summary = analysis.summary
    ranking = analysis.ranking
    dropped_cases = [case for missing in analysis.missing.values() for case in missing.cases]
    if dropped_cases:
        ranked_instances = {instance for instance, _ in ranking.cases}
        names = [f"{name} at k = {k}" if name in ranked_instances else name for name, k in dropped_cases]
        yield f"Left out for all, as some have no result there: {_list_names(list(dict.fromkeys(names)))}."

    leader = ranking.configurations[0]
    if leader in analysis.missing:
        yield f"If the results that “{summary.label(leader)}” lacks are its worst, the rest flatter it."
        return
    for runs in unplanned_runs(summary, ranking).values():
        fullest = max(runs, key=lambda name: len(runs[name].rows), default=leader)
        if leader in runs and len(runs[leader].rows) < len(runs[fullest].rows):
            own_count, other_count = (run_count_text(summary.samples_of(name)) for name in (leader, fullest))
            yield (
                f"“{summary.label(leader)}” has fewer runs per instance than “{summary.label(fullest)}”, {own_count} "
                f"against {other_count}. If its worst runs are missing, the rest flatter it."
            )
            return


def _resolution_notes(analysis: Analysis) -> Iterator[str]:
    """Yield a caution if the first two configurations differ on some cases by less than the tests resolve."""
    ranking = analysis.ranking
    cases = ranking.unresolved_cases(1)
    if not cases:
        return
    first, second = (analysis.summary.label(name) for name in ranking.configurations[:2])
    yield (
        f"“{first}” and “{second}” differ on {_list_instances(cases)} by under a billionth of a point of "
        f"{ranking.quantity.name}, which the ranking and the tests count as a tie."
    )


def _rank_disagreement_notes(analysis: Analysis) -> list[str]:
    """Return a sentence if ranks favour another configuration than the means do.

    A reader of the ranks would otherwise see another winner, and no word about it. The mean ranks over instances
    are checked first, and then van Elteren's test over runs against each runner-up.
    """
    ranking = analysis.ranking
    label = analysis.summary.label
    best = ranking.configurations[0]
    place_of_best_rank = int(analysis.mean_ranks.argmin())
    wins, _, losses = ranking.wins_ties_losses(place_of_best_rank)
    if wins > losses:
        best_by_rank = ranking.configurations[place_of_best_rank]
        return [
            f"Means and ranks disagree: “{label(best_by_rank)}” has the best mean rank, and a "
            f"smaller {ranking.quantity.name} than “{label(best)}” on {wins} of the {ranking.instance_count} instances."
        ]

    for rival in ranking.configurations[1 : 1 + _MAX_RANK_TESTS]:
        blocks = ranking.paired_observations(best, rival, ranking.cases)
        merit = ranking.quantity.sense.merit
        p, a12 = blocked_rank_test([(merit(own), merit(other)) for own, other in blocks])
        if a12 < 0.5 and not isinstance(p, str) and p < analysis.level:
            return [
                f"Means and ranks disagree: a run of “{label(rival)}” beats one of “{label(best)}” "
                f"{1 - a12:.0%} of the time {analysis.describe_scopes([THESE_INSTANCES])}, ties counting half "
                f"(van Elteren's p = {format_p_value(p)})."
            ]
    return []


def _selection_notes(ranking: Ranking) -> Iterator[str]:
    """Yield a sentence if the leader was picked from so many configurations that luck had a part in it."""
    if len(ranking.configurations) > MAX_NAMED_CONFIGURATIONS:
        yield f"Picking the best of {len(ranking.configurations):,} overstates its lead."


def _target_notes(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on how runs with a target are compared."""
    summary = analysis.summary
    ranking = analysis.ranking
    targets = targets_of(summary, ranking.configurations)
    if len(targets) > 1:
        yield f"The effort to reach different targets does not compare. {SEPARATE_BY_TARGET.format(targets[0])}"
    if not ranking.effort:
        if targets and not analysis.unfair_targets:
            yield "No run reached the target, so the gaps decide."
        return
    without_target = [name for name in ranking.configurations if "target" not in summary.configurations[name]]
    if without_target:
        labels = _list_names([f"“{summary.label(name)}”" for name in without_target])
        yield f"The runs of {labels} did not stop at the target, and so count with their whole effort."
    yield f"Runs end at their target, so their objectives and gaps decide nothing. {ranking.effort.definition}"


def _gap_notes(ranking: Ranking) -> Iterator[str]:
    """Yield sentences on why gaps are scaled, and on instances that lack a best known value while others have one."""
    if ranking.effort:
        return
    if ranking.cases_around_zero:
        instances = _list_instances(ranking.cases_around_zero)
        reason = f"All gaps are scaled, as a percentage means nothing on {instances}, where values lie near zero."
        yield f"{reason} {ranking.gap.definition}"
    without_best_known = ranking.gap.cases_without_best_known
    if 0 < len(without_best_known) < len(ranking.cases):
        instances = _list_instances(without_best_known)
        yield f"For lack of a best known value, gaps are to the {ranking.gap.fallback_name} on {instances}."


def _instance_notes(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on instances that are copies of others, and on a requested test that has too few instances."""
    duplicates = analysis.ranking.duplicate_instances
    if duplicates:
        yield f"A copy of another instance adds nothing to the tests: {_list_names(duplicates)}."
    if analysis.requested_test and OTHER_INSTANCES not in analysis.tested_scopes:
        yield "The test that was asked for compares across instances, and cannot be made on a single one."


def _effort_notes(analysis: Analysis) -> list[str]:
    """Return sentences on a leader that had more effort, and on different kinds of limit or unequal effort."""
    summary = analysis.summary
    ranking = analysis.ranking
    advantage = advantage_in_effort(summary, ranking, 0, slice(1, None))
    about_leader = [f"“{summary.label(ranking.configurations[0])}” {advantage}."] if advantage else []
    ranked_settings = [summary.configurations[name] for name in ranking.configurations]
    sole_time_limits = {
        settings["time_limit"]
        for settings in ranked_settings
        if settings.get("time_limit") and not settings.get("evaluation_budget")
    }
    has_sole_evaluation_budget = any(
        settings.get("evaluation_budget") and not settings.get("time_limit") for settings in ranked_settings
    )
    if sole_time_limits and has_sole_evaluation_budget:
        advice = SEPARATE_BY_LIMIT.format(f"{min(sole_time_limits):g}")
        mixture = "Some runs were limited by evaluations and others by time, so this ranking mixes two contests."
        return [*about_leader, f"{mixture} {advice}"]
    stopped_short = [f"“{summary.label(name)}”" for name in stopped_short_of_leader(ranking)]
    if stopped_short:
        labels = _list_names(stopped_short)
        return [f"Budgets differ: some runs of {labels} ended without the target, sooner than the first reached it."]
    if targets_of(summary, ranking.configurations):
        return about_leader  # with a target, a good configuration has less effort, and rightly so

    ranked_samples_by_group = [
        [sample for name, sample in samples.items() if name in ranking.places] for samples in summary.groups.values()
    ]
    notes = effort_note(ranked_samples_by_group)
    if not notes and f"the {summary.time_name}" in advantage:
        about_leader[0] += f" {EQUAL_TIME}"
    return about_leader + notes + unequal_effort_note(analysis)


def _left_out_notes(summary: Summary, ranking: Ranking) -> Iterator[str]:
    """Yield sentences that name the configurations left out for lack of cases, and any of them that beat the best."""
    if not ranking.left_out:
        return
    labels = [f"“{summary.label(name)}”" for name in ranking.left_out]
    case_counts = [sum(name in ranking.all_cases[case] for case in ranking.cases) for name in ranking.left_out]
    phrases = [
        f"{label} ({count:,} of {len(ranking.cases):,})" for label, count in zip(labels, case_counts, strict=True)
    ]
    yield f"Not ranked, with too few instances and k in common with the rest: {_list_names(phrases)}."
    better = []
    for name, label in zip(ranking.left_out, labels, strict=True):
        blocks = ranking.paired_observations(name, ranking.configurations[0], ranking.all_cases)
        if blocks and ranking.quantity.sense.merit(mean_difference(blocks)[0]) > 0:
            better.append(f"{label} on {counted(len(blocks), 'shared case')}")
    if better:
        yield f"Of those, these have a better mean than the first: {_list_names(better)}."


def _copied_runs_notes(summary: Summary) -> Iterator[str]:
    """Yield a caution if some runs are copies of others, with their number for each configuration."""
    phrases = []
    repeating = []
    for name in summary.configurations:
        all_runs = [case_runs for sample in summary.samples_of(name) for case_runs in sample.by_instance.values()]
        copy_count = sum(case_runs.copies for case_runs in all_runs)
        if copy_count:
            run_count = sum(len(case_runs.objectives) for case_runs in all_runs)
            phrases.append(f"{copy_count:,} of the {run_count:,} runs of “{summary.label(name)}”")
            if all_runs[0].is_deterministic:
                repeating.append(f"“{summary.label(name)}”")
    if not phrases:
        return
    note = f"{_list_names(phrases)} are copies of other runs, and count once in every test."
    if repeating:
        note += f" The tests treat {_list_names(repeating)} as deterministic, which is wrong if a seed was fixed."
    else:
        note += " That is natural for a solver that always finds one optimum."
    yield f"{note} {NO_FIXED_SEED}"


def _solver_warning_notes(summary: Summary) -> Iterator[str]:
    """Yield a sentence for each distinct warning about users' solvers, with the configurations that it concerns."""
    if "warning" not in summary.study.runs:
        return
    labels_by_warning: dict[str, list[str]] = {}
    for name in summary.configurations:
        warning = _solver_warning(summary, name)
        if warning:
            labels_by_warning.setdefault(warning, []).append(f"“{summary.label(name)}”")
    for warning, labels in list(labels_by_warning.items())[:_MAX_SOLVER_WARNINGS]:
        verb = "are" if len(labels) > 1 else "is"
        yield f"{_list_names(labels)} {verb} {warning.rstrip('.')}."


def _solver_warning(summary: Summary, configuration: str) -> str | None:
    """Return the words that follow "is" if a configuration is not reproducible, or most of its runs have a warning."""
    samples = summary.samples_of(configuration)
    warnings = summary.column_values(samples, "warning")
    if summary.is_reproducible.get(configuration) is False:
        checks = summary.column_values(samples, "reproducible")
        failed_checks = checks.index[~checks.astype(bool)]
        return f"not reproducible: the same seed gave another run. The likely cause: {warnings[failed_checks].iloc[0]}"
    if 2 * len(warnings) > sum(sample.runs for sample in samples):  # the warning of a single run may mislead
        return f"suspect: {warnings.iloc[0]}"
    return None


def _unspent_budget_notes(summary: Summary) -> Iterator[str]:
    """Yield a caution for each kind of budget that GAs never reached, because `generations` ended their runs."""
    for key, count in unspent_budgets(summary).items():
        yield f"generations ended the runs of {counted(count, 'configuration')} before {key} did. {USE_WHOLE_BUDGET}"


def _filter_notes(summary: Summary) -> Iterator[str]:
    """Yield a sentence with the conditions of `--where`, if the study is a filtered part of a larger one."""
    conditions = dict.fromkeys(condition for sweep in summary.study.sweeps for condition in sweep.get("where", ()))
    if conditions:
        yield f"This is the part of a study where {' and '.join(conditions)}."
