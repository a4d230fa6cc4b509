"""`python -m harness tune OVERRIDE ...`: search for the best settings, and test them on other instances."""

import shlex
from pathlib import Path

from harness.cli.hydra_flags import add_primary_flags, primary_of
from harness.cli.parser import Parser
from harness.system.console import notice, printable

_DESCRIPTION = """\
Search for the best settings on some instances, and test them on the others. For example:

  python -m harness tune crossover=onepoint,uniform 'mutation=interval(0,1)' \\
      'population=tag(log,int(interval(20,1000)))' evaluations=60400 generations=null"""
_KEYS = """\
keys, beside those of a sweep:
  tune.runs=10000   the budget of training runs
  tune.test=0.5     the share of each set's instances that is held out for the test
  tune.conditions   when a key applies, as {selection.size: "mutation > 0"}
  tune.forbidden    candidates that are never run, as ["population < 50 and mutation == 0"]
  tune.start        candidates to try first, as [{mutation: 0.5}]

The space and these keys may also stand in an experiment, under matrix and tune."""


def run(arguments: list[str]) -> int:
    parser = Parser("tune", _DESCRIPTION, _KEYS)
    parser.add_argument("overrides", nargs="*", metavar="OVERRIDE", help="key=value, key=a,b or key=interval(a,b)")
    parser.add_argument("-m", "--multirun", action="store_true", help="changes nothing: a list is always a choice")
    parser.add_argument(
        "-cd", "--config-dir", action="append", type=Path, default=[], help="a folder of your own configs"
    )
    add_primary_flags(parser)
    options = parser.parse(arguments)

    from harness.cli.sweep import print_job_script
    from harness.markup.text import as_terminal
    from harness.report.statistics.summary import Summary
    from harness.study.display_names import DisplayNames
    from harness.study.failures import describe_failures
    from harness.study.folder import TEST_FOLDER
    from harness.study.inputs import left_out_lines
    from harness.system.folders import output_folder
    from harness.tuning.output import write_tuning
    from harness.tuning.tables import ablation_table, space_table
    from harness.tuning.tuner import Tuner

    tuner = Tuner(options.overrides, options.config_dir, notice, primary=primary_of(options))
    if tuner.launch.dry_run:
        print(*(printable(f"{one.key}: {one.describe()}") for one in tuner.space.dimensions), sep="\n")
        print(f"\n{tuner.describe_plan()} Nothing was run.")
        print_job_script(tuner.launch.cluster)
        return 0
    with output_folder(tuner.launch.output_dir) as folder:
        tuning = tuner.run(shlex.join(["python", "-m", "harness", "tune", *arguments]), shows_progress=True)
        account = write_tuning(tuner, tuning, folder)
    as_typed = DisplayNames(titles={one.key: one.key for one in account.dimensions})
    summary = Summary(tuning.study, names=as_typed)
    tables = filter(None, (space_table(account, summary.names), ablation_table(account, summary)))
    print(*map(as_terminal, tables), printable(tuning.headline), sep="\n\n", flush=True)
    for line in [*describe_failures(tuning.study), *left_out_lines(tuning.study.sweeps)]:
        notice(line)
    notice(f"The test's report is in {folder / TEST_FOLDER}.")
    experiment, where = ("held_out", "the held-out") if tuner.test_instances else ("tuned", "its training")
    command = f"python -m harness experiment={experiment} --config-dir {shlex.quote(str(folder))}"
    notice(f"To run the winner on {where} instances: {command}")
    return 1 if tuning.study.failures else 0
