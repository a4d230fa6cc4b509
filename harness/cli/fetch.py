"""`python -m harness fetch [SET ...]`: download OR-Library files ahead of time."""

from harness.cli.parser import Parser
from harness.system.console import counted, notice
from solvers.errors import check_choice


def run(arguments: list[str]) -> int:
    parser = Parser("fetch", "Download OR-Library files, and check those that are there already.")
    parser.add_argument(
        "sets",
        nargs="*",
        metavar="SET",
        help="a set such as scp4x or pmed, a file such as rail507, or all; default: paper",
    )
    parser.add_argument("--data-dir", help="default: MKCP_DATA_DIR, else the user's cache folder")
    options = parser.parse(arguments, "data_dir")

    from harness.instances import orlib
    from harness.instances.registry import PROBLEMS, token_hashes

    members: dict[str, list[str]] = {}
    for published in filter(None, (problem.published for problem in PROBLEMS.values())):
        sets = published.sets()
        members |= {published.group: [name for names in sets.values() for name in names], **sets}
    members |= {name: [name] for name in token_hashes()}
    members["all"] = list(token_hashes())
    for name in options.sets:
        check_choice("set", name, members)
    names = list(dict.fromkeys(name for wanted in options.sets or ["paper"] for name in members[wanted]))
    folder = orlib.data_folder(options.data_dir)
    orlib.fetch_missing(names, folder, notice)
    for name in names:
        orlib.read_checked(name, folder)
    print(f"{counted(len(names), 'file')} checked in {folder}")
    return 0
