"""Keep the values of some keys as text, even if they look like numbers.

YAML reads the walltime 12:00:00 as 43200, and Hydra reads the account 2024_047 as 2024047. Slurm must get such values
as the user wrote them.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

_TEXT_KEY = re.compile(
    r"cluster\.(account|partition|walltime|interface|memory|setup|directives)"
    r"|hydra\.launcher\.(account|partition|timeout_min|qos|constraint|setup)"
)
_SBATCH_OPTION_KEY = re.compile(r"hydra\.launcher\.additional_parameters\..+")  # text, except for true and false
_KEYS_IN_SECONDS = "time_limit", "deadline"  # for these keys, YAML's reading of 1:30 as 90 is wanted
_MATRIX_PREFIX = re.compile(r"^(matrix|hydra\.sweeper\.params)\.\+*")
# Captures the name and the value of an unquoted `name:value` in braces. A quoted string matches with no groups, so that
# nothing inside it is taken for such a pair.
_MAPPING_ENTRY = re.compile(r"""'[^']*'|"[^"]*"|([\w-]+)\s*:\s*([^\s,'"{}\[\]]+)(?=\s*[,}])""")

_YamlPath = tuple[str | int, ...]  # the keys and list indices that lead from the top of a file to a value


def is_text(key: str, written_value: str) -> bool:
    """Return whether a value of this dotted key must be kept as it is written, and not be parsed."""
    lowercase = written_value.lower()
    if lowercase in ("null", "~", ""):
        return False
    if _SBATCH_OPTION_KEY.fullmatch(key):
        return lowercase not in ("true", "false")
    return bool(_TEXT_KEY.fullmatch(key))


def quote_text_values(key: str, value: str) -> str:
    """Put quotes around the text values in an override's mapping, such as `{account:2024_047}`.

    A value that is not a mapping is returned unchanged.
    """
    if not value.startswith("{"):
        return value
    parent_keys = [key]
    if "additional_parameters" in value:
        parent_keys.append(f"{key}.additional_parameters")

    def quote_if_text(entry: re.Match[str]) -> str:
        """Return the matched `name:value` entry, with its value in quotes if that value must stay text."""
        name, entry_value = entry.groups()
        if name is None or entry_value.startswith("$"):  # a quoted string or an interpolation
            return entry[0]
        if any(is_text(f"{parent_key}.{name}", entry_value) for parent_key in parent_keys):
            return f"{name}:'{entry_value}'"
        return entry[0]

    return _MAPPING_ENTRY.sub(quote_if_text, value)


def restore_text(config: Any, source: str, package: str) -> None:
    """Put text values back into a loaded config as they are written in its YAML `source`.

    This covers the values of text keys, the values that those interpolate, and anything that looks like a clock time.
    `package` is the dotted key under which the file's content goes, or "" for the top level.
    """
    document = yaml.compose(source, yaml.SafeLoader)
    scalars = [(path, _config_key(path, package), node) for path, node in _scalar_nodes(document, ())]
    all_text = " ".join(node.value for _, key, node in scalars if is_text(key, node.value))
    for path, key, node in scalars:
        is_quoted = node.style is not None
        if is_quoted or "${" in node.value:
            continue
        is_clock_time = re.fullmatch(r"\d+(:\d+)+", node.value) and key not in _KEYS_IN_SECONDS
        is_interpolated_into_text = f"${{{key}}}" in all_text
        survives_parsing = re.fullmatch(r"[1-9]\d*|null", node.value)
        if is_text(key, node.value) or is_clock_time or (is_interpolated_into_text and not survives_parsing):
            _set_at(config, path, node.value)


def _config_key(path: _YamlPath, package: str) -> str:
    """Return the dotted key that a value in a file sets. A value under `matrix.runs` sets `runs`, for example."""
    names = [name for name in (package, *path) if name and isinstance(name, str)]
    return _MATRIX_PREFIX.sub("", ".".join(names))


def _set_at(config: Any, path: _YamlPath, value: str) -> None:
    """Set the value that this path of keys and indices leads to in a nested config, in place."""
    *parents, leaf = path
    container = config
    for parent in parents:
        container = container[parent]
    container[leaf] = value


def _scalar_nodes(node: Any, path: _YamlPath) -> Iterator[tuple[_YamlPath, Any]]:
    """Yield (path, node) for each scalar below a YAML node, except for those in Hydra's defaults list."""
    if isinstance(node, yaml.MappingNode):
        yaml.constructor.SafeConstructor().flatten_mapping(node)  # applies the merge key <<
        last_entries = {str(key.value): (key, value) for key, value in node.value}  # of equal keys, the last counts
        for key, value in last_entries.values():
            is_defaults_list = not path and key.value == "defaults"
            if key.tag.endswith(":str") and not is_defaults_list:
                yield from _scalar_nodes(value, (*path, key.value))
    elif isinstance(node, yaml.SequenceNode):
        for index, item in enumerate(node.value):
            yield from _scalar_nodes(item, (*path, index))
    elif path:
        yield path, node
