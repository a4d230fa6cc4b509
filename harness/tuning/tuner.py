"""A whole tuning: check the overrides, split the instances, race the candidates, and test the winner."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from harness.config.composer import Composer, PrimaryConfig
from harness.config.function_plugins import Plugins
from harness.config.jobs import LAUNCH_KEYS, Launch, find_unused_keys
from harness.config.plan import Cell, plan_cells
from harness.instances.entry import InstanceEntry
from harness.instances.sources import InstanceLoader
from harness.report.statistics.summary import Summary
from harness.snapshot.collection import Snapshot
from harness.study.labels import Settings
from harness.study.record import Study
from harness.sweep.prepare import make_case_lookup
from harness.sweep.provenance import installed_version, sweep_provenance
from harness.sweep.readback import read_back, reported_settings
from harness.sweep.runner import Runner
from harness.system.console import Notify, counted
from harness.tuning.ablation import run_ablation
from harness.tuning.candidates import Candidate, CandidateFactory
from harness.tuning.initial import initial_candidates
from harness.tuning.journal import RunJournal
from harness.tuning.race import iterated_race, min_budget
from harness.tuning.result import Tuning, tabulate_progress, tabulate_trials
from harness.tuning.space import read_space
from harness.tuning.split import choose_test_instances
from harness.tuning.training import TrainingEvaluator
from harness.tuning.validation import validate_space
from harness.tuning.verdict import judge_tuning
from solvers.errors import InputError
from solvers.user_folders import is_library_installed

_RUN_LIMITS = {"time_limit", "evaluation_budget", "generations"}  # the settings of a solver that limit a run


class Tuner:
    """Prepares and runs one tuning. The constructor checks all that can be checked without a run; `run` does the rest.

    `test_instances` are the names of the held-out instances, and `training_cases` has one cell for each of the other
    instances at each k. `winner` is the untuned configuration until `run` has found a better one.
    """

    def __init__(
        self,
        overrides: Sequence[str],
        config_dirs: Sequence[Path],
        notify: Notify,
        entries: list[InstanceEntry] | None = None,
        plugins: Plugins | None = None,
        primary: PrimaryConfig | None = None,
    ) -> None:
        """`entries` and `plugins` are instances and functions passed from Python. `primary` names the main config."""
        if not is_library_installed("optuna"):
            raise InputError('Tuning needs the extra "tune". Install it: pip install ".[tune]" in a clone.')
        self.optuna_version = installed_version("optuna")  # the winner depends on it
        self._notify = notify
        self.composer = Composer(config_dirs, primary, plugins)
        self.space = read_space(self.composer, overrides)
        self.factory = CandidateFactory(self.composer, self.space)
        self.untuned = self.factory.build_untuned()
        self.winner = self.untuned

        probes = validate_space(self.factory, self.untuned)
        self._initial_candidates = initial_candidates(self.factory, self.untuned)
        required_budget = min_budget(len(self._initial_candidates))
        if self.space.budget < required_budget:
            raise InputError(f"To try every candidate of tune.start, raise tune.runs to {required_budget} or more.")
        self._warn_about_space(probes)

        jobs = self.untuned.jobs
        config = self.untuned.configs[0]
        self.launch = Launch(**{key: config[key] for key in LAUNCH_KEYS})
        self.seed = jobs[0].seed
        loader = InstanceLoader(self.launch.data_dir, notify, [(job.instances, job.problem) for job in jobs])
        self._cases_for_job = make_case_lookup(loader, entries)
        self._untuned_cells = self._plan_cells(self.untuned)
        self._check_gaps_are_comparable()

        all_entries = [cell.entry for cell in self._untuned_cells]
        self.test_instances = choose_test_instances(all_entries, self.space.test_share, self.seed)
        cells_by_case = {(cell.entry.instance.name, cell.k): cell for cell in self._untuned_cells}
        self.training_cases = [cell for (name, _), cell in cells_by_case.items() if name not in self.test_instances]

        # No command line can repeat a tuning that was given Python objects.
        arguments = None if entries or plugins else ["tune", *overrides]
        self._snapshot = Snapshot(self.composer, arguments, (job.cases for job in jobs), entries or loader.loaded)

    def _warn_about_space(self, probes: list[Candidate]) -> None:
        """Tell the user about keys that affect none of these candidates, and about user code that has no limit."""
        unused_keys = find_unused_keys([config for probe in probes for config in probe.configs])
        if unused_keys:
            self._notify(f"These play no part in any run: {', '.join(unused_keys)}.")
        if any(probe.solver.has_user_code and _RUN_LIMITS.isdisjoint(probe.solver.settings()) for probe in probes):
            self._notify(
                "No budget is set, so an option could buy more effort. To prevent that, set time_limit or evaluations."
            )

    def _check_gaps_are_comparable(self) -> None:
        """Raise InputError if the instances belong to different problems, or if runs would stop at a target."""
        problems = {(cell.entry.instance.problem, cell.entry.instance.sense) for cell in self._untuned_cells}
        if len(problems) > 1:
            raise InputError(
                "These instances belong to different problems, whose gaps are not comparable. Tune for each problem "
                "separately."
            )
        if self.untuned.configs[0]["target"] is not None:
            raise InputError(
                "Tuning compares candidates by their gaps, and stopping runs at a target would make those alike. "
                "Leave out target."
            )

    @property
    def split(self) -> pd.DataFrame:
        """The rows of split.csv: each instance, with "train" or "test"."""
        names = list(dict.fromkeys(cell.entry.instance.name for cell in self._untuned_cells))
        parts = ["test" if name in self.test_instances else "train" for name in names]
        return pd.DataFrame({"instance": names, "part": parts})

    def describe_plan(self) -> str:
        """Return a sentence or two that give the budget, and the numbers of training and test instances."""
        training_count = len(self.split) - len(self.test_instances)
        all_generated = all(cell.entry.origin == "generated" for cell in self._untuned_cells)
        noun = "generated instance" if all_generated else "instance"
        training = f"Up to {self.space.budget:,} training runs on {counted(training_count, noun)}"
        if self.test_instances:
            return f"{training}; {len(self.test_instances):,} more are held out for the test."
        reason = "There are too few to split" if self.space.test_share else "None is held out"
        return f"{training}. {reason}, so the result will make no claim about unseen instances."

    def open_runner(self) -> Runner:
        """Return a runner for the instances of this tuning, to be used in a `with` statement."""
        return Runner(self.launch, (cell.entry.instance for cell in self._untuned_cells), self._notify)

    def run(self, command: str, shows_progress: bool) -> Tuning:
        """Race the candidates, set `winner`, test it, and run the ablation. `command` is recorded with the runs."""
        from harness.tuning.proposals import CandidateSampler  # loads Optuna, which a dry run does not need

        self._notify(self.describe_plan())
        sampler = CandidateSampler(self.factory, self.seed, self._initial_candidates)
        with self.open_runner() as runner:
            journal = RunJournal(runner, command)
            evaluator = TrainingEvaluator(self.training_cases, journal, self.seed)
            with _progress_bar(self.space.budget, shows_progress) as bar:
                evaluator.on_runs = bar.update
                history = iterated_race(sampler, evaluator, self.space.budget)
            self.winner = history[-1].leader
            tried = [candidate for candidate in sampler.all_candidates if candidate.run_count or candidate.fault]
            self._warn_about_faults(tried)

            test, compared = self.run_test(runner, command, shows_progress)
            run_on_test_cases = partial(self._run_on_test_cases, journal)
            ablation = run_ablation(self.winner, self.untuned, self.factory, run_on_test_cases, test)
            training = journal.to_study(self._provenance(command, self.untuned.configs, journal.cells))
            training = self._snapshot.added_to(training, journal.cells, runner.store.files_read_by)

        verdict = judge_tuning(Summary(test), *compared, is_held_out=bool(self.test_instances))
        return Tuning(
            winner=self.winner.values,
            headline=verdict.headline,
            gain=verdict.gain,
            interval=verdict.interval,
            split=self.split,
            trials=tabulate_trials(tried, self.space.dimensions, history, evaluator),
            progress=tabulate_progress(history, evaluator),
            study=test,
            ablation=ablation,
            training=training,
            compared=compared,
        )

    def _provenance(self, command: str, configs: Sequence[dict[str, Any]], cells: Sequence[Cell]) -> dict[str, Any]:
        """Return the provenance of a sweep of these cells, with Optuna among its packages."""
        provenance = sweep_provenance(command, configs, cells)
        provenance["packages"]["optuna"] = self.optuna_version
        return provenance

    def _warn_about_faults(self, candidates: list[Candidate]) -> None:
        """Tell the user how many candidates failed or ran late, if any did, and what the first fault was."""
        faults = [candidate.fault for candidate in candidates if candidate.fault]
        if faults:
            self._notify(
                f"{counted(len(faults), 'candidate')} failed or ran late, and lost. The first fault was: {faults[0]}."
            )

    def run_test(self, runner: Runner, command: str, shows_progress: bool) -> tuple[Study, tuple[Settings, Settings]]:
        """Run the winner and the untuned configuration on the test cases.

        Return the study, and a pair with the settings of the winner and those of the untuned configuration.
        """
        winner_cells = self._plan_test_cells(self.winner)
        untuned_cells = self._plan_test_cells(self.untuned)
        if not self.test_instances and self.winner.identity != self.untuned.identity:
            winner_cells = [replace(cell, was_tuned_here=True) for cell in winner_cells]
        # If the untuned configuration won, the two cells of each pair are the same, and only one is kept.
        pairs = zip(winner_cells, untuned_cells, strict=True)
        cells = list({cell.id: cell for pair in pairs for cell in pair}.values())

        origin = self._provenance(command, [*self.winner.configs, *self.untuned.configs], cells)
        study = runner.run_as_study(cells, origin, shows_progress)
        study = self._snapshot.added_to(study, cells, runner.store.files_read_by)
        return study, (reported_settings(winner_cells[0]), reported_settings(untuned_cells[0]))

    def _run_on_test_cases(self, journal: RunJournal, candidate: Candidate, max_runs: int | None) -> Study:
        """Run a candidate on the test cases for the ablation: as often as in the test, but at most `max_runs` times."""
        cells = []
        for cell in self._plan_test_cells(candidate):
            runs = cell.runs if max_runs is None else min(cell.runs, max_runs)
            cells.append(replace(cell, runs=runs, trajectories=0, diversity=0))
        failures = journal.run(cells)
        return read_back(cells, journal.store, failures, {})

    def _plan_cells(self, candidate: Candidate) -> list[Cell]:
        """Return a candidate's cells on all instances, both training and test."""
        return plan_cells(candidate.jobs, self._cases_for_job)

    def _plan_test_cells(self, candidate: Candidate) -> list[Cell]:
        """Return a candidate's cells on the held-out instances, or on all instances if none is held out."""
        cells = self._plan_cells(candidate)
        if not self.test_instances:
            return cells
        return [cell for cell in cells if cell.entry.instance.name in self.test_instances]


def _progress_bar(total_runs: int, is_shown: bool) -> "tqdm[Any]":
    """Return a progress bar that counts runs. It refreshes rarely if standard error goes to a log."""
    refresh_seconds = 0.2 if sys.stderr.isatty() else 10
    return tqdm(total=total_runs, unit="run", disable=not is_shown, mininterval=refresh_seconds)
