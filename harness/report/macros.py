"""The headline's numbers, for a manuscript whose prose must follow its results."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping

from harness.markup.manuscript import Macro, letters_of
from harness.markup.table import TimeUnit, p_text
from harness.report.advice import without_advice
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import QUESTION_TITLES, count_of_runs, tabled
from harness.report.tables.success import successes
from harness.report.winner import gaps_told_apart, lone_mean


def macros_of(summary: Summary, analysis: Analysis | None, headline: str) -> list[Macro]:
    macros = [
        Macro("Headline", without_advice(headline), "the finding, in sentences"),
        _number("TotalRuns", f"{len(summary.study.runs):,}", "finished runs"),
    ]
    if analysis:
        macros += [*_of_the_design(analysis), *_of_the_best(analysis), *_of_each(analysis), *_of_effects(analysis)]
    return macros


def _number(name: str, text: str, about: str) -> Macro:
    return Macro(name, text, about, is_number=True)


def _of_the_design(analysis: Analysis) -> Iterator[Macro]:
    ranking = analysis.ranking
    yield _number("NumInstances", f"{ranking.instances:,}", "instances in the ranking")
    yield _number("NumCases", f"{len(ranking.cases):,}", "pairs of instance and k")
    yield _number("NumConfigurations", f"{len(ranking.configurations):,}", "ranked configurations")
    samples = [one for name in ranking.configurations for one in analysis.summary.samples_of(name)]
    stochastic = [one for one in samples if not all(part.is_exact for part in one.parts.values())]
    if (runs := count_of_runs(stochastic or samples)) != "0":
        yield Macro("NumRuns", runs, "per instance and k; a deterministic solver has one")
    yield _number("Level", f"{analysis.level:g}", "of significance")
    yield Macro("GapReference", ranking.reference_name, "what gaps are measured from")


def _of_the_best(analysis: Analysis) -> Iterator[Macro]:
    ranking, label = analysis.ranking, analysis.summary.label
    first, *others = ranking.configurations
    gaps = gaps_told_apart(*ranking.gaps.mean[:2]) if others else (f"{ranking.mean_gap(first):z.2f}", "")
    yield Macro("BestName", label(first), "the smallest mean gap, which need not be significantly so")
    yield _number("BestGap", gaps[0], "in percent")
    if not others:
        yield _number("MeanObjective", lone_mean(analysis), "over instances")
        return
    yield Macro("SecondName", label(others[0]), "the next")
    yield _number("SecondGap", gaps[1], "in percent")
    decimals = len(gaps[0].partition(".")[2])
    lead = ranking.mean_gap(others[0]) - ranking.mean_gap(first)
    yield _number("Lead", f"{lead:z.{decimals}f}", "of the first over the second, in points")
    for question in analysis.questions:
        pairs, title, scope = analysis.pairs[question], QUESTION_TITLES[question], analysis.scope([question])
        yield _number(
            f"BestGroup{title}", f"{pairs.in_best_group.sum():,}", f"configurations in the best group {scope}"
        )
        if not math.isnan(p := pairs.p_holm[0]):
            yield _number(f"LeadP{title}", p_text(p), f"p-value of the lead {scope}, with Holm's correction")
        if not math.isnan(margin := pairs.differences.margin[0]):
            for end, value in (("Low", lead - margin), ("High", lead + margin)):
                yield _number(f"Lead{end}{title}", f"{value:z.{decimals}f}", f"its 95% interval {scope}, not corrected")


def _of_each(analysis: Analysis) -> Iterator[Macro]:
    """Named for the configuration, so that a sentence about it stays true when the order changes."""
    summary, ranking = analysis.summary, analysis.ranking
    shown = tabled(ranking.configurations)[0]
    unit = TimeUnit.fitting(map(ranking.mean_seconds, shown))
    reached = {one.label: one for one in successes(analysis)}
    for name, word in _words_for({name: summary.label_in_csv(name) for name in shown}).items():
        label = summary.label(name)
        yield _number(f"GapOf{word}", f"{ranking.mean_gap(name):z.2f}", f"of {label}, in percent")
        if (seconds := ranking.mean_seconds(name)) is not None:
            yield Macro(f"TimeOf{word}", f"{unit.cell(seconds).text} {unit.name}", "CPU time per run")
        if success := reached.get(label):
            yield _number(
                f"SuccessOf{word}", f"{100 * success.reached / success.runs:.1f}", "percent of runs at the target"
            )


def _of_effects(analysis: Analysis) -> Iterator[Macro]:
    effects = {effect.factors[0].key: effect for effect in (analysis.effects.main if analysis.effects else ())}
    for key, word in _words_for({key: key for key in effects}).items():
        yield _number(f"ShareOf{word}", f"{100 * effects[key].share:.1f}", "of the variance, in percent")


def _words_for(texts: Mapping[str, str]) -> dict[str, str]:
    """`binary, mutation 0.1` is BinaryMutationZeroPointOne. Texts that would share a word get none."""
    words = {}
    for key, text in texts.items():
        parts = re.split(r"[^A-Za-z0-9]+", re.sub(r"(?<=\d)\.(?=\d)", " point ", text))
        words[key] = letters_of("".join(part[:1].upper() + part[1:] for part in parts))
    counts = Counter(words.values())
    return {key: word for key, word in words.items() if word and counts[word] == 1}
