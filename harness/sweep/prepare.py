"""From overrides to a checked sweep. Nothing runs here."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from harness.config.composer import Composer, Config, Primary
from harness.config.jobs import Launch, validate
from harness.config.matrix import expand
from harness.instances.sources import Entry, Library
from harness.sweep.plan import Cell, plan
from harness.system.console import Notify
from harness.system.resources import CONF


@dataclass(frozen=True)
class Sweep:
    configs: list[Config]
    launch: Launch
    cells: list[Cell]

    @property
    def store_path(self) -> Path | None:
        return Path(self.launch.store).expanduser() if self.launch.store else None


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
    library = Library(launch.data_dir, notify, [job.instances for job in jobs])
    cells = plan(jobs, library.entries if entries is None else lambda _: entries)
    if any(cell.entry.origin == "generated" for cell in cells):
        notify("These instances are generated, not OR-Library's. For the real ones, add instances=paper.")
    return Sweep(configs, launch, cells)
