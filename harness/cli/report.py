"""The command `report DIR [DIR ...]`, which writes the report again from finished runs or from external results."""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.cli.parser import CommandParser
from harness.markup.manuscript import check_prefix
from harness.system.console import notice
from solvers.errors import InputError, check_level

if TYPE_CHECKING:
    from harness.study.record import Study


def _make_parser() -> CommandParser:
    """Build the parser for the arguments of the command `report`."""
    parser = CommandParser(
        "report", "Write the report again from output folders. This needs neither the store nor the instances."
    )
    parser.add_argument(
        "folders",
        nargs="+",
        type=Path,
        metavar="DIR",
        help="an output folder, or a CSV file of results from elsewhere; several are merged",
    )
    parser.add_argument(
        "-o",
        "--output-dir",
        help="the folder to write to (default: DIR itself for one whole output folder, or else a new dated folder)",
    )
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="KEY=VALUE,VALUE",
        help="report only on the runs, or the rows of a file, that have one of these values; the report then goes to "
        "another folder; may be repeated",
    )
    parser.add_argument(
        "--level", type=float, default=0.05, metavar="P", help="the significance level of the tests (default: 0.05)"
    )
    parser.add_argument(
        "--test",
        choices=["wilcoxon", "t"],
        help="the test across instances: Wilcoxon's signed-rank test or the paired t-test (default: Wilcoxon's if "
        "there are at least 10 instances, and enough for it to reach the level)",
    )
    parser.add_argument("--no-figures", help="write everything but the figures", action="store_true")

    manuscript = parser.add_argument_group("for a manuscript")
    manuscript.add_argument(
        "--prefix", default="", metavar="TEXT", help="put this text before the names of LaTeX labels and macros"
    )
    manuscript.add_argument(
        "--name",
        action="append",
        default=[],
        metavar="OLD=NEW",
        help="print a solver, value, setting, configuration or instance under another name; may be repeated",
    )
    manuscript.add_argument(
        "--plot-instances",
        action="append",
        default=[],
        metavar="A,B",
        help="the instances that the curves show, up to four (default: those on which the configurations differ most)",
    )

    external = parser.add_argument_group("how to read results from elsewhere")
    external.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=TITLE",
        help="say what the column with the header TITLE holds; ROLE is instance, k, solver, run, objective, "
        "mean, sd, runs, cpu_seconds, evaluations, best_known or setting; solvers=A,B,C says that each of these "
        "solvers has a column of results; may be repeated",
    )
    external.add_argument(
        "--minimise", "--minimize", dest="sense", action="store_const", const="min", help="lower objectives are better"
    )
    external.add_argument(
        "--maximise", "--maximize", dest="sense", action="store_const", const="max", help="higher objectives are better"
    )
    external.add_argument(
        "--merge-case", action="store_true", help="treat names that differ only in letter case as the same name"
    )
    return parser


def run(arguments: list[str]) -> int:
    """Write the report of the given folders and files, and return the exit status."""
    options = _make_parser().parse(arguments, "output_dir")
    _check_options(options)

    from harness.report.figures.plotted_cases import parse_plot_instances
    from harness.report.writer import problem_folder_name
    from harness.study.folder import TEST_FOLDER, is_tuning_folder
    from harness.study.name_overrides import display_names_for
    from harness.system.folders import check_no_link_leads_out, output_folder

    study, has_external_results = _read_inputs(options, ["python", "-m", "harness", "report", *arguments])
    first_folder = options.folders[0]
    is_one_whole_folder = len(options.folders) == 1 and not has_external_results and not options.where
    in_place = is_one_whole_folder and not options.output_dir
    with_figures = not options.no_figures
    report_options = {
        "level": options.level,
        "prefix": options.prefix,
        "keep_runs": in_place,
        "requested_test": options.test,
    }

    tuning = None
    if is_one_whole_folder and is_tuning_folder(first_folder.expanduser()):
        from harness.report.earlier import make_way_for_tuning
        from harness.report.statistics.summary import Summary
        from harness.study.name_overrides import with_display_names
        from harness.tuning.opening import tuning_text
        from harness.tuning.output import report_tuning
        from harness.tuning.record import TuningRecord

        tuning = TuningRecord.read(first_folder.expanduser())
    names = display_names_for(study, options.name, tuning.values if tuning else ())
    if options.plot_instances:
        report_options["plot_instances"] = parse_plot_instances(options.plot_instances, study, names)

    with output_folder(str(first_folder) if in_place else options.output_dir) as folder:
        subfolders = ["tables", "figures", "inputs", TEST_FOLDER, *map(problem_folder_name, study.problems)]
        check_no_link_leads_out(folder, subfolders)
        if tuning:
            if not folder.samefile(first_folder.expanduser()):
                make_way_for_tuning(folder, study, None)
            tuning.write(folder)
            report_tuning(tuning, study, folder, None, names, with_figures=with_figures, **report_options)
            summary = Summary(with_display_names(study, names), options.level, names=names)
            print(tuning_text(tuning, summary, folder, options.test), flush=True)
            notice(f"The tuning's tables are in {folder}, and the test's report in {folder / TEST_FOLDER}")
        else:
            write_and_print_report(study, folder, None, with_figures, names=names, **report_options)
    return 0


def _check_options(options: Namespace) -> None:
    """Raise InputError for an invalid or useless option, or if --where would overwrite one of the input folders."""
    check_level("--level", options.level)
    check_prefix(options.prefix)
    if options.plot_instances and options.no_figures:
        raise InputError("--plot-instances chooses what figures show, and --no-figures draws none. Drop one of them.")
    output_dir = Path(options.output_dir).expanduser().resolve() if options.output_dir else None
    if options.where and output_dir in [folder.expanduser().resolve() for folder in options.folders]:
        raise InputError("--where would replace the whole study with a part of it. Choose another --output-dir.")


def _read_inputs(options: Namespace, command: list[str]) -> tuple["Study", bool]:
    """Read and merge the given folders and files, and apply --where.

    Return the study, and whether any of it comes from a file of external results. `command` is the whole command line.
    """
    from harness.external.options import ExternalOptions
    from harness.external.reader import read_external
    from harness.instances.sense import Sense
    from harness.study.folder import read_study
    from harness.study.merge import merge
    from harness.study.subset import filter_study

    files = [path for path in options.folders if _names_a_table(path)]
    from_folders = [(folder, read_study(folder.expanduser())) for folder in options.folders if folder not in files]
    if not files and (options.column or options.sense or options.merge_case):
        raise InputError(
            "--column, --minimise, --maximise and --merge-case are for a file of results, and none is given. Drop them."
        )

    sense = Sense(options.sense) if options.sense else None
    external_options = ExternalOptions(options.column, options.where, sense, options.merge_case, command, len(files))
    harness_studies = [study for _, study in from_folders]
    from_files = [(path, read_external(path.expanduser(), harness_studies, notice, external_options)) for path in files]
    study = merge([*from_folders, *from_files])

    unused_columns = [column for column in options.column if column not in external_options.applied_arguments]
    if unused_columns:
        raise InputError(f"No file has the column of --column {unused_columns[0]}. Check the column's header.")
    if options.where:
        study = filter_study(study, options.where, external_options.applied_arguments)
    return study, bool(files)


def _names_a_table(path: Path) -> bool:
    """Return whether the path names a file of results, or a workbook's sheet as in BOOK.xlsx#SHEET."""
    from harness.readers.containers import split_sheet

    file, _ = split_sheet(str(path))
    return file.is_file() and not path.expanduser().is_dir()


def write_and_print_report(study: "Study", folder: Path, jobs: int | None, with_figures: bool, **options: Any) -> None:
    """Write a study's report, print its findings and failures, and say where it is. `options` go to `write_report`."""
    from harness.report.writer import write_report
    from harness.study.failures import describe_failures
    from harness.study.inputs import left_out_lines

    write_report(study, folder, jobs, with_figures=with_figures, show=partial(print, flush=True), **options)
    for line in [*describe_failures(study), *left_out_lines(study.sweeps)]:
        notice(line)
    outputs = "Tables, figures and report.html" if with_figures else "Tables and report.html"
    layout = ", in a folder for each problem" if len(study.problems) > 1 else ""
    notice(f"{outputs} are in {folder}{layout}")
