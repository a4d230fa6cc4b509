"""The Python API. It prints nothing unless asked, and leaves the working folder and logging alone."""

import os
import shlex
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.answer.question import build_question
from harness.answer.solution import Solution
from harness.answer.solve import answer_question
from harness.answer.solver_runner import SolverRunner
from harness.config.function_plugins import Plugins
from harness.readers.options import ReadOptions
from harness.readers.reader import read_instance
from harness.readers.readings import AssumptionWarning
from harness.system.console import notice, silence
from solvers.base import Solver
from solvers.errors import InputError, check_choice, check_level
from solvers.ga.in_place import in_place
from solvers.problems.base import SubsetInstance
from solvers.problems.coverage.instance import Instance
from solvers.problems.custom.instance import SubsetProblem

if TYPE_CHECKING:
    import pandas as pd

    from harness.instances.entry import InstanceEntry
    from harness.report.conclusions import Conclusions
    from harness.tuning.result import Tuning

__all__ = [
    "AssumptionWarning",
    "InputError",
    "Instance",
    "RunsFailed",
    "Solution",
    "analyse",
    "in_place",
    "load",
    "run_sweep",
    "solve",
    "tune",
]

PathLike = str | os.PathLike[str]


class RunsFailed(RuntimeError):
    """Some runs of a sweep failed. `runs` holds those that finished."""

    def __init__(self, message: str, runs: "pd.DataFrame") -> None:
        super().__init__(message)
        self.runs = runs


def load(path: PathLike, verbose: bool = False, **options: Any) -> Instance:
    """Read a file. The options are those of docs/formats.md, such as `radius=5000, weights="demand"`."""
    for name in options:
        check_choice("option", name, ReadOptions.names())
    instance, how = read_instance(Path(path).expanduser(), ReadOptions(**options))
    if verbose:
        notice(how)
    for assumption in instance.source.assumptions:
        warnings.warn(f"{Path(path).name}: {assumption.sentence('{}=')}", AssumptionWarning, stacklevel=2)
    return instance


def solve(
    instance: Instance,
    k: int | str | Iterable[int] | None = None,
    solver: str | Solver = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    keep: Any = None,
    exclude: Any = None,
    only: Any = None,
    costs: Any = None,
    budget: float | None = None,
    target: float | str | None = None,
    output_dir: PathLike | None = None,
    verbose: bool = False,
) -> Any:
    """A `Solution`, or for a range of k a list of them. docs/questions.md describes the keywords.

    `solver` is a name, or a solver object that carries its own settings.
    """
    notify = notice if verbose else silence
    limits = {"k": k, "costs": costs, "budget": budget, "target": target}
    question = build_question(_checked(instance), notify, "{}=", keep=keep, exclude=exclude, only=only, **limits)
    runner = SolverRunner(solver, time_limit, seed, notify)
    if output_dir is not None:
        from harness.answer.output import check_output_folder

        check_output_folder(Path(output_dir).expanduser(), question)
    found = answer_question(question, runner)
    if output_dir is not None:
        found.save(output_dir)
    return found


def run_sweep(
    *overrides: str,
    instances: Iterable[SubsetInstance] | None = None,
    config_dir: PathLike | None = None,
    plugins: Plugins | None = None,
    verbose: bool = False,
) -> "pd.DataFrame":
    """Run a sweep, given as on the command line with -m, and return the rows of its runs.csv.

    It writes no file unless the overrides name a `store` or an `output_dir`. `instances` takes the
    place of that config group. `plugins` are functions by group and name, as {"solver": {"mine": solve}}.
    """
    from harness.study.failures import describe_failures
    from harness.sweep.prepare import prepare_sweep
    from harness.sweep.runner import run_and_store
    from harness.system.folders import output_folder

    notify = notice if verbose else silence
    entries = _entries_of(instances)
    config_dirs = [] if config_dir is None else [Path(config_dir)]
    sweep = prepare_sweep(["store=null", *overrides], True, config_dirs, notify, entries, plugins=plugins)
    for entry in {} if entries else {cell.entry.instance.name: cell.entry for cell in sweep.cells}.values():
        for sentence in entry.assumptions:
            warnings.warn(f"{entry.instance.name}: {sentence}", AssumptionWarning, stacklevel=2)
    if sweep.launch.dry_run:
        raise InputError("dry_run is for the command line. Leave it out here.")
    command = shlex.join(["python", "-m", "harness", "-m", *overrides, *(f"--config-dir={one}" for one in config_dirs)])
    if sweep.launch.output_dir is None:
        study = run_and_store(replace(sweep, snapshot=None), command, notify, verbose)  # no folder to keep it
    else:
        from harness.report.writer import write_report

        with output_folder(sweep.launch.output_dir) as folder:
            study = run_and_store(sweep, command, notify, verbose)
            write_report(study, folder, sweep.launch.jobs, with_figures=sweep.launch.figures)
    if study.failures:
        raise RunsFailed("\n".join(describe_failures(study)), study.table_of_runs())
    return study.table_of_runs()


def tune(
    *overrides: str,
    instances: Iterable[SubsetInstance] | None = None,
    config_dir: PathLike | None = None,
    plugins: Plugins | None = None,
    verbose: bool = False,
) -> "Tuning":
    """Tune as `mkcp tune` does with these overrides. The keywords, and what it writes, are as for `run_sweep`."""
    from harness.system.folders import output_folder
    from harness.tuning.output import write_tuning
    from harness.tuning.tuner import Tuner

    config_dirs = [] if config_dir is None else [Path(config_dir)]
    tuner = Tuner(
        ["store=null", *overrides], config_dirs, notice if verbose else silence, _entries_of(instances), plugins
    )
    if tuner.launch.dry_run:
        raise InputError("dry_run is for the command line. Leave it out here.")
    command = shlex.join(
        ["python", "-m", "harness", "tune", *overrides, *(f"--config-dir={one}" for one in config_dirs)]
    )
    if tuner.launch.output_dir is None:
        return tuner.run(command, verbose)
    with output_folder(tuner.launch.output_dir) as folder:
        write_tuning(tuner, tuning := tuner.run(command, verbose), folder)
    return tuning


def analyse(
    runs: "pd.DataFrame",
    level: float = 0.05,
    *,
    columns: Mapping[str, str] | None = None,
    minimise: bool = False,
    merge_case: bool = False,
) -> "Conclusions":
    """What a report would conclude from the rows of `run_sweep`, or from results from elsewhere. It writes nothing.

    The keywords are for the latter, and mean what the flags of `report` do.
    """
    import pandas as pd

    from harness.external.options import ExternalOptions
    from harness.external.reader import read_external
    from harness.instances.sense import Sense
    from harness.readers.text import InputText
    from harness.report.conclusions import conclusions_of
    from harness.study.dataframes import has_sweep_columns, study_from_frame

    check_level("level", level)
    if not isinstance(runs, pd.DataFrame) or runs.empty:
        raise InputError("analyse takes a DataFrame with a row for each run, as from run_sweep or pandas.read_csv.")
    if has_sweep_columns(runs):
        if columns or minimise or merge_case:
            raise InputError("These runs are from run_sweep, which says how to read them. Leave out the keywords.")
        return conclusions_of(study_from_frame(runs), level)
    table = InputText(Path("runs"), runs.to_csv(index=False, lineterminator="\n").encode(), origin="workbook")
    said = [f"{role}={title}" for role, title in (columns or {}).items()]
    request = ExternalOptions(said, sense=Sense.MIN if minimise else None, merges_case=merge_case)
    return conclusions_of(read_external(table, [], silence, request), level)


def _entries_of(instances: Iterable[SubsetInstance] | None) -> "list[InstanceEntry] | None":
    from harness.instances.entry import entry_for_user_instance

    entries = (
        None
        if instances is None
        else [
            entry_for_user_instance(instance if isinstance(instance, SubsetInstance) else _checked(instance))
            for instance in instances
        ]
    )
    if entries == []:
        raise InputError("instances is empty. Give at least one.")
    return entries


def _checked(instance: Any) -> Instance:
    if isinstance(instance, SubsetProblem):
        raise InputError("solve is only for coverage. For a SubsetProblem, use run_sweep with solver=memetic.")
    if not isinstance(instance, Instance):
        raise InputError(
            f"Expected an Instance, not a {type(instance).__name__}. "
            "Make one with load() or Instance.from_array, from_sparse or from_sets."
        )
    return instance
