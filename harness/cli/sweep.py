"""`python -m harness [-m] [OVERRIDE ...]`: run a sweep, then write its report."""

import argparse
import importlib
import json
import shlex
import textwrap
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.cli.hydra_flags import add_hydra_flags, answered_by_flags, primary_of
from harness.cli.main import COMMANDS
from harness.cli.parser import Parser
from harness.report.figures.renderer import Renderer
from harness.system.console import counted, notice
from harness.system.resources import CONF, group_options
from solvers.errors import InputError, suggest
from solvers.ga.parts import PARTS
from solvers.ga.settings import GeneticSettings
from solvers.runtime.settings import declared_settings

if TYPE_CHECKING:
    from harness.sweep.prepare import Sweep

_USAGE = """\
python -m harness [-m] [OVERRIDE ...]    run a sweep, then write its report
       python -m harness tune OVERRIDE ...      search for the best settings, and test them
       python -m harness report DIR [DIR ...]   write the report again; several folders merge
       python -m harness rerun DIR              make a folder's runs again, and compare
       python -m harness export DIR --to ioh    write the trajectories for IOHanalyzer
       python -m harness solve FILE --k K       solve one instance of your own
       python -m harness fetch [SET ...]        download OR-Library files ahead of time"""
_DESCRIPTION = """\
Benchmarks for the maximum k-coverage problem. Three commands to copy:

  python -m harness -m encoding=binary,integer crossover=onepoint,uniform
  python -m harness experiment=paper
  python -m harness -m instances=scp4x solver=ga,greedy,local_search runs=2"""


def run(arguments: list[str]) -> int:
    parser = Parser("", _DESCRIPTION, _groups_and_keys(), _USAGE)
    parser.add_argument("overrides", nargs="*", metavar="OVERRIDE", help="key=value, in Hydra's grammar")
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over lists, range() and glob()")
    parser.add_argument(
        "-cd", "--config-dir", action="append", type=Path, default=[], help="a folder of your own configs"
    )
    add_hydra_flags(parser)
    options = parser.parse(arguments)
    if options.overrides and "=" not in options.overrides[0] and not options.overrides[0].startswith("~"):
        word = options.overrides[0]
        raise InputError(f"'{word}' is neither key=value nor a command. {suggest(word, COMMANDS)}")
    if answered_by_flags(options):
        return 0

    if any(text.lower() == "figures=false" for text in options.overrides):
        return _run(options, arguments, None)
    with closing(Renderer()) as renderer:  # it loads on another core while this process does
        return _run(options, arguments, renderer)


def _run(options: argparse.Namespace, arguments: list[str], renderer: Renderer | None) -> int:
    from harness.cli.report import publish
    from harness.sweep.prepare import prepare_sweep
    from harness.sweep.runner import run_and_store
    from harness.system.folders import output_folder

    sweep = prepare_sweep(options.overrides, options.multirun, options.config_dir, notice, None, primary_of(options))
    if sweep.launch.dry_run:
        return _print_plan(sweep)
    command = shlex.join(["python", "-m", "harness", *arguments])
    with output_folder(sweep.launch.output_dir) as folder:
        study = run_and_store(sweep, command, notice, progress=True, after_batch=_load_the_report)
        publish(study, folder, sweep.launch.jobs, sweep.launch.figures, renderer=renderer)
    return 1 if study.failures else 0


def _load_the_report() -> None:
    importlib.import_module("harness.report.writer")


def _groups_and_keys() -> str:
    lines = ["parts of the GA, the default first:"]
    for role, parts in PARTS.items():
        for place, part in enumerate(parts.values()):
            options = "".join(f"; {role}.{name}={option.default}" for name, option in part.options.items())
            lines.append(f"  {'' if place else role + ':':<13}{part.name}: {part.about}{options}")
    lines += ["", "other groups:"]
    for group, names in group_options([CONF]).items():
        if group not in PARTS:
            lines.append(
                textwrap.fill(", ".join(names), 100, initial_indent=f"  {group + ':':<13}", subsequent_indent=" " * 15)
            )
    lines += ["", "settings of the solvers and their defaults:"]
    declared = [one for one in declared_settings(GeneticSettings) if one.help]
    for declaration in declared:
        default = json.dumps(declaration.default).strip('"')
        lines.append(f"  {declaration.config_key.removesuffix('.name')}: {default} # {declaration.help}")
    described = {declaration.config_key for declaration in declared}
    keys = (CONF / "config.yaml").read_text(encoding="utf-8").split("\n\n", 1)[1]
    other_keys = [line for line in keys.splitlines() if line.partition(":")[0] not in described]
    return "\n".join([*lines, "", "other keys and their defaults:", textwrap.indent("\n".join(other_keys), "  ")])


def print_job_script(cluster: dict[str, Any]) -> None:
    if cluster["name"] == "slurm":
        from harness.sweep.pools.slurm.environment import describe_environment
        from harness.sweep.pools.slurm.script import job_script, sbatch_options

        print(f"\nEach of the {counted(cluster['jobs'], 'job')} would run this script:\n\n{job_script(cluster)}")
        print(
            *describe_environment(sbatch_options(cluster)) or ["No option is inherited from your environment."],
            sep="\n",
        )


def _print_plan(sweep: "Sweep") -> int:
    from tabulate import tabulate

    from harness.study.labels import Labels
    from harness.sweep.readback import reported_settings
    from harness.sweep.runner import missing_runs
    from harness.sweep.store import Store

    with closing(Store(sweep.launch.store_path, use_copy=True)) as store:
        missing = missing_runs(sweep.cells, store, sweep.launch.fresh)
    labels = Labels([reported_settings(cell) for cell in missing])
    counts: dict[tuple[str, int, str], tuple[int, int]] = {}
    for cell, runs in missing.items():
        row = cell.entry.set_name, cell.k, labels.label_of(reported_settings(cell))
        planned, to_run = counts.get(row, (0, 0))
        counts[row] = planned + cell.runs, to_run + len(runs)
    rows = [(*row, planned, planned - to_run, to_run) for row, (planned, to_run) in counts.items()]
    print(tabulate(rows, ["Set", "k", "Configuration", "Runs", "Reused", "To run"], disable_numparse=[0, 2]))
    planned, reused, to_run = (sum(column) for column in list(zip(*rows, strict=True))[3:])
    print(f"\n{counted(planned, 'run')}: {reused:,} already stored, {to_run:,} to run. Nothing was run.")
    print_job_script(sweep.launch.cluster)
    return 0
