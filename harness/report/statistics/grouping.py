"""From a study's cells to samples: by set and k, and then by configuration."""

import json
from typing import Any, NamedTuple

import numpy as np

from harness.config.built_in_names import is_plugin
from harness.instances.best_known import best_known
from harness.report.statistics.samples import CaseRuns, Sample, without_copies
from harness.study.columns import ELSEWHERE
from harness.study.labels import Settings
from harness.study.record import CellRecord, Study
from solvers.base import INCREMENTS, WHOLE


class Group(NamedTuple):
    """A row of the paper's tables."""

    set: str
    tightness: float | None
    k: int


class Grouping:
    """With `pooled`, seeds are repeats of one configuration, and a k is one case however it was chosen."""

    def __init__(self, study: Study, pooled: bool) -> None:
        self._study = study
        self._rows = study.runs.groupby("cell", sort=False).indices
        self._columns = {name: study.runs[name].to_numpy() for name in study.runs}
        self._is_whole = (study.runs["counting"] == WHOLE).to_numpy()
        self.seeds = {cell.settings.get("base_seed") for cell in study.cells.values()} - {None}
        self.configurations: dict[str, Settings] = {}
        self.groups: dict[Group, dict[str, Sample]] = {}
        self.has_pooled = self._pools_seeds = pooled and len(self.seeds) > 1
        for (group, configuration, instance), cells in self._cells_by_part(pooled).items():
            sample = self.groups.setdefault(group, {}).setdefault(configuration, Sample(sense=study.sense))
            planned, rows = self._runs_of(cells)
            sample.planned += planned
            sample.time_limit = self.configurations[configuration].get("time_limit")
            sample.budget = self.configurations[configuration].get("evaluation_budget")
            sample.has_target = "target" in self.configurations[configuration]
            if len(rows):
                sample.parts[instance] = self._part(study.cells[cells[0]], rows)
        for samples in self.groups.values():
            instances = {instance for sample in samples.values() for instance in sample.parts}
            for sample in samples.values():
                sample.short = sample.runs < sample.planned or len(sample.parts) < len(instances)

    def settings_of(self, cell: CellRecord) -> Settings:
        if self._pools_seeds and "base_seed" in cell.settings:
            return cell.settings | {"base_seed": None}  # the key still says that it is stochastic
        return cell.settings

    def _cells_by_part(self, pooled: bool) -> dict[tuple[Group, str, str], list[str]]:
        study = self._study
        tightnesses: dict[tuple[str, int], float] = {}
        for cell in study.cells.values():
            if cell.tightness and pooled:
                tightnesses.setdefault((study.instances[cell.instance]["set"], cell.k), cell.tightness)
        found: dict[tuple[Group, str, str], list[str]] = {}
        for name, cell in study.cells.items():
            settings = self.settings_of(cell)
            configuration = cell.configuration if settings is cell.settings else json.dumps(settings, sort_keys=True)
            self.configurations[configuration] = settings
            set_name = study.instances[cell.instance]["set"]
            group = Group(set_name, tightnesses.get((set_name, cell.k), cell.tightness), cell.k)
            self.has_pooled |= group.tightness != cell.tightness
            found.setdefault((group, configuration, cell.instance), []).append(name)
        return found

    def _runs_of(self, cells: list[str]) -> tuple[int, Any]:
        """How many were planned, and the rows of those that finished. Cells of one seed hold the same runs."""
        if len(cells) == 1:
            return self._study.cells[cells[0]].runs, self._rows.get(cells[0], ())
        planned: dict[Any, int] = {}
        rows: dict[Any, int] = {}
        for name in cells:
            seed = self._study.cells[name].settings.get("base_seed")
            planned[seed] = max(planned.get(seed, 0), self._study.cells[name].runs)
            for row in self._rows.get(name, ()):
                rows.setdefault((seed, self._columns["run"][row]), row)
        return sum(planned.values()), np.array(list(rows.values()), int)

    def _part(self, cell: CellRecord, rows: np.ndarray) -> CaseRuns:
        columns, instance = self._columns, self._study.instances[cell.instance]
        objectives = columns["objective"][rows]
        is_users = cell.version != ELSEWHERE and is_plugin(cell.settings, "solver")
        return CaseRuns(
            rows=rows,
            cells=columns["cell"][rows],
            runs=columns["run"][rows],
            objectives=objectives,
            independent=without_copies(objectives, self._fingerprints(rows), self._study.sense)
            if is_users
            else objectives,
            seconds=columns["cpu_seconds"][rows],
            evaluations=columns["evaluations"][rows],
            best_known=instance.get("best_known", {}).get(str(cell.k), best_known(instance["hash"], cell.k)),
            machines=frozenset(columns["machine"][rows]),
            counted_whole=all(self._is_whole[rows].tolist()),
            by_increments=INCREMENTS in columns["counting"][rows].tolist(),
            is_exact=len(rows) == 1 and _is_deterministic(cell, columns["optimal"][rows[0]]),
            overran=sum(columns["overran"][rows].tolist()),
            late=sum(columns["late"][rows].tolist()),
            **(self._published(rows) if cell.version == ELSEWHERE and "mean_of" in columns else {}),
        )

    def _fingerprints(self, rows: np.ndarray) -> list[Any]:
        """Runs from before format 3 have none; their answers stand in."""
        columns = self._columns
        if "fingerprint" in columns and all(isinstance(one, str) for one in columns["fingerprint"][rows]):
            return list(columns["fingerprint"][rows])
        return [" ".join(str(columns[name][row]) for name in ("solution", "objective", "evaluations")) for row in rows]

    def _published(self, rows: np.ndarray) -> dict[str, Any]:
        runs = self._study.runs.iloc[rows]
        if not len(counts := runs["mean_of"].dropna()):
            return {}
        has_sd = len(rows) == 1 and "sd" in runs and runs["sd"].notna().all()
        total = int(counts.sum()) + len(rows) - len(counts) if counts.all() else 0
        return {"mean_of": total, "published_sd": float(runs["sd"].iloc[0]) if has_sd else None}


def _is_deterministic(cell: CellRecord, is_optimal: bool) -> bool:
    """The exact solver is so only where it finished, since a clock else decides its answer."""
    has_seed = "base_seed" in cell.settings or cell.version == ELSEWHERE
    return not has_seed and (is_optimal or not cell.settings.get("time_limit"))
