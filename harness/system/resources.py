"""Where conf/ and data/ are: at the top of a checkout, or inside the package once installed."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent
CONF = ROOT / "conf"
DATA = ROOT / "data"


def read_data(name: str) -> list[dict[str, str]]:
    with (DATA / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def group_options(folders: Sequence[Path]) -> dict[str, list[str]]:
    """Each config group, ours or the user's, with the options that these config folders hold for it."""
    ours = {path.name for path in CONF.iterdir() if path.is_dir()}
    keys = {"hydra", *re.findall(r"^(\w+):", (CONF / "config.yaml").read_text(encoding="utf-8"), re.MULTILINE)}
    theirs = {path.parent.name for folder in folders for path in folder.glob("*/*.yaml")} - keys
    return {
        group: sorted(
            {
                path.relative_to(folder / group).with_suffix("").as_posix()
                for folder in folders
                for path in (folder / group).glob("**/*.yaml" if group in ours else "*.yaml")
            }
        )
        for group in sorted(ours | theirs)
    }
