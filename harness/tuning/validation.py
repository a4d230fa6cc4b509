"""Finding mistakes in a search space before any run, by building some of its candidates as probes."""

import random
from collections.abc import Collection
from functools import partial
from typing import Any

from harness.config.jobs import job_uses_key
from harness.config.matrix import unknown_key_error
from harness.tuning.candidates import Candidate, CandidateFactory, ForbiddenCandidate, config_value, random_value
from harness.tuning.conditions import NO_VALUE
from harness.tuning.dimensions import Dimension
from harness.tuning.effort import check_equal_effort
from solvers.errors import InputError, check_choice
from solvers.ga.solver import IncompatibleOperators

_CORNER_ATTEMPTS = 40  # the first attempts at a probe use only the extreme values of each dimension
_MAX_ATTEMPTS = 5000


def validate_space(factory: CandidateFactory, untuned: Candidate) -> list[Candidate]:
    """Raise InputError if the factory's space has a mistake. Otherwise, return the probes that could be built."""
    _check_names_in_rules(factory, untuned)
    rng = random.Random(0)
    corners = _CornerChooser(rng)
    probes = _build_probes(factory, corners, rng)
    active_keys = {*corners.requested_keys, *factory.space.conditions}
    _check_keys_are_used(factory, [untuned, *probes], active_keys)
    check_equal_effort([candidate.solver for candidate in (untuned, *probes)])
    return probes


class _CornerChooser:
    """Chooses the extreme values of each dimension in random order, using all of them before it repeats any."""

    def __init__(self, rng: random.Random) -> None:
        self._rng = rng
        self._unused_values: dict[str, list[Any]] = {}

    @property
    def requested_keys(self) -> Collection[str]:
        """The keys for which a value has been chosen so far."""
        return self._unused_values.keys()

    def choose(self, dimension: Dimension) -> Any:
        """Return an unused choice of the dimension or end of its range, starting afresh once all have been used."""
        if not self._unused_values.get(dimension.key):
            extremes = list(dimension.extremes)
            self._unused_values[dimension.key] = self._rng.sample(extremes, len(extremes))
        return self._unused_values[dimension.key].pop()


def _build_probes(factory: CandidateFactory, corners: _CornerChooser, rng: random.Random) -> list[Candidate]:
    """Build candidates at the corners of the space, and return those that can work.

    Rules can forbid every corner, or keep a conditional key from applying at any. Random points are then tried too,
    until one works and every conditional key has applied. Raise InputError if that never happens.
    """
    space = factory.space
    probes: list[Candidate] = []
    last_refusal = None
    for attempt in range(_MAX_ATTEMPTS):
        is_corner = attempt < _CORNER_ATTEMPTS
        unseen_keys = space.conditions.keys() - {key for probe in probes for key in probe.values}
        may_all_be_forbidden = bool(space.forbidden) and not probes
        if not (is_corner or unseen_keys or may_all_be_forbidden):
            break
        try:
            values = factory.sample_values(corners.choose if is_corner else partial(random_value, rng))
            if is_corner or not probes or not unseen_keys.isdisjoint(values):
                probes.append(factory.build(values))
        except IncompatibleOperators as error:
            last_refusal = error
        except InputError as error:
            hint = " To tune an integer, write int(interval(a,b))." if "whole number" in str(error) else ""
            raise InputError(f"{error}{hint}") from error

    if not probes and isinstance(last_refusal, ForbiddenCandidate):
        raise InputError(
            f"tune.forbidden leaves none of the {_MAX_ATTEMPTS:,} candidates that were drawn. Loosen its conditions."
        )
    if not probes and last_refusal:
        raise last_refusal
    if unseen_keys:
        raise InputError(
            f"The condition of {min(unseen_keys)} holds for no candidate that was drawn. Correct it in tune.conditions."
        )
    return probes


def _check_names_in_rules(factory: CandidateFactory, untuned: Candidate) -> None:
    """Refuse a condition with a misspelt key or choice, which would silently be false, or with a key of the cases."""
    space = factory.space
    group_options = factory.composer.options
    dimensions = space.dimensions_by_key
    untuned_config = untuned.configs[0]
    # A key may exist only under one option of a tuned group, as selection.size does under selection=tournament.
    possible_configs = [untuned_config]
    for group in dimensions.keys() & group_options:
        possible_configs += [factory.config_for_groups({group: option}) for option in dimensions[group].choices]

    for condition in (*space.conditions.values(), *space.forbidden):
        for key in sorted(condition.keys - dimensions.keys()):
            if all(config_value(config, key) is NO_VALUE for config in possible_configs):
                raise InputError(
                    f"The condition {condition.text!r} names {key}, but there is no key of that name. Correct it, or "
                    "put it in quotes if it is text."
                )
            if any(config_value(config, key) != config_value(untuned_config, key) for config in untuned.configs):
                raise InputError(
                    f"The condition {condition.text!r} names {key}, which differs between cases. Use only the settings "
                    "of a solver."
                )
        for key, string in condition.compared_strings():
            choices = group_options.get(key, [])
            if not choices and key in dimensions:
                choices = [str(choice) for choice in dimensions[key].choices]
            if choices and string != config_value(untuned_config, key):
                check_choice(f"{key} in {condition.text!r}", string, choices)


def _check_keys_are_used(factory: CandidateFactory, candidates: list[Candidate], active_keys: set[str]) -> None:
    """Refuse a tuned or fixed key that reached the config of none of these candidates, such as a misspelt one.

    `active_keys` are the tuned keys that are known to apply to some candidate.
    """
    first_config = candidates[0].configs[0]
    used_keys = {key for candidate in candidates for config in candidate.configs for key in config["hydra"]["given"]}
    for dimension in factory.space.dimensions:
        if dimension.key not in active_keys and not job_uses_key(dimension.key, first_config):
            raise InputError(f"{dimension.key} plays no part in any candidate. Leave it out.")
        if dimension.key not in used_keys:
            raise unknown_key_error(factory.composer, dimension.key, first_config)
    for override in factory.space.fixed_overrides:
        key = override.partition("=")[0].lstrip("+~")
        if key not in used_keys and not key.startswith(("hydra", "matrix", "experiment")):
            raise unknown_key_error(factory.composer, key, first_config)
