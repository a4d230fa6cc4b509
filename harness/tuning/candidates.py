"""From a value for each dimension to a checked job."""

import contextlib
import json
import math
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from harness.config.axes import Axis
from harness.config.composer import Composer, Config
from harness.config.jobs import Job, job_of, plays_a_part
from harness.config.matrix import expand, unknown_key
from harness.tuning.dimensions import Dimension
from harness.tuning.effort import check_effort
from harness.tuning.space import Space
from solvers.base import Solver
from solvers.errors import InputError, check_choice, suggest
from solvers.ga.solver import IncompatibleOperators

_PROBES, _MOST_PROBES = 40, 5000


class Forbidden(IncompatibleOperators):
    """By `tune.forbidden`."""


@dataclass(eq=False)
class Candidate:
    values: dict[str, Any]  # of the dimensions that apply to it
    configs: list[Config]  # one for each tightness, or whatever else makes more cases
    jobs: list[Job]
    objectives: dict[int, list[float]] = field(default_factory=dict)  # by the number of the training case
    fault: str = ""  # why it has lost

    @property
    def solver(self) -> Solver:
        return self.jobs[0].solver

    @cached_property
    def identity(self) -> str:
        return json.dumps(self.solver.settings(), sort_keys=True)

    @property
    def runs(self) -> int:
        return sum(map(len, self.objectives.values()))


class Candidates:
    def __init__(self, composer: Composer, space: Space) -> None:
        self._composer, self._space, self.dimensions = composer, space, space.dimensions
        self._by_groups: dict[Any, Config] = {}

    def draw(self, choose: Callable[[Dimension], Any]) -> Candidate:
        """It asks only for the values that apply. Raises IncompatibleOperators for a combination that cannot work."""
        return self.make(self._drawn(choose))

    def with_values(self, wanted: Mapping[str, Any]) -> Candidate:
        """Those that apply, and defaults for the rest."""
        return self.draw(lambda dimension: wanted.get(dimension.key, ...))

    def _drawn(self, choose: Callable[[Dimension], Any]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for dimension in self._space.dimensions:
            if self._applies(dimension, values) and (value := choose(dimension)) is not ...:
                values[dimension.key] = value
        for rule in self._space.forbidden:
            if rule.holds(partial(self._value_with, values)):
                raise Forbidden(f"tune.forbidden rules it out by {rule.text!r}.")
        return values

    def _value_with(self, values: Mapping[str, Any], key: str) -> Any:
        """Given or by default. `...` if the key does not apply."""
        if key in values:
            return values[key]
        config = self._config_of_groups(values)
        if not (self._is_met(key, values) and plays_a_part(key, config)):
            return ...
        return config["hydra"]["choices"].get(key, value_in(config, key))

    def _is_met(self, key: str, values: Mapping[str, Any]) -> bool:
        return key not in self._space.conditions or self._space.conditions[key].holds(partial(self._value_with, values))

    def _config_of_groups(self, values: Mapping[str, Any]) -> Config:
        groups = {key: value for key, value in values.items() if key in self._composer.options}
        if (key := tuple(groups.items())) not in self._by_groups:
            self._by_groups[key] = self._configs(groups)[0]
        return self._by_groups[key]

    def make(self, values: dict[str, Any]) -> Candidate:
        configs = self._configs(values)
        jobs = [job_of(config, self._composer) for config in configs]
        if any(job.solver.settings() != jobs[0].solver.settings() for job in jobs):
            raise InputError(
                "The experiment's matrix has several configurations. Give the space as one block, or as overrides."
            )
        return Candidate(values, configs, jobs)

    def _configs(self, values: Mapping[str, Any]) -> list[Config]:
        axes = [Axis(one.key, [values[one.key]], one.adds) for one in self._space.dimensions if one.key in values]
        return expand(self._composer, self._space.fixed, True, axes)

    def _applies(self, dimension: Dimension, values: Mapping[str, Any]) -> bool:
        is_group, solver = dimension.key in self._composer.options, {key: values[key] for key in {"solver"} & {*values}}
        config, parent = self._config_of_groups(solver if is_group else values), dimension.key.rpartition(".")[0]
        exists = is_group or value_in(config, parent if dimension.adds else dimension.key) is not ...
        # A key of the user's that only interpolations read is gone from the config.
        is_users = "." not in dimension.key and dimension.key not in self._composer.defaults
        return (exists or is_users) and plays_a_part(dimension.key, config) and self._is_met(dimension.key, values)

    def untuned(self) -> Candidate:
        """The defaults in place of the tuned values. If those cannot work: first choices, and ranges' upper ends."""
        solvers = next((one.choices for one in self._space.dimensions if one.key == "solver"), ["ga"])
        try:
            return self.make({} if "ga" in solvers else {"solver": solvers[0]})
        except IncompatibleOperators:
            unruled = Candidates(self._composer, replace(self._space, forbidden=()))
            return unruled.draw(lambda one: one.choices[0] if one.choices else one.high)

    def values_of(self, candidate: Candidate) -> dict[str, Any]:
        """What it has for each dimension that applies to it, given or by default."""
        config = candidate.configs[0]
        found = {
            one.key: config["hydra"]["choices"].get(one.key, value_in(config, one.key))
            for one in self._space.dimensions
        }
        found = {key: value for key, value in found.items() if value is not ... and plays_a_part(key, config)}
        for key in list(found):
            if not self._is_met(key, found):
                del found[key]
        return found

    def first(self, untuned: Candidate) -> list[Candidate]:
        """Those to try first: the untuned configuration if the space has it, and those of `tune.start`."""
        found, values = [], self.values_of(untuned)
        with contextlib.suppress(IncompatibleOperators):
            if values and all(one.holds(values[one.key]) for one in self._space.dimensions if one.key in values):
                self._drawn(lambda dimension: values.get(dimension.key, ...))
                found.append(replace(untuned, values=values, objectives={}))
        for number, given in enumerate(self._space.start, 1):
            try:
                found.append(self._start(given))
            except InputError as error:
                raise InputError(f"Candidate {number} of tune.start cannot be tried: {error}") from error
        return list({one.identity: one for one in found}.values())

    def _start(self, given: dict[str, Any]) -> Candidate:
        """What it does not give takes its default."""
        dimensions = {one.key: one for one in self._space.dimensions}
        for key, value in given.items():
            if key not in dimensions:
                raise InputError(f"{key} is not tuned. {suggest(key, dimensions)}")
            if not dimensions[key].holds(value):
                raise InputError(f"{key}={value} is outside the space ({dimensions[key].describe()}). Widen that.")
        candidate = self.with_values(given)
        for key in given.keys() - candidate.values.keys():
            raise InputError(f"{key} does not apply to it. Leave that out.")
        values = self.values_of(candidate) | given
        for key in (key for key, value in values.items() if not dimensions[key].holds(value)):
            raise InputError(f"the default of {key} is outside the space. Give it a value.")
        return replace(candidate, values=values)

    def check(self, untuned: Candidate) -> list[Candidate]:
        """Try the corners of the space, so that a fault in it shows before any run. Returns those that can work."""
        dice, probes, refusal = random.Random(0), list[Candidate](), None
        decks: dict[str, list[Any]] = {}

        def dealt(dimension: Dimension) -> Any:
            if not decks.get(dimension.key):
                decks[dimension.key] = dice.sample(list(dimension.extremes), len(dimension.extremes))
            return decks[dimension.key].pop()

        self._check_rules(untuned)
        conditional = self._space.conditions.keys()
        for attempt in range(_MOST_PROBES):  # past the corners only if rules have hidden something there
            unseen = conditional - {key for probe in probes for key in probe.values}
            if attempt >= _PROBES and not unseen and (probes or not self._space.forbidden):
                break
            try:
                values = self._drawn(dealt if attempt < _PROBES else partial(at_random, dice))
                if attempt < _PROBES or not probes or unseen & values.keys():
                    probes.append(self.make(values))
            except IncompatibleOperators as error:
                refusal = error
            except InputError as error:
                hint = " For whole numbers, write int(interval(a,b))." if "whole number" in str(error) else ""
                raise InputError(f"{error}{hint}") from error
        if isinstance(refusal, Forbidden) and not probes:
            raise InputError(f"tune.forbidden leaves none of {_MOST_PROBES:,} candidates that were drawn. Loosen it.")
        if refusal and not probes:
            raise refusal
        for key in sorted(unseen):
            raise InputError(f"The condition of {key} holds for no candidate that was drawn. Correct it.")
        self._check_keys([untuned, *probes], {*decks, *conditional})
        check_effort([one.solver for one in (untuned, *probes)])
        return probes

    def _check_rules(self, untuned: Candidate) -> None:
        """A misspelt key or choice would make a rule false in silence."""
        tuned = {one.key: one for one in self._space.dimensions}
        groups = [(key, option) for key in tuned.keys() & self._composer.options for option in tuned[key].choices]
        configs = [untuned.configs[0], *(self._config_of_groups(dict([one])) for one in groups)]
        for rule in (*self._space.conditions.values(), *self._space.forbidden):
            for key in sorted(rule.keys - tuned.keys()):
                if all(value_in(config, key) is ... for config in configs):
                    raise InputError(f"{rule.text!r} names {key}, which is no key. Correct it, or put text in quotes.")
                if any(value_in(one, key) != value_in(configs[0], key) for one in untuned.configs):
                    raise InputError(f"{rule.text!r} names {key}, which differs between cases. Use a solver's keys.")
            for key, text in rule.compared_texts():
                choices = self._composer.options.get(key) or (tuned[key].choices if key in tuned else ())
                if choices and text != value_in(configs[0], key):
                    check_choice(f"{key} in {rule.text!r}", text, [str(one) for one in choices])

    def _check_keys(self, probes: list[Candidate], drawn: set[str]) -> None:
        config = probes[0].configs[0]
        given = {key for probe in probes for one in probe.configs for key in one["hydra"]["given"]}
        for dimension in self._space.dimensions:
            if dimension.key not in drawn and not plays_a_part(dimension.key, config):
                raise InputError(f"{dimension.key} plays no part in any candidate. Leave it out.")
            if dimension.key not in given:
                raise unknown_key(self._composer, dimension.key, config)
        for key in (text.partition("=")[0].lstrip("+~") for text in self._space.fixed):
            if key not in given and not key.startswith(("hydra", "matrix", "experiment")):
                raise unknown_key(self._composer, key, config)


def at_random(dice: random.Random, dimension: Dimension) -> Any:
    if dimension.choices:
        return dice.choice(dimension.choices)
    ends = [math.log(end) if dimension.is_log else end for end in dimension.extremes]
    value = math.exp(dice.uniform(*ends)) if dimension.is_log else dice.uniform(*ends)
    return round(value) if dimension.is_whole else value


def value_in(config: Config, key: str) -> Any:
    """`...` if it has none."""
    node: Any = config
    for name in filter(None, key.split(".")):
        node = node.get(name, ...) if isinstance(node, dict) else ...
    return node
