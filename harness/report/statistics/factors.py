"""The settings that vary among configurations, as the factors of an analysis of variance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.study.display_names import AS_IN_CONFIGS, Names
from harness.study.labels import Labels, Settings, may_not_apply, setting_of, solver_name

ABSENT = -1  # the code where a setting does not apply


@dataclass(frozen=True, eq=False)
class Factor:
    key: str
    values: list[Any]
    codes: np.ndarray  # for each configuration, the place of its value
    names: Names = AS_IN_CONFIGS

    @property
    def title(self) -> str:
        return self.names.title(self.key)

    @property
    def is_numeric(self) -> bool:
        return all(map(_is_number, self.values))

    def text(self, code: int, names: Names | None = None) -> str:
        return (names or self.names).value(self.key, "none" if self.values[code] is None else self.values[code])

    def members(self, among: Any = True) -> np.ndarray:
        """A column of weights for each value, over the configurations `among` those that have it."""
        members = ((self.codes == np.arange(len(self.values))[:, None]) & among).T
        return members / np.maximum(1, members.sum(axis=0))

    def level_means(self, values: np.ndarray, among: Any = True) -> np.ndarray:
        """The mean at each value; NaN for one that no configuration `among` those has."""
        members = self.members(among)
        return np.where(members.any(axis=0), values @ members, np.nan)


def factors_of(configurations: Sequence[Settings], names: Names = AS_IN_CONFIGS) -> list[Factor]:
    labels, solvers = Labels(configurations), [solver_name(settings) for settings in configurations]
    factors = []
    for key in labels.varying:
        found = [setting_of(settings, key) for settings in configurations]
        applies = [
            key == "solver" or (key in labels.varying_in(name) and (value is not None or not may_not_apply(key)))
            for name, value in zip(solvers, found, strict=True)
        ]
        values = {_identity(value): value for value, is_used in zip(found, applies, strict=True) if is_used}
        in_order = sorted(values, key=lambda one: (0, one, "") if _is_number(one) else (1, 0, str(one)))
        places = {one: place for place, one in enumerate(in_order)}
        codes = [places[_identity(value)] if is_used else ABSENT for value, is_used in zip(found, applies, strict=True)]
        if len(values) > 1:
            factors.append(Factor(key, [values[one] for one in in_order], np.array(codes), names))
    return factors


def vary_together(first: Factor, second: Factor) -> bool:
    """Whether both vary where both apply. If not, one is an option of a value of the other, and they have no pair."""
    both = (first.codes != ABSENT) & (second.codes != ABSENT)
    return len(set(first.codes[both].tolist())) > 1 and len(set(second.codes[both].tolist())) > 1


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _identity(value: Any) -> Any:
    return value if _is_number(value) else repr(value)
