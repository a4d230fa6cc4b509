"""The runs of a tuning beside those of its test, kept so that a rerun can check them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from harness.config.plan import Cell
from harness.study.record import Study
from harness.sweep.readback import read_back
from harness.sweep.runner import Runner
from harness.sweep.tasks import Failure


class Journal:
    def __init__(self, runner: Runner, command: str) -> None:
        self._runner, self._origin, self.store = runner, {"command": command}, runner.store
        self._cells: dict[str, Cell] = {}
        self._failures: list[Failure] = []

    @property
    def cells(self) -> list[Cell]:
        return list(self._cells.values())

    def run(self, cells: Sequence[Cell]) -> list[Failure]:
        for cell in cells:
            self._cells[cell.id] = cell.joined(self._cells[cell.id]) if cell.id in self._cells else cell
        self._failures += (failures := self._runner.run(cells, self._origin))
        return failures

    def study(self, origin: dict[str, Any]) -> Study:
        return replace(read_back(self.cells, self.store, self._failures, origin), histories={}, series={})
