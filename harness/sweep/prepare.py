"""From overrides to a checked sweep. Nothing runs here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness.config.composer import Composer, Config, Primary
from harness.config.function_plugins import Plugins
from harness.config.jobs import Job, Launch, validate
from harness.config.matrix import expand
from harness.config.plan import Cell, InstanceAndK, plan
from harness.instances.facts import DEFAULT_PROBLEM
from harness.instances.registry import problem_named
from harness.instances.sources import InstanceEntry, InstanceLoader
from harness.snapshot.collection import Snapshot
from harness.system.console import Notify
from harness.system.resources import CONF
from solvers.errors import InputError


@dataclass(frozen=True)
class Sweep:
    configs: list[Config]
    launch: Launch
    cells: list[Cell]
    snapshot: Snapshot | None = None


def pairs_for(library: InstanceLoader, entries: list[InstanceEntry] | None) -> Callable[[Job], Sequence[InstanceAndK]]:
    def pairs_of(job: Job) -> Sequence[InstanceAndK]:
        offered = library.entries(job.instances, job.problem) if entries is None else entries
        pairs: Sequence[InstanceAndK] = (
            library.cases(job.cases, offered) if job.cases else [(one, None) for one in offered]
        )
        for one in (entry.instance for entry, _ in pairs if entries is None or job.problem.name != DEFAULT_PROBLEM):
            if one.problem != job.problem.name:
                raise InputError(f"{one.name} is an instance of {one.problem}, but the problem is {job.problem.name}.")
        return pairs

    return pairs_of


def prepare_sweep(
    overrides: Sequence[str],
    multirun: bool,
    config_dirs: Sequence[Path],
    notify: Notify,
    entries: list[InstanceEntry] | None = None,
    primary: Primary | None = None,
    plugins: Plugins | None = None,
) -> Sweep:
    """Everything that can be checked before a run. `entries` takes the place of the instances group."""
    composer = Composer(config_dirs, primary, plugins)
    for folder in config_dirs if composer.primary == Primary() else ():
        if (folder / "config.yaml").is_file() and folder.resolve() != CONF:
            notify(f"As in Hydra, {folder / 'config.yaml'} is not read. To start from it, say --config-path {folder}.")
    configs = expand(composer, overrides, multirun)
    jobs, launch = validate(configs, composer, notify)
    library = InstanceLoader(launch.data_dir, notify, [(job.instances, job.problem) for job in jobs])
    cells = plan(jobs, pairs_for(library, entries))
    for problem in {cell.entry.instance.problem for cell in cells if cell.entry.origin == "generated"}:
        published = problem_named(problem).published
        advice = f" For the real ones, add instances={published.group}." if published else ""
        notify(f"These instances are generated, not OR-Library's.{advice}")
    words = None if entries or plugins else [*(["-m"] if multirun else []), *overrides]
    return Sweep(
        configs, launch, cells, Snapshot(composer, words, (job.cases for job in jobs), entries or library.loaded)
    )
