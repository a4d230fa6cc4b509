"""The paragraphs that say how a study was set up and how it was analysed. They state only what is known."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from harness.instances.best_known import built_in_best_known
from harness.instances.facts import is_generated
from harness.instances.registry import PROBLEMS, UNKNOWN_PROBLEM
from harness.instances.sense import Sense
from harness.report.advice import without_advice
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.effort import settings_sentence
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES, Scope
from harness.report.statistics.pairs import MIN_INSTANCES_TO_GENERALISE, PairTest
from harness.report.statistics.ranking import storage_duplicates
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import join_sentences, level_text, runs_phrase
from harness.report.tables.case_phrases import (
    InstancesByGroup,
    describe_cases,
    describe_rounding,
    problem_options_sentence,
    select_instances,
)
from harness.report.tables.effects import ANOVA_TESTS
from harness.report.tables.settings import describe_machines
from harness.study.display_names import NOT_RECOUNTED_SUFFIX
from harness.study.labels import setting_of, solver_name
from harness.study.record import known_problem_of
from harness.system.console import counted, join_names, printable

_MAX_LISTED = 8  # the most settings, or values of one setting, that a sentence lists


def setup_paragraph(summary: Summary, subject: str = "The study") -> str:
    """Return the paragraph on the problem, the instances, the best known values, the budgets and the machine."""
    selection = select_instances(summary)
    if not selection:
        return "No run finished."
    configuration_count = len(summary.configurations)
    verb = "compares" if configuration_count > 1 else "evaluates"
    is_full_design = all(len(samples) == configuration_count for samples in summary.groups.values())
    machines = describe_machines(summary.study)
    external_note = source_note(summary)
    paragraph = join_sentences(
        f"{subject} {verb} {counted(configuration_count, 'configuration')} {describe_cases(summary, selection)},",
        f"with {runs_phrase(summary.samples())}.",
        "" if is_full_design else "Some configurations have results on only a part of these.",
        *_problem_sentences(summary),
        describe_rounding(summary, selection),
        problem_options_sentence(summary),
        *_best_known_sentences(summary, selection),
        *map(without_advice, summary.instance_notes(summary.sets)),
        summary.labels.roles_sentence(summary.configurations.values()) or _variation_sentence(summary),
        settings_sentence(summary),
        f"Times{' of the runs made here' if external_note else ''} are CPU times on {machines}." if machines else "",
    )
    return join_sentences(with_plain_names(summary, paragraph), external_note)


def _problem_sentences(summary: Summary) -> Iterator[str]:
    """Yield the sentences on the problem and its objective, on the tightness, and on generated instances."""
    study = summary.study
    problem = known_problem_of(study)
    is_problem_known = problem != UNKNOWN_PROBLEM
    if is_problem_known:
        title = PROBLEMS[problem].title if problem in PROBLEMS else f"“{problem}”"
        yield f"The problem is {title[0].lower()}{title[1:]}."
    if not study.assumed_direction:
        has_name = is_problem_known and summary.objective_name != "Objective"
        objective = f"The objective, “{summary.objective_name}”," if has_name else "The objective"
        yield f"{objective} is {'maximised' if study.sense is Sense.MAX else 'minimised'}."
    if any(group.tightness for group in summary.groups):
        yield "A tightness α gives k = round(α / density)."
    if any(is_generated(instance) for instance in study.instances.values()):
        yield "Generated instances are random ones, and are not those of OR-Library."


def _best_known_sentences(summary: Summary, selection: InstancesByGroup) -> Iterator[str]:
    """Yield a sentence for each source of best known values: the built-in ones, and then the user."""
    cases = dict.fromkeys((name, group.k) for group, names in selection.items() for name in names)
    given = summary.cases_with_given_best_known.intersection(cases)
    proofs_by_source: dict[str, list[bool]] = {}
    for name, k in cases:
        known = built_in_best_known(summary.study.instances[name]["hash"], k)
        if known and (name, k) not in given:
            proofs_by_source.setdefault(known.source, []).append(known.objective == known.bound)

    for source, proofs in proofs_by_source.items():
        sentence = f"{_best_known_subject(len(proofs), len(cases))} comes from {source}"
        if all(proofs):
            sentence += ", and is proven optimal"
        elif any(proofs):
            sentence += f", and is proven optimal for {sum(proofs):,} of them"
        yield f"{sentence}."
    if given:
        yield f"{_best_known_subject(len(given), len(cases))} was given as input, and was not recounted."


def _best_known_subject(count: int, case_count: int) -> str:
    """Return the start of a sentence on the best known values of `count` of a study's pairs of instance and k."""
    if case_count == 1:
        return "The best known value"
    share = "each of the" if count == case_count else f"{count:,} of the"
    return f"For {share} {case_count:,} pairs of instance and k, the best known value"


def _variation_sentence(summary: Summary) -> str:
    """Return the sentence that lists each setting that varies with its values, or "" if none does."""
    phrases = []
    for key in summary.labels.varying:
        values = [setting_of(settings, key) for settings in summary.configurations.values()]
        texts = list(dict.fromkeys(summary.names.value(key, value) for value in values if value is not None))
        listed = f"{len(texts):,} values" if len(texts) > _MAX_LISTED else ", ".join(texts)
        phrases.append(f"{summary.names.title(key)} ({listed})")
    if not phrases or (summary.labels.varying == ["solver"] and settings_sentence(summary)):
        return ""
    return f"The configurations differ in {join_names(phrases, _MAX_LISTED, with_and=True)}."


def with_plain_names(summary: Summary, text: str) -> str:
    """Remove from a text the suffix of the solvers from elsewhere, for a place where a note names them instead."""
    if NOT_RECOUNTED_SUFFIX not in text:
        return text
    names = _external_solvers(summary)
    if any(name.endswith(NOT_RECOUNTED_SUFFIX) for name in names):
        return text  # only the suffix tells two namesakes apart
    for name in names:
        text = text.replace(name + NOT_RECOUNTED_SUFFIX, name)
    return text


def _external_solvers(summary: Summary) -> list[str]:
    """Return the printed names of the solvers from elsewhere. A namesake of one run here keeps its suffix."""
    own_names = set()
    external_names = []
    for solver in dict.fromkeys(map(solver_name, summary.configurations.values())):
        name = printable(summary.names.value("solver", solver))
        if solver.endswith(NOT_RECOUNTED_SUFFIX):
            external_names.append(name)
        else:
            own_names.add(name.casefold())
    plain_names = {name: name.removesuffix(NOT_RECOUNTED_SUFFIX) for name in external_names}
    return [name if plain_name.casefold() in own_names else plain_name for name, plain_name in plain_names.items()]


def source_note(summary: Summary) -> str:
    """Return the sentence that says which results come from elsewhere, or "" if none does."""
    names = [f"“{name}”" for name in _external_solvers(summary)]
    if not names:
        return ""
    are_all_external = all(settings.get("recounted") is False for settings in summary.configurations.values())
    subject = "All results" if are_all_external else f"The results of {join_names(names, with_and=True)}"
    return f"{subject} come from elsewhere, and were not recounted."


def methods_paragraph(analysis: Analysis | None, scopes: Sequence[Scope] | None = None) -> str:
    """Return the paragraph that names the quantity, the tests, their correction and their level.

    `scopes` are those of which the text beside it speaks, and by default the report's.
    """
    if analysis is None:
        return "No configuration could be ranked, so no test was made."
    sentences = list(_quantity_sentences(analysis))
    if len(analysis.ranking.configurations) == 1:
        return join_sentences(*sentences, "With a single configuration to rank, no test was made.")

    scopes = analysis.scopes if scopes is None else scopes
    tested_scopes = [scope for scope in scopes if not np.isnan(analysis.pairs[scope].p_holm).all()]
    if THESE_INSTANCES in tested_scopes:
        sentences += _sentences_on_runs(analysis)
    else:
        sentences.append("There are too few single runs for a test that takes the runs as the sample.")
    if OTHER_INSTANCES in tested_scopes:
        sentences += _sentences_on_instances(analysis)
    if tested_scopes:
        sentences += _correction_sentences(analysis, tested_scopes)
    if OTHER_INSTANCES not in scopes:
        sentences.append(_sentence_on_scope(analysis))
    return join_sentences(*sentences)


def _sentence_on_scope(analysis: Analysis) -> str:
    """Return the sentence that says that nothing is claimed of other instances, with the reason if they are few."""
    if analysis.ranking.instance_count < MIN_INSTANCES_TO_GENERALISE:
        return f"With fewer than {MIN_INSTANCES_TO_GENERALISE} instances, no claim is made about other instances."
    return "No claim is made about other instances."


def _quantity_sentences(analysis: Analysis) -> Iterator[str]:
    """Yield the sentences that define the quantity by which configurations are ranked, and say how it is averaged."""
    ranking = analysis.ranking
    quantity = ranking.quantity
    if ranking.effort:
        unit = "evaluations" if ranking.effort.in_evaluations else f"milliseconds of {analysis.summary.time_name}"
        yield f"A run is measured by its {quantity.description}, in {unit}."
    elif ranking.cases_around_zero:
        yield "A run is measured by its scaled gap, since a percentage of values near zero would mean nothing."
    else:
        yield (
            f"A run is measured by its {quantity.description}: how much worse its objective is than that value on the "
            "same instance and k, in percent."
        )
    yield quantity.definition
    over_instances = ", and then over the instances with equal weights" if ranking.instance_count > 1 else ""
    yield f"The {quantity.name} is averaged over the runs{over_instances}."
    yield ranking.counting_note()
    duplicates = storage_duplicates(analysis.summary)
    if duplicates:
        yield "A GA that is stored in two ways is ranked once, by its positions."
    unranked_count = len(analysis.summary.configurations.keys() - {*ranking.configurations, *duplicates})
    if unranked_count:
        yield f"The ranking leaves out {counted(unranked_count, 'configuration')}."


def _sentences_on_runs(analysis: Analysis) -> Iterator[str]:
    """Yield the sentences on the test that takes the runs as the sample."""
    pairs = analysis.pairs[THESE_INSTANCES]
    where = analysis.describe_scopes([THESE_INSTANCES])
    yield f"Whether two configurations differ {where} is decided by Welch's t-test, with the runs as the sample."
    if (pairs.differences.standard_error == 0).any():
        yield "Where no run of either varies, the sign test takes its place."
    if np.isnan(pairs.p_holm).any():
        yield "Some pairs have too few single runs for this test."


def _sentences_on_instances(analysis: Analysis) -> Iterator[str]:
    """Yield the sentences on the test that takes the instances as the sample, and on why it was chosen."""
    pairs = analysis.pairs[OTHER_INSTANCES]
    sample = f"with the means on the {analysis.ranking.instance_count:,} instances as the sample"
    question = f"Whether two configurations differ {OTHER_INSTANCES.value}"
    if pairs.test is PairTest.WILCOXON:
        yield f"{question} is decided by {pairs.test.value}, {sample}; instances on which they tie are left out."
        return
    yield f"{question} is decided by the {pairs.test.value}, {sample}."
    if (pairs.differences.standard_error == 0).any():
        yield "Where the difference is the same on every instance, the sign test takes its place."
    if not analysis.requested_test:
        yield "The instances are too few for a rank test of these pairs."


def _correction_sentences(analysis: Analysis, scopes: Sequence[Scope]) -> Iterator[str]:
    """Yield the sentences on the level and the correction of the tests of pairs, and on any analysis of variance."""
    pair_count = math.comb(len(analysis.ranking.configurations), 2)
    subject = "Both tests are" if len(scopes) > 1 else "The test is"
    correction = f", with Holm's correction for all {pair_count:,} pairs"
    if pair_count == 1:
        correction = "; a single pair needs no correction"
    yield f"{subject} two-sided, at the {level_text(analysis.level)} level{correction}."
    if analysis.effects and analysis.effects.terms:
        tests = " and by ".join(ANOVA_TESTS[scope] for scope in scopes)
        terms = counted(len(analysis.effects.terms), "term")
        yield f"Effects of settings and of their pairs are tested by {tests}, with Holm's correction for {terms}."
