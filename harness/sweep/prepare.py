"""From overrides to a checked sweep. Nothing runs here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness.config.composer import Composer, Config, Primary
from harness.config.jobs import Job, Launch, validate
from harness.config.matrix import expand
from harness.instances.sources import Entry, Library
from harness.sweep.plan import Cell, Pair, plan
from harness.system.console import Notify
from harness.system.resources import CONF


@dataclass(frozen=True)
class Sweep:
    configs: list[Config]
    launch: Launch
    cells: list[Cell]


def pairs_for(library: Library, entries: list[Entry] | None) -> Callable[[Job], Sequence[Pair]]:
    def pairs_of(job: Job) -> Sequence[Pair]:
        offered = library.entries(job.instances) if entries is None else entries
        return library.cases(job.cases, offered) if job.cases else [(entry, None) for entry in offered]

    return pairs_of


def prepare_sweep(
    overrides: Sequence[str],
    multirun: bool,
    config_dirs: Sequence[Path],
    notify: Notify,
    entries: list[Entry] | None = None,
    primary: Primary | None = None,
) -> Sweep:
    """Everything that can be checked before a run. `entries` takes the place of the instances group."""
    composer = Composer(config_dirs, primary)
    for folder in config_dirs if composer.primary == Primary() else ():
        if (folder / "config.yaml").is_file() and folder.resolve() != CONF:
            notify(f"As in Hydra, {folder / 'config.yaml'} is not read. To start from it, say --config-path {folder}.")
    configs = expand(composer, overrides, multirun)
    jobs, launch = validate(configs, composer, notify)
    cells = plan(jobs, pairs_for(Library(launch.data_dir, notify, [job.instances for job in jobs]), entries))
    if any(cell.entry.origin == "generated" for cell in cells):
        notify("These instances are generated, not OR-Library's. For the real ones, add instances=paper.")
    return Sweep(configs, launch, cells)
