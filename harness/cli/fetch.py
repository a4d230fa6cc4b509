"""The command `fetch [SET ...]`, which downloads files of OR-Library and TSPLIB ahead of time."""

from harness.cli.parser import CommandParser
from harness.system.console import counted, notice
from solvers.errors import check_choice


def run(arguments: list[str]) -> int:
    """Download the requested files that are missing, check all requested files, and return the exit status."""
    parser = CommandParser("fetch", "Download files of OR-Library and TSPLIB, and check those that are there already.")
    parser.add_argument(
        "sets",
        nargs="*",
        metavar="SET",
        help="what to download: a set such as scp4x, pmed or tsplib, a file such as rail507, or all (default: paper)",
    )
    parser.add_argument(
        "--data-dir", help="the folder that keeps the files (default: MKCP_DATA_DIR, or else your cache folder)"
    )
    options = parser.parse(arguments, "data_dir")

    from harness.instances import orlib

    instances_by_set = _instances_by_set()
    set_names = options.sets or ["paper"]
    for set_name in set_names:
        check_choice("set", set_name, instances_by_set)
    names = list(dict.fromkeys(name for set_name in set_names for name in instances_by_set[set_name]))
    folder = orlib.data_folder(options.data_dir)
    orlib.fetch_missing(names, folder, notice)
    for name in names:
        orlib.read_checked(name, folder)
    print(f"{counted(len(names), 'file')} checked in {folder}")
    return 0


def _instances_by_set() -> dict[str, list[str]]:
    """Return the names of the instances that each valid SET stands for.

    A SET is a whole collection (such as `paper`), one instance set, one instance, or `all`.
    """
    from harness.instances.registry import published_collections, token_hashes

    instances_by_set = {"all": list(token_hashes())}
    for _, collection in published_collections():
        instances_by_set[collection.group] = [name for names in collection.sets().values() for name in names]
        instances_by_set |= collection.selections()
    return instances_by_set
