"""Finding the paper's GAs among the configurations of a study, by their encoding, crossover and repair."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from harness.config.built_in_names import PLUGIN_MARK
from harness.report.statistics.grouping import Group
from harness.report.statistics.samples import Sample
from harness.report.statistics.summary import Summary
from harness.study.labels import Settings
from harness.study.settings import GA_SETTINGS
from solvers.ga.settings import GeneticSettings

Operators = tuple[str, str, str]  # the encoding, crossover and repair of a GA

TIGHTNESSES = (0.8, 0.6, 0.4)
SHOWCASE = ("scp4x", 0.8)  # the set and tightness of Table A1, and of the convergence curves in Figures 6 to 8
BEST_BINARY_GA = ("binary", "uniform", "random")
BEST_INTEGER_GA = ("integer", "uniform", "conservative")

# Tables 3 and 4 compare the first three of these settings, and the others are treated separately.
_SEPARATE_SETTINGS = ("encoding", "crossover", "repair", "storage", "sort_genes", "mutation")
# A user's solver or operator that has the name of one of the paper's is still not the paper's.
_NAMESAKE_MARKS = {group + PLUGIN_MARK for group in ("solver", "crossover", "repair")}


def _paper_settings() -> dict[str, Any]:
    """Return the paper's values of the other GA settings, which are the GA's defaults.

    The value is None for a setting that is not recorded at its default. A study is narrowed down by these settings in
    turn, so their order, which is that of the GA's fields, decides which GAs are shown if none is the paper's.
    """
    declarations = {declaration.name: declaration for declaration in GA_SETTINGS.values()}
    settings: dict[str, Any] = {"mutation": 0}
    for field in fields(GeneticSettings):
        declaration = declarations.get(field.name)
        if declaration and declaration.key not in _SEPARATE_SETTINGS:
            settings[declaration.key] = declaration.default if declaration.is_always_recorded else None
        if field.name == "selection":
            settings["selection.size"] = None
    return settings | {"target": None}


PAPER_SETTINGS = _paper_settings()
_PREFERRED_SETTINGS = PAPER_SETTINGS | {"sort_genes": True, "base_seed": 0}


class PaperView:
    """A study's GAs, with one configuration for each combination of operators.

    If the study also varies another setting, the view keeps only the configurations with the paper's value of it, or
    with the study's first value if none has the paper's. `settings` holds the values that were chosen.

    Three dicts give the name of a configuration by its operators. `as_bits` has the binary GAs with `storage=bits`, and
    `as_positions` has all the others, including the integer GAs. `configurations` has those that the tables show,
    which are stored as bits only if no binary GA is stored as positions.
    """

    def __init__(self, summary: Summary) -> None:
        self.summary = summary
        self.settings: dict[str, Any] = {}
        self.as_bits: dict[Operators, str] = {}
        self.as_positions: dict[Operators, str] = {}
        for name, settings in _closest_to_paper(summary).items():
            self.settings |= {key: value for key, value in settings.items() if key in _PREFERRED_SETTINGS}
            operators = settings["encoding"], settings["crossover"], settings["repair"]
            if "storage" in settings:  # the default storage, as positions, is not recorded
                self.as_bits[operators] = name
            else:
                self.as_positions[operators] = name

        shows_bits = all(encoding != "binary" for encoding, _, _ in self.as_positions)
        self.configurations = dict(self.as_positions)
        if shows_bits:
            self.configurations |= self.as_bits

    def sample(self, group: Group, operators: Operators) -> Sample:
        """Return the runs in this group of the GA with these operators, or an empty sample if the study has none."""
        configuration = self.configurations.get(operators, "")
        return self.summary.groups[group].get(configuration, Sample())

    def groups_with(self, gas: list[Operators]) -> list[Group]:
        """Return the groups in which runs of at least one of these GAs were planned."""
        return [
            group for group in self.summary.groups if any(self.sample(group, operators).planned for operators in gas)
        ]

    def paper_set(self, group: Group) -> str | None:
        """Return the name of the paper's instance set that the group's set is or stands in for, or None."""
        return self.summary.sets[group.set][0]["paper_set"]

    def is_showcase(self, group: Group) -> bool:
        """Return whether the group is scp4x, or its generated stand-in, at tightness 0.8."""
        return (self.paper_set(group), group.tightness) == SHOWCASE

    def operator_name(self, role: str, value: str, name_in_paper: str) -> str:
        """Return the display name that the user gave an operator, or else `name_in_paper`."""
        return self.summary.names.values.get((role, value), name_in_paper)

    def operator_phrase(self, role: str, value: str) -> str:
        """Return the display names of an operator and its role, as in "random repair"."""
        return f"{self.summary.names.value(role, value)} {self.summary.names.title(role)}"

    def names_of(self, gas: Iterable[Operators]) -> list[str]:
        """Return the configurations that the tables show for those of these GAs that the study has."""
        return [self.configurations[operators] for operators in gas if operators in self.configurations]


def _closest_to_paper(summary: Summary) -> dict[str, Settings]:
    """Return the settings, by name, of the GAs that differ only in their operators and their storage.

    Each setting in turn narrows the choice: to the preferred value if some GA has it, and otherwise to the first value.
    """
    gas: dict[str, Settings] = {
        name: settings
        for name, settings in summary.configurations.items()
        if settings["solver"] == "ga" and "encoding" in settings and not _NAMESAKE_MARKS & settings.keys()
    }
    other_keys = {key for settings in gas.values() for key in settings} - {*_PREFERRED_SETTINGS, *_SEPARATE_SETTINGS}
    for key, preferred in (_PREFERRED_SETTINGS | dict.fromkeys(sorted(other_keys))).items():
        # A GA must not be dropped for lacking `sort_genes` or an option of an operator that it does not have.
        is_optional = key == "sort_genes" or key.startswith(("crossover.", "repair."))
        values = {name: settings.get(key) for name, settings in gas.items() if key in settings or not is_optional}
        chosen = preferred if preferred in values.values() else next(iter(values.values()), None)
        gas = {name: settings for name, settings in gas.items() if name not in values or values[name] == chosen}
    return gas
