"""The candidates that enter the first race without being sampled. irace calls them the initial configurations."""

from dataclasses import replace
from typing import Any

from harness.tuning.candidates import Candidate, CandidateFactory
from harness.tuning.conditions import NO_VALUE
from solvers.errors import InputError, suggest
from solvers.ga.solver import IncompatibleOperators


def initial_candidates(factory: CandidateFactory, untuned: Candidate) -> list[Candidate]:
    """Return the untuned configuration, if it lies in the space, and the candidates of `tune.start`, each once."""
    candidates = []
    untuned_values = factory.effective_values(untuned)
    if untuned_values and _is_in_space(factory, untuned_values):
        candidates.append(replace(untuned, values=untuned_values, objectives={}))
    for number, values in enumerate(factory.space.initial_values, 1):
        try:
            candidates.append(_build_user_candidate(factory, values))
        except InputError as error:
            raise InputError(f"Candidate {number} of tune.start cannot be tried: {error}") from error
    return list({candidate.identity: candidate for candidate in candidates}.values())


def _is_in_space(factory: CandidateFactory, values: dict[str, Any]) -> bool:
    """Return whether every value lies in the domain of its dimension, and the combination is not forbidden."""
    dimensions = factory.space.dimensions_by_key
    if not all(dimensions[key].contains(value) for key, value in values.items()):
        return False
    try:
        factory.sample_values(lambda dimension: values.get(dimension.key, NO_VALUE))
    except IncompatibleOperators:
        return False
    return True


def _build_user_candidate(factory: CandidateFactory, user_values: dict[str, Any]) -> Candidate:
    """Check one entry of `tune.start`, and make its candidate. The keys that it leaves out take their defaults."""
    dimensions = factory.space.dimensions_by_key
    for key, value in user_values.items():
        if key not in dimensions:
            raise InputError(f"{key} is not tuned. {suggest(key, dimensions)}")
        if not dimensions[key].contains(value):
            raise InputError(
                f"{key}={value} is outside the space ({dimensions[key].describe()}). Change the value, or widen the "
                "space."
            )

    candidate = factory.from_values(user_values)
    inactive_keys = user_values.keys() - candidate.values.keys()
    if inactive_keys:
        raise InputError(f"{min(inactive_keys)} does not apply to this candidate. Leave that key out.")

    values = factory.effective_values(candidate) | user_values
    for key, value in values.items():
        if not dimensions[key].contains(value):
            raise InputError(f"the default of {key} is outside the space. Give the candidate a value for it.")
    return replace(candidate, values=values)
