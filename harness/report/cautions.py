"""The sentences that a headline must add so that it does not mislead, such as that the winner had more effort."""

from collections.abc import Iterator, Sequence

from harness.markup.table import format_p_value
from harness.report.advice import EQUAL_TIME, NO_FIXED_SEED, SEPARATE_BY_LIMIT, USE_WHOLE_BUDGET
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.classical_tests import blocked_rank_test
from harness.report.statistics.effort import unspent_budgets
from harness.report.statistics.gaps import THESE_INSTANCES
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.samples import mean_of
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import barred_note, effort_note, winner_warning_notes
from harness.report.tables.effects import unequal_effort_note
from harness.system.console import counted, join_names

_MAX_NAMED = 3  # the most names that a sentence lists
_MAX_RANK_TESTS = 3  # so many runners-up are tested against the best by ranks
_MAX_SOLVER_WARNINGS = 6


def cautions(summary: Summary, analysis: Analysis | None) -> list[str]:
    """Return all cautions that apply to a study, each as one or more sentences."""
    notes = list(summary.study.assumptions)
    if analysis and len(analysis.ranking.configurations) > 1:
        notes += _rank_disagreement_notes(analysis)
        notes += winner_warning_notes(analysis, leader_count=1)
        notes += _effort_notes(analysis)
        notes += _instance_notes(analysis.ranking)
    if analysis:
        notes += _left_out_notes(summary, analysis.ranking)
    notes += barred_note(summary)
    notes += _copied_runs_notes(summary)
    notes += _solver_warning_notes(summary)
    notes += _unspent_budget_notes(summary)
    notes += summary.tuning_note(summary.sets)
    notes += _filter_notes(summary)
    return notes


def _list_names(names: Sequence[str]) -> str:
    return join_names(names, _MAX_NAMED, with_and=True)


def _rank_disagreement_notes(analysis: Analysis) -> list[str]:
    """Return a sentence if ranks favour another configuration than the means do.

    A reader of the rank tests would otherwise see another winner, and no word about it. The mean ranks over instances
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
            f"smaller gap than “{label(best)}” on {wins} of the {ranking.instance_count} instances."
        ]

    merit = analysis.summary.study.sense.merit
    for rival in ranking.configurations[1 : 1 + _MAX_RANK_TESTS]:
        blocks = [
            (merit(runs[best].independent_objectives), merit(runs[rival].independent_objectives))
            for runs in ranking.cases.values()
        ]
        p, a12 = blocked_rank_test(blocks)
        if a12 < 0.5 and not isinstance(p, str) and p < analysis.level:
            return [
                f"Means and ranks disagree: a run of “{label(rival)}” beats one of “{label(best)}” "
                f"{1 - a12:.0%} of the time {analysis.describe_scopes([THESE_INSTANCES])}, ties counting half "
                f"(van Elteren's p = {format_p_value(p)})."
            ]
    return []


def _instance_notes(ranking: Ranking) -> Iterator[str]:
    """Yield sentences on instances that are copies of others, and on those whose reference is 0."""
    if ranking.duplicate_instances:
        yield f"A copy of another instance adds nothing to the tests: {_list_names(ranking.duplicate_instances)}."
    with_zero_reference = [instance for instance, k in ranking.cases if ranking.reference((instance, k)) == 0]
    if with_zero_reference:
        names = _list_names(list(dict.fromkeys(with_zero_reference)))
        yield f"The {ranking.reference_name} is 0 on {names}, so a gap there is 100 times the difference."


def _effort_notes(analysis: Analysis) -> list[str]:
    """Return sentences on ranked configurations that had different kinds of limit, or unequal effort."""
    summary = analysis.summary
    ranking = analysis.ranking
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
        return [
            f"Some runs were limited by evaluations and others by time, so this ranking mixes two contests. {advice}"
        ]
    if any("target" in settings for settings in ranked_settings):
        return []  # with a target, a good configuration has less effort, and rightly so

    ranked_samples_by_group = [
        [sample for name, sample in samples.items() if name in ranking.places] for samples in summary.groups.values()
    ]
    notes = effort_note(ranked_samples_by_group)
    if not notes and "CPU time" in analysis.winner_warning(0, slice(1, None)):
        notes = [EQUAL_TIME]
    return notes + unequal_effort_note(analysis)


def _left_out_notes(summary: Summary, ranking: Ranking) -> Iterator[str]:
    """Yield sentences that name the configurations left out for lack of cases, and any of them that beat the best."""
    if not ranking.left_out:
        return
    labels = [f"“{summary.label(name)}”" for name in ranking.left_out]
    yield f"Not ranked, with too few instances and k in common with the rest: {_list_names(labels)}."
    better = []
    for name, label in zip(ranking.left_out, labels, strict=True):
        differences = _differences_on_shared_cases(summary, name, ranking.configurations[0])
        if summary.study.sense.merit(sum(differences)) > 0:
            better.append(f"{label} on {counted(len(differences), 'shared case')}")
    if better:
        yield f"Of those, these have a better mean than the first: {_list_names(better)}."


def _differences_on_shared_cases(summary: Summary, first: str, second: str) -> list[float]:
    """Return the first configuration's mean objective minus the second's, on each case that both have."""
    differences = []
    for samples in summary.groups.values():
        if first not in samples or second not in samples:
            continue
        for instance, first_runs in samples[first].by_instance.items():
            second_runs = samples[second].by_instance.get(instance)
            if second_runs:
                differences.append((mean_of(first_runs.objectives) or 0) - (mean_of(second_runs.objectives) or 0))
    return differences


def _copied_runs_notes(summary: Summary) -> Iterator[str]:
    """Yield a caution if some runs are copies of others, with their number for each configuration."""
    phrases = []
    for name in summary.configurations:
        all_runs = [case_runs for sample in summary.samples_of(name) for case_runs in sample.by_instance.values()]
        copy_count = sum(case_runs.copies for case_runs in all_runs)
        if copy_count:
            run_count = sum(len(case_runs.objectives) for case_runs in all_runs)
            phrases.append(f"{copy_count:,} of the {run_count:,} runs of “{summary.label(name)}”")
    if phrases:
        yield (
            f"{_list_names(phrases)} are copies of other runs, and count once in every test. "
            f"That is natural for a solver that is deterministic or always finds one optimum. {NO_FIXED_SEED}"
        )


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
