"""A study's runs, grouped as tables need them: by set, tightness and k, and then by configuration."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from harness.instances.catalogue import paper_sets
from harness.report.statistics.grouping import Group, Grouping
from harness.report.statistics.samples import Sample, mean_of, sd_of
from harness.report.statistics.significance import DEFAULT_LEVEL, GAP_TOLERANCE
from harness.study.columns import EXTERNAL, LEADING_SETTINGS, MEASURE, PERMANENT_SETTINGS
from harness.study.display_names import DisplayNames
from harness.study.labels import Labels
from harness.study.name_overrides import display_names_for
from harness.study.record import CellRecord, Study, objective_name_of, reading_columns
from harness.study.settings import settings_frame

_MAX_EXACT_INTEGER = 2**53  # from here on, a float cannot hold every integer
_MAX_NAMED_INSTANCES = 3  # in a caption's sentence on an assumption


class Summary:
    """The runs of a study as samples, with the names under which a report prints its configurations.

    A configuration is identified by a string, which is its key in `configurations`. `Grouping` explains `pooled`.

    Attributes
    ----------
    level
        The significance level of every test.
    names
        The display names of settings, values and configurations.
    configurations
        The settings of each configuration.
    seeds
        The base seeds that the study was run with.
    sets
        The descriptions of the instances in each instance set. The paper's sets come first, in the paper's order.
    groups
        For each set and k, the sample of each configuration. The order is by falling tightness, by set, and by k.
    """

    def __init__(
        self, study: Study, level: float = DEFAULT_LEVEL, pooled: bool = True, names: DisplayNames | None = None
    ) -> None:
        """Group the study's runs by configuration, set and k, and label the configurations."""
        self.study = study
        self.level = level
        self.names = names or display_names_for(study)
        self._grouping = Grouping(study, pooled)
        self.configurations = self._grouping.configurations
        self.seeds = self._grouping.seeds
        self.labels = Labels(self.configurations.values(), self.names)
        self._label_cache: dict[str, str] = {}
        self.sets = _instances_by_set(study)

        set_order = {name: index for index, name in enumerate(self.sets)}
        groups = self._grouping.groups
        sorted_groups = sorted(groups, key=lambda group: (-(group.tightness or 0), set_order[group.set], group.k))
        self.groups = {group: groups[group] for group in sorted_groups}

    @property
    def objective_name(self) -> str:
        """Return what a report calls the objective, such as "Rows covered"."""
        return self.names.title(objective_name_of(self.study))

    def label(self, configuration: str) -> str:
        """Return the configuration's name in a report, made of the settings that tell it from the others."""
        if configuration not in self._label_cache:
            self._label_cache[configuration] = self.labels.label_of(self.configurations[configuration])
        return self._label_cache[configuration]

    def configuration_of(self, cell: CellRecord) -> str:
        """Return the configuration that a cell of the study belongs to."""
        return self._grouping.configuration_of(cell)

    def label_in_csv(self, configuration: str) -> str:
        """Return the configuration's label without display names, so that its values are spelled as in configs."""
        return self.labels.as_in_configs(self.configurations[configuration])

    @cached_property
    def cases_with_given_best_known(self) -> set[tuple[str, int]]:
        """Return each instance and k whose best known value the user gave. The harness cannot verify such a value."""
        instances = self.study.instances
        return {(name, int(k)) for name, facts in instances.items() for k in facts.get("best_known", ())}

    @cached_property
    def has_times(self) -> bool:
        """Return whether any run has a time. Results from elsewhere may have none."""
        return bool(self.study.runs["cpu_seconds"].notna().any())

    @cached_property
    def time_name(self) -> str:
        """Return "CPU time", or just "time" if some times come from a file that does not say what kind they are."""
        runs = self.study.runs
        has_external_times = runs["cpu_seconds"][runs["machine"] == EXTERNAL].notna().any()
        files = [sweep for sweep in self.study.sweeps if "file" in sweep]
        are_declared = bool(files) and all(file.get("only_cpu_times") for file in files)
        return "time" if has_external_times and not are_declared else "CPU time"

    @cached_property
    def objective_step(self) -> int:
        """Return the greatest common divisor of all objectives, or 0 unless all of them are exact integers.

        Two objectives that differ at all differ by at least so much.
        """
        objectives = self.study.runs["objective"].to_numpy()
        are_integers = (objectives % 1 == 0).all() and (abs(objectives) < _MAX_EXACT_INTEGER).all()
        if not are_integers:
            return 0
        return int(np.gcd.reduce(objectives.astype(np.int64), initial=0))

    def column_values(self, samples: Iterable[Sample], column: str) -> pd.Series:
        """Return the values that the samples' runs have in an optional column of the study, without missing ones."""
        if column not in self.study.runs:
            return pd.Series()
        rows = np.concatenate([[], *(sample.concatenated("rows") for sample in samples)]).astype(int)
        return self.study.runs[column].iloc[rows].dropna()

    def samples(self) -> list[Sample]:
        """Return the samples of all groups and configurations."""
        return [sample for samples in self.groups.values() for sample in samples.values()]

    def samples_of(self, configuration: str) -> list[Sample]:
        """Return the configuration's sample in each group that has one."""
        return [samples[configuration] for samples in self.groups.values() if configuration in samples]

    @cached_property
    def barred(self) -> dict[str, str]:
        """Return the reason for each configuration that may not be ranked, such as "2 of 10 runs failed".

        A run that failed, was late or exceeded its budget bars a configuration, since the other runs could be its best.
        """
        reasons = {name: self._describe_faulty_runs(name) for name in self.configurations}
        return {name: reason for name, reason in reasons.items() if reason}

    def _describe_faulty_runs(self, configuration: str) -> str:
        """Return a clause on the configuration's failed, late and over-budget runs, or "" if it has none."""
        samples = self.samples_of(configuration)
        count_by_fault = {
            "failed": sum(sample.failed for sample in samples),
            "gave no answer within the time limit": sum(sample.late for sample in samples),
        }
        budget = self.configurations[configuration].get("evaluation_budget")
        if budget:
            evaluations = np.concatenate([sample.evaluations for sample in samples])
            over_budget_count = int((evaluations > budget).sum())
            if over_budget_count:
                fault = f"report up to {evaluations.max():,.0f} evaluations under a budget of {budget:,}"
                count_by_fault[fault] = over_budget_count
        planned = sum(sample.planned for sample in samples)
        clauses = [f"{count:,} of {planned:,} runs {fault}" for fault, count in count_by_fault.items() if count]
        return " and ".join(clauses)

    @cached_property
    def is_reproducible(self) -> dict[str, bool]:
        """Return for each configuration whether repeating a run with the same seed always gave the same run.

        A configuration is left out if none of its runs was repeated.
        """
        if "reproducible" not in self.study.runs:
            return {}
        checks = {name: self.column_values(self.samples_of(name), "reproducible") for name in self.configurations}
        return {name: bool(outcomes.all()) for name, outcomes in checks.items() if len(outcomes)}

    def tuning_note(self, sets: Iterable[str]) -> list[str]:
        """Return a list with the warning that a configuration was tuned on instances of these sets, if any was."""
        instance_names = {instance["name"] for name in sets for instance in self.sets[name]}
        cell_ids = [cell_id for sweep in self.study.sweeps for cell_id in sweep.get("tuned_cells", ())]
        tuned_cells = [self.study.cells[cell_id] for cell_id in cell_ids if cell_id in self.study.cells]
        tuned_cells = [cell for cell in tuned_cells if cell.instance in instance_names]
        if not tuned_cells:
            return []
        labels = list(dict.fromkeys(self.labels.label_of(self._grouping.settings_of(cell)) for cell in tuned_cells))
        subject = f"“{labels[0]}” and {len(labels) - 1} more were" if len(labels) > 1 else f"“{labels[0]}” was"
        count = len({cell.instance for cell in tuned_cells})
        return [
            f"{subject} tuned on {count} of these {len(instance_names)} instances, so results there are flattering."
        ]

    def instance_notes(self, sets: Iterable[str]) -> list[str]:
        """Return what was assumed in reading these sets or external results, and whether any was used for tuning."""
        distinct_sets = list(dict.fromkeys(sets))
        instances = [instance for name in distinct_sets for instance in self.sets[name]]
        return [*_assumption_notes(instances), *self.tuning_note(distinct_sets), *self.study.assumptions]

    def beaten_record_sentences(self) -> list[str]:
        """Return a sentence for each case on which a run beats the best known value. External results do not count."""
        sense = self.study.sense
        records: dict[tuple[str, int], tuple[float, float]] = {}  # by case: the new record, and the best known value
        for group, samples in self.groups.items():
            for sample in samples.values():
                for instance, case_runs in sample.by_instance.items():
                    if case_runs.best_known is None or EXTERNAL in case_runs.machines:
                        continue
                    case = instance, group.k
                    record = records[case][0] if case in records else case_runs.best_known
                    best_objective = sense.best(case_runs.objectives.tolist())
                    if sense.gap(best_objective, record) < -GAP_TOLERANCE:
                        records[case] = best_objective, case_runs.best_known
        return [
            f"A run beats the best known solution of {instance} at k = {k}: {record:.12g} against {best_known:.12g}."
            for (instance, k), (record, best_known) in records.items()
        ]

    def frame(self) -> pd.DataFrame:
        """Return the rows of summary.csv, one for each sample. Seeds and tightnesses are never pooled there."""
        if self._grouping.has_pooled:
            return Summary(self.study, pooled=False, names=self.names).frame()
        measure_columns = [name for name in self.study.runs if name.startswith(MEASURE)]
        rows = [
            self._csv_row(group, configuration, measure_columns)
            for group, samples in self.groups.items()
            for configuration in samples
        ]
        return settings_frame(rows)

    def _csv_row(self, group: Group, configuration: str, measure_columns: list[str]) -> dict[str, Any]:
        """Return one sample's row of summary.csv. It ends with the means of the measures that user code recorded."""
        sample = self.groups[group][configuration]
        planned_runs = sample.planned
        if sample.has_means and sample.underlying_runs:
            planned_runs = sample.underlying_runs

        row: dict[str, Any] = {"instance_set": group.set, "tightness": group.tightness, "k": group.k or None}
        row |= dict.fromkeys([*LEADING_SETTINGS, *PERMANENT_SETTINGS])  # these columns always exist, in this order
        row |= self.configurations[configuration]
        row |= {
            "instances": len(sample.by_instance),
            "runs": sample.underlying_runs or sample.runs,
            "planned_runs": planned_runs,
            "mean": sample.mean,
            "sd": sample.sd,
            "best": sample.best,
            "gap_percent": sample.gap,
            "cpu_seconds_mean": sample.mean_seconds,
            "cpu_seconds_sd": sd_of(sample.seconds),
        }
        row |= reading_columns(self.sets[group.set][0])
        row |= {
            "evaluations": sample.mean_evaluations,
            "comparable_evaluations": sample.has_comparable_evaluations,
            "overran_runs": sum(case_runs.overran for case_runs in sample.by_instance.values()),
            "late_runs": sample.late,
            "copied_runs": sum(case_runs.copies for case_runs in sample.by_instance.values()),
            "reproducible": self.is_reproducible.get(configuration),
        }
        for column in measure_columns:
            row[column] = mean_of(self.column_values([sample], column).to_numpy(float))
        return row


def _instances_by_set(study: Study) -> dict[str, list[dict[str, Any]]]:
    """Return the descriptions of each set's instances. The paper's sets come first, and the rest keep their order."""
    paper_order = {name: index for index, name in enumerate(paper_sets())}
    last = len(paper_order)
    sets: dict[str, list[dict[str, Any]]] = {}
    for instance in sorted(study.instances.values(), key=lambda instance: paper_order.get(instance["paper_set"], last)):
        sets.setdefault(instance["set"], []).append(instance)
    return sets


def _assumption_notes(instances: Iterable[dict[str, Any]]) -> list[str]:
    """Return each assumption that was made in reading these instances, after the names of those that it concerns."""
    names_by_assumption: dict[str, list[str]] = {}
    for instance in instances:
        for assumption in instance.get("assumptions", ()):
            names_by_assumption.setdefault(assumption, []).append(instance["name"])
    notes = []
    for assumption, names in names_by_assumption.items():
        others = " and others" if len(names) > _MAX_NAMED_INSTANCES else ""
        notes.append(f"{', '.join(names[:_MAX_NAMED_INSTANCES])}{others}: {assumption}")
    return notes
