"""`python -m harness tune OVERRIDE ...`: search for the best settings, and test them on other instances."""

import shlex
from dataclasses import replace
from pathlib import Path

from harness.cli.parser import Parser
from harness.system.console import notice, printable

_DESCRIPTION = """\
Search for the best settings on some instances, and test them on the others. For example:

  python -m harness tune crossover=onepoint,uniform 'mutation=interval(0,1)' \\
      'population=tag(log,int(interval(20,1000)))' evaluations=60400 generations=null"""
_KEYS = """\
keys, beside those of a sweep:
  tune.runs=10000   the budget of training runs
  tune.test=0.5     the share of each set's instances that is held out for the test"""


def run(arguments: list[str]) -> int:
    parser = Parser("tune", _DESCRIPTION, _KEYS)
    parser.add_argument("overrides", nargs="*", metavar="OVERRIDE", help="key=value, key=a,b or key=interval(a,b)")
    parser.add_argument("-m", "--multirun", action="store_true", help="changes nothing: a list is always a choice")
    parser.add_argument(
        "-cd", "--config-dir", action="append", type=Path, default=[], help="a folder of your own configs"
    )
    options = parser.parse(arguments)

    from harness.cli.sweep import print_job_script
    from harness.markup.text import as_terminal
    from harness.study.failures import describe_failures
    from harness.system.folders import output_folder
    from harness.tuning.output import space_table, write_tuning
    from harness.tuning.tuner import Tuner

    tuner = Tuner(options.overrides, options.config_dir, notice)
    if tuner.launch.dry_run:
        print(*(printable(f"{one.key}: {one.describe()}") for one in tuner.space.dimensions), sep="\n")
        print(f"\n{tuner.describe_plan()} Nothing was run.")
        print_job_script(tuner.launch.cluster)
        return 0
    with output_folder(tuner.launch.output_dir) as folder:
        tuning = tuner.run(shlex.join(["python", "-m", "harness", "tune", *arguments]), shows_progress=True)
        write_tuning(tuner, tuning, folder)
    print(
        as_terminal(replace(space_table(tuner, tuning), notes=[])), printable(tuning.headline), sep="\n\n", flush=True
    )
    for line in describe_failures(tuning.study):
        notice(line)
    notice(f"The test's report is in {folder / 'test'}.")
    notice(f"To run the winner: python -m harness experiment=tuned --config-dir {shlex.quote(str(folder))}")
    return 1 if tuning.study.failures else 0
