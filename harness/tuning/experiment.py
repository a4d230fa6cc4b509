"""A configuration as an experiment file."""

import json
import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import yaml

from harness.config.composer import Composer, Config
from harness.config.jobs import LAUNCH_KEYS
from harness.config.matrix import leaves
from harness.config.plan import Cell
from harness.instances.facts import HASH_LENGTH
from harness.study.inputs import INPUTS, record_of
from harness.study.record import Study
from harness.tuning.candidates import Candidate, value_in

_LEFT_OUT = {"hydra", "tuned_on", *LAUNCH_KEYS} - {"data_dir"}
_PATHS = "data_dir", "cases", "instances.path", "instances.weights", "instances.sites"


def as_experiment(composer: Composer, winner: Candidate, trained: Sequence[Cell], only: Collection[str] = ()) -> str:
    """`only` keeps the instances of those names."""
    blocks = [_block(composer, config, winner.values) for config in winner.configs]
    blocks = [{key: one for key, one in block.items() if not only or key != "only_instances"} for block in blocks]
    hashes = {*winner.jobs[0].tuned_on, *(cell.entry.instance.digest[:HASH_LENGTH] for cell in trained)}
    name = "held_out" if only else "tuned"
    lines = [
        f"# The winner of `mkcp tune`. Run it with: mkcp experiment={name} --config-dir OUTPUT_DIR",
        yaml.safe_dump({"matrix": blocks if blocks[1:] else blocks[0]}, sort_keys=False, allow_unicode=True).rstrip(),
        *([f"only_instances: {_quoted(sorted(only))}"] if only else []),
        f"tuned_on: {_quoted({winner.configs[0]['hydra']['choices']['solver']: sorted(hashes)})}",
    ]
    return "\n".join(lines) + "\n"


def _quoted(texts: Any) -> str:
    """So that a name such as 1e5 stays text."""
    return json.dumps(texts, ensure_ascii=False).replace("${", "\\\\${")


def config_folders(composer: Composer, study: Study, folder: Path) -> list[str]:
    """Where the experiments look for the user's configs and code, relative to `folder`.

    The user's own folders come first. The copy is for when the folder has moved away from them.
    """
    record = record_of(study.sweeps[0])
    theirs = [os.path.relpath(one, folder.resolve()) for one in composer.folders[:-1] if one != folder.resolve()]
    copies = [*record["config_dirs"], record["working_folder"]] if record["config_dirs"] else []
    return list(dict.fromkeys([*theirs, *(Path(INPUTS, one).as_posix() for one in copies)]))


def _block(composer: Composer, config: Config, tuned: Collection[str]) -> dict[str, Any]:
    """What was tuned, and whatever else differs from the defaults."""
    defaults = composer.defaults["hydra"]["choices"]
    groups = {
        group: option
        for group, option in config["hydra"]["choices"].items()
        if group not in ("experiment", "cluster")
        and (group in (*tuned, *config["hydra"]["given"]) or option != defaults.get(group))
    }
    plain, block = Composer(composer.folders[:-1], None, composer.plugins).compose(groups), dict(groups)
    for key, value in leaves({key: value for key, value in config.items() if key not in _LEFT_OUT}):
        if value != (before := value_in(plain, key)) or key in tuned:
            if key in _PATHS and isinstance(value, str) and (Path(value).exists() or "*" in value):
                value = str(Path(value).absolute())
            is_literal = isinstance(value, list) or (
                isinstance(value, str) and not re.fullmatch("[a-z]+_[a-z_]+", value)
            )
            block[f"+{key}" if before is ... else key] = [value] if is_literal else value
    return block
