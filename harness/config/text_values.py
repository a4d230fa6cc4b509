"""Values that are text whatever they look like. YAML reads 12:00:00 as 43200, and Hydra reads 2024_047 as 2024047."""

import re
from collections.abc import Iterator
from typing import Any

import yaml

TEXT_KEY = re.compile(
    r"cluster\.(account|partition|walltime|interface|memory|setup|directives)"
    r"|hydra\.launcher\.(account|partition|timeout_min|qos|constraint|setup)"
)
_FURTHER_OPTION = re.compile(r"hydra\.launcher\.additional_parameters\..+")  # its true and false are no text
_LIST_OF_VALUES = re.compile(r"^(matrix|hydra\.sweeper\.params)\.\+*")
_IN_BRACES = re.compile(r"""'[^']*'|"[^"]*"|([\w-]+)\s*:\s*([^\s,'"{}\[\]]+)(?=\s*[,}])""")
_IN_SECONDS = "time_limit", "deadline"


def is_text(key: str, written: str) -> bool:
    if written.lower() in ("null", "~", ""):
        return False
    is_option = _FURTHER_OPTION.fullmatch(key) and written.lower() not in ("true", "false")
    return bool(TEXT_KEY.fullmatch(key) or is_option)


def with_quotes(key: str, value: str) -> str:
    """An override's `{name:value}`, in which the values that are text have quotes."""

    def quoted(match: re.Match[str]) -> str:
        keys = f"{key}.{match[1]}", f"{key}.additional_parameters.{match[1]}"
        is_meant = match[1] and any(is_text(one, match[2]) for one in keys[: 1 + ("additional_parameters" in value)])
        return f"{match[1]}:'{match[2]}'" if is_meant and not match[2].startswith("$") else match[0]

    return _IN_BRACES.sub(quoted, value) if value.startswith("{") else value


def restore_text(config: Any, source: str, package: str) -> None:
    """Put back into a loaded config what its YAML `source` has, for text and for what text interpolates."""
    scalars = [
        (
            path,
            _LIST_OF_VALUES.sub("", ".".join(filter(None, [package, *(one for one in path if isinstance(one, str))]))),
            node,
        )
        for path, node in _scalars(yaml.compose(source, yaml.SafeLoader), ())
    ]
    read = " ".join(node.value for _, key, node in scalars if is_text(key, node.value))
    for (*parents, leaf), key, node in scalars:
        is_clock_time = re.fullmatch(r"\d+(:\d+)+", node.value) and key not in _IN_SECONDS
        is_read = f"${{{key}}}" in read and not re.fullmatch(r"[1-9]\d*|null", node.value)
        if node.style is None and "${" not in node.value and (is_text(key, node.value) or is_clock_time or is_read):
            owner = config
            for parent in parents:
                owner = owner[parent]
            owner[leaf] = node.value


def _scalars(node: Any, path: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], Any]]:
    if isinstance(node, yaml.MappingNode):
        yaml.constructor.SafeConstructor().flatten_mapping(node)  # applies <<
        for key, value in {str(pair[0].value): pair for pair in node.value}.values():
            if key.tag.endswith(":str") and (path or key.value != "defaults"):
                yield from _scalars(value, (*path, key.value))
    elif isinstance(node, yaml.SequenceNode):
        for place, item in enumerate(node.value):
            yield from _scalars(item, (*path, place))
    elif path:
        yield path, node
