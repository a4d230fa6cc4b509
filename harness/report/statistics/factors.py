"""The settings that vary among configurations, as the factors of an analysis of variance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.study.display_names import AS_IN_CONFIGS, DisplayNames
from harness.study.labels import Labels, Settings, may_not_apply, setting_of, solver_name

ABSENT = -1  # the code of a configuration to which a setting does not apply


@dataclass(frozen=True, eq=False)
class Factor:
    """A setting that varies, with the value that each configuration has.

    A value's code is its index in `values`. An argument `among` is a boolean mask of the configurations to consider,
    or True for all of them.
    """

    key: str  # the setting's name in configs
    values: list[Any]  # the distinct values, which are the factor's levels
    codes: np.ndarray  # for each configuration, the code of its value, or ABSENT
    names: DisplayNames = AS_IN_CONFIGS

    @property
    def title(self) -> str:
        """Return the setting's name as a report prints it."""
        return self.names.title(self.key)

    @property
    def is_numeric(self) -> bool:
        """Return whether every value of the setting is a number."""
        return all(is_number(value) for value in self.values)

    def value_label(self, code: int, names: DisplayNames | None = None) -> str:
        """Return the value with this code as a report prints it, by the factor's own names unless others are given."""
        value = self.values[code]
        return (names or self.names).value(self.key, "none" if value is None else value)

    def averaging_weights(self, among: Any = True) -> np.ndarray:
        """Return the matrix that averages over the configurations (rows) that have each value (columns).

        The column of a value that no configuration in `among` has is all 0.
        """
        all_codes = np.arange(len(self.values))
        has_value = ((self.codes == all_codes[:, None]) & among).T
        return has_value / np.maximum(1, has_value.sum(axis=0))

    def marginal_means(self, responses: np.ndarray, among: Any = True) -> np.ndarray:
        """Return for each value the mean response of the configurations that have it, or NaN if there is none.

        The last axis of `responses` runs over the configurations.
        """
        weights = self.averaging_weights(among)
        return np.where(weights.any(axis=0), responses @ weights, np.nan)


def factors_of(configurations: Sequence[Settings], names: DisplayNames = AS_IN_CONFIGS) -> list[Factor]:
    """Return a factor for each setting that has two or more values among the configurations to which it applies."""
    labels = Labels(configurations)
    solvers = [solver_name(settings) for settings in configurations]
    factors = []
    for key in labels.varying:
        value_by_place = {}
        for place, settings in enumerate(configurations):
            value = setting_of(settings, key)
            if _applies(key, value, labels.varying_in(solvers[place])):
                value_by_place[place] = value
        factor = _make_factor(key, value_by_place, len(configurations), names)
        if len(factor.values) > 1:
            factors.append(factor)
    return factors


def _applies(key: str, value: Any, varying_in_solver: Sequence[str]) -> bool:
    """Return whether a configuration with this value takes part in the factor `key`.

    `varying_in_solver` lists the settings that vary among the configurations of the same solver.
    """
    if key == "solver":
        return True
    if key not in varying_in_solver:
        return False
    return value is not None or not may_not_apply(key)


def _make_factor(key: str, value_by_place: dict[int, Any], configuration_count: int, names: DisplayNames) -> Factor:
    """Code the values: numbers in ascending order, and then the rest alphabetically. Other places are ABSENT."""
    distinct_values = {_identity(value): value for value in value_by_place.values()}
    numbers = sorted(identity for identity in distinct_values if is_number(identity))
    texts = sorted(identity for identity in distinct_values if not is_number(identity))
    code_by_identity = {identity: code for code, identity in enumerate([*numbers, *texts])}
    codes = np.full(configuration_count, ABSENT)
    for place, value in value_by_place.items():
        codes[place] = code_by_identity[_identity(value)]
    return Factor(key, [distinct_values[identity] for identity in code_by_identity], codes, names)


def both_vary(first: Factor, second: Factor) -> bool:
    """Return whether both factors vary among the configurations to which both apply.

    If not, one is an option of a single value of the other, and they have no interaction.
    """
    both_apply = (first.codes != ABSENT) & (second.codes != ABSENT)
    return all(len(set(factor.codes[both_apply].tolist())) > 1 for factor in (first, second))


def is_number(value: Any) -> bool:
    """Return whether the value is an int or a float. A bool is neither."""
    return type(value) in (int, float)


def _identity(value: Any) -> Any:
    """Return a hashable key under which equal values meet: a number itself, and the `repr` of anything else."""
    return value if is_number(value) else repr(value)
