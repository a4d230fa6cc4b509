"""The recorded settings of a configuration, as tables see them. All of it follows from the solvers' declarations.

The recorded settings are a dict with the keys that a solver declares, the options of its parts and plug-ins under
dotted keys such as "crossover.points", and the few keys that the harness adds.
"""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any

import pandas as pd

from harness.study.columns import LEADING_SETTINGS, MEASURE, PERMANENT_SETTINGS, READING_PREFIXES
from solvers import catalogue
from solvers.ga.parts import OPTIONS, ROLES
from solvers.ga.settings import GeneticSettings
from solvers.runtime.settings import Setting, declared_settings

_ADDED_BY_THE_HARNESS = (
    Setting(None, position=0).named("solver"),
    Setting(None, title="seed", kind=int, key="base_seed").named("seed"),
    Setting(None, position=940, is_effort=True).named("target"),
    Setting(None).named("recounted"),  # false for external results
)
_DECLARED = *catalogue.SETTINGS.values(), *_ADDED_BY_THE_HARNESS
# Every declared setting by its key, in the order in which `tables/settings` lists them
SETTINGS = {declaration.key: declaration for declaration in sorted(_DECLARED, key=attrgetter("position"))}
GA_SETTINGS = {declaration.key: declaration for declaration in declared_settings(GeneticSettings)}

# The settings that a GA leaves out at their defaults, in the order in which their columns are added to a table
_IMPLICIT_SETTINGS = sorted(
    (
        declaration
        for declaration in GA_SETTINGS.values()
        if not declaration.is_always_recorded and declaration.default_among({}) is not None
    ),
    key=lambda declaration: (declaration.name not in ROLES, declaration.default is None),
)
_INTEGER_COLUMNS = {
    "k",
    *(key for key, declaration in SETTINGS.items() if declaration.kind is int),
    *(key for key, option in OPTIONS.items() if isinstance(option.default, int)),
}


def is_setting(column: str) -> bool:
    """Return whether a column of runs.csv describes the configuration, so rows that differ in it stay apart."""
    is_option = "." in column and not column.startswith((MEASURE, *READING_PREFIXES))
    return is_option or column in SETTINGS


def default_of(settings: Mapping[str, Any], key: str) -> Any:
    """Return the value of a setting that a GA's recorded settings leave out, or None if the setting does not apply."""
    declaration = GA_SETTINGS.get(key)
    encoding = settings.get("encoding")
    if not (declaration and encoding) or declaration.is_always_recorded or not declaration.applies_to(encoding):
        return None
    return declaration.default_among(settings)


def settings_frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Make a DataFrame of rows that hold recorded settings.

    A default is filled in where some other row has that setting. Integers stay integers beside blank cells.
    """
    implicit_keys = [
        declaration.key for declaration in _IMPLICIT_SETTINGS if any(declaration.key in row for row in rows)
    ]
    rows = [row | {key: default_of(row, key) for key in implicit_keys if key not in row} for row in rows]
    frame = pd.DataFrame(rows)
    missing = [key for key in (*LEADING_SETTINGS, *PERMANENT_SETTINGS) if key not in frame]
    frame = frame.reindex(columns=[*frame.columns, *missing])
    for key in _INTEGER_COLUMNS & set(frame):
        values = [row.get(key) for row in rows]
        # A user's option may have the name of a built-in one, and any type.
        if all(value is None or type(value) is int for value in values):
            frame[key] = pd.array(values, "Int64") if None in values else values
    return frame
