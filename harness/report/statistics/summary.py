"""A study's runs, grouped as tables need them: by set, tightness and k, and then by configuration."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.instances.best_known import best_known
from harness.instances.catalogue import paper_sets
from harness.study.labels import Labels, Settings
from harness.study.record import ELSEWHERE, MAIN_SETTINGS, OTHER_SETTINGS, Study, reading_columns, settings_frame
from solvers.base import WHOLE


class Group(NamedTuple):
    """A row of the paper's tables."""

    set: str
    tightness: float | None
    k: int


class Part(NamedTuple):
    """The runs of one cell."""

    cell: str
    objectives: np.ndarray
    seconds: np.ndarray
    best_known: int | None
    machines: frozenset[str]
    runs: np.ndarray
    evaluations: np.ndarray
    counted_whole: bool  # so that its evaluations compare with others'
    overran: int
    late: int


@dataclass
class Sample:
    """The runs of one configuration in one group."""

    parts: dict[str, Part] = field(default_factory=dict)  # by instance; only those with a finished run
    planned: int = 0
    short: bool = False  # of a planned run, or of an instance that others in its group have

    @cached_property
    def objectives(self) -> np.ndarray:
        return np.concatenate([[], *(part.objectives for part in self.parts.values())])

    @cached_property
    def seconds(self) -> np.ndarray:
        return np.concatenate([[], *(part.seconds for part in self.parts.values())])

    @cached_property
    def evaluations(self) -> np.ndarray:
        return np.concatenate([[], *(part.evaluations for part in self.parts.values())])

    @property
    def counted_whole(self) -> bool:
        return bool(self.parts) and all(part.counted_whole for part in self.parts.values())

    @property
    def late(self) -> int:
        return sum(part.late for part in self.parts.values())

    @property
    def failed(self) -> int:
        return self.planned - self.runs

    @property
    def marked(self) -> bool:
        """Its mean does not compare with the rest, so it is never bold."""
        return self.short or bool(self.late)

    @property
    def runs(self) -> int:
        return len(self.objectives)

    @property
    def mean(self) -> float | None:
        return mean_of(self.objectives)

    @property
    def mean_seconds(self) -> float | None:
        return mean_of(self.seconds) if not np.isnan(self.seconds).any() else None

    @property
    def best(self) -> float | None:
        return float(self.objectives.max()) if self.runs else None

    @property
    def gap(self) -> float | None:
        """The mean percentage below the best known, if each instance has one."""
        parts = self.parts.values()
        gaps = [100 * (1 - part.objectives / part.best_known) for part in parts if part.best_known]
        return mean_of(np.concatenate(gaps)) if gaps and len(gaps) == len(parts) else None


def best_mean(samples: Iterable[Sample]) -> float | None:
    return max((sample.mean for sample in samples if sample.mean is not None and not sample.marked), default=None)


def is_best(sample: Sample, best: float | None) -> bool:
    return best is not None and sample.mean == best and not sample.marked


def mean_of(values: np.ndarray) -> float | None:
    """Exact for a constant sample, so that equal results tie."""
    return float(values[0] + (values - values[0]).mean()) if len(values) else None


def sd_of(values: np.ndarray) -> float | None:
    return float((values - values[0]).std(ddof=1)) if len(values) > 1 else None


class Summary:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.configurations: dict[str, Settings] = {cell.configuration: cell.settings for cell in study.cells.values()}
        self.labels = Labels(self.configurations.values())
        self.sets: dict[str, list[dict[str, Any]]] = {}
        paper_order = {name: i for i, name in enumerate(paper_sets())}
        for instance in sorted(study.instances.values(), key=lambda one: paper_order.get(one["paper_set"], 99)):
            self.sets.setdefault(instance["set"], []).append(instance)
        place = {name: i for i, name in enumerate(self.sets)}
        groups = _grouped(study)
        in_order = sorted(groups, key=lambda group: (-(group.tightness or 0), place[group.set], group.k))
        self.groups = {group: groups[group] for group in in_order}

    @property
    def measure(self) -> str:
        return "Weight covered" if any(one["weighted"] for one in self.study.instances.values()) else "Rows covered"

    def label(self, configuration: str) -> str:
        return self.labels.of(self.configurations[configuration])

    def samples(self) -> list[Sample]:
        return [sample for samples in self.groups.values() for sample in samples.values()]

    def samples_of(self, configuration: str) -> list[Sample]:
        return [samples[configuration] for samples in self.groups.values() if configuration in samples]

    @cached_property
    def barred(self) -> dict[str, str]:
        """The configurations that may not be ranked, and why. The runs that are left could be their best."""
        reasons = {}
        for configuration in self.configurations:
            samples = self.samples_of(configuration)
            failed, late, planned = (
                sum(getattr(one, name) for one in samples) for name in ("failed", "late", "planned")
            )
            faults = {"failed": failed, "gave no answer within the time limit": late}
            if said := [f"{count:,} of {planned:,} runs {fault}" for fault, count in faults.items() if count]:
                reasons[configuration] = " and ".join(said)
        return reasons

    def origin_note(self, sets: Iterable[str]) -> str:
        """What a caption must say of the instances: that they are generated, or what was guessed in reading them."""
        first = [self.sets[name][0] for name in dict.fromkeys(sets)]
        generated = [one["origin"] == "generated" for one in first]
        by_sentence: dict[str, list[str]] = {}
        for instance in first:
            for sentence in instance.get("assumptions", ()):
                by_sentence.setdefault(sentence, []).append(instance["name"])
        notes = [
            f"{', '.join(names[:3])}{' and others' if names[3:] else ''}: {said}" for said, names in by_sentence.items()
        ]
        if any(generated):
            notes.append(
                f"{'The instances' if all(generated) else 'Sets named gen or demo'} are generated, not OR-Library's."
            )
        return " ".join(notes)

    def records_beaten(self) -> list[str]:
        beaten: dict[tuple[str, int], tuple[float, int]] = {}
        for group, samples in self.groups.items():
            for instance, part in (item for sample in samples.values() for item in sample.parts.items()):
                if part.best_known and part.objectives.max() > part.best_known and ELSEWHERE not in part.machines:
                    found = part.objectives.max(), part.best_known
                    beaten[instance, group.k] = max(found, beaten.get((instance, group.k), found))
        return [
            f"A run beats the best known solution of {instance} at k = {k}: {found:g} against {known}."
            for (instance, k), (found, known) in beaten.items()
        ]

    def frame(self) -> pd.DataFrame:
        """The rows of summary.csv."""
        rows = [
            {"instance_set": group.set, "tightness": group.tightness, "k": group.k}
            | dict.fromkeys([*MAIN_SETTINGS, *OTHER_SETTINGS])
            | self.configurations[configuration]
            | {
                "instances": len(sample.parts),
                "runs": sample.runs,
                "planned_runs": sample.planned,
                "mean": sample.mean,
                "sd": sd_of(sample.objectives),
                "best": sample.best,
                "gap_percent": sample.gap,
                "cpu_seconds_mean": sample.mean_seconds,
                "cpu_seconds_sd": sd_of(sample.seconds),
            }
            | reading_columns(self.sets[group.set][0])
            | {
                "evaluations": mean_of(sample.evaluations),
                "comparable_evaluations": sample.counted_whole,
                "overran_runs": sum(part.overran for part in sample.parts.values()),
                "late_runs": sample.late,
            }
            for group, samples in self.groups.items()
            for configuration, sample in samples.items()
        ]
        return settings_frame(rows)


def _grouped(study: Study) -> dict[Group, dict[str, Sample]]:
    rows_of = study.runs.groupby("cell", sort=False).indices
    columns = {name: study.runs[name].to_numpy() for name in study.runs if name != "solution"}
    groups: dict[Group, dict[str, Sample]] = {}
    for name, cell in study.cells.items():
        instance = study.instances[cell.instance]
        samples = groups.setdefault(Group(instance["set"], cell.tightness, cell.k), {})
        sample = samples.setdefault(cell.configuration, Sample())
        sample.planned += cell.runs
        if (rows := rows_of.get(name)) is not None:
            sample.parts[cell.instance] = Part(
                cell=name,
                objectives=columns["objective"][rows],
                seconds=columns["cpu_seconds"][rows],
                best_known=best_known(instance["hash"], cell.k),
                machines=frozenset(columns["machine"][rows]),
                runs=columns["run"][rows],
                evaluations=columns["evaluations"][rows],
                counted_whole=set(columns["counting"][rows]) == {WHOLE},
                overran=int(columns["overran"][rows].sum()),
                late=int(columns["late"][rows].sum()),
            )
    for samples in groups.values():
        instances = {instance for sample in samples.values() for instance in sample.parts}
        for sample in samples.values():
            sample.short = sample.runs < sample.planned or len(sample.parts) < len(instances)
    return groups
