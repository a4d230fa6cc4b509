"""The command `export DIR --to ioh`, which writes finished runs in another tool's format."""

from pathlib import Path

from harness.cli.parser import CommandParser
from harness.system.console import counted, notice


def run(arguments: list[str]) -> int:
    """Export the runs of the given output folders, and return the exit status."""
    parser = CommandParser("export", "Write the trajectories of finished runs in a format that IOHanalyzer can open.")
    parser.add_argument(
        "folders", nargs="+", type=Path, metavar="DIR", help="an output folder; several folders are merged"
    )
    parser.add_argument("--to", required=True, choices=["ioh"], help="the format to write; ioh is IOHprofiler's format")
    parser.add_argument("-o", "--output-dir", help="the folder to write to (default: ioh/ in the first DIR)")
    options = parser.parse(arguments, "output_dir")

    from harness.study.folder import read_study
    from harness.study.ioh import export_ioh
    from harness.study.merge import merge
    from harness.system.folders import output_folder

    study = merge([(folder, read_study(folder.expanduser())) for folder in options.folders])
    with output_folder(options.output_dir or str(options.folders[0] / "ioh")) as folder:
        run_count = export_ioh(study, folder, notice)
        print(f"{counted(run_count, 'run')} written to {folder}")
    return 0
