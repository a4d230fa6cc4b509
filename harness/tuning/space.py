"""Reading the search space and the `tune.*` options from the overrides, and from the experiment that they name."""

import contextlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import yaml

from harness.config.axes import parse_with_hydra
from harness.config.composer import Composer, Config
from harness.config.matrix import SWEEPER_PARAMS_KEY, leaf_items
from harness.tuning.conditions import Condition
from harness.tuning.dimensions import Dimension, distinct_values, parse_dimension
from solvers.errors import InputError, check_choice, check_integer

_OPTION_KEYS = "tune.runs", "tune.test", "tune.conditions", "tune.forbidden", "tune.start"
_CONDITION_PREFIX = "tune.conditions."
_DEFAULT_BUDGET = 10_000
_MIN_BUDGET = 20
_MAX_BUDGET = 10**7
_DEFAULT_TEST_SHARE = 0.5


@dataclass(frozen=True)
class SearchSpace:
    """What is tuned, under which rules, and with what budget. It is irace's parameter space and scenario in one."""

    dimensions: list[Dimension]  # each comes after the dimensions that decide whether it applies
    fixed_overrides: list[str]  # the overrides that all candidates share
    budget: int  # tune.runs: the number of training runs
    test_share: float  # tune.test: the share of the instances that is held out
    conditions: dict[str, Condition]  # tune.conditions: a key applies only if its condition holds
    forbidden: Sequence[Condition]  # tune.forbidden: a candidate that meets one of these is never run
    initial_values: Sequence[dict[str, Any]]  # tune.start: the values of each of the user's initial candidates

    @property
    def dimensions_by_key(self) -> dict[str, Dimension]:
        return {dimension.key: dimension for dimension in self.dimensions}


def read_space(composer: Composer, overrides: Sequence[str]) -> SearchSpace:
    """Build the search space from the overrides and their experiment file. An override replaces the file's value."""
    # Of two overrides for one key the last wins, as in Hydra.
    overrides_by_key = {override.partition("=")[0].lstrip("+"): override for override in overrides}
    experiment = overrides_by_key.get("experiment", "").partition("=")[2].strip("'\"")
    config = composer.compose({"experiment": experiment} if experiment in composer.options["experiment"] else {})

    dimensions, fixed_overrides = _dimensions_in_experiment(composer, config, overrides_by_key.keys())
    options = dict(_flatten_options("tune", config.get("tune")))
    if "tune" in config:
        fixed_overrides.append("~tune")  # the config of a run must not have this key

    for key, override in overrides_by_key.items():
        if key.partition(".")[0] == "tune":
            options.update(_flatten_options(key, _parse_option_value(override)))
            continue
        dimension = parse_dimension(composer, override)
        if dimension:
            dimensions.append(dimension)
        else:
            fixed_overrides.append(override)
    if not dimensions:
        raise InputError(
            "Nothing is to be tuned. Give a choice, such as crossover=onepoint,uniform, or a range, such as "
            "'mutation=interval(0,1)'."
        )
    return _build_space(composer, dimensions, fixed_overrides, options)


def _build_space(
    composer: Composer, dimensions: list[Dimension], fixed_overrides: list[str], options: dict[str, Any]
) -> SearchSpace:
    """Check the `tune.*` options, which are given by their full keys, and combine them with the dimensions."""
    conditions = {
        key.removeprefix(_CONDITION_PREFIX): Condition(text)
        for key, text in options.items()
        if key.startswith(_CONDITION_PREFIX)
    }
    forbidden = [Condition(text) for text in _as_list(options.get("tune.forbidden"))]

    start = _as_list(options.get("tune.start"))
    if not all(isinstance(values, dict) and values for values in start):
        raise InputError("tune.start must be a list of candidates, as in 'tune.start=[{mutation: 0.5}]'.")
    initial_values = [dict(leaf_items(values)) for values in start]

    dimensions = _sort_by_dependency(composer, dimensions, conditions)

    budget = options.get("tune.runs", _DEFAULT_BUDGET)
    check_integer("tune.runs", budget, _MIN_BUDGET, _MAX_BUDGET)
    test_share = options.get("tune.test", _DEFAULT_TEST_SHARE)
    if type(test_share) not in (int, float) or not 0 <= test_share < 1:
        raise InputError(f"tune.test must be a share that is at least 0 and below 1, not {test_share!r}.")
    return SearchSpace(dimensions, fixed_overrides, budget, test_share, conditions, forbidden, initial_values)


def _dimensions_in_experiment(
    composer: Composer, config: Config, overridden_keys: Collection[str]
) -> tuple[list[Dimension], list[str]]:
    """Find the dimensions under an experiment's `matrix` and `hydra.sweeper.params`.

    Return the dimensions that no override replaces, and overrides that delete every dimension from those two sections,
    so that a candidate's config does not sweep over them.
    """
    sweeper = config["hydra"]["set"].get("sweeper") or {}
    sections = {"matrix": config["matrix"], SWEEPER_PARAMS_KEY: sweeper.get("params")}
    dimensions = {}
    deletions = []
    for section, content in sections.items():
        if any(key.lstrip("~") == section for key in overridden_keys):
            continue
        for key, value in _tunable_block(content).items():
            path = f"{section}.{key}"
            if path in overridden_keys or f"~{path}" in overridden_keys:
                continue
            dimension = _dimension_from_yaml(composer, str(key), value)
            if dimension:
                dimensions[dimension.key] = dimension
                deletions.append(f"~{path}")
    return [dimension for key, dimension in dimensions.items() if key not in overridden_keys], deletions


def _tunable_block(matrix: Any) -> dict[Any, Any]:
    """Return the only block of a matrix, or an empty one if it has none or several.

    Several blocks can make more cases, but cannot define a space, so an interval in one of them is an error.
    """
    blocks = _as_list(matrix)
    if len(blocks) == 1:
        return blocks[0] if isinstance(blocks[0], dict) else {}
    values = (value for block in blocks if isinstance(block, dict) for value in block.values())
    if any("interval" in str(value) for value in values):
        raise InputError(
            "A search space must be one block, but this matrix has several. Join the blocks, and use tune.conditions "
            "to say when a key applies."
        )
    return {}


def _dimension_from_yaml(composer: Composer, key: str, value: Any) -> Dimension | None:
    """Return the dimension that an entry of a matrix defines, as a list or in Hydra's grammar, or else None."""
    if isinstance(value, str):
        return parse_dimension(composer, f"{key}={value}")
    choices = distinct_values(_as_list(value))
    if len(choices) < 2:
        return None
    # Parsing two dummy choices checks that the key can be tuned.
    dummy = parse_dimension(composer, f"{key}=0,1")
    return Dimension(dummy.key, dummy.adds, choices) if dummy else None


def _flatten_options(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield the full key and the value of each `tune.*` option at or below `key`. Refuse an unknown option.

    Each condition is an option of its own, so that an override can add a condition to those of a file.
    """
    is_condition = key.startswith(_CONDITION_PREFIX)
    has_nested_options = key in ("tune", "tune.conditions") or (is_condition and isinstance(value, dict))
    if has_nested_options:
        if not isinstance(value, dict | None):
            raise InputError(f"{key} must be a mapping, as in 'tune.conditions={{selection.size: \"mutation > 0\"}}'.")
        for name, nested_value in (value or {}).items():
            yield from _flatten_options(f"{key}.{name}", nested_value)
        return
    if not is_condition:
        check_choice("key", key, _OPTION_KEYS)
    yield key, value


def _as_list(value: Any) -> list[Any]:
    """Return a list unchanged, None as an empty list, and any other value as a list of one item."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def _parse_option_value(override: str) -> Any:
    """Return the value of a `tune.*` override.

    Hydra's grammar is tried first. Options that are not numbers fall back to YAML, in which a condition needs no
    quotes, and then to the text as it stands.
    """
    key, _, text = override.partition("=")
    if key.lstrip("+") in ("tune.runs", "tune.test"):
        hydra_override = parse_with_hydra(override, text)
        if hydra_override.is_sweep_override():
            raise InputError(f"'{override}' lists several values, but this option takes only one.")
        return hydra_override.value()

    with contextlib.suppress(InputError):
        hydra_override = parse_with_hydra(override, text)
        if not hydra_override.is_sweep_override():
            return hydra_override.value()
    try:
        return yaml.safe_load(text)
    except yaml.YAMLError:
        return text


def _sort_by_dependency(
    composer: Composer, dimensions: list[Dimension], conditions: dict[str, Condition]
) -> list[Dimension]:
    """Order the dimensions so that each comes after those that decide whether it applies.

    Where that leaves a choice, config groups come before plain keys, and then the order is alphabetical.
    """
    remaining = {dimension.key: dimension for dimension in dimensions}
    not_tuned = conditions.keys() - remaining.keys()
    if not_tuned:
        raise InputError(
            f"tune.conditions names {min(not_tuned)}, which is not tuned. Give that key a range or several choices, "
            "or remove its condition."
        )
    ordered = []
    while remaining:
        ready = [key for key in remaining if _dependencies_of(key, conditions).isdisjoint(remaining)]
        if not ready:
            keys = ", ".join(sorted(remaining.keys() & conditions.keys()))
            raise InputError(
                f"The conditions of {keys} depend on themselves or on each other in a circle. Remove one of them."
            )
        next_key = min(ready, key=lambda key: (key not in composer.options, key))
        ordered.append(remaining.pop(next_key))
    return ordered


def _dependencies_of(key: str, conditions: dict[str, Condition]) -> set[str]:
    """Return the keys that decide whether `key` applies: the solver, the key's group, and those in its condition."""
    group = key.partition(".")[0]
    dependencies = {"solver", group} - {key}
    if key in conditions:
        dependencies |= conditions[key].keys
    return dependencies
