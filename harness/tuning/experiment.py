"""Writing the winner of a tuning as an experiment file, so that an ordinary sweep can run it."""

import json
import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import yaml

from harness.config.composer import Composer, Config
from harness.config.jobs import LAUNCH_KEYS
from harness.config.matrix import leaf_items
from harness.config.plan import Cell
from harness.instances.facts import HASH_LENGTH
from harness.study.inputs import INPUTS, inputs_record_of
from harness.study.record import Study
from harness.tuning.candidates import Candidate, config_value
from harness.tuning.conditions import NO_VALUE

_OMITTED_KEYS = {"hydra", "tuned_on", *LAUNCH_KEYS} - {"data_dir"}
_PATH_KEYS = "data_dir", "cases", "instances.path", "instances.weights", "instances.sites"
_SNAKE_CASE_NAME = re.compile("[a-z]+_[a-z_]+")  # Hydra's grammar cannot read such a name as anything but text


def experiment_yaml(
    composer: Composer, winner: Candidate, training_cases: Sequence[Cell], only_instances: Collection[str] = ()
) -> str:
    """Return the text of an experiment file that runs the winner.

    With `only_instances`, this is the experiment `held_out`, which runs only the instances of those names. Otherwise it
    is `tuned`, which runs all. Both list the hashes of the training instances under `tuned_on`, so that a report can
    say when it includes them.
    """
    blocks = [_matrix_block(composer, config, winner.values) for config in winner.configs]
    if only_instances:
        for block in blocks:
            block.pop("only_instances", None)
    matrix = blocks if len(blocks) > 1 else blocks[0]

    name = "held_out" if only_instances else "tuned"
    lines = [
        f"# The winner of `mkcp tune`. Run it with: mkcp experiment={name} --config-dir OUTPUT_DIR",
        yaml.safe_dump({"matrix": matrix}, sort_keys=False, allow_unicode=True).rstrip(),
    ]
    if only_instances:
        lines.append(f"only_instances: {_quoted_yaml(sorted(only_instances))}")

    solver_name = winner.configs[0]["hydra"]["choices"]["solver"]
    hashes = {case.entry.instance.digest[:HASH_LENGTH] for case in training_cases}
    hashes.update(winner.jobs[0].tuned_on)  # from earlier tunings that this one builds on
    lines.append(f"tuned_on: {_quoted_yaml({solver_name: sorted(hashes)})}")
    return "\n".join(lines) + "\n"


def config_search_path(composer: Composer, study: Study, output_folder: Path) -> list[str]:
    """Return the folders in which the experiments look for the user's configs and code, relative to `output_folder`.

    The user's own folders come first. The copies under inputs/ are for when the output has moved away from them.
    """
    output_folder = output_folder.resolve()
    paths = [os.path.relpath(folder, output_folder) for folder in composer.user_folders if folder != output_folder]
    inputs = inputs_record_of(study.sweeps[0])
    if inputs["config_dirs"]:
        copied_folders = [*inputs["config_dirs"], inputs["working_folder"]]
        paths += [Path(INPUTS, folder).as_posix() for folder in copied_folders]
    return list(dict.fromkeys(paths))


def _quoted_yaml(value: Any) -> str:
    """Return one line of YAML in which every string is quoted, so that a name such as 1e5 or ${x} stays text."""
    return json.dumps(value, ensure_ascii=False).replace("${", "\\\\${")


def _matrix_block(composer: Composer, config: Config, tuned_keys: Collection[str]) -> dict[str, Any]:
    """Return a block of a matrix that reproduces a config: the tuned keys, and all that differ from their defaults."""
    groups = _groups_to_list(composer, config, tuned_keys)
    defaults = Composer(composer.user_folders, None, composer.plugins).compose(groups)
    settings = {key: value for key, value in config.items() if key not in _OMITTED_KEYS}
    block = dict(groups)
    for key, value in leaf_items(settings):
        default = config_value(defaults, key)
        if value != default or key in tuned_keys:
            block_key = f"+{key}" if default is NO_VALUE else key
            block[block_key] = _matrix_value(key, value)
    return block


def _groups_to_list(composer: Composer, config: Config, tuned_keys: Collection[str]) -> dict[str, Any]:
    """Return the chosen option of each config group that was tuned, was overridden, or differs from its default."""
    default_options = composer.defaults["hydra"]["choices"]
    explicit_keys = {*tuned_keys, *config["hydra"]["given"]}
    groups = {}
    for group, option in config["hydra"]["choices"].items():
        if group in ("experiment", "cluster"):
            continue
        if group in explicit_keys or option != default_options.get(group):
            groups[group] = option
    return groups


def _matrix_value(key: str, value: Any) -> Any:
    """Return how a matrix must write a key's value for it to be read back unchanged, from any working folder.

    A matrix takes a list as several values, and parses text by Hydra's grammar, so these are wrapped in a list.
    """
    if isinstance(value, list):
        return [value]
    if not isinstance(value, str):
        return value
    if key in _PATH_KEYS and (Path(value).exists() or "*" in value):
        value = str(Path(value).absolute())
    return value if _SNAKE_CASE_NAME.fullmatch(value) else [value]
