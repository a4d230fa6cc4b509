"""The command `rerun DIR`, which repeats the runs of an output folder and compares the results."""

import contextlib
import math
import shlex
from pathlib import Path

from harness.cli.parser import CommandParser
from harness.system.console import notice
from solvers.errors import InputError, check_integer

_DESCRIPTION = """\
Repeat the runs of an output folder, and compare the new results with the recorded ones.
This needs no store, and changes nothing in DIR. The exit status is 0 if the results agree,
and 1 if they differ or if some runs cannot be repeated."""


def _make_parser() -> CommandParser:
    """Build the parser for the arguments of the command `rerun`."""
    parser = CommandParser("rerun", _DESCRIPTION)
    parser.add_argument("folder", type=Path, metavar="DIR", help="the output folder of a sweep, a report or a tuning")
    parser.add_argument(
        "--runs", type=int, metavar="N", help="repeat only the first N runs of each configuration on each case"
    )
    parser.add_argument(
        "--instances",
        action="append",
        default=[],
        metavar="PATH",
        help="a file, folder or glob with the instances and any other inputs that DIR lacks; may be repeated",
    )
    parser.add_argument(
        "--trust", action="store_true", help="allow the code in DIR/inputs to run; it can do anything that you can"
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="the number of workers (default: all cores)")
    parser.add_argument(
        "--deadline",
        type=float,
        metavar="S",
        help="stop a run of the folder's own code after this many seconds (default: as in the original sweep)",
    )
    parser.add_argument(
        "-o", "--output-dir", metavar="OUT", help="write rerun.csv and a report of the new runs to this folder"
    )
    return parser


def run(arguments: list[str]) -> int:
    """Repeat a folder's runs and print the comparison. Return 0 if all of them agree with the record, and else 1."""
    options = _make_parser().parse(arguments, "output_dir", "runs", "jobs", "deadline")
    if options.runs is not None:
        check_integer("--runs", options.runs, 1)
    folder = options.folder.expanduser()
    if options.output_dir:
        _check_folders_do_not_overlap(folder.resolve(), Path(options.output_dir).expanduser().resolve())

    from harness.markup.csv_text import write_csv
    from harness.report.earlier import make_way_for_sweep
    from harness.report.runs_table import runs_table
    from harness.report.writer import write_report
    from harness.rerun.runner import RerunOptions, rerun
    from harness.study.folder import TRAINING_FOLDER, write_study
    from harness.system.folders import output_folder

    command = shlex.join(["python", "-m", "harness", "rerun", *arguments])
    max_runs = math.inf if options.runs is None else options.runs
    with output_folder(options.output_dir) if options.output_dir else contextlib.nullcontext() as output:
        rerun_options = RerunOptions(max_runs, options.instances, options.trust, options.jobs, options.deadline)
        all_agree = True
        for subfolder, heading in _subfolders_with_runs(folder).items():
            verdict = rerun(folder / subfolder, rerun_options, command, notice)
            lines = [line for line in (heading, *verdict.summary_lines()) if line]
            print("\n".join(lines), flush=True)
            all_agree &= verdict.agrees
            if output:
                make_way_for_sweep(output / subfolder, verdict.new_study)
                write_csv(verdict.to_dataframe(), output / subfolder / "rerun.csv")
                if subfolder == TRAINING_FOLDER:  # the runs of a race do not make a table
                    write_study(verdict.new_study, output / subfolder, runs_table(verdict.new_study))
                else:
                    write_report(verdict.new_study, output / subfolder, options.jobs)
        if output:
            notice(f"rerun.csv and the report of the new runs are in {output}")
    return 0 if all_agree else 1


def _subfolders_with_runs(folder: Path) -> dict[str, str]:
    """Return the subfolders that hold runs, each with the heading to print for it. A sweep has only ".".

    The subfolder with the most user code comes first, so that the request for --trust lists all of that code.
    """
    from harness.study.folder import TEST_FOLDER, TRAINING_FOLDER, is_tuning_folder

    if not is_tuning_folder(folder):
        return {".": ""}
    if not (folder / TRAINING_FOLDER).is_dir():
        return {TEST_FOLDER: "The tuning's test. The folder does not keep the runs of its race."}
    return {TRAINING_FOLDER: "The tuning's race and ablation:", TEST_FOLDER: "\nThe tuning's test:"}


def _check_folders_do_not_overlap(folder: Path, output: Path) -> None:
    """Raise InputError if the output folder is the folder being rerun, lies inside it or contains it."""
    if output.is_relative_to(folder) or folder.is_relative_to(output):
        raise InputError(
            f"A rerun changes nothing in {folder}. Choose an --output-dir that is neither in it nor above it."
        )
