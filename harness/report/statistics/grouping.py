"""Sorting a study's runs into samples: by instance set and k, and then by configuration."""

import json
from typing import Any, NamedTuple

import numpy as np

from harness.config.built_in_names import is_plugin
from harness.instances.best_known import best_known_at
from harness.report.statistics.samples import CaseRuns, Sample, without_copies
from harness.study.columns import EXTERNAL
from harness.study.labels import Settings
from harness.study.record import CellRecord, Study
from solvers.base import INCREMENTS, WHOLE


class Group(NamedTuple):
    """An instance set with one value of k, which is a row of the paper's tables."""

    set: str
    tightness: float | None
    k: int


class Grouping:
    """A study's runs as a `Sample` for each group and configuration.

    With `pooled`, runs with different seeds are repeats of one configuration, and a k is one case whether it was
    given directly or through a tightness. `has_pooled` says whether that changed anything.
    """

    def __init__(self, study: Study, pooled: bool) -> None:
        """Sort the study's runs into samples. If `pooled`, the runs of several seeds share a sample."""
        self._study = study
        self._rows_by_cell = study.runs.groupby("cell", sort=False).indices
        self._columns = {name: study.runs[name].to_numpy() for name in study.runs}
        self._counts_whole_solutions = (study.runs["counting"] == WHOLE).to_numpy()
        self.seeds = {cell.settings.get("base_seed") for cell in study.cells.values()} - {None}
        self._pools_seeds = pooled and len(self.seeds) > 1
        self.has_pooled = self._pools_seeds
        self.configurations: dict[str, Settings] = {}
        self.groups: dict[Group, dict[str, Sample]] = {}
        for (group, configuration, instance), cell_ids in self._sort_cells(pooled).items():
            self._add_to_sample(group, configuration, instance, cell_ids)
        self._mark_incomplete_samples()
        self._mark_repeating_solvers()

    def settings_of(self, cell: CellRecord) -> Settings:
        """Return the settings of the cell's configuration. Where seeds are pooled, the seed is set to None."""
        if self._pools_seeds and "base_seed" in cell.settings:
            return cell.settings | {"base_seed": None}  # the key still says that the solver is stochastic
        return cell.settings

    def configuration_of(self, cell: CellRecord) -> str:
        """Return the key of the cell's configuration in `configurations`."""
        settings = self.settings_of(cell)
        return cell.configuration if settings is cell.settings else json.dumps(settings, sort_keys=True)

    def _sort_cells(self, pooled: bool) -> dict[tuple[Group, str, str], list[str]]:
        """Return the cell ids for each group, configuration and instance. Fill in `configurations` and `has_pooled`."""
        study = self._study
        tightness_by_set_and_k: dict[tuple[str, int], float] = {}
        for cell in study.cells.values():
            if pooled and cell.tightness:
                set_name = study.instances[cell.instance]["set"]
                tightness_by_set_and_k.setdefault((set_name, cell.k), cell.tightness)

        cell_ids: dict[tuple[Group, str, str], list[str]] = {}
        for cell_id, cell in study.cells.items():
            configuration = self.configuration_of(cell)
            self.configurations[configuration] = self.settings_of(cell)
            set_name = study.instances[cell.instance]["set"]
            tightness = tightness_by_set_and_k.get((set_name, cell.k), cell.tightness)
            if tightness != cell.tightness:
                self.has_pooled = True
            group = Group(set_name, tightness, cell.k)
            cell_ids.setdefault((group, configuration, cell.instance), []).append(cell_id)
        return cell_ids

    def _add_to_sample(self, group: Group, configuration: str, instance: str, cell_ids: list[str]) -> None:
        """Add the runs of these cells, all on one instance, to the sample of this group and configuration."""
        settings = self.configurations[configuration]
        sample = self.groups.setdefault(group, {}).setdefault(configuration, Sample(sense=self._study.sense))
        planned, rows = self._planned_and_finished(cell_ids)
        sample.planned += planned
        sample.time_limit = settings.get("time_limit")
        sample.evaluation_budget = settings.get("evaluation_budget")
        sample.has_target = "target" in settings
        if len(rows):
            sample.by_instance[instance] = self._case_runs(self._study.cells[cell_ids[0]], rows)

    def _mark_incomplete_samples(self) -> None:
        """Flag each sample that lacks a planned run, or an instance that another sample of its group has."""
        for samples in self.groups.values():
            instances = {instance for sample in samples.values() for instance in sample.by_instance}
            for sample in samples.values():
                sample.is_incomplete = sample.runs < sample.planned or len(sample.by_instance) < len(instances)

    def _mark_repeating_solvers(self) -> None:
        """Flag a user's solver as deterministic if it has copied runs, and no two runs on one case ever differ."""
        samples_by_configuration: dict[str, list[Sample]] = {}
        for samples in self.groups.values():
            for configuration, sample in samples.items():
                samples_by_configuration.setdefault(configuration, []).append(sample)
        for own_samples in samples_by_configuration.values():
            all_runs = [case_runs for sample in own_samples for case_runs in sample.by_instance.values()]
            has_copies = any(case_runs.copies for case_runs in all_runs)
            if not has_copies or any(len(case_runs.independent_runs) > 1 for case_runs in all_runs):
                continue
            for sample in own_samples:
                for instance, case_runs in sample.by_instance.items():
                    sample.by_instance[instance] = case_runs._replace(is_deterministic=True)

    def _planned_and_finished(self, cell_ids: list[str]) -> tuple[int, Any]:
        """Return how many runs these cells planned, and the row numbers of the finished runs.

        Cells with the same seed hold the same runs, which count once.
        """
        if len(cell_ids) == 1:
            [cell_id] = cell_ids
            return self._study.cells[cell_id].runs, self._rows_by_cell.get(cell_id, ())
        planned_by_seed: dict[Any, int] = {}
        row_by_seed_and_run: dict[Any, int] = {}
        for cell_id in cell_ids:
            cell = self._study.cells[cell_id]
            seed = cell.settings.get("base_seed")
            planned_by_seed[seed] = max(planned_by_seed.get(seed, 0), cell.runs)
            for row in self._rows_by_cell.get(cell_id, ()):
                row_by_seed_and_run.setdefault((seed, self._columns["run"][row]), row)
        return sum(planned_by_seed.values()), np.array(list(row_by_seed_and_run.values()), int)

    def _case_runs(self, cell: CellRecord, rows: np.ndarray) -> CaseRuns:
        """Collect the runs in these rows of the study, which share the case and the configuration of `cell`."""
        columns = self._columns
        instance = self._study.instances[cell.instance]
        is_external = cell.version == EXTERNAL
        objectives = columns["objective"][rows]
        independent_runs = np.arange(len(rows))
        if not is_external and is_plugin(cell.settings, "solver"):
            independent_runs = without_copies(objectives, self._fingerprints(rows), self._study.sense)
        published_run_count, published_sd = self._published_count_and_sd(rows) if is_external else (None, None)
        return CaseRuns(
            rows=rows,
            cell_ids=columns["cell"][rows],
            run_numbers=columns["run"][rows],
            objectives=objectives,
            independent_runs=independent_runs,
            seconds=columns["cpu_seconds"][rows],
            evaluations=columns["evaluations"][rows],
            best_known=best_known_at(instance, cell.k),
            machines=frozenset(columns["machine"][rows]),
            has_comparable_evaluations=all(self._counts_whole_solutions[rows].tolist()),
            counts_increments=INCREMENTS in columns["counting"][rows].tolist(),
            overran=sum(columns["overran"][rows].tolist()),
            late=sum(columns["late"][rows].tolist()),
            is_deterministic=len(rows) == 1 and _is_deterministic(cell, columns["optimal"][rows[0]]),
            published_run_count=published_run_count,
            published_sd=published_sd,
        )

    def _fingerprints(self, rows: np.ndarray) -> list[str]:
        """Return a text for each run that is equal for copies.

        Runs from before format 3 have no fingerprint, so their solution, objective and evaluations stand in.
        """
        columns = self._columns
        if "fingerprint" in columns:
            fingerprints = list(columns["fingerprint"][rows])
            if all(isinstance(fingerprint, str) for fingerprint in fingerprints):
                return fingerprints
        return [" ".join(str(columns[name][row]) for name in ("solution", "objective", "evaluations")) for row in rows]

    def _published_count_and_sd(self, rows: np.ndarray) -> tuple[int | None, float | None]:
        """Return the number of runs behind these external results, and their published standard deviation.

        Both are None if no row is a published mean. The number is 0 if it is unknown. Only a single row has an SD.
        """
        if "mean_of" not in self._columns:
            return None, None
        runs = self._study.runs.iloc[rows]
        counts = runs["mean_of"].dropna()
        if len(counts) == 0:
            return None, None
        single_runs = len(rows) - len(counts)
        run_count = int(counts.sum()) + single_runs if counts.all() else 0
        has_sd = len(rows) == 1 and "sd" in runs and runs["sd"].notna().all()
        return run_count, float(runs["sd"].iloc[0]) if has_sd else None


def _is_deterministic(cell: CellRecord, is_optimal: bool) -> bool:
    """Return whether the cell's solver would give the same answer in every run.

    A solver without a seed does, unless a time limit stopped it before it proved its answer optimal.
    """
    is_stochastic = "base_seed" in cell.settings or cell.version == EXTERNAL
    return not is_stochastic and (is_optimal or not cell.settings.get("time_limit"))
