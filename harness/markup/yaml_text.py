"""Plain data as YAML."""

import json
from functools import lru_cache
from typing import Any

import yaml

_DUMPER: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def as_yaml(mapping: dict[str, Any]) -> str:
    """A list of mappings, such as a sweep's thousands of jobs, is put together from entries that are dumped once."""
    parts = []
    for key, value in mapping.items():
        if isinstance(value, list) and value and all(isinstance(one, dict) and one for one in value):
            items = ("".join(_entry(json.dumps(pair), "  ") for pair in one.items()) for one in value)
            parts += [
                _entry(json.dumps((key, None)), "").removesuffix(" null\n"),
                "\n",
                *(f"-{one[1:]}" for one in items),
            ]
        else:
            parts.append(_entry(json.dumps((key, value)), ""))
    return "".join(parts) or "{}\n"


@lru_cache(maxsize=1024)
def _entry(pair_as_json: str, indent: str) -> str:
    dumper = yaml.SafeDumper if "\\udc" in pair_as_json else _DUMPER  # libyaml refuses a file name that is no UTF-8
    text = yaml.dump(dict([json.loads(pair_as_json)]), Dumper=dumper, sort_keys=False, allow_unicode=True)
    return "".join(f"{indent}{line}\n" for line in text.split("\n")[:-1])
