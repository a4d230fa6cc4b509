"""How settings and their values are printed: as configs spell them, as a paper would, or as the user says."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from harness.study.settings import SETTINGS
from solvers.ga.parts import OPTIONS, PARTS

PLUGIN_SUFFIX = " (plug-in)"  # follows the name of a plug-in if a built-in has the same name
NOT_RECOUNTED_SUFFIX = " (not recounted)"  # follows the name of a solver of external results
_TITLES = {key: declaration.title for key, declaration in (SETTINGS | OPTIONS).items()}

# How a paper would print built-in values, by the setting's key and the value as configs spell it
PAPER_NAMES = {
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
    """Return the declared title of a setting or of a part's option, or the key itself if it is not declared."""
    return _TITLES.get(key, key)


def value_text(value: Any) -> str:
    """Format a setting's value: a bool as yes or no, a float to 12 digits, a string as it is, and the rest as JSON."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


@dataclass(frozen=True)
class DisplayNames:
    """The names that a report prints. Whatever has no entry here is printed as configs spell it."""

    built_in: Mapping[tuple[str, str], str] = field(default_factory=dict)  # the entries of `PAPER_NAMES` in use
    roles: Mapping[str, str] = field(default_factory=dict)  # such as "tuned", by a configuration's settings as JSON
    # The other fields hold the names that the user gave with `--name`.
    values: Mapping[tuple[str, str], str] = field(default_factory=dict)  # by a setting's key and its value's text
    titles: Mapping[str, str] = field(default_factory=dict)  # by a setting's key, or by a quantity's name
    configurations: Mapping[str, str] = field(default_factory=dict)  # by label, as CSV files have it
    instances: Mapping[str, str] = field(default_factory=dict)  # by the name of an instance or a set

    def title(self, key: str) -> str:
        """Return the name of a setting or quantity for use in a sentence: the user's, or else the declared title."""
        return self.titles.get(key) or title_of(key)

    def heading(self, key: str) -> str:
        """Return a setting's title with a capital letter. A name from the user keeps its case: it may be a symbol."""
        title = title_of(key)
        return self.titles.get(key) or title[:1].upper() + title[1:]

    def value(self, key: str, value: Any) -> str:
        """Return the text for a setting's value: the user's name for it, or else the paper's, or else the config's.

        A plug-in or an external solver never gets the paper's name of a built-in namesake, because of its suffix.
        """
        text = value_text(value)
        if (key, text) in self.values:  # a name that was given for the text with its suffix replaces the suffix too
            return self.values[key, text]
        bare_text = text.removesuffix(NOT_RECOUNTED_SUFFIX)
        user_name = self.values.get((key, bare_text))
        if user_name:
            suffix = text.removeprefix(bare_text)
            return user_name + suffix
        return self.built_in.get((key, text), text)


AS_IN_CONFIGS = DisplayNames()  # renames nothing
