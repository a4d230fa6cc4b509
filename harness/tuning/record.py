"""The data behind a tuning's tables and figure. It is saved as tuning.json, so that `report` can write them again."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from harness.report.tables.captions import join_sentences
from harness.study.folder import TEST_FOLDER
from harness.study.labels import Settings
from harness.system.console import counted
from harness.tuning.dimensions import Dimension
from harness.tuning.result import Tuning
from harness.tuning.tuner import Tuner
from solvers.errors import InputError
from solvers.files import write_atomically

_FILE_NAME = "tuning.json"
_RUN_LIMIT_FORMATS = {
    "evaluation_budget": "{:,} evaluations",
    "time_limit": "{:g} s of CPU time",
    "generations": "{:,} generations",
}


@dataclass(frozen=True)
class TuningRecord:
    """The content of tuning.json. The names of the fields are the keys of that file, so they must not change."""

    dimensions: list[Dimension]
    untuned: dict[str, Any]  # the untuned configuration's value of each tuned key that applies to it
    winner: dict[str, Any]  # the winner's value of each tuned key that applies to it
    compared: list[Settings]  # the full settings of the winner, and those of the untuned configuration
    search: str  # sentences that give the numbers of candidates, runs and training instances, and Optuna's version
    rules: str  # sentences on the limits of a run, and on the rules of the space
    held_out: int  # the number of test instances
    trained: int  # the number of training instances
    ablation: list[list[Any]]  # the rows of ablation.csv: step, setting, value and gap
    trials: list[list[float]]  # for each candidate: the runs spent by the end of its first race, and its estimated gap
    leaders: list[list[float]]  # for each race: the runs spent by its end, and the estimated gap of its leader

    @classmethod
    def from_tuning(cls, tuner: Tuner, tuning: Tuning) -> Self:
        """Make the record of a finished tuning. Candidates that have no estimate are left out of the figure's data."""
        training_count = int((tuning.split["part"] == "train").sum())
        trials = tuning.trials[["after_runs", "estimate"]].astype(float).dropna()
        leaders = tuning.progress.to_numpy(float)
        has_estimate = np.isfinite(leaders[:, 1])
        return cls(
            dimensions=list(tuner.space.dimensions),
            untuned=tuner.factory.effective_values(tuner.untuned),
            winner=tuning.winner,
            compared=list(tuning.compared),
            search=_describe_search(tuning, training_count, tuner),
            rules=_describe_rules(tuner),
            held_out=len(tuner.test_instances),
            trained=training_count,
            ablation=tuning.ablation.to_numpy().tolist(),
            trials=trials.to_numpy().tolist(),
            leaders=leaders[has_estimate].tolist(),
        )

    @property
    def values(self) -> list[tuple[str, Any]]:
        """A (key, value) pair for every value of a tuned key that the tuning's tables can show."""
        domains = [(dimension.key, value) for dimension in self.dimensions for value in dimension.extremes]
        return [*domains, *self.untuned.items(), *self.winner.items()]

    @property
    def roles(self) -> dict[str, str]:
        """The labels "tuned" and "untuned", by the settings as JSON. There are none if the untuned one won."""
        tuned, untuned = (json.dumps(settings, sort_keys=True) for settings in self.compared)
        return {} if tuned == untuned else {tuned: "tuned", untuned: "untuned"}

    def write(self, folder: Path) -> None:
        """Save the record as tuning.json in a folder."""
        write_atomically(folder / _FILE_NAME, json.dumps(asdict(self)).encode())

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Load tuning.json from a tuning's output folder. Raise InputError if it is missing or damaged."""
        path = folder / _FILE_NAME
        if not path.is_file():
            raise InputError(
                f"{folder} has no {_FILE_NAME}, from which a tuning's tables are made. To report only on the test, "
                f"give {folder / TEST_FOLDER}. Otherwise repeat the tuning, which takes its runs from the store."
            )
        try:
            fields = json.loads(path.read_bytes())
            fields["dimensions"] = [Dimension(**dimension) for dimension in fields["dimensions"]]
            return cls(**fields)
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(f"{path} is damaged. Copy it again, or repeat the tuning.") from error


def _describe_search(tuning: Tuning, training_count: int, tuner: Tuner) -> str:
    """Return two sentences that give the numbers of candidates, runs and instances, the seed and Optuna's version."""
    candidates = counted(len(tuning.trials), "candidate")
    runs = counted(int(tuning.progress["runs"].max()), "run")
    instances = counted(training_count, "training instance")
    return (
        f"Iterated racing tried {candidates} in {runs} on {instances} (seed {tuner.seed}). "
        f"New candidates came from Optuna {tuner.optuna_version}."
    )


def _describe_rules(tuner: Tuner) -> str:
    """Return sentences on the limits of a run, the conditions, the forbidden combinations and `tune.start`."""
    space = tuner.space
    settings = tuner.untuned.solver.settings()
    limits = [template.format(settings[key]) for key, template in _RUN_LIMIT_FORMATS.items() if settings.get(key)]
    rules = []
    if limits:
        rules.append(f"A run had {' or '.join(limits)}.")
    rules += [f"{key} applies if {condition.text}." for key, condition in space.conditions.items()]
    rules += [f"Forbidden: {condition.text}." for condition in space.forbidden]
    if space.initial_values:
        rules.append(f"It started from {counted(len(space.initial_values), 'given candidate')}.")
    return join_sentences(*rules)
