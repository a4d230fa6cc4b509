"""How settings and their values are printed: as configs spell them, as a paper would, or as the user says."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from harness.study.settings import SETTINGS
from solvers.ga.parts import OPTIONS, PARTS

PLUGIN, NOT_RECOUNTED = " (plug-in)", " (not recounted)"  # after a name
_TITLES = {key: declaration.title for key, declaration in (SETTINGS | OPTIONS).items()}
IN_A_PAPER = {
    ("solver", "ga"): "GA",
    ("solver", "memetic"): "memetic GA",
    ("solver", "one_plus_one"): "(1+1) EA",
    ("solver", "random_search"): "random search",
    ("solver", "local_search"): "local search",
    ("replacement", "worst_half"): "worst-half",
    ("target", "best_known"): "best known",
} | {
    ("crossover", name): name.replace("point", "-point").replace("_", " + ")
    for name in PARTS["crossover"]
    if "point" in name
}


def title_of(key: str) -> str:
    return _TITLES.get(key, key)


def value_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


@dataclass(frozen=True)
class Names:
    built_in: Mapping[tuple[str, str], str] = field(default_factory=dict)  # by setting and value
    # What the user gave
    values: Mapping[tuple[str, str], str] = field(default_factory=dict)
    titles: Mapping[str, str] = field(default_factory=dict)  # by setting, or by a quantity's name
    configurations: Mapping[str, str] = field(default_factory=dict)  # by label, as CSV files have it
    instances: Mapping[str, str] = field(default_factory=dict)  # and sets

    def title(self, key: str) -> str:
        return self.titles.get(key) or title_of(key)

    def heading(self, key: str) -> str:
        """A name that the user gave keeps its case: it may be a symbol."""
        return self.titles.get(key) or title_of(key)[:1].upper() + title_of(key)[1:]

    def value(self, key: str, value: Any) -> str:
        """The name of a built-in part is not for a namesake that is a plug-in, or from elsewhere."""
        text = value_text(value)
        plain = text.removesuffix(NOT_RECOUNTED)
        if given := self.values.get((key, plain)):
            return given + text.removeprefix(plain)
        return self.built_in.get((key, text), text)


AS_IN_CONFIGS = Names()
