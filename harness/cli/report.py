"""`python -m harness report DIR [DIR ...]`: write the report again from finished runs."""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.cli.parser import Parser
from harness.markup.manuscript import check_prefix
from harness.system.console import notice
from solvers.errors import InputError, check_level

if TYPE_CHECKING:
    from harness.study.record import Study


def run(arguments: list[str]) -> int:
    parser = Parser("report", "Write the report again from output folders. It needs no store and no instances.")
    parser.add_argument(
        "folders",
        nargs="+",
        type=Path,
        metavar="DIR",
        help="an output folder, or a CSV of results from elsewhere; several merge",
    )
    parser.add_argument("-o", "--output-dir", help="default: one DIR itself, or for several a new dated folder")
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="KEY=VALUE,VALUE",
        help="report on just these runs, or rows of a file, in another folder; may be repeated",
    )
    parser.add_argument("--level", type=float, default=0.05, metavar="P", help="of significance; default: 0.05")
    parser.add_argument("--no-figures", action="store_true", help="write everything but the figures")
    printing = parser.add_argument_group("for a manuscript")
    printing.add_argument(
        "--prefix", default="", metavar="TEXT", help="goes before the names in LaTeX labels and macros"
    )
    printing.add_argument(
        "--name",
        action="append",
        default=[],
        metavar="OLD=NEW",
        help="how a solver, value, setting, configuration or instance is printed; may be repeated",
    )
    reading = parser.add_argument_group("how to read results from elsewhere")
    reading.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=TITLE",
        help="which column is instance, k, solver, run, objective, mean, sd, runs, cpu_seconds, evaluations or a "
        "setting; may be repeated",
    )
    for flag, sense in (("minimi", "min"), ("maximi", "max")):
        about = f"{'lower' if sense == 'min' else 'higher'} objectives are better"
        reading.add_argument(f"--{flag}se", f"--{flag}ze", dest="sense", action="store_const", const=sense, help=about)
    reading.add_argument("--merge-case", action="store_true", help="names that differ only in letter case are one")
    options = parser.parse(arguments, "output_dir")
    check_level("--level", options.level)
    check_prefix(options.prefix)
    target = options.output_dir and Path(options.output_dir).expanduser().resolve()
    if options.where and target in [folder.expanduser().resolve() for folder in options.folders]:
        raise InputError("--where would replace the whole study with a part of it. Choose another --output-dir.")

    from harness.report.writer import problem_folder_name
    from harness.study.folder import TEST_FOLDER, is_tuning_folder
    from harness.study.name_overrides import display_names_for
    from harness.system.folders import check_no_link_leads_out, output_folder

    study, has_files = _read(options, ["python", "-m", "harness", "report", *arguments])
    is_whole = len(options.folders) == 1 and not (has_files or options.where)
    in_place, with_figures = is_whole and not options.output_dir, not options.no_figures
    style = {"level": options.level, "prefix": options.prefix, "keep_runs": in_place}
    account = None
    if is_whole and is_tuning_folder(source := options.folders[0].expanduser()):
        from harness.tuning.output import report_tuning
        from harness.tuning.record import TuningRecord

        account = TuningRecord.read(source)
    names = display_names_for(study, options.name, account.values if account else ())
    with output_folder(str(options.folders[0]) if in_place else options.output_dir) as folder:
        check_no_link_leads_out(
            folder, ["tables", "figures", "inputs", TEST_FOLDER, *map(problem_folder_name, study.problems)]
        )
        if account:
            account.write(folder)
            report_tuning(account, study, folder, None, names, with_figures=with_figures, **style)
            notice(f"The tuning's tables are in {folder}, and the test's report in {folder / TEST_FOLDER}")
        else:
            publish(study, folder, None, with_figures, names=names, **style)
    return 0


def _read(options: Namespace, command: list[str]) -> tuple["Study", bool]:
    """The study, and whether some of it is from elsewhere."""
    from harness.external.options import ExternalOptions
    from harness.external.reader import read_external
    from harness.instances.sense import Sense
    from harness.study.folder import read_study
    from harness.study.merge import merge
    from harness.study.subset import filter_study

    files = [path for path in options.folders if path.expanduser().is_file()]
    studies = [(folder, read_study(folder.expanduser())) for folder in options.folders if folder not in files]
    if not files and (options.column or options.sense or options.merge_case):
        raise InputError(
            "--column, --minimise and --merge-case are for a file of results, and none is given. Drop them."
        )
    sense = options.sense and Sense(options.sense)
    request = ExternalOptions(options.column, options.where, sense, options.merge_case, command, len(files))
    ours = [study for _, study in studies]
    study = merge([*studies, *((path, read_external(path.expanduser(), ours, notice, request)) for path in files)])
    for unused in (one for one in options.column if one not in request.applied_arguments):
        raise InputError(f"No file has the column of --column {unused}. Check its title.")
    return filter_study(study, options.where, request.applied_arguments) if options.where else study, bool(files)


def publish(study: "Study", folder: Path, jobs: int | None, with_figures: bool, **options: Any) -> None:
    """Write the report, print what it found, and say where it is. The options are those of `write_report`."""
    from harness.report.writer import write_report
    from harness.study.failures import describe_failures
    from harness.study.inputs import left_out_lines

    write_report(study, folder, jobs, with_figures=with_figures, show=partial(print, flush=True), **options)
    for line in [*describe_failures(study), *left_out_lines(study.sweeps)]:
        notice(line)
    where = ", in a folder for each problem" if len(study.problems) > 1 else ""
    notice(f"Tables{', figures' if with_figures else ''} and report.html are in {folder}{where}")
