"""Naming configurations by just the settings that tell them apart."""

import json
from collections.abc import Container, Iterable
from typing import Any

from harness.config.names import PLUGIN_MARK
from harness.study.record import MAIN_SETTINGS, OTHER_SETTINGS, WHERE_ABSENT, default_of
from solvers.ga.parts import OPTIONS

Settings = dict[str, Any]
_OPERATORS = ("encoding", "crossover", "repair")
_UNSAID = {"mutation": "no mutation", "sort_genes": "sorted genes"}  # said only where a label would be empty
_TITLES = {
    "base_seed": "seed",
    "sort_genes": "sorted genes",
    "time_limit": "time limit",
    "crossover_rate": "crossover rate",
    "evaluation_budget": "evaluation budget",
} | {key: option.title for key, option in OPTIONS.items()}


def title_of(key: str) -> str:
    return _TITLES.get(key, key)


def value_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def solver_name(settings: Settings) -> str:
    return _named(settings, "solver") + (" (not recounted)" if settings.get("recounted") is False else "")


def _named(settings: Settings, group: str) -> str:
    return f"{settings[group]} (plug-in)" if group + PLUGIN_MARK in settings else settings[group]


def setting_of(settings: Settings, key: str) -> Any:
    """As a table shows it, with what a GA's settings leave unsaid."""
    if key == "solver":
        return solver_name(settings)
    if key + PLUGIN_MARK in settings:
        return _named(settings, key)
    if key == "generations" and settings.get(key, 0) is None:
        return "unlimited"
    return settings[key] if key in settings else default_of(settings, key)


def _phrase(key: str, value: Any) -> str:
    """Empty for what goes without saying."""
    if value is None or (key, value) in (("mutation", 0), ("sort_genes", True)):
        return ""
    if key == "sort_genes":
        return "unsorted genes"
    if key in WHERE_ABSENT and isinstance(value, str):
        return f"{'no' if value == 'none' else value} {key}"
    if key in _OPERATORS:
        return "no crossover" if value == "none" else value
    unit = " s" if key == "time_limit" else ""
    return f"{title_of(key).split('.')[-1]} {value_text(value)}{unit}"


class Labels:
    def __init__(self, configurations: Iterable[Settings]) -> None:
        by_solver: dict[str, list[Settings]] = {}
        for settings in configurations:
            by_solver.setdefault(solver_name(settings), []).append(settings)
        present = {key for group in by_solver.values() for settings in group for key in settings}
        present = {key for key in present if key != "recounted" and not key.endswith(PLUGIN_MARK)}
        self._order = [
            key for key in dict.fromkeys([*MAIN_SETTINGS, *OTHER_SETTINGS, *sorted(present)]) if key in present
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
        solver = solver_name(settings)
        parts = ", ".join(filter(None, (_phrase(key, setting_of(settings, key)) for key in self._varying[solver])))
        parts = parts or ", ".join(_UNSAID[key] for key in self._varying[solver] if key in _UNSAID and key in settings)
        if len(self._varying) == 1 and parts:
            return parts
        return f"{solver}: {parts}" if parts else solver

    def constant(self, idle: Container[tuple[str, str]] = ()) -> str:
        """A sentence with the settings that need no column, but for each solver's `idle` limits."""
        described = []
        for solver, group in self._by_solver.items():
            holders = {key: settings for settings in group for key in settings}
            values = {key: setting_of(settings, key) for key, settings in holders.items()}
            keys = [key for key in self._order[1:] if key not in self._varying[solver] and (solver, key) not in idle]
            parts = [
                _phrase(key, values.get(key))
                + (f" {key}" if key in _OPERATORS and values.get(key, "none") != "none" else "")
                for key in keys
            ]
            described.append(f"{solver} ({', '.join(filter(None, parts))})" if any(parts) else solver)
        return f"{'Solvers' if len(described) > 1 else 'Solver'}: {'; '.join(described)}."


def may_not_apply(key: str) -> bool:
    """Such a key is absent where it cannot apply, and the encoding or operator says that already."""
    return key in ("sort_genes", "storage") or "." in key


def _varies(key: str, group: list[Settings]) -> bool:
    values = {repr(setting_of(settings, key)) for settings in group}
    return len(values - {"None"} if may_not_apply(key) else values) > 1
