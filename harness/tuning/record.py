"""What a tuning's tables and figure are made from. It is kept as tuning.json, so that `report` can write them again."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from harness.report.tables.captions import sentences
from harness.study.folder import TEST
from harness.study.labels import Settings
from harness.system.console import counted
from harness.tuning.dimensions import Dimension
from harness.tuning.tuner import Tuner, Tuning
from solvers.errors import InputError
from solvers.files import write_atomically

FILE = "tuning.json"
_LIMITS = {
    "evaluation_budget": "{:,} evaluations",
    "time_limit": "{:g} s of CPU time",
    "generations": "{:,} generations",
}


@dataclass(frozen=True)
class TuningRecord:
    dimensions: list[Dimension]
    untuned: dict[str, Any]  # by key
    winner: dict[str, Any]
    compared: list[Settings]  # in the test: the winner, and the untuned configuration
    search: str  # a sentence
    rules: str  # sentences on the budget of a run, and on the space
    held_out: int  # instances
    trained: int
    ablation: list[list[Any]]  # rows of step, setting, value and gap
    trials: list[list[float]]  # rows of runs spent, and estimated gap
    leaders: list[list[float]]

    @classmethod
    def of(cls, tuner: Tuner, tuning: Tuning) -> Self:
        space, settings = tuner.space, tuner.untuned.solver.settings()
        trained, leaders = int((tuning.split["part"] == "train").sum()), tuning.progress.to_numpy(float)
        budgets = [text.format(settings[key]) for key, text in _LIMITS.items() if settings.get(key)]
        search = sentences(
            f"Iterated racing tried {counted(len(tuning.trials), 'candidate')} in",
            f"{counted(int(tuning.progress['runs'].max()), 'run')} on {counted(trained, 'training instance')}",
            f"(seed {tuner.seed}).",
        )
        rules = sentences(
            f"A run had {' or '.join(budgets)}." if budgets else "",
            *(f"{key} applies if {rule.text}." for key, rule in space.conditions.items()),
            *(f"Forbidden: {rule.text}." for rule in space.forbidden),
            f"It started from {counted(len(space.start), 'given candidate')}." if space.start else "",
        )
        return cls(
            list(space.dimensions),
            tuner.candidates.values_of(tuner.untuned),
            tuning.winner,
            list(tuning.compared),
            search,
            rules,
            len(tuner.tested),
            trained,
            tuning.ablation.to_numpy().tolist(),
            tuning.trials[["after_runs", "estimate"]].astype(float).dropna().to_numpy().tolist(),
            leaders[np.isfinite(leaders[:, 1])].tolist(),
        )

    @property
    def values(self) -> list[tuple[str, Any]]:
        """Each key, with each of its values that a table shows."""
        choices = ((one.key, value) for one in self.dimensions for value in one.extremes)
        return [*choices, *self.untuned.items(), *self.winner.items()]

    def write(self, folder: Path) -> None:
        write_atomically(folder / FILE, json.dumps(asdict(self)).encode())

    @classmethod
    def read(cls, folder: Path) -> Self:
        if not (folder / FILE).is_file():
            raise InputError(
                f"{folder} has no {FILE}, from which its own tables are made. Give {folder / TEST} for the report "
                "of its test, or repeat the tuning, which takes its runs from the store."
            )
        try:
            fields = json.loads((folder / FILE).read_bytes())
            return cls(**fields | {"dimensions": [Dimension(**one) for one in fields["dimensions"]]})
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(f"{folder / FILE} is damaged. Copy it again, or repeat the tuning.") from error
