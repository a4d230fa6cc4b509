"""A configuration as an experiment file."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import yaml

from harness.config.composer import Composer, Config
from harness.config.jobs import LAUNCH_KEYS
from harness.tuning.candidates import Candidate, value_in

_LEFT_OUT = {"hydra", *LAUNCH_KEYS} - {"data_dir"}
_PATHS = "data_dir", "cases", "instances.path", "instances.weights", "instances.sites"


def as_experiment(composer: Composer, candidate: Candidate) -> str:
    blocks = [_block(composer, config, candidate.values) for config in candidate.configs]
    matrix = yaml.safe_dump({"matrix": blocks if blocks[1:] else blocks[0]}, sort_keys=False, allow_unicode=True)
    return f"# The winner of `mkcp tune`. Run it with: mkcp experiment=tuned --config-dir OUTPUT_DIR\n{matrix}"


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
    for key, value in _leaves({key: value for key, value in config.items() if key not in _LEFT_OUT}):
        if value != (before := value_in(plain, key)) or key in tuned:
            if key in _PATHS and isinstance(value, str) and (Path(value).exists() or "*" in value):
                value = str(Path(value).absolute())
            is_literal = isinstance(value, list) or (
                isinstance(value, str) and not re.fullmatch("[a-z]+_[a-z_]+", value)
            )
            block[f"+{key}" if before is ... else key] = [value] if is_literal else value
    return block


def _leaves(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, dict) and value:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
