"""What `instances=NAME` means if NAME is no option of that config group, as in `instances=scp41` or a file's path."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from harness.instances.generator import generated_sets
from harness.instances.registry import published_collections
from solvers.errors import InputError, suggest


class Shorthand(NamedTuple):
    """The option of the group `instances` that a shorthand stands for, and the one key that it sets there."""

    option: str
    key: str  # "sets" or "path"
    value: Any


def expand_shorthand(value: Any, group_options: list[str]) -> Shorthand:
    """Return the meaning of one or several names of published files or of sets, or of paths. Else raise InputError."""
    words = [str(word) for word in value] if isinstance(value, list) else [str(value)]
    option_by_name = dict.fromkeys(generated_sets(), "generated")
    for _, collection in published_collections():
        option_by_name |= dict.fromkeys(collection.selections(), collection.group)

    options = set()
    for word in words:
        if word in option_by_name:
            options.add(option_by_name[word])
        elif _is_path(word):
            options.add("files")
        else:
            advice = suggest(word, [*group_options, *option_by_name])
            raise InputError(
                f"There is no instances '{word}', nor a file of that name. {advice} "
                "For your own files, say instances=files instances.path=PATH."
            )
    if len(options) != 1:
        raise InputError(
            f"A list of instances must come from one source. Sweep over several with -m instances={','.join(words)}."
        )
    option = options.pop()
    if option == "files":
        return Shorthand(option, "path", words if isinstance(value, list) else words[0])
    return Shorthand(option, "sets", words)


def _is_path(word: str) -> bool:
    """Return whether a word names an existing file or folder, or is a glob."""
    return bool(word) and ("*" in word or os.path.exists(Path(word).expanduser()))  # noqa: PTH110 (it never raises)
