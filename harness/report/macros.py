"""The LaTeX macros of numbers.tex: the finding's numbers, for a manuscript whose prose must follow its results."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping

from harness.markup.digits import decimals_for_gaps
from harness.markup.manuscript import Macro, as_macro_name
from harness.markup.table import TimeUnit, format_p_value
from harness.report.advice import without_advice
from harness.report.findings import Findings
from harness.report.methods import methods_paragraph, setup_paragraph, source_note, with_plain_names
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES, Scope
from harness.report.statistics.ranking import decimals_to_tell_apart
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import join_sentences, run_count_text, truncate_for_table
from harness.report.tables.success import target_successes
from harness.report.winner import format_lone_mean

_SCOPE_SUFFIXES = {THESE_INSTANCES: "Here", OTHER_INSTANCES: "Beyond"}


def macros_of(summary: Summary, analysis: Analysis | None, findings: Findings) -> list[Macro]:
    """Return all macros of a report. Without an analysis there are only the sentences and the number of runs."""
    macros = [
        Macro("Headline", without_advice(findings.as_paragraph), "the finding with its cautions, in sentences"),
        Macro("Finding", join_sentences(findings.finding, source_note(summary)), "the finding without its cautions"),
        Macro("Details", without_advice(join_sentences(*findings.details)), "what follows the finding, if anything"),
        Macro("Setup", setup_paragraph(summary), "a paragraph on the instances, runs, budgets and machine"),
        Macro("Methods", methods_paragraph(analysis), "a paragraph on the quantity, the tests and their correction"),
        _number_macro("TotalRuns", f"{len(summary.study.runs):,}", "finished runs"),
    ]
    if analysis:
        macros += _design_macros(analysis)
        macros += _winner_macros(analysis)
        macros += _configuration_macros(analysis)
        macros += _effect_macros(analysis)
    return macros


def _number_macro(name: str, text: str, description: str) -> Macro:
    """Return a macro whose text is a formatted number."""
    return Macro(name, text, description, is_number=True)


def _design_macros(analysis: Analysis) -> Iterator[Macro]:
    """Yield the macros for the size of the study, the significance level and the reference of the gaps."""
    ranking = analysis.ranking
    yield _number_macro("NumInstances", f"{ranking.instance_count:,}", "instances in the ranking")
    yield _number_macro("NumCases", f"{len(ranking.cases):,}", "pairs of instance and k")
    yield _number_macro("NumConfigurations", f"{len(ranking.configurations):,}", "ranked configurations")
    samples = [sample for name in ranking.configurations for sample in analysis.summary.samples_of(name)]
    stochastic_samples = [
        sample for sample in samples if not all(case_runs.is_deterministic for case_runs in sample.by_instance.values())
    ]
    runs = run_count_text(stochastic_samples or samples)
    if runs != "0":
        yield Macro("NumRuns", runs, "per instance and k; a deterministic solver has one")
    yield _number_macro("Level", f"{analysis.level:g}", "of significance")
    yield Macro("GapReference", ranking.reference_name, "what gaps are measured from")


def _winner_macros(analysis: Analysis) -> Iterator[Macro]:
    """Yield the macros for the best configuration and, if there is a second, for its lead over that one."""
    ranking = analysis.ranking
    quantity = ranking.quantity
    names = [with_plain_names(analysis.summary, analysis.summary.label(name)) for name in ranking.configurations[:2]]
    best = ranking.configurations[0]
    yield Macro("BestName", names[0], f"the smallest mean {quantity.name}, which need not be significantly so")
    if len(ranking.configurations) == 1:
        yield _number_macro("BestGap", f"{ranking.mean_gap(best):z.2f}", "in percent")
        yield _number_macro("MeanObjective", format_lone_mean(analysis), "over all pairs of instance and k")
        return

    gap_decimals = decimals_to_tell_apart(ranking.gaps.mean[:2], decimals_for_gaps(ranking.gaps.mean))
    best_gap, second_gap = (f"{gap:z.{gap_decimals}f}" for gap in ranking.gaps.mean[:2])
    yield _number_macro("BestGap", best_gap, "in percent")
    yield Macro("SecondName", names[1], "the next")
    yield _number_macro("SecondGap", second_gap, "in percent")
    best_mean, second_mean = ranking.scores.mean[:2]
    if ranking.effort:
        yield Macro("BestEffort", ranking.format_score(best_mean), "to reach the target")
        yield Macro("SecondEffort", ranking.format_score(second_mean), "to reach the target")
    decimals = ranking.decimals
    lead = second_mean - best_mean
    description = f"of the first over the second, in {quantity.difference_unit}"
    yield _number_macro("Lead", f"{lead:z.{decimals}f}", description)
    for scope in analysis.tested_scopes:
        yield from _test_macros(analysis, scope, lead, decimals)


def _test_macros(analysis: Analysis, scope: Scope, lead: float, decimals: int) -> Iterator[Macro]:
    """Yield for one scope the size of the best group, and the p-value and interval of the lead where they exist."""
    pairs = analysis.pairs[scope]
    suffix = _SCOPE_SUFFIXES[scope]
    where = analysis.describe_scopes([scope])
    group_size = pairs.in_best_group.sum()
    yield _number_macro(f"BestGroup{suffix}", f"{group_size:,}", f"configurations in the best group {where}")
    p = pairs.p_holm[0]
    if not math.isnan(p):
        description = f"p-value of the difference {where}: {pairs.test.value}, with Holm's correction"
        yield _number_macro(f"LeadP{suffix}", format_p_value(p), description)
    margin = pairs.differences.margin[0]
    if not math.isnan(margin):
        description = f"its 95% interval {where}, not corrected"
        yield _number_macro(f"LeadLow{suffix}", f"{lead - margin:z.{decimals}f}", description)
        yield _number_macro(f"LeadHigh{suffix}", f"{lead + margin:z.{decimals}f}", description)


def _configuration_macros(analysis: Analysis) -> Iterator[Macro]:
    """Yield the gap, time and success rate of each configuration that the tables show.

    A macro is named for its configuration, so that a sentence that uses it stays true when the order changes.
    """
    summary = analysis.summary
    ranking = analysis.ranking
    shown, _ = truncate_for_table(ranking.configurations)
    unit = TimeUnit.fitting(map(ranking.mean_seconds, shown))
    success_by_label = {success.label: success for success in target_successes(analysis)}
    suffixes = _macro_suffixes({name: summary.label_in_csv(name) for name in shown})
    for name, suffix in suffixes.items():
        label = summary.label(name)
        yield _number_macro(f"GapOf{suffix}", f"{ranking.mean_gap(name):z.2f}", f"of {label}, in percent")
        seconds = ranking.mean_seconds(name)
        if seconds is not None:
            yield Macro(f"TimeOf{suffix}", f"{unit.cell(seconds).text} {unit.name}", f"{summary.time_name} per run")
        success = success_by_label.get(label)
        if success:
            percent = 100 * success.reached / success.runs
            yield _number_macro(f"SuccessOf{suffix}", f"{percent:.1f}", "percent of runs at the target")


def _effect_macros(analysis: Analysis) -> Iterator[Macro]:
    """Yield each main effect's share of the variance."""
    if not analysis.effects:
        return
    shares = {effect.factors[0].key: effect.share for effect in analysis.effects.main}
    for key, suffix in _macro_suffixes({key: key for key in shares}).items():
        yield _number_macro(f"ShareOf{suffix}", f"{100 * shares[key]:.1f}", "of the variance, in percent")


def _macro_suffixes(labels: Mapping[str, str]) -> dict[str, str]:
    """Turn each label into letters for a macro's name: "binary, mutation 0.1" gives BinaryMutationZeroPointOne.

    The result has the keys of `labels`, except those whose letters would be empty or the same as another's.
    """
    suffixes = {}
    for key, label in labels.items():
        with_points_in_words = re.sub(r"(?<=\d)\.(?=\d)", " point ", label)
        words = re.split(r"[^A-Za-z0-9]+", with_points_in_words)
        suffixes[key] = as_macro_name("".join(word[:1].upper() + word[1:] for word in words))
    counts = Counter(suffixes.values())
    return {key: suffix for key, suffix in suffixes.items() if suffix and counts[suffix] == 1}
