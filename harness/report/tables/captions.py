"""The sentences that several tables share."""

from collections.abc import Iterable, Sequence

from harness.markup.table import MISSING, SHORT
from harness.report.statistics.significance import EXPLANATIONS, NO_RUNS, PValue
from harness.report.statistics.summary import Sample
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
    words = {p for p in p_values if isinstance(p, str)} - {NO_RUNS}
    notes += [f"{word.capitalize()}: {EXPLANATIONS[word]}." for word in sorted(words)]
    machines = sorted({machine for sample in samples for part in sample.parts.values() for machine in part.machines})
    if timed and len(machines) > 1:
        listed = "; ".join(machines[:4]) + "; ..." * (len(machines) > 4)
        notes.append(f"Times come from {len(machines)} different machines: {listed}.")
    return notes
