"""The record of the runs that the races and the ablation make, which is kept so that a rerun can check them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from harness.config.plan import Cell
from harness.study.record import Study
from harness.sweep.readback import read_back
from harness.sweep.runner import Runner
from harness.sweep.tasks import Failure


class RunJournal:
    """Runs cells through a `Runner`, and remembers every cell and failure, so that all can be saved as one study."""

    def __init__(self, runner: Runner, command: str) -> None:
        self.store = runner.store
        self._runner = runner
        self._origin = {"command": command}
        self._cells_by_id: dict[str, Cell] = {}
        self._failures: list[Failure] = []

    @property
    def cells(self) -> list[Cell]:
        """Every cell that has been run, each once."""
        return list(self._cells_by_id.values())

    def run(self, cells: Sequence[Cell]) -> list[Failure]:
        """Make the runs of these cells that the store lacks, and return the failures. The results go to the store."""
        for cell in cells:
            earlier = self._cells_by_id.get(cell.id)
            self._cells_by_id[cell.id] = cell if earlier is None else cell.merged_with(earlier)
        failures = self._runner.run(cells, self._origin)
        self._failures += failures
        return failures

    def to_study(self, origin: dict[str, Any]) -> Study:
        """Read all the runs so far from the store, without their histories and series, with this provenance."""
        study = read_back(self.cells, self.store, self._failures, origin)
        return replace(study, histories={}, series={})
