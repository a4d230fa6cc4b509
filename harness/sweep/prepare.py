"""Turning a command's overrides into a checked sweep. No solver runs here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness.config.composer import Composer, Config, PrimaryConfig
from harness.config.function_plugins import Plugins
from harness.config.jobs import Job, Launch, validate_configs
from harness.config.matrix import expand_matrix
from harness.config.plan import Cell, InstanceAndK, plan_cells, with_published_k_values
from harness.instances.entry import InstanceEntry
from harness.instances.facts import DEFAULT_PROBLEM
from harness.instances.registry import problem_named
from harness.instances.sources import InstanceLoader
from harness.snapshot.collection import Snapshot
from harness.system.console import Notify
from harness.system.resources import CONF
from solvers.errors import InputError


@dataclass(frozen=True)
class Sweep:
    """A sweep that has been planned and checked, and is ready to run."""

    configs: list[Config]  # the resolved config of each job
    launch: Launch  # the settings that all jobs share, such as the store and the cluster
    cells: list[Cell]
    snapshot: Snapshot | None = None  # the user's files for the output folder, or None if they are not to be kept


def prepare_sweep(
    overrides: Sequence[str],
    multirun: bool,
    config_dirs: Sequence[Path],
    notify: Notify,
    entries: list[InstanceEntry] | None = None,
    primary: PrimaryConfig | None = None,
    plugins: Plugins | None = None,
    before_loading: Callable[[Sequence[Job], Launch], None] | None = None,
) -> Sweep:
    """Compose the configs, load the instances and plan the cells. Raise InputError for any mistake that shows so far.

    `entries`, if given, are used in place of the instances that the config names. `primary` selects the config file to
    start from, and `plugins` holds plug-ins that were passed as Python functions. `before_loading` is called once
    the configs are known to be valid, before the instances are read.
    """
    composer = Composer(config_dirs, primary, plugins)
    if composer.primary == PrimaryConfig():
        _notify_of_unread_configs(config_dirs, notify)
    configs = expand_matrix(composer, overrides, multirun)
    jobs, launch = validate_configs(configs, composer, notify)
    if before_loading:
        before_loading(jobs, launch)
    loader = InstanceLoader(launch.data_dir, notify, [(job.instances, job.problem) for job in jobs])
    cells = plan_cells(jobs, make_case_lookup(loader, entries))
    _notify_of_generated_instances(cells, notify)

    if entries or plugins:
        arguments = None  # no command line can pass Python objects
    elif multirun:
        arguments = ["-m", *overrides]
    else:
        arguments = list(overrides)
    snapshot = Snapshot(composer, arguments, (job.cases for job in jobs), entries or loader.loaded)
    return Sweep(configs, launch, cells, snapshot)


def make_case_lookup(
    loader: InstanceLoader, entries: list[InstanceEntry] | None
) -> Callable[[Job], Sequence[InstanceAndK]]:
    """Return a function that lists a job's instances, each with its k if a table of cases gives one, or else None.

    `entries`, if given, are used in place of the instances that the job names.
    """

    def cases_for_job(job: Job) -> Sequence[InstanceAndK]:
        """Return the instances that a job runs on, each with its k if a table of cases gives one."""
        available = loader.entries(job.instances, job.problem) if entries is None else entries
        cases: Sequence[InstanceAndK] = (
            loader.cases(job.cases, available) if job.cases else with_published_k_values(available, job)
        )
        # Instances that are passed from Python bring their problem with them, unless the config chooses one.
        if entries is None or job.problem.name != DEFAULT_PROBLEM:
            for entry, _ in cases:
                instance = entry.instance
                if instance.problem != job.problem.name:
                    raise InputError(
                        f"{instance.name} is an instance of {instance.problem}, but the problem is {job.problem.name}. "
                        "Change problem=, or choose other instances."
                    )
        return cases

    return cases_for_job


def _notify_of_unread_configs(config_dirs: Sequence[Path], notify: Notify) -> None:
    """Tell the user about each config.yaml in their config folders, since the built-in one is read in its place."""
    for folder in config_dirs:
        config_file = folder / "config.yaml"
        if config_file.is_file() and folder.resolve() != CONF:
            notify(f"As in Hydra, {config_file} is not read. To start from it, say --config-path {folder}.")


def _notify_of_generated_instances(cells: Sequence[Cell], notify: Notify) -> None:
    """Tell the user if instances are generated, once for each problem, and how to get the published ones."""
    for problem in {cell.entry.instance.problem for cell in cells if cell.entry.origin == "generated"}:
        published = problem_named(problem).published
        advice = f" For the real ones, add instances={published.group}." if published else ""
        notify(f"These instances are generated, not OR-Library's.{advice}")
