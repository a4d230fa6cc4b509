"""Applies `report --name OLD=NEW`: works out what each OLD stands for in a study, and prints that as NEW.

OLD may be a setting, a value of one, an instance, a set, a recorded quantity, or a configuration's whole label.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from harness.study.display_names import (
    NOT_RECOUNTED_SUFFIX,
    PAPER_NAMES,
    PLUGIN_SUFFIX,
    DisplayNames,
    title_of,
    value_text,
)
from harness.study.labels import Labels, Settings, is_marker, setting_of, solver_name
from harness.study.record import Study, objective_name_of
from harness.study.settings import GA_SETTINGS
from harness.study.subset import COLUMN_BY_ALIAS, split_by_problem
from harness.system.console import printable
from solvers.errors import InputError, suggest

_SettingValue = tuple[str, str]  # a setting's key, and the text of one of its values
_USER_FIELDS = "values", "titles", "configurations", "instances"  # the fields of `DisplayNames` that `--name` fills
# The settings that a GA does not record at their defaults, but whose values can still be renamed
_IMPLICIT_KEYS = [
    key for key, declaration in GA_SETTINGS.items() if not (declaration.is_always_recorded or declaration.is_effort)
]


class _Meaning(NamedTuple):
    """One thing that an OLD can stand for, as the place in `DisplayNames` where its new name belongs."""

    field: str
    key: Any


def display_names_for(
    study: Study, overrides: Sequence[str] = (), extra_values: Sequence[tuple[str, Any]] = ()
) -> DisplayNames:
    """Return the names that a report of the study prints: the paper's, changed by the user's OLD=NEW `overrides`.

    `extra_values` are pairs of a setting's key and a value that are printed although no run of the study has them.
    Raise InputError if an override names nothing in the study, or if two things would be printed alike.
    """
    configurations_by_problem = _configurations_by_problem(study)
    values = {(key, value_text(value)) for key, value in extra_values}
    for configurations in configurations_by_problem:
        for settings in configurations:
            values.update(_values_in(settings))
    # The paper's name for a value is not used if another value of that setting, such as a plug-in, has that name.
    built_in = {(key, text): name for (key, text), name in PAPER_NAMES.items() if (key, name) not in values}
    if not overrides:
        return DisplayNames(built_in)

    meanings = _meanings_by_spelling(study, configurations_by_problem, values)
    new_names: dict[str, dict[Any, str]] = {field: {} for field in _USER_FIELDS}
    for override in overrides:
        old, new = _parse_override(override, meanings)
        for meaning in meanings[old]:
            new_names[meaning.field][meaning.key] = new
    names = DisplayNames(built_in, **new_names)
    _check_distinct(study, configurations_by_problem, values, names)
    return names


def with_display_names(study: Study, names: DisplayNames) -> Study:
    """Return the study with its instances and sets renamed as the user wants them printed."""
    if not names.instances:
        return study

    def new_name(name: str) -> str:
        """Return the name under which this instance is printed, which is its own unless the user renamed it."""
        return names.instances.get(name, name)

    instances = {
        new_name(name): facts | {"name": new_name(facts["name"]), "set": new_name(facts["set"])}
        for name, facts in study.instances.items()
    }
    cells = {cell_id: replace(cell, instance=new_name(cell.instance)) for cell_id, cell in study.cells.items()}
    return replace(study, instances=instances, cells=cells)


def _parse_override(override: str, spellings: Collection[str]) -> tuple[str, str]:
    """Split OLD=NEW. Since either side may contain "=", OLD is the longest of the known spellings that fits."""
    candidates = [spelling for spelling in spellings if override.startswith(f"{spelling}=")]
    old = max(candidates, key=len, default=override.partition("=")[0])
    new = printable(override[len(old) + 1 :]).strip()
    if not new:
        raise InputError(f"--name takes OLD=NEW, as in --name 'ga=Plain GA', not '{override}'.")
    if old not in spellings:
        advice = suggest(old, [spelling for spelling in spellings if "=" not in spelling])
        raise InputError(f"--name: the study has no solver, value, setting or instance '{old}'. {advice}")
    return old, new


def _configurations_by_problem(study: Study) -> list[list[Settings]]:
    """Return the distinct configurations of each problem. Those that differ only in their seed count as one."""
    problem_by_instance = {name: problem for problem, instances in study.problems.items() for name in instances}
    recorded: dict[str, dict[str, Settings]] = {problem: {} for problem in study.problems}
    for cell in study.cells.values():
        recorded[problem_by_instance[cell.instance]][cell.configuration] = cell.settings

    configurations_by_problem = []
    for configurations in recorded.values():
        unseeded = [settings | {"base_seed": None} for settings in configurations.values()]
        distinct = {repr(settings): settings for settings in unseeded}
        configurations_by_problem.append(list(distinct.values()))
    return configurations_by_problem


def _values_in(settings: Settings) -> Iterator[_SettingValue]:
    """Yield the key and the value's text for each setting of a configuration, including a GA's unrecorded defaults."""
    keys = set(settings)
    is_ga = "encoding" in settings
    if is_ga:
        keys.update(_IMPLICIT_KEYS)
    for key in keys:
        if not is_marker(key):
            value = setting_of(settings, key)
            text = "none" if value is None else value_text(value).removesuffix(NOT_RECOUNTED_SUFFIX)
            yield key, text


def _meanings_by_spelling(
    study: Study, configurations_by_problem: list[list[Settings]], values: set[_SettingValue]
) -> dict[str, list[_Meaning]]:
    """Map each text that can be an OLD to all that it stands for. A label that is also a value means only the value."""
    meanings: dict[str, list[_Meaning]] = {}

    def add(spelling: str, field: str, key: Any) -> None:
        """Record that this spelling may stand for the entry `key` in this field of the display names."""
        meanings.setdefault(spelling, []).append(_Meaning(field, key))

    for key, text in sorted(values):
        for spelling in _spellings_of_value(key, text):
            add(spelling, "values", (key, text))
        for spelling in _spellings_of_key(key):
            add(spelling, "titles", key)

    solvers = {solver_name(settings) for configurations in configurations_by_problem for settings in configurations}
    for solver in sorted(solvers):
        if solver.endswith(NOT_RECOUNTED_SUFFIX):
            add(solver, "values", ("solver", solver))

    instances_and_sets = [facts[key] for facts in study.instances.values() for key in ("name", "set")]
    for name in dict.fromkeys(instances_and_sets):
        add(name, "instances", name)

    quantities = {name for series in study.series.values() for name in series}
    quantities.update(objective_name_of(part) for part in split_by_problem(study).values())
    for name in quantities:
        add(name, "titles", name)

    for configurations in configurations_by_problem:
        labels = Labels(configurations, DisplayNames(PAPER_NAMES))
        for settings in configurations:
            config_label = labels.as_in_configs(settings)
            for spelling in (config_label, labels.label_of(settings)):
                if spelling not in meanings:
                    add(spelling, "configurations", config_label)
    return meanings


def _spellings_of_key(key: str) -> list[str]:
    """Return the ways to name a setting: its key, its title, the key's last part, and its key in configs."""
    aliases = [alias for alias, column in COLUMN_BY_ALIAS.items() if column == key]
    return [key, title_of(key), key.rpartition(".")[2], *aliases]


def _spellings_of_value(key: str, text: str) -> list[str]:
    """Return the ways to name a setting's value: as in configs, as a report prints it, and as SETTING=VALUE."""
    bare_text = text.removesuffix(PLUGIN_SUFFIX)
    paper_name = PAPER_NAMES.get((key, text), text)
    with_setting = [f"{spelling}={bare_text}" for spelling in _spellings_of_key(key)]
    return list(dict.fromkeys([bare_text, text, paper_name, *with_setting]))


def _check_distinct(
    study: Study, configurations_by_problem: list[list[Settings]], values: set[_SettingValue], names: DisplayNames
) -> None:
    """Raise InputError if two settings, values of one setting, instances, sets or configurations would print alike."""
    keys = {key for key, _ in values}
    _check_no_duplicates({key: names.title(key) for key in keys})
    for key in keys:
        _check_no_duplicates({text: names.value(key, text) for value_key, text in values if value_key == key})
    for fact in ("name", "set"):
        old_names = [facts[fact] for facts in study.instances.values()]
        _check_no_duplicates({name: names.instances.get(name, name) for name in old_names})
    for configurations in configurations_by_problem:
        labels = Labels(configurations, names)
        _check_no_duplicates({labels.as_in_configs(settings): labels.label_of(settings) for settings in configurations})


def _check_no_duplicates(new_by_old: Mapping[str, str]) -> None:
    """Raise InputError if two old names have the same new name."""
    old_by_new: dict[str, str] = {}
    for old, new in sorted(new_by_old.items()):
        if new in old_by_new:
            raise InputError(
                f"--name would print both '{old_by_new[new]}' and '{old}' as '{new}'. Give each a different name."
            )
        old_by_new[new] = old
