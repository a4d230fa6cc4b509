"""Naming configurations by just the settings that tell them apart."""

import json
from collections.abc import Iterable
from typing import Any

from harness.study.record import MAIN_SETTINGS, OTHER_SETTINGS

Settings = dict[str, Any]
_OPERATORS = ("encoding", "crossover", "repair")
_UNSAID = {"mutation": "no mutation", "sort_genes": "sorted genes"}  # said only where a label would be empty
_TITLES = {"base_seed": "seed", "sort_genes": "sorted genes", "time_limit": "time limit"}


def title_of(key: str) -> str:
    return _TITLES.get(key, key)


def value_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _phrase(key: str, value: Any) -> str:
    """Empty for what goes without saying."""
    if value is None or (key, value) in (("mutation", 0), ("sort_genes", True)):
        return ""
    if key == "sort_genes":
        return "unsorted genes"
    return (
        value
        if key in _OPERATORS
        else f"{title_of(key).split('.')[-1]} {value_text(value)}{' s' * (key == 'time_limit')}"
    )


class Labels:
    def __init__(self, configurations: Iterable[Settings]) -> None:
        by_solver: dict[str, list[Settings]] = {}
        for settings in configurations:
            by_solver.setdefault(settings["solver"], []).append(settings)
        present = {key for group in by_solver.values() for settings in group for key in settings}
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

    def of(self, settings: Settings) -> str:
        solver = settings["solver"]
        parts = ", ".join(filter(None, (_phrase(key, settings.get(key)) for key in self._varying[solver])))
        parts = parts or ", ".join(_UNSAID[key] for key in self._varying[solver] if key in _UNSAID and key in settings)
        if len(self._varying) == 1 and parts:
            return parts
        return f"{solver}: {parts}" if parts else solver

    def constant(self) -> str:
        """A sentence with the settings that need no column."""
        described = []
        for solver, group in self._by_solver.items():
            values = {key: value for settings in group for key, value in settings.items()}
            keys = [key for key in self._order[1:] if key not in self._varying[solver]]
            parts = [
                _phrase(key, values.get(key)) + (f" {key}" if key in _OPERATORS and key in values else "")
                for key in keys
            ]
            described.append(f"{solver} ({', '.join(filter(None, parts))})" if any(parts) else solver)
        return f"Solver{'s' * (len(described) > 1)}: {'; '.join(described)}."


def _varies(key: str, group: list[Settings]) -> bool:
    values = {json.dumps(settings.get(key), sort_keys=True) for settings in group}
    # Such a key is absent where it cannot apply, and the encoding or operator says that already.
    return len(values - {"null"} if key == "sort_genes" or "." in key else values) > 1
