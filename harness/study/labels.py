"""Naming configurations by just the settings that tell them apart."""

from collections.abc import Container, Iterable
from typing import Any

from harness.config.built_in_names import PLUGIN_MARK
from harness.study.columns import LEADING_SETTINGS, PERMANENT_SETTINGS
from harness.study.display_names import AS_IN_CONFIGS, NOT_RECOUNTED, PLUGIN, Names, value_text
from harness.study.settings import SETTINGS, default_of

Settings = dict[str, Any]
_OPERATORS = ("encoding", "crossover", "repair")
_UNSAID = {"mutation": "no {}", "sort_genes": "{}"}  # said only where a label would be empty
_OF_EFFORT = [key for key, declaration in SETTINGS.items() if declaration.is_effort]


def solver_name(settings: Settings) -> str:
    return _named(settings, "solver") + (NOT_RECOUNTED if settings.get("recounted") is False else "")


def _named(settings: Settings, group: str) -> str:
    return settings[group] + PLUGIN if group + PLUGIN_MARK in settings else settings[group]


def setting_of(settings: Settings, key: str) -> Any:
    """As a table shows it, with what a GA's settings leave unsaid."""
    if key == "solver":
        return solver_name(settings)
    if key + PLUGIN_MARK in settings:
        return _named(settings, key)
    if key == "generations" and settings.get(key, 0) is None:
        return "unlimited"
    return settings[key] if key in settings else default_of(settings, key)


def _phrase(key: str, value: Any, names: Names) -> str:
    """Empty for what goes without saying."""
    if value is None or (key, value) in (("mutation", 0), ("sort_genes", True)):
        return ""
    text, title = names.value(key, value), names.titles.get(key) or names.title(key).split(".")[-1]
    if key == "sort_genes":
        return f"{title} {text}" if key in names.titles or text != value_text(value) else "unsorted genes"
    if key in _OPERATORS:
        return f"no {title}" if text == "none" else text
    if key in SETTINGS and SETTINGS[key].kind is str and isinstance(value, str):
        return f"{'no' if text == 'none' else text} {title}"
    unit = SETTINGS[key].unit if key in SETTINGS and text == value_text(value) else ""
    return f"{title} {text} {unit}" if unit else f"{title} {text}"


class Labels:
    def __init__(self, configurations: Iterable[Settings], names: Names = AS_IN_CONFIGS) -> None:
        self._names = names
        by_solver: dict[str, list[Settings]] = {}
        for settings in configurations:
            by_solver.setdefault(solver_name(settings), []).append(settings)
        present = {key for group in by_solver.values() for settings in group for key in settings}
        present = {key for key in present if key != "recounted" and not key.endswith(PLUGIN_MARK)}
        self._order = [
            key for key in dict.fromkeys([*LEADING_SETTINGS, *PERMANENT_SETTINGS, *sorted(present)]) if key in present
        ]
        self._by_solver = by_solver
        self._varying = {
            solver: [key for key in self._order if _varies(key, group)] for solver, group in by_solver.items()
        }

    @property
    def varying(self) -> list[str]:
        """The settings that need a column."""
        keys = {key for keys in self._varying.values() for key in keys} | (
            {"solver"} if len(self._varying) > 1 else set()
        )
        return [key for key in self._order if key in keys]

    def varying_in(self, solver: str) -> list[str]:
        return self._varying[solver]

    def of(self, settings: Settings) -> str:
        given = self._names.configurations and self._names.configurations.get(self.as_in_configs(settings))
        return given or self._label(settings, self._names)

    def as_in_configs(self, settings: Settings) -> str:
        """For CSV files."""
        return self._label(settings, AS_IN_CONFIGS)

    def _label(self, settings: Settings, names: Names) -> str:
        keys, solver = self._varying[solver_name(settings)], names.value("solver", solver_name(settings))
        phrases = [_phrase(key, setting_of(settings, key), names) for key in keys]
        unsaid = (_UNSAID[key].format(names.title(key)) for key in keys if key in _UNSAID and key in settings)
        parts = ", ".join(filter(None, phrases)) or ", ".join(unsaid)
        if len(self._varying) == 1 and parts:
            return parts
        return f"{solver}: {parts}" if parts else solver

    def effort(self, idle: Container[tuple[str, str]] = ()) -> str:
        """A sentence with each solver, and its limits that need no column and are not `idle`."""
        described = []
        for solver, group in self._by_solver.items():
            keys = (key for key in _OF_EFFORT if key not in self._varying[solver] and (solver, key) not in idle)
            parts = ", ".join(filter(None, (_phrase(key, setting_of(group[0], key), self._names) for key in keys)))
            described.append(self._names.value("solver", solver) + (f" ({parts})" if parts else ""))
        return f"{'Solvers' if len(described) > 1 else 'Solver'}: {'; '.join(described)}."


def may_not_apply(key: str) -> bool:
    """Such a key is absent where it cannot apply, and the encoding or operator says that already."""
    return "." in key or (key in SETTINGS and SETTINGS[key].only_for_encoding is not None)


def _varies(key: str, group: list[Settings]) -> bool:
    values = {repr(setting_of(settings, key)) for settings in group}
    return len(values - {"None"} if may_not_apply(key) else values) > 1
