"""The sentences that several tables share."""

from collections.abc import Iterable, Sequence

from harness.markup.table import DAGGER, MISSING
from harness.report.advice import EQUAL_EVALUATIONS
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.classical_tests import EXPLANATIONS, NO_RUNS, PValue
from harness.report.statistics.effort import had_equal_time, unequal_evaluations
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES
from harness.report.statistics.summary import Sample, Summary
from harness.study.columns import EXTERNAL
from harness.study.labels import Settings, setting_of
from harness.system.console import counted, join_names

FEW = 8  # configurations, which a headline can name and a legend can spell out
_MANY, _BEST_OF_MANY = 50, 20  # above so many configurations, a table with a row for each shows just the best
SCOPE_TITLES = {THESE_INSTANCES: "Here", OTHER_INSTANCES: "Beyond"}


def scopes_note(analysis: Analysis) -> str:
    if OTHER_INSTANCES not in analysis.scopes:
        return "Here is on this instance, tested over runs."
    return (
        f"Here is {THESE_INSTANCES.value}, tested over runs; Beyond is {OTHER_INSTANCES.value}, tested over instances."
    )


def tabled(configurations: Sequence[str]) -> tuple[Sequence[str], list[str]]:
    """Those of the ranked configurations that a table has room for, and its note on the rest."""
    if len(configurations) <= _MANY:
        return configurations, []
    note = f"The best {_BEST_OF_MANY} of {len(configurations):,} configurations; configurations.csv has all."
    return configurations[:_BEST_OF_MANY], [note]


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def count_of_runs(samples: Iterable[Sample]) -> str:
    """On one instance and k: a number, or a range."""
    parts = [part for sample in samples for part in sample.by_instance.values()]
    counts = sorted(
        {part.published_run_count or len(part.objectives) for part in parts if part.published_run_count != 0}
    ) or [0]
    return f"{counts[0]:,} to {counts[-1]:,}" if counts[1:] else f"{counts[0]:,}"


def runs_phrase(samples: Iterable[Sample]) -> str:
    return f"{(count := count_of_runs(samples))} run{'' if count == '1' else 's'} per instance"


def notes_on(samples: Sequence[Sample], p_values: Iterable[PValue] = (), timed: bool = True) -> list[str]:
    notes = []
    if any(not sample.runs for sample in samples):
        notes.append(f"{MISSING} Missing: no finished run.")
    if any(sample.is_incomplete for sample in samples):
        notes.append(f"{DAGGER} Short of runs or instances, so not comparable with the rest.")
    if any(sample.late for sample in samples):
        notes.append(f"{DAGGER} Has runs that gave no answer within the time limit, so not comparable with the rest.")
    if any(sample.is_over_budget for sample in samples):
        notes.append(f"{DAGGER} Reports more evaluations than its budget, so not comparable with the rest.")
    if cut := sum(part.overran - part.late for sample in samples for part in sample.by_instance.values()):
        notes.append(f"{counted(cut, 'run')} overran the time limit. Each counts with its best within the limit.")
    if any(EXTERNAL in part.machines for sample in samples for part in sample.by_instance.values()):
        notes.append("Not recounted: results from elsewhere, taken as they were given.")
    if any(sample.has_means for sample in samples):
        notes.append("Some of those are published means, which have no single runs.")
    if timed and any(0 < len(sample.seconds) < sample.runs for sample in samples):
        notes.append("Some runs have no time. A mean time is of those that have one.")
    if any(part.copies for sample in samples for part in sample.by_instance.values()):
        notes.append("Some runs are copies of each other. Means take all runs; tests count copies once.")
    words = {p for p in p_values if isinstance(p, str)} - {NO_RUNS}
    notes += [f"{word.capitalize()}: {EXPLANATIONS[word]}." for word in sorted(words)]
    return notes + (machines_note(samples) if timed else [])


def machines_note(samples: Iterable[Sample]) -> list[str]:
    timed = (part for sample in samples if sample.mean_seconds is not None for part in sample.by_instance.values())
    machines = sorted({machine for part in timed for machine in part.machines})
    return (
        [f"Times come from {len(machines)} different machines: {join_names(machines, 4, separator='; ')}."]
        if machines[1:]
        else []
    )


def irreproducible_note(summary: Summary) -> list[str]:
    names = [f"“{summary.label(name)}”" for name, repeats in summary.is_reproducible.items() if not repeats]
    return (
        [f"Not reproducible, as the same seed gave another run: {join_names(names, 6, separator='; ')}."]
        if names
        else []
    )


def winners_note(analysis: Analysis, most: int = 3) -> list[str]:
    """The warnings of the first few configurations, each against those that it leads."""
    names = analysis.ranking.configurations[:-1][:most]
    warnings = {name: analysis.winner_warning(place, slice(place + 1, None)) for place, name in enumerate(names)}
    return [f"“{analysis.summary.label(name)}” {warning}." for name, warning in warnings.items() if warning]


def barred_note(summary: Summary) -> list[str]:
    barred = [f"“{summary.label(name)}”, as {reason}" for name, reason in summary.barred.items()]
    return [f"Not ranked: {join_names(barred, 6, separator='; ')}."] if barred else []


def effort_note(groups: Iterable[Iterable[Sample]]) -> list[str]:
    samples = [[sample for sample in group if sample.runs] for group in groups]
    if not (span := unequal_evaluations(samples)):
        return []
    start = "CPU time is equal, but not the work" if all(map(had_equal_time, samples)) else "Effort differs"
    return [
        f"{start}: from {span[0]:,} to {span[1]:,} evaluations per run. {EQUAL_EVALUATIONS.format(max(1, span[0]))}"
    ]


def storage_note(configurations: Iterable[Settings]) -> str:
    """What a Time column must say of the binary encoding, unless a column says it."""
    storages = {setting_of(settings, "storage") for settings in configurations} - {None}
    how = {"positions": "as the positions of their ones", "bits": "as n packed bits"}
    return f"Bit strings are stored {how[storages.pop()]}." if len(storages) == 1 else ""
