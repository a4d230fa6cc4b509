"""The command `tune OVERRIDE ...`, which searches for the best settings and tests them on other instances."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from harness.cli.dry_run import print_job_script
from harness.cli.hydra_flags import add_config_flags, primary_config
from harness.cli.parser import CommandParser
from harness.system.console import notice, printable

if TYPE_CHECKING:
    from harness.tuning.tuner import Tuner

_DESCRIPTION = """\
Search for the best settings on some instances, and test them on the others. For example:

  python -m harness tune crossover=onepoint,uniform 'mutation=interval(0,1)' \\
      'population=tag(log,int(interval(20,1000)))' evaluations=60400 generations=null"""
_EPILOG = """\
keys, in addition to those of a sweep:
  tune.runs=10000   how many runs the search may use
  tune.test=0.5     the share of each set's instances that is held out for the test
  tune.conditions   when a key applies, as in {selection.size: "mutation > 0"}
  tune.forbidden    candidates that are never run, as in ["population < 50 and mutation == 0"]
  tune.start        candidates to try first, as in [{mutation: 0.5}]

An experiment file can hold the values to search under matrix, and these keys under tune."""


def _make_parser() -> CommandParser:
    """Build the parser for the arguments of the command `tune`."""
    parser = CommandParser("tune", _DESCRIPTION, _EPILOG)
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="OVERRIDE",
        help="key=value fixes a setting, key=a,b tunes it among choices, and key=interval(a,b) tunes it in a range",
    )
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="has no effect, as tune accepts lists of values without it"
    )
    add_config_flags(parser)
    return parser


def run(arguments: list[str]) -> int:
    """Run a tuning, write its folder and print its results. Return 1 if a run of the test failed, and else 0."""
    options = _make_parser().parse(arguments)

    from harness.report.statistics.summary import Summary
    from harness.study.display_names import DisplayNames
    from harness.study.failures import describe_failures
    from harness.study.inputs import left_out_lines
    from harness.system.folders import output_folder
    from harness.tuning.opening import tuning_text
    from harness.tuning.output import write_tuning
    from harness.tuning.tuner import Tuner

    tuner = Tuner(options.overrides, options.config_dir, notice, primary=primary_config(options))
    if tuner.launch.dry_run:
        _print_plan(tuner)
        return 0
    command = shlex.join(["python", "-m", "harness", "tune", *arguments])
    with output_folder(tuner.launch.output_dir) as folder:
        tuning = tuner.run(command, shows_progress=True)
        record = write_tuning(tuner, tuning, folder)

    # The terminal shows each setting under its config key, as the user typed it.
    names = DisplayNames(titles={dimension.key: dimension.key for dimension in record.dimensions})
    print(tuning_text(record, Summary(tuning.study, names=names), folder), flush=True)
    for line in [*describe_failures(tuning.study), *left_out_lines(tuning.study.sweeps)]:
        notice(line)
    _notify_of_next_steps(tuner, folder)
    return 1 if tuning.study.failures else 0


def _print_plan(tuner: "Tuner") -> None:
    """Print the search space and the plan of a dry run."""
    lines = [printable(f"{dimension.key}: {dimension.describe()}") for dimension in tuner.space.dimensions]
    print("\n".join(lines))
    print(f"\n{tuner.describe_plan()} Nothing was run.")
    print_job_script(tuner.launch.cluster)


def _notify_of_next_steps(tuner: "Tuner", folder: Path) -> None:
    """Tell the user where the test's report is, and which command runs the winning settings."""
    from harness.study.folder import TEST_FOLDER

    notice(f"The test's report is in {folder / TEST_FOLDER}.")
    experiment = "held_out" if tuner.test_instances else "tuned"
    instances = "the held-out instances" if tuner.test_instances else "its training instances"
    command = f"python -m harness experiment={experiment} --config-dir {shlex.quote(str(folder))}"
    notice(f"To run the winner on {instances}: {command}")
