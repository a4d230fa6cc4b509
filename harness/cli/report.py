"""`python -m harness report DIR [DIR ...]`: write the report again from finished runs."""

from pathlib import Path
from typing import TYPE_CHECKING

from harness.cli.parser import Parser
from harness.report.figures.renderer import Renderer
from harness.system.console import notice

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
    options = parser.parse(arguments, sweep_key="output_dir")

    from harness.study.external import read_external
    from harness.study.folder import output_folder, read_study
    from harness.study.merge import merge

    files = [path for path in options.folders if path.expanduser().is_file()]
    studies = [(folder, read_study(folder.expanduser())) for folder in options.folders if folder not in files]
    ours = [study for _, study in studies]
    study = merge([*studies, *((path, read_external(path.expanduser(), ours, notice)) for path in files)])
    in_place = len(options.folders) == 1 and not files and not options.output_dir
    with output_folder(str(options.folders[0]) if in_place else options.output_dir) as folder:
        publish(study, folder, None, keep_runs=in_place)
    return 0


def publish(
    study: "Study", folder: Path, jobs: int | None, keep_runs: bool = False, renderer: Renderer | None = None
) -> None:
    """Write the report, print its results table, and say where it is."""
    from harness.markup.text import as_terminal
    from harness.report.writer import write_report
    from harness.study.failures import describe_failures

    report = write_report(study, folder, jobs, keep_runs, renderer)
    print(as_terminal(report.results))
    print("", *report.findings, sep="\n", flush=True)
    for line in describe_failures(study):
        notice(line)
    notice(f"Tables, figures and report.html are in {folder}")
