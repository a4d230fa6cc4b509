"""Print what a sweep or a tuning would do, for `dry_run=true`."""

from collections import Counter
from contextlib import closing
from typing import TYPE_CHECKING, Any

from harness.system.console import counted

if TYPE_CHECKING:
    from harness.sweep.prepare import Sweep


def print_plan(sweep: "Sweep") -> None:
    """Print how many runs the sweep has for each set, k and configuration, and how many of them are stored already."""
    from tabulate import tabulate

    from harness.study.labels import Labels
    from harness.sweep.readback import reported_settings
    from harness.sweep.runner import missing_runs
    from harness.sweep.store import Store

    with closing(Store(sweep.launch.store_path, use_copy=True)) as store:
        missing_by_cell = missing_runs(sweep.cells, store, sweep.launch.fresh)
    labels = Labels([reported_settings(cell) for cell in missing_by_cell])
    planned: Counter[tuple[str, int, str]] = Counter()
    to_run: Counter[tuple[str, int, str]] = Counter()
    for cell, runs in missing_by_cell.items():
        row_key = cell.entry.set_name, cell.k, labels.label_of(reported_settings(cell))
        planned[row_key] += cell.runs
        to_run[row_key] += len(runs)

    headers = ["Set", "k", "Configuration", "Runs", "Reused", "To run"]
    text_columns = [headers.index("Set"), headers.index("Configuration")]
    rows = [(*key, planned[key], planned[key] - to_run[key], to_run[key]) for key in planned]
    print(tabulate(rows, headers, disable_numparse=text_columns))
    stored_count = planned.total() - to_run.total()
    print(
        f"\n{counted(planned.total(), 'run')}: {stored_count:,} already stored, {to_run.total():,} to run. "
        "Nothing was run."
    )
    print_job_script(sweep.launch.cluster)


def print_job_script(cluster: dict[str, Any]) -> None:
    """Print the script of the Slurm jobs and what they inherit from the environment. Other clusters print nothing."""
    if cluster["name"] != "slurm":
        return
    from harness.sweep.pools.slurm.environment import describe_environment
    from harness.sweep.pools.slurm.script import job_script, sbatch_options

    print(f"\nEach of the {counted(cluster['jobs'], 'job')} would run this script:\n\n{job_script(cluster)}")
    environment_lines = describe_environment(sbatch_options(cluster))
    print("\n".join(environment_lines) if environment_lines else "No option is inherited from your environment.")
