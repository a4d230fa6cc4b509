"""`python -m harness export DIR --to ioh --output-dir OUT`: finished runs in another tool's format."""

from pathlib import Path

from harness.cli.parser import Parser
from harness.system.console import counted, notice


def run(arguments: list[str]) -> int:
    parser = Parser("export", "Write the trajectories of output folders for IOHanalyzer.")
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR", help="an output folder; several merge")
    parser.add_argument("--to", required=True, choices=["ioh"], help="the format: ioh is IOHprofiler's")
    parser.add_argument("-o", "--output-dir", help="default: ioh/ in the first DIR")
    options = parser.parse(arguments, "output_dir")

    from harness.study.folder import read_study
    from harness.study.ioh import export_ioh
    from harness.study.merge import merge
    from harness.system.folders import output_folder

    study = merge([(folder, read_study(folder.expanduser())) for folder in options.folders])
    with output_folder(options.output_dir or str(options.folders[0] / "ioh")) as folder:
        print(f"{counted(export_ioh(study, folder, notice), 'run')} written to {folder}")
    return 0
