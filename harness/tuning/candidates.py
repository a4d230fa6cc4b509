"""Candidate configurations, and the factory that turns values for the dimensions into jobs that are ready to run."""

import json
import math
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from harness.config.axes import Axis
from harness.config.composer import Composer, Config
from harness.config.jobs import Job, job_uses_key, make_job
from harness.config.matrix import expand_matrix
from harness.tuning.conditions import NO_VALUE
from harness.tuning.dimensions import Dimension
from harness.tuning.space import SearchSpace
from solvers.base import Solver
from solvers.errors import InputError
from solvers.ga.solver import IncompatibleOperators

ValueChooser = Callable[[Dimension], Any]  # returns a value for a dimension, or NO_VALUE to keep its default


class ForbiddenCandidate(IncompatibleOperators):
    """A combination of values meets a condition of `tune.forbidden`."""


@dataclass(eq=False)
class Candidate:
    """One configuration in the search space, with the results of its training runs so far."""

    values: dict[str, Any]  # by key, for the dimensions that apply to this candidate and were given a value
    configs: list[Config]  # one for each tightness, or for each value of another key that makes more cases
    jobs: list[Job]  # one for each config; all have the same solver settings
    objectives: dict[int, list[float]] = field(default_factory=dict)  # of its runs, by the index of the training case
    fault: str = ""  # the error that disqualified this candidate, if there was one

    @property
    def solver(self) -> Solver:
        """The solver with this candidate's settings, taken from the first of its jobs."""
        return self.jobs[0].solver

    @cached_property
    def identity(self) -> str:
        """The solver's settings as JSON. Candidates with the same identity are the same configuration."""
        return json.dumps(self.solver.settings(), sort_keys=True)

    @property
    def run_count(self) -> int:
        """The number of training runs that this candidate has finished."""
        return sum(len(objectives) for objectives in self.objectives.values())


class CandidateFactory:
    """Makes the candidates of a search space.

    Not every dimension applies to every candidate (irace says that it is inactive). For example, `selection.size`
    applies only under tournament selection, and a key in `tune.conditions` only if its condition holds.

    A method that makes a candidate raises IncompatibleOperators if the values cannot work together. Its subclass
    ForbiddenCandidate means that the user has ruled them out.
    """

    def __init__(self, composer: Composer, space: SearchSpace) -> None:
        self.composer = composer
        self.space = space
        self._configs_by_groups: dict[tuple[tuple[str, Any], ...], Config] = {}

    def sample(self, choose: ValueChooser) -> Candidate:
        """Make a candidate by calling `choose` for each dimension that applies."""
        return self.build(self.sample_values(choose))

    def from_values(self, values: Mapping[str, Any]) -> Candidate:
        """Make a candidate from those of `values` that apply. The other dimensions keep their defaults."""
        return self.sample(lambda dimension: values.get(dimension.key, NO_VALUE))

    def sample_values(self, choose: ValueChooser) -> dict[str, Any]:
        """Call `choose` for each dimension that applies, in order, and return the values by key.

        Raise ForbiddenCandidate if the values meet a condition of `tune.forbidden`.
        """
        values: dict[str, Any] = {}
        for dimension in self.space.dimensions:
            if self._applies(dimension, values):
                value = choose(dimension)
                if value is not NO_VALUE:
                    values[dimension.key] = value
        for condition in self.space.forbidden:
            if condition.holds(partial(self._value_or_default, values)):
                raise ForbiddenCandidate(f"it meets the condition {condition.text!r} of tune.forbidden.")
        return values

    def build(self, values: dict[str, Any]) -> Candidate:
        """Make the candidate that has exactly these values, without looking at the rules of the space."""
        configs = self._compose_configs(values)
        jobs = [make_job(config, self.composer) for config in configs]
        if any(job.solver.settings() != jobs[0].solver.settings() for job in jobs):
            raise InputError(
                "The experiment's matrix has several configurations. Give the space as one block, or as overrides."
            )
        return Candidate(values, configs, jobs)

    def build_untuned(self) -> Candidate:
        """Make the baseline that the winner is compared with, in which every tuned key has its default.

        If the solver is tuned and the GA is not among the choices, the baseline uses the first choice. If the defaults
        cannot work together, it takes the first choice or the upper end of every dimension, even if that is forbidden.
        """
        solver = self.space.dimensions_by_key.get("solver")
        values = {}
        if solver and "ga" not in solver.choices:
            values["solver"] = solver.choices[0]
        try:
            return self.build(values)
        except IncompatibleOperators:
            unrestricted = CandidateFactory(self.composer, replace(self.space, forbidden=()))
            return unrestricted.sample(lambda dimension: dimension.choices[0] if dimension.choices else dimension.high)

    def effective_values(self, candidate: Candidate) -> dict[str, Any]:
        """Return a candidate's value for every dimension that applies to it, including those left at their default."""
        config = candidate.configs[0]
        values = {}
        for dimension in self.space.dimensions:
            value = _option_or_value(config, dimension.key)
            if value is not NO_VALUE and job_uses_key(dimension.key, config):
                values[dimension.key] = value
        for key in list(values):
            if not self._condition_holds(key, values):
                del values[key]
        return values

    def config_for_groups(self, values: Mapping[str, Any]) -> Config:
        """Return the config that results from only those `values` that choose an option of a config group.

        The groups decide which other keys exist, and what their defaults are. The config is cached, so do not edit it.
        """
        groups = {key: value for key, value in values.items() if key in self.composer.options}
        cache_key = tuple(groups.items())
        if cache_key not in self._configs_by_groups:
            self._configs_by_groups[cache_key] = self._compose_configs(groups)[0]
        return self._configs_by_groups[cache_key]

    def _compose_configs(self, values: Mapping[str, Any]) -> list[Config]:
        """Return the configs that result from the fixed overrides together with these values."""
        axes = [
            Axis(dimension.key, [values[dimension.key]], dimension.adds)
            for dimension in self.space.dimensions
            if dimension.key in values
        ]
        return expand_matrix(self.composer, self.space.fixed_overrides, True, axes)

    def _applies(self, dimension: Dimension, values: Mapping[str, Any]) -> bool:
        """Return whether a dimension applies to a candidate that has these values for the earlier dimensions."""
        key = dimension.key
        if key in self.composer.options:  # whether a config group matters depends only on the solver
            config = self.config_for_groups({"solver": values["solver"]} if "solver" in values else {})
            exists = True
        else:
            config = self.config_for_groups(values)
            required_key = key.rpartition(".")[0] if dimension.adds else key  # a new key needs only its parent
            # A top-level key of the user's that only interpolations read has been removed from the config.
            is_user_defined = "." not in key and key not in self.composer.defaults
            exists = is_user_defined or config_value(config, required_key) is not NO_VALUE
        return exists and job_uses_key(key, config) and self._condition_holds(key, values)

    def _condition_holds(self, key: str, values: Mapping[str, Any]) -> bool:
        """Return whether the entry for `key` in `tune.conditions` holds for these values, or True if it has none."""
        condition = self.space.conditions.get(key)
        return condition is None or condition.holds(partial(self._value_or_default, values))

    def _value_or_default(self, values: Mapping[str, Any], key: str) -> Any:
        """Return `values[key]`, or else the key's default, or NO_VALUE if the key does not apply."""
        if key in values:
            return values[key]
        config = self.config_for_groups(values)
        if self._condition_holds(key, values) and job_uses_key(key, config):
            return _option_or_value(config, key)
        return NO_VALUE


def random_value(rng: random.Random, dimension: Dimension) -> Any:
    """Draw a value uniformly from a dimension's choices or range. A range with a log scale is drawn log-uniformly."""
    if dimension.choices:
        return rng.choice(dimension.choices)
    if dimension.is_log:
        value = math.exp(rng.uniform(math.log(dimension.low), math.log(dimension.high)))
    else:
        value = rng.uniform(dimension.low, dimension.high)
    return round(value) if dimension.is_whole else value


def config_value(config: Config, key: str) -> Any:
    """Return the value of a dotted key in a config, or NO_VALUE if it has none. An empty key gives the whole config."""
    node: Any = config
    for name in filter(None, key.split(".")):
        if not isinstance(node, dict):
            return NO_VALUE
        node = node.get(name, NO_VALUE)
    return node


def _option_or_value(config: Config, key: str) -> Any:
    """Return the name of the chosen option if `key` is a config group, or else the key's value or NO_VALUE."""
    return config["hydra"]["choices"].get(key, config_value(config, key))
