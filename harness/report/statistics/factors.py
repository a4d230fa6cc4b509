"""The settings that vary among configurations, as the factors of an analysis of variance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.study.labels import Labels, Settings, may_not_apply, setting_of, solver_name, title_of, value_text

ABSENT = -1  # the code where a setting does not apply


@dataclass(frozen=True, eq=False)
class Factor:
    key: str
    values: list[Any]
    codes: np.ndarray  # for each configuration, the place of its value

    @property
    def title(self) -> str:
        return title_of(self.key)

    @property
    def is_numeric(self) -> bool:
        return all(map(_is_number, self.values))

    def text(self, code: int) -> str:
        return "none" if self.values[code] is None else value_text(self.values[code])

    def members(self, among: Any = True) -> np.ndarray:
        """A column of weights for each value, over the configurations `among` those that have it."""
        members = ((self.codes == np.arange(len(self.values))[:, None]) & among).T
        return members / np.maximum(1, members.sum(axis=0))

    def level_means(self, values: np.ndarray, among: Any = True) -> np.ndarray:
        """The mean at each value; NaN for one that no configuration `among` those has."""
        members = self.members(among)
        return np.where(members.any(axis=0), values @ members, np.nan)


def factors_of(configurations: Sequence[Settings]) -> list[Factor]:
    labels, names = Labels(configurations), [solver_name(settings) for settings in configurations]
    factors = []
    for key in labels.varying:
        found = [setting_of(settings, key) for settings in configurations]
        applies = [
            key == "solver" or (key in labels.varying_in(name) and (value is not None or not may_not_apply(key)))
            for name, value in zip(names, found, strict=True)
        ]
        values = {_identity(value): value for value, is_used in zip(found, applies, strict=True) if is_used}
        in_order = sorted(values, key=lambda one: (0, one, "") if _is_number(one) else (1, 0, str(one)))
        places = {one: place for place, one in enumerate(in_order)}
        codes = [places[_identity(value)] if is_used else ABSENT for value, is_used in zip(found, applies, strict=True)]
        if len(values) > 1:
            factors.append(Factor(key, [values[one] for one in in_order], np.array(codes)))
    return factors


def vary_together(first: Factor, second: Factor) -> bool:
    """Whether both vary where both apply. If not, one is an option of a value of the other, and they have no pair."""
    both = (first.codes != ABSENT) & (second.codes != ABSENT)
    return len(set(first.codes[both].tolist())) > 1 and len(set(second.codes[both].tolist())) > 1


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _identity(value: Any) -> Any:
    return value if _is_number(value) else repr(value)
