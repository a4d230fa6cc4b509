"""A study's runs, grouped as tables need them: by set, tightness and k, and then by configuration."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from harness.instances.catalogue import paper_sets
from harness.report.statistics.grouping import Group, Grouping
from harness.report.statistics.samples import CaseRuns, Sample, best_mean, is_best, mean_of, sd_of
from harness.report.statistics.significance import DEFAULT_LEVEL, GAP_TOLERANCE
from harness.study.columns import EXTERNAL, LEADING_SETTINGS, MEASURE, PERMANENT_SETTINGS
from harness.study.display_names import DisplayNames
from harness.study.labels import Labels
from harness.study.name_overrides import display_names_for
from harness.study.record import Study, objective_name_of, reading_columns
from harness.study.settings import settings_frame

__all__ = ["CaseRuns", "Group", "Sample", "Summary", "best_mean", "is_best", "mean_of", "sd_of"]


class Summary:
    def __init__(
        self, study: Study, level: float = DEFAULT_LEVEL, pooled: bool = True, names: DisplayNames | None = None
    ) -> None:
        self.study, self.level, self.names = study, level, names or display_names_for(study)
        self._grouping = Grouping(study, pooled)
        self.configurations, self.seeds = self._grouping.configurations, self._grouping.seeds
        self.labels = Labels(self.configurations.values(), self.names)
        self._labels: dict[str, str] = {}
        self.sets: dict[str, list[dict[str, Any]]] = {}
        paper_order = {name: i for i, name in enumerate(paper_sets())}
        for instance in sorted(study.instances.values(), key=lambda one: paper_order.get(one["paper_set"], 99)):
            self.sets.setdefault(instance["set"], []).append(instance)
        place = {name: i for i, name in enumerate(self.sets)}
        groups = self._grouping.groups
        in_order = sorted(groups, key=lambda group: (-(group.tightness or 0), place[group.set], group.k))
        self.groups = {group: groups[group] for group in in_order}

    @property
    def measure(self) -> str:
        return self.names.title(objective_name_of(self.study))

    def label(self, configuration: str) -> str:
        if configuration not in self._labels:
            self._labels[configuration] = self.labels.label_of(self.configurations[configuration])
        return self._labels[configuration]

    def label_in_csv(self, configuration: str) -> str:
        return self.labels.as_in_configs(self.configurations[configuration])

    @cached_property
    def has_given_best_known(self) -> bool:
        return any("best_known" in instance for instance in self.study.instances.values())

    @cached_property
    def objective_step(self) -> int:
        """The least by which two whole objectives can differ. 0 if there are fractions."""
        objectives = self.study.runs["objective"].to_numpy()
        is_whole = (objectives % 1 == 0).all() and (abs(objectives) < 2**53).all()
        return int(np.gcd.reduce(objectives.astype(np.int64), initial=0)) if is_whole else 0

    def values_of(self, samples: Iterable[Sample], column: str) -> pd.Series:
        """What their runs have in an optional column."""
        if column not in self.study.runs:
            return pd.Series()
        rows = np.concatenate([[], *(sample.concatenated("rows") for sample in samples)]).astype(int)
        return self.study.runs[column].iloc[rows].dropna()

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
            budget = self.configurations[configuration].get("evaluation_budget")
            spent = np.concatenate([sample.evaluations for sample in samples]) if budget else np.zeros(0)
            if over := int((spent > (budget or 0)).sum()):
                faults[f"report up to {spent.max():,.0f} evaluations under a budget of {budget:,}"] = over
            if said := [f"{count:,} of {planned:,} runs {fault}" for fault, count in faults.items() if count]:
                reasons[configuration] = " and ".join(said)
        return reasons

    @cached_property
    def is_reproducible(self) -> dict[str, bool]:
        """Of the configurations for which a run was made twice."""
        names = self.configurations if "reproducible" in self.study.runs else ()
        checks = {name: self.values_of(self.samples_of(name), "reproducible") for name in names}
        return {name: bool(checked.all()) for name, checked in checks.items() if len(checked)}

    def tuning_note(self, sets: Iterable[str]) -> list[str]:
        """For results on the instances that a configuration was tuned on."""
        names = {one["name"] for name in sets for one in self.sets[name]}
        found = (self.study.cells.get(cell) for sweep in self.study.sweeps for cell in sweep.get("tuned_cells", ()))
        if not (cells := [cell for cell in found if cell and cell.instance in names]):
            return []
        labels = list(dict.fromkeys(f"“{self.labels.label_of(self._grouping.settings_of(cell))}”" for cell in cells))
        who = labels[0] + (f" and {len(labels) - 1} more were" if labels[1:] else " was")
        count = len({cell.instance for cell in cells})
        return [f"{who} tuned on {count} of these {len(names)} instances, so results there are flattering."]

    def origin_note(self, sets: Iterable[str]) -> str:
        """What a caption must say of the instances: that they are generated, or what was guessed in reading them."""
        sets = list(dict.fromkeys(sets))
        first = [self.sets[name][0] for name in sets]
        generated = [one["origin"] == "generated" for one in first]
        by_sentence: dict[str, list[str]] = {}
        for instance in first:
            for sentence in instance.get("assumptions", ()):
                by_sentence.setdefault(sentence, []).append(instance["name"])
        notes = [
            f"{', '.join(names[:3])}{' and others' if names[3:] else ''}: {said}" for said, names in by_sentence.items()
        ]
        notes += self.tuning_note(sets)
        if any(generated):
            notes.append(
                f"{'The instances' if all(generated) else 'Sets named gen or demo'} are generated, not OR-Library's."
            )
        return " ".join([*notes, *self.study.assumptions])

    def records_beaten(self) -> list[str]:
        sense, beaten = self.study.sense, dict[tuple[str, int], tuple[float, float]]()
        for group, samples in self.groups.items():
            for instance, part in (item for sample in samples.values() for item in sample.by_instance.items()):
                if part.best_known is not None and EXTERNAL not in part.machines:
                    before = beaten.get((instance, group.k), (part.best_known,))[0]
                    if sense.gap(found := sense.best(part.objectives.tolist()), before) < -GAP_TOLERANCE:
                        beaten[instance, group.k] = found, part.best_known
        return [
            f"A run beats the best known solution of {instance} at k = {k}: {found:.12g} against {known:.12g}."
            for (instance, k), (found, known) in beaten.items()
        ]

    def frame(self) -> pd.DataFrame:
        """The rows of summary.csv, which keeps seeds and tightnesses apart."""
        if self._grouping.has_pooled:
            return Summary(self.study, pooled=False, names=self.names).frame()
        measures = [name for name in self.study.runs if name.startswith(MEASURE)]
        rows = [
            {"instance_set": group.set, "tightness": group.tightness, "k": group.k or None}
            | dict.fromkeys([*LEADING_SETTINGS, *PERMANENT_SETTINGS])
            | self.configurations[configuration]
            | {
                "instances": len(sample.by_instance),
                "runs": sample.underlying_runs or sample.runs,
                "planned_runs": sample.underlying_runs or sample.planned if sample.has_means else sample.planned,
                "mean": sample.mean,
                "sd": sample.sd,
                "best": sample.best,
                "gap_percent": sample.gap,
                "cpu_seconds_mean": sample.mean_seconds,
                "cpu_seconds_sd": sd_of(sample.seconds),
            }
            | reading_columns(self.sets[group.set][0])
            | {
                "evaluations": sample.mean_evaluations,
                "comparable_evaluations": sample.has_comparable_evaluations,
                "overran_runs": sum(part.overran for part in sample.by_instance.values()),
                "late_runs": sample.late,
                "copied_runs": sum(part.copies for part in sample.by_instance.values()),
                "reproducible": self.is_reproducible.get(configuration),
            }
            | {name: mean_of(self.values_of([sample], name).to_numpy(float)) for name in measures}
            for group, samples in self.groups.items()
            for configuration, sample in samples.items()
        ]
        return settings_frame(rows)
