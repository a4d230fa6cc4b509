"""The phrases and notes that several tables and figures share, and the limits on how many configurations they show.

Every caption is made by `caption_of`. A function that returns a list of notes returns an empty list if there is
nothing to say.
"""

from collections.abc import Container, Iterable, Sequence

from harness.markup.table import DAGGER, MISSING
from harness.report.advice import EQUAL_EVALUATIONS
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.classical_tests import EXPLANATIONS, NO_RUNS, PValue
from harness.report.statistics.effort import had_equal_time, settings_sentence, unequal_evaluations
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES
from harness.report.statistics.grouping import Group
from harness.report.statistics.quantities import Case
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.samples import CaseRuns, Sample
from harness.report.statistics.summary import Summary
from harness.report.tables.case_phrases import (
    describe_cases,
    describe_rounding,
    problem_options_sentence,
    select_instances,
)
from harness.study.columns import EXTERNAL
from harness.study.labels import Settings, setting_of
from harness.system.console import counted, join_names

MAX_NAMED_CONFIGURATIONS = 8  # the most that a finding can name, and a legend can spell out
MAX_LABEL_LENGTH = 50  # the characters that fit on one line of a legend
SCOPE_HEADERS = {THESE_INSTANCES: "These instances", OTHER_INSTANCES: "Other instances"}

_MAX_UNTRUNCATED_CONFIGURATIONS = 50  # a table of more configurations shows only the best ones
_CONFIGURATIONS_AFTER_TRUNCATION = 20
_STORAGE_PHRASES = {"positions": "as the positions of their ones", "bits": "as n packed bits"}


def truncate_for_table(configurations: Sequence[str]) -> tuple[Sequence[str], list[str]]:
    """Return the configurations that a table has room for, and a list with the note that says so if any are cut.

    `configurations` must start with the best.
    """
    if len(configurations) <= _MAX_UNTRUNCATED_CONFIGURATIONS:
        return configurations, []
    shown = configurations[:_CONFIGURATIONS_AFTER_TRUNCATION]
    return shown, [f"The best {len(shown)} of {len(configurations):,} configurations; configurations.csv has all."]


def uses_codes(summary: Summary, ranking: Ranking) -> bool:
    """Return whether labels are so many or so long that figures use the overview's codes C1, C2, ... instead."""
    if len(ranking.configurations) > MAX_NAMED_CONFIGURATIONS:
        return True
    return any(len(summary.label(name)) > MAX_LABEL_LENGTH for name in ranking.configurations)


def join_sentences(*sentences: str) -> str:
    """Join sentences, or pieces of a sentence, with spaces. Empty ones are skipped."""
    return " ".join(sentence for sentence in sentences if sentence)


def caption_of(
    summary: Summary,
    subject: str,
    *sentences: str,
    cases: Iterable[Case] | None = None,
    groups: Iterable[Group] | None = None,
    configurations: Iterable[str] | None = None,
    stated: Container[str] = (),
    with_runs: bool = True,
) -> str:
    """Return the caption of a table or a figure, which can be printed as it is.

    An example is "Mean gap on 2 generated instances of the set demo_ax at tightness 0.8 (k = 40), with 30 runs per
    instance. Solver: GA (population 400, generations 300, tournament selection)."

    Parameters
    ----------
    subject
        What is shown, as the start of a sentence that "on 6 instances" can follow.
    sentences
        What follows the first sentence, such as the meaning of bold type. Empty ones are skipped.
    cases, groups
        The pairs of instance and k, or the groups, that are shown. By default they are all of the study's.
    configurations
        The configurations that are shown, by default all. The settings that they share are stated, and those in which
        they differ are left to the labels. If there are none, nothing is said of solvers or runs.
    stated
        The keys of the settings that `subject` names already.
    with_runs
        Whether to give the number of runs. Pass False if only some of the runs are shown.
    """
    chosen = summary.configurations if configurations is None else set(configurations)
    shown = [name for name in summary.configurations if name in chosen]
    instances_by_group = select_instances(summary, cases, groups)
    opening = join_sentences(subject, describe_cases(summary, instances_by_group))
    samples = [
        summary.groups[group][name] for group in instances_by_group for name in shown if name in summary.groups[group]
    ]
    if with_runs and any(sample.runs for sample in samples):
        opening += f", with {runs_phrase(samples)}"
    are_roles_stated = all(key in stated for key in summary.labels.varying)
    return join_sentences(
        f"{opening}.",
        *sentences,
        describe_rounding(summary, instances_by_group),
        settings_sentence(summary, shown, stated) if shown else "",
        "" if are_roles_stated else summary.labels.roles_sentence(summary.configurations[name] for name in shown),
        problem_options_sentence(summary),
        *summary.instance_notes(group.set for group in instances_by_group),
    )


def ranking_caption(analysis: Analysis, subject: str, *sentences: str) -> str:
    """Return `caption_of` for a table or a figure of all ranked configurations on the cases that they share."""
    ranking = analysis.ranking
    return caption_of(analysis.summary, subject, *sentences, cases=ranking.cases, configurations=ranking.configurations)


def _all_case_runs(samples: Iterable[Sample]) -> list[CaseRuns]:
    """Return the runs of every sample on each of its instances, as one flat list."""
    return [case_runs for sample in samples for case_runs in sample.by_instance.values()]


def run_count_text(samples: Iterable[Sample]) -> str:
    """Return the number of runs per case, as in "10", or its range, as in "5 to 10". It is "0" if none is known.

    A published mean counts with the runs behind it, and is skipped if their number is unknown.
    """
    counts = {
        case_runs.published_run_count or len(case_runs.objectives)
        for case_runs in _all_case_runs(samples)
        if case_runs.published_run_count != 0
    }
    if len(counts) > 1:
        return f"{min(counts):,} to {max(counts):,}"
    return f"{max(counts, default=0):,}"


def runs_phrase(samples: Iterable[Sample]) -> str:
    """Return a phrase such as "10 runs per instance" or "5 to 10 runs per instance"."""
    samples = list(samples)
    stochastic_samples = [
        sample for sample in samples if not all(case_runs.is_deterministic for case_runs in sample.by_instance.values())
    ]
    count = run_count_text(stochastic_samples or samples)
    if count == "0" and any(sample.has_means for sample in samples):
        return "one published mean per instance"
    noun = "run" if count == "1" else "runs"
    phrase = f"{count} {noun} per instance"
    if count != run_count_text(samples):
        phrase += " (one for a deterministic solver)"
    return phrase


def level_text(level: float) -> str:
    """Return a significance level as a percentage, such as "5%"."""
    return f"{100 * level:.10g}%"


def tests_note(analysis: Analysis) -> str:
    """Return the sentence that names the test of pairs in each scope of which the report speaks."""
    tests = [f"{analysis.pairs[scope].test.value} {analysis.describe_scopes([scope])}" for scope in analysis.scopes]
    level = level_text(analysis.level)
    return f"Tests are at the {level} level, with Holm's correction for all pairs: {'; '.join(tests)}."


def sample_notes(samples: Sequence[Sample], p_values: Iterable[PValue] = (), shows_times: bool = True) -> list[str]:
    """Return a table's notes on whatever is irregular in these samples, such as missing, late or copied runs.

    Each word that stands in place of a number in `p_values` is explained too. The notes on missing times and on
    different machines are added only with `shows_times`.
    """
    all_case_runs = _all_case_runs(samples)
    notes = []
    if any(not sample.runs for sample in samples):
        notes.append(f"{MISSING} Missing: no finished run.")
    if any(sample.is_incomplete for sample in samples):
        notes.append(f"{DAGGER} Short of runs or instances, so not comparable with the rest.")
    if any(sample.late for sample in samples):
        notes.append(f"{DAGGER} Has runs that gave no answer within the time limit, so not comparable with the rest.")
    if any(sample.is_over_budget for sample in samples):
        notes.append(f"{DAGGER} Reports more evaluations than its budget, so not comparable with the rest.")
    overran_with_answer = sum(case_runs.overran - case_runs.late for case_runs in all_case_runs)
    if overran_with_answer:
        runs = counted(overran_with_answer, "run")
        notes.append(f"{runs} overran the time limit. Each counts with its best within the limit.")
    if any(EXTERNAL in case_runs.machines for case_runs in all_case_runs):
        notes.append("Not recounted: results from elsewhere, taken as they were given.")
    if any(sample.has_means for sample in samples):
        notes.append("Some of those are published means, which have no single runs.")
    if shows_times and any(0 < len(sample.seconds) < sample.runs for sample in samples):
        notes.append("Some runs have no time. A mean time is of those that have one.")
    if any(case_runs.copies for case_runs in all_case_runs):
        notes.append("Some runs are copies of each other. Means take all runs; tests count copies once.")
    reasons_for_no_test = {p for p in p_values if isinstance(p, str)} - {NO_RUNS}
    notes += [f"{reason.capitalize()}: {EXPLANATIONS[reason]}." for reason in sorted(reasons_for_no_test)]
    if shows_times:
        notes += machines_note(samples)
    return notes


def machines_note(samples: Iterable[Sample]) -> list[str]:
    """Return the note that names the machines, if the samples' times come from more than one."""
    timed_samples = [sample for sample in samples if sample.mean_seconds is not None]
    machines = sorted({machine for case_runs in _all_case_runs(timed_samples) for machine in case_runs.machines})
    if len(machines) < 2:
        return []
    return [f"Times come from {len(machines)} different machines: {join_names(machines, max_shown=4, separator='; ')}."]


def irreproducible_note(summary: Summary) -> list[str]:
    """Return the note that names the configurations for which the same seed gave a different run."""
    labels = [
        f"“{summary.label(name)}”" for name, is_reproducible in summary.is_reproducible.items() if not is_reproducible
    ]
    if not labels:
        return []
    return [f"Not reproducible, as the same seed gave another run: {join_names(labels, max_shown=6, separator='; ')}."]


def winner_warning_notes(analysis: Analysis, leader_count: int = 3) -> list[str]:
    """Return a note for each leading configuration whose lead may mislead, as when it had more effort.

    Only the first `leader_count` of the ranking are checked, and never its last.
    """
    leaders = analysis.ranking.configurations[:-1][:leader_count]
    notes = []
    for place, name in enumerate(leaders):
        warning = analysis.winner_warning(place, rivals=slice(place + 1, None))
        if warning:
            notes.append(f"“{analysis.summary.label(name)}” {warning}.")
    return notes


def barred_note(summary: Summary) -> list[str]:
    """Return the note that names the configurations that may not be ranked, each with its reason."""
    if not summary.barred:
        return []
    clauses = [f"“{summary.label(name)}”, as {reason}" for name, reason in summary.barred.items()]
    return [f"Not ranked: {join_names(clauses, max_shown=6, separator='; ')}."]


def effort_note(groups: Iterable[Iterable[Sample]]) -> list[str]:
    """Return the note that samples within a group had unequal numbers of evaluations, and how to make them equal."""
    groups_with_runs = [[sample for sample in samples if sample.runs] for samples in groups]
    evaluation_range = unequal_evaluations(groups_with_runs)
    if evaluation_range is None:
        return []
    lowest, highest = evaluation_range
    is_time_equal = all(had_equal_time(samples) for samples in groups_with_runs)
    opening = "CPU time is equal, but not the work" if is_time_equal else "Effort differs"
    advice = EQUAL_EVALUATIONS.format(max(1, lowest))
    return [f"{opening}: from {lowest:,} to {highest:,} evaluations per run. {advice}"]


def storage_note(configurations: Iterable[Settings]) -> str:
    """Return the sentence that says how the binary encoding is stored, for a place that shows these CPU times.

    Return "" unless both encodings are compared. Return "" too if the storage varies, since a label then shows it.
    """
    configurations = list(configurations)
    encodings = {settings.get("encoding") for settings in configurations} - {None}
    storages = {setting_of(settings, "storage") for settings in configurations} - {None}
    if len(encodings) < 2 or len(storages) != 1:
        return ""
    return f"Bit strings are stored {_STORAGE_PHRASES[storages.pop()]}."
