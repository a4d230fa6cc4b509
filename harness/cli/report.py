"""`python -m harness report DIR [DIR ...]`: write the report again from finished runs."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.cli.parser import Parser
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
        help="report on just these runs, in another folder; may be repeated",
    )
    parser.add_argument("--level", type=float, default=0.05, metavar="P", help="of significance; default: 0.05")
    parser.add_argument("--no-figures", action="store_true", help="write everything but the figures")
    options = parser.parse(arguments, sweep_key="output_dir")
    check_level("--level", options.level)
    target = options.output_dir and Path(options.output_dir).expanduser().resolve()
    if options.where and target in [folder.expanduser().resolve() for folder in options.folders]:
        raise InputError("--where would replace the whole study with a part of it. Choose another --output-dir.")

    from harness.study.external import read_external
    from harness.study.folder import read_study
    from harness.study.merge import merge
    from harness.study.subset import subset
    from harness.system.folders import output_folder

    files = [path for path in options.folders if path.expanduser().is_file()]
    studies = [(folder, read_study(folder.expanduser())) for folder in options.folders if folder not in files]
    ours = [study for _, study in studies]
    study = merge([*studies, *((path, read_external(path.expanduser(), ours, notice)) for path in files)])
    study = subset(study, options.where) if options.where else study
    in_place = len(options.folders) == 1 and not (files or options.output_dir or options.where)
    with output_folder(str(options.folders[0]) if in_place else options.output_dir) as folder:
        publish(study, folder, None, not options.no_figures, keep_runs=in_place, level=options.level)
    return 0


def publish(study: "Study", folder: Path, jobs: int | None, with_figures: bool, **options: Any) -> None:
    """Write the report, print what it found, and say where it is. The options are those of `write_report`."""
    from harness.report.writer import write_report
    from harness.study.failures import describe_failures

    write_report(study, folder, jobs, with_figures=with_figures, show=partial(print, flush=True), **options)
    for line in describe_failures(study):
        notice(line)
    notice(f"Tables{', figures' if with_figures else ''} and report.html are in {folder}")
