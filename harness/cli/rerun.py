"""`python -m harness rerun DIR`: make a folder's runs again, and compare."""

import contextlib
import math
import shlex
from pathlib import Path

from harness.cli.parser import Parser
from harness.system.console import notice
from solvers.errors import InputError, check_integer

_DESCRIPTION = """\
Make the runs of an output folder again, and compare them with the folder's. It needs no store, and changes
nothing in DIR. The exit status is 0 if they agree, and 1 if they do not or if some cannot be made."""


def run(arguments: list[str]) -> int:
    parser = Parser("rerun", _DESCRIPTION)
    parser.add_argument("folder", type=Path, metavar="DIR", help="the output folder of a sweep, a report or a tuning")
    parser.add_argument("--runs", type=int, metavar="N", help="just the first N of each configuration and case")
    parser.add_argument(
        "--instances",
        action="append",
        default=[],
        metavar="PATH",
        help="a file, folder or glob with the instances, and anything else that DIR leaves out; may be repeated",
    )
    parser.add_argument("--trust", action="store_true", help="run the code in DIR/inputs, with your rights")
    parser.add_argument("--jobs", type=int, metavar="N", help="default: all cores")
    parser.add_argument(
        "--deadline", type=float, metavar="S", help="for a run of the folder's code; default: the sweep's"
    )
    parser.add_argument("-o", "--output-dir", metavar="OUT", help="write rerun.csv and the new runs' report there")
    options = parser.parse(arguments, "output_dir", "runs", "jobs", "deadline")
    if options.runs is not None:
        check_integer("--runs", options.runs, 1)
    folder = options.folder.expanduser()
    if options.output_dir:
        _check_apart(folder.resolve(), Path(options.output_dir).expanduser().resolve())

    from harness.markup.csv_text import write_csv
    from harness.report.writer import write_report
    from harness.rerun.runner import RerunOptions, rerun
    from harness.study.folder import TRAINING_FOLDER, write_study
    from harness.system.folders import output_folder

    command = shlex.join(["python", "-m", "harness", "rerun", *arguments])
    with output_folder(options.output_dir) if options.output_dir else contextlib.nullcontext() as output:
        request = RerunOptions(
            options.runs or math.inf, options.instances, options.trust, options.jobs, options.deadline
        )
        agrees = True
        for part, heading in _parts_of(folder).items():
            outcome = rerun(folder / part, request, command, notice)
            print(*filter(None, [heading, *outcome.summary_lines()]), sep="\n", flush=True)
            agrees &= outcome.agrees
            if output:
                write_csv(outcome.to_dataframe(), output / part / "rerun.csv")
                if part == TRAINING_FOLDER:  # races make no table
                    write_study(outcome.new_study, output / part)
                else:
                    write_report(outcome.new_study, output / part, options.jobs)
        if output:
            notice(f"rerun.csv and the report of the new runs are in {output}")
    return 0 if agrees else 1


def _parts_of(folder: Path) -> dict[str, str]:
    """The folders in it that hold runs, each with a heading. The one with the most code comes first, for --trust."""
    from harness.study.folder import TEST_FOLDER, TRAINING_FOLDER, is_tuning_folder

    if not is_tuning_folder(folder):
        return {".": ""}
    if not (folder / TRAINING_FOLDER).is_dir():
        return {TEST_FOLDER: "The tuning's test. The folder does not keep the runs of its race."}
    return {TRAINING_FOLDER: "The tuning's race and ablation:", TEST_FOLDER: "\nThe tuning's test:"}


def _check_apart(folder: Path, output: Path) -> None:
    if output.is_relative_to(folder) or folder.is_relative_to(output):
        raise InputError(
            f"A rerun changes nothing in {folder}. Choose an --output-dir that is neither in it nor above it."
        )
