"""Find and read the folders conf/ and data/. They are at the top of a checkout, or inside the installed package."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent
CONF = ROOT / "conf"
DATA = ROOT / "data"


def read_data(file_name: str) -> list[dict[str, str]]:
    """Read a CSV file of the folder data/, and return each row as a dict from column header to text."""
    with (DATA / file_name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def group_options(config_folders: Sequence[Path]) -> dict[str, list[str]]:
    """Return each Hydra config group, built-in or the user's, with the sorted options that these folders hold for it.

    Any subfolder with a YAML file counts as a group of the user's, unless it has the name of a top-level config key.
    """
    built_in_groups = {path.name for path in CONF.iterdir() if path.is_dir()}
    main_config = (CONF / "config.yaml").read_text(encoding="utf-8")
    config_keys = {"hydra", *re.findall(r"^(\w+):", main_config, re.MULTILINE)}
    user_groups = {path.parent.name for folder in config_folders for path in folder.glob("*/*.yaml")} - config_keys

    options_by_group = {}
    for group in sorted(built_in_groups | user_groups):
        pattern = "**/*.yaml" if group in built_in_groups else "*.yaml"
        options = set()
        for folder in config_folders:
            for path in (folder / group).glob(pattern):
                options.add(path.relative_to(folder / group).with_suffix("").as_posix())
        options_by_group[group] = sorted(options)
    return options_by_group
