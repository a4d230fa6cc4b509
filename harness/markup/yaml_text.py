"""Write plain data as YAML, quickly enough for the thousands of jobs of a sweep.

PyYAML is slow, and the jobs repeat the same few keys and values. Each distinct entry is therefore dumped only once, and
a list of mappings is put together from the cached entries.
"""

import json
from functools import lru_cache
from typing import Any

import yaml

_FASTEST_DUMPER: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def as_yaml(mapping: dict[str, Any]) -> str:
    """Return a mapping as YAML in block style, with its keys in their order. It must hold only what JSON can."""
    if not mapping:
        return "{}\n"
    parts = []
    for key, value in mapping.items():
        if _is_list_of_mappings(value):
            key_only = _dump_entry(json.dumps((key, None)), "").removesuffix(" null\n")
            parts.append(f"{key_only}\n")
            parts += [_dump_list_item(item) for item in value]
        else:
            parts.append(_dump_entry(json.dumps((key, value)), ""))
    return "".join(parts)


def _is_list_of_mappings(value: Any) -> bool:
    """Return whether the value is a list of dicts, and neither the list nor any of the dicts is empty."""
    return isinstance(value, list) and len(value) > 0 and all(isinstance(item, dict) and item for item in value)


def _dump_list_item(item: dict[str, Any]) -> str:
    """Return a mapping as an item of a YAML list: indented, with a dash in place of the first space."""
    indented = "".join(_dump_entry(json.dumps(pair), "  ") for pair in item.items())
    return f"-{indented[1:]}"


@lru_cache(maxsize=1024)
def _dump_entry(pair_as_json: str, indent: str) -> str:
    """Return the indented YAML lines of one key and its value. The pair comes as JSON so that it can be cached."""
    # A file name that is not valid UTF-8 holds surrogates, which libyaml refuses.
    dumper = yaml.SafeDumper if "\\udc" in pair_as_json else _FASTEST_DUMPER
    key, value = json.loads(pair_as_json)
    text = yaml.dump({key: value}, Dumper=dumper, sort_keys=False, allow_unicode=True)
    lines = text.split("\n")[:-1]
    return "".join(f"{indent}{line}\n" for line in lines)
