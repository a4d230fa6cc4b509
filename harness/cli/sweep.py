"""The default command, `python -m harness [-m] [OVERRIDE ...]`, which runs a sweep and then writes its report."""

import argparse
import importlib
import shlex
from contextlib import closing

from harness.cli.hydra_flags import (
    add_hydra_flags,
    check_hydra_flags,
    config_folders_in,
    primary_config,
    print_configs,
    print_version,
)
from harness.cli.main import COMMANDS
from harness.cli.parser import CommandParser
from harness.cli.sweep_help import DESCRIPTION, USAGE, describe_groups_and_keys
from harness.report.figures.renderer import Renderer
from harness.system.console import notice
from solvers.errors import InputError, suggest


def _make_parser(arguments: list[str]) -> CommandParser:
    """Build the parser for a sweep's overrides and flags, with help that lists the config groups and keys."""
    parser = CommandParser("", DESCRIPTION, describe_groups_and_keys(config_folders_in(arguments)), USAGE)
    parser.add_argument(
        "overrides", nargs="*", metavar="OVERRIDE", help="key=value in Hydra's grammar; the keys are listed below"
    )
    parser.add_argument(
        "-m",
        "--multirun",
        action="store_true",
        help="run every combination of values given as a list (a,b), as range() or as glob()",
    )
    add_hydra_flags(parser)
    return parser


def run(arguments: list[str]) -> int:
    """Run a sweep, or print what a flag such as --cfg asks for instead. Return the exit status."""
    options = _make_parser(arguments).parse(arguments)
    if options.overrides:
        _check_not_a_mistyped_command(options.overrides[0])
    check_hydra_flags(options)
    if options.version:
        print_version()
        return 0
    if options.cfg or options.info:
        print_configs(options)
        return 0

    if any(override.lower() == "figures=false" for override in options.overrides):
        return _run_sweep(options, arguments, None)
    # The renderer's process starts now, to load its libraries on another core while this process loads its own.
    with closing(Renderer()) as renderer:
        return _run_sweep(options, arguments, renderer)


def _check_not_a_mistyped_command(first_word: str) -> None:
    """Raise InputError with a suggested command if the first argument is not an override (key=value or ~key)."""
    is_override = "=" in first_word or first_word.startswith("~")
    if not is_override:
        raise InputError(f"'{first_word}' is neither key=value nor a command. {suggest(first_word, COMMANDS)}")


def _run_sweep(options: argparse.Namespace, arguments: list[str], renderer: Renderer | None) -> int:
    """Run the sweep and write its report, or only print the plan of a dry run. Return 1 if a run failed, and else 0."""
    from harness.cli.dry_run import print_plan
    from harness.cli.report import write_and_print_report
    from harness.sweep.pools.local import start_workers_if_large
    from harness.sweep.prepare import prepare_sweep
    from harness.sweep.runner import run_and_store
    from harness.system.folders import output_folder

    primary = primary_config(options)
    sweep = prepare_sweep(
        options.overrides,
        options.multirun,
        options.config_dir,
        notice,
        primary=primary,
        before_loading=start_workers_if_large,
    )
    if sweep.launch.dry_run:
        print_plan(sweep)
        return 0
    command = shlex.join(["python", "-m", "harness", *arguments])
    with output_folder(sweep.launch.output_dir) as folder:
        study = run_and_store(sweep, command, notice, progress=True, after_batch=_preload_report_modules)
        write_and_print_report(study, folder, sweep.launch.jobs, sweep.launch.figures, renderer=renderer)
    return 1 if study.failures else 0


def _preload_report_modules() -> None:
    """Import the report's modules, which is slow, while the workers are busy with the runs."""
    importlib.import_module("harness.report.writer")
