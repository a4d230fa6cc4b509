"""A tuning from its overrides to its test."""

import importlib.util
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from harness.config.composer import Composer, Primary
from harness.config.function_plugins import Plugins
from harness.config.jobs import LAUNCH_KEYS, Launch, idle_keys
from harness.config.plan import Cell, plan
from harness.instances.sources import InstanceEntry, InstanceLoader
from harness.report.statistics.summary import Summary
from harness.snapshot.collection import Snapshot
from harness.study.record import Study
from harness.sweep.prepare import pairs_for
from harness.sweep.provenance import provenance
from harness.sweep.readback import read_back, settings_of
from harness.sweep.runner import Runner
from harness.system.console import Notify, counted
from harness.tuning.ablation import ablation
from harness.tuning.candidates import Candidate, Candidates
from harness.tuning.race import least_budget, search
from harness.tuning.space import read_space
from harness.tuning.split import held_out
from harness.tuning.training import Training
from harness.tuning.training_runs import Journal
from harness.tuning.verdict import verdict_on
from solvers.errors import InputError


@dataclass(frozen=True)
class Tuning:
    winner: dict[str, Any]  # the chosen value of each tuned key that applies
    headline: str
    gain: float | None  # on the test, in points of gap
    interval: tuple[float, float] | None  # of the gain, at 95%
    split: pd.DataFrame  # the rows of split.csv
    trials: pd.DataFrame  # of trials.csv
    progress: pd.DataFrame  # the leader's estimate after each race, by the runs spent
    study: Study  # the test
    ablation: pd.DataFrame = field(default_factory=pd.DataFrame)  # the rows of ablation.csv
    training: Study | None = None  # the runs of the race and the ablation
    compared: tuple[Any, ...] = ()  # the settings of the winner, and of the untuned configuration

    @property
    def runs(self) -> pd.DataFrame:
        """The rows of test/runs.csv."""
        return self.study.table_of_runs()


class Tuner:
    def __init__(
        self,
        overrides: Sequence[str],
        config_dirs: Sequence[Path],
        notify: Notify,
        entries: list[InstanceEntry] | None = None,
        plugins: Plugins | None = None,
        primary: Primary | None = None,
    ) -> None:
        """Everything that can be checked before a run is checked here."""
        if not importlib.util.find_spec("optuna"):
            raise InputError('Tuning needs the extra "tune". Install it: pip install ".[tune]" in a clone.')
        self._notify, self.composer = notify, Composer(config_dirs, primary, plugins)
        self.space = read_space(self.composer, overrides)
        self.candidates = Candidates(self.composer, self.space)
        self.untuned = self.candidates.untuned()
        probes = self.candidates.check(self.untuned)
        self._first = self.candidates.first(self.untuned)
        if self.space.runs < (least := least_budget(len(self._first))):
            raise InputError(f"To try every candidate of tune.start, raise tune.runs to {least} or more.")
        if idle := idle_keys([config for probe in probes for config in probe.configs]):
            notify(f"These play no part in any run: {', '.join(idle)}.")
        if any(
            one.solver.has_user_code
            and not {"time_limit", "evaluation_budget", "generations"} & {*one.solver.settings()}
            for one in probes
        ):
            notify(
                "No budget is set, so an option could buy more effort. To prevent that, set time_limit or evaluations."
            )
        jobs, config = self.untuned.jobs, self.untuned.configs[0]
        self.launch, self.seed = Launch(**{key: config[key] for key in LAUNCH_KEYS}), jobs[0].seed
        library = InstanceLoader(self.launch.data_dir, notify, [(job.instances, job.problem) for job in jobs])
        self._pairs_of = pairs_for(library, entries)
        self._cells = self._cells_of(self.untuned)
        if len({(cell.entry.instance.problem, cell.entry.instance.sense) for cell in self._cells}) > 1:
            raise InputError(
                "These instances are of different problems, whose gaps do not compare. Tune for each alone."
            )
        if config["target"] is not None:
            raise InputError("Tuning goes by gaps, which a target would level. Leave out target.")
        self.tested = held_out([cell.entry for cell in self._cells], self.space.test, self.seed)
        cases = {(cell.entry.instance.name, cell.k): cell for cell in self._cells}
        self.cases = [cell for (name, _), cell in cases.items() if name not in self.tested]
        self.winner = self.untuned
        words = None if entries or plugins else ["tune", *overrides]
        self._snapshot = Snapshot(self.composer, words, (job.cases for job in jobs), entries or library.loaded)

    def _cells_of(self, candidate: Candidate) -> list[Cell]:
        return plan(candidate.jobs, self._pairs_of)

    @property
    def split(self) -> pd.DataFrame:
        names = dict.fromkeys(cell.entry.instance.name for cell in self._cells)
        return pd.DataFrame(
            {"instance": list(names), "part": ["test" if one in self.tested else "train" for one in names]}
        )

    def describe_plan(self) -> str:
        trained = len(self.split) - len(self.tested)
        kind = "generated instance" if all(cell.entry.origin == "generated" for cell in self._cells) else "instance"
        start = f"Up to {self.space.runs:,} training runs on {counted(trained, kind)}"
        if self.tested:
            return f"{start}; {len(self.tested):,} more are held out for the test."
        why = "There are too few to split" if self.space.test else "None is held out"
        return f"{start}. {why}, so the result will make no claim about unseen instances."

    def runner(self) -> Runner:
        return Runner(self.launch, (cell.entry.instance for cell in self._cells), self._notify)

    def run(self, command: str, shows_progress: bool) -> Tuning:
        from harness.tuning.proposals import Proposals

        self._notify(self.describe_plan())
        proposals = Proposals(self.candidates, self.seed, self._first)
        with self.runner() as runner:
            training = Training(self.cases, journal := Journal(runner, command), self.seed)
            pause = 0.2 if sys.stderr.isatty() else 10
            with tqdm(total=self.space.runs, unit="run", disable=not shows_progress, mininterval=pause) as bar:
                training.on_runs = bar.update
                history = search(proposals, training, self.space.runs)
            self.winner, everyone = history[-1].leader, [one for one in proposals.everyone if one.runs or one.fault]
            if lost := [one for one in everyone if one.fault]:
                self._notify(
                    f"{counted(len(lost), 'candidate')} failed or ran late, and lost. The first: {lost[0].fault}."
                )
            study, settings = self.test(runner, command, shows_progress)
            path = ablation(self.winner, self.untuned, self.candidates, partial(self._study_of, journal), study)
            other_runs = journal.study(provenance(command, self.untuned.configs, journal.cells))
            other_runs = self._snapshot.added_to(other_runs, journal.cells, runner.store.inputs_of)
        entered = {one: step.spent for step in history for one in step.newcomers}
        trials = [
            {"candidate": number}
            | {one.key: candidate.values.get(one.key) for one in self.space.dimensions}
            | {"runs": candidate.runs, "gap": training.mean_gap(candidate)}
            | {
                "estimate": None if candidate.fault else training.estimate(candidate),
                "after_runs": entered.get(candidate),
            }
            | {"winner": candidate is self.winner, "fault": candidate.fault or None}
            for number, candidate in enumerate(everyone, 1)
        ]
        steps = [(step.spent, training.estimate(step.leader)) for step in history]
        progress = pd.DataFrame(steps, columns=["runs", "estimate"])
        verdict = verdict_on(Summary(study), *settings, is_held_out=bool(self.tested))
        frames = self.split, _whole_where_given(trials), progress
        return Tuning(self.winner.values, *verdict, *frames, study, path, other_runs, settings)

    def _test_cells(self, candidate: Candidate) -> list[Cell]:
        return [
            cell for cell in self._cells_of(candidate) if not self.tested or cell.entry.instance.name in self.tested
        ]

    def _study_of(self, journal: Journal, candidate: Candidate, most_runs: float) -> Study:
        cells = [
            replace(cell, runs=int(min(cell.runs, most_runs)), trajectories=0, diversity=0)
            for cell in self._test_cells(candidate)
        ]
        return read_back(cells, journal.store, journal.run(cells), {})

    def test(self, runner: Runner, command: str, shows_progress: bool) -> tuple[Study, tuple[Any, Any]]:
        """The winner beside the untuned configuration, and the settings of the two."""
        pair = self.winner, self.untuned
        sides = [self._test_cells(one) for one in pair]
        if not self.tested and self.winner.identity != self.untuned.identity:
            sides[0] = [replace(cell, was_tuned_here=True) for cell in sides[0]]
        cells = list({cell.id: cell for both in zip(*sides, strict=True) for cell in both}.values())
        origin = provenance(command, [config for one in pair for config in one.configs], cells)
        study = self._snapshot.added_to(runner.study(cells, origin, shows_progress), cells, runner.store.inputs_of)
        return study, (settings_of(sides[0][0]), settings_of(sides[1][0]))


def _whole_where_given(rows: list[dict[str, Any]]) -> pd.DataFrame:
    whole = [key for key in rows[0] if {type(row[key]) for row in rows} == {int, type(None)}]
    return pd.DataFrame(rows).astype(dict.fromkeys(whole, "Int64"))
