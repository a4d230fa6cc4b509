"""The sentences that several tables share."""

from collections.abc import Iterable, Sequence

from harness.markup.table import MISSING, SHORT
from harness.report.statistics.effort import fair_budget, unequal_effort
from harness.report.statistics.significance import EXPLANATIONS, NO_RUNS, PValue
from harness.report.statistics.summary import Sample, Summary
from harness.study.labels import Settings, setting_of
from harness.study.record import ELSEWHERE
from harness.system.console import counted


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def runs_phrase(samples: Iterable[Sample]) -> str:
    counts = sorted({len(part.objectives) for sample in samples for part in sample.parts.values()}) or [0]
    most = counted(counts[-1], "run")
    return f"{most if len(counts) == 1 else f'{counts[0]:,} to {most}'} an instance"


def notes_on(samples: Sequence[Sample], p_values: Iterable[PValue] = (), timed: bool = True) -> list[str]:
    notes = []
    if any(not sample.runs for sample in samples):
        notes.append(f"{MISSING} Missing: no finished run.")
    if any(sample.short for sample in samples):
        notes.append(f"{SHORT} Short of runs or instances, so not comparable with the rest.")
    if any(sample.late for sample in samples):
        notes.append(f"{SHORT} Has runs that gave no answer within the time limit, so not comparable with the rest.")
    if cut := sum(part.overran - part.late for sample in samples for part in sample.parts.values()):
        notes.append(f"{counted(cut, 'run')} overran the time limit. Each counts with its best within the limit.")
    if any(ELSEWHERE in part.machines for sample in samples for part in sample.parts.values()):
        notes.append("Not recounted: results from elsewhere, taken as they were given.")
    words = {p for p in p_values if isinstance(p, str)} - {NO_RUNS}
    notes += [f"{word.capitalize()}: {EXPLANATIONS[word]}." for word in sorted(words)]
    return notes + (machines_note(samples) if timed else [])


def machines_note(samples: Iterable[Sample]) -> list[str]:
    timed = (part for sample in samples if sample.mean_seconds is not None for part in sample.parts.values())
    machines = sorted({machine for part in timed for machine in part.machines})
    listed = "; ".join(machines[:4]) + "; ..." * (len(machines) > 4)
    return [f"Times come from {len(machines)} different machines: {listed}."] * (len(machines) > 1)


def barred_note(summary: Summary) -> list[str]:
    barred = [f"“{summary.label(name)}”, as {reason}" for name, reason in summary.barred.items()]
    return [f"Not ranked: {'; '.join(barred[:6])}{'; and more' * (len(barred) > 6)}."] * bool(barred)


def effort_note(groups: Iterable[Iterable[Sample]]) -> list[str]:
    if not (span := unequal_effort(groups)):
        return []
    return [f"Effort differs: from {span[0]:,} to {span[1]:,} evaluations a run. {fair_budget(span[0])}"]


def storage_note(configurations: Iterable[Settings]) -> str:
    """What a Time column must say of the binary encoding, unless a column says it."""
    storages = {setting_of(settings, "storage") for settings in configurations} - {None}
    how = {"positions": "as the positions of their ones", "bits": "as n packed bits"}
    return f"Bit strings are stored {how[storages.pop()]}." if len(storages) == 1 else ""
