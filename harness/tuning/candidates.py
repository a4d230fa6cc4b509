"""From a value for each dimension to a checked job."""

import json
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from harness.config.axes import Axis
from harness.config.composer import Composer, Config
from harness.config.jobs import Job, job_of, plays_a_part
from harness.config.matrix import expand, unknown_key
from harness.tuning.space import Dimension, Space
from solvers.base import Solver
from solvers.errors import InputError
from solvers.ga.parts import PARTS, ROLES
from solvers.ga.solver import GeneticAlgorithm, IncompatibleOperators

_PROBES = 40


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
        self._composer, self._space = composer, space
        self._by_groups: dict[Any, Config] = {}

    def draw(self, choose: Callable[[Dimension], Any]) -> Candidate:
        """It asks only for the values that apply. Raises IncompatibleOperators for a combination that cannot work."""
        values: dict[str, Any] = {}
        for dimension in self._space.dimensions:
            if self._applies(dimension, values):
                values[dimension.key] = choose(dimension)
        return self.make(values)

    def make(self, values: dict[str, Any]) -> Candidate:
        configs = self._configs(values)
        jobs = [job_of(config, self._composer) for config in configs]
        if any(job.solver.settings() != jobs[0].solver.settings() for job in jobs):
            raise InputError("The experiment's matrix has several configurations. Give the space as overrides instead.")
        return Candidate(values, configs, jobs)

    def _configs(self, values: Mapping[str, Any]) -> list[Config]:
        axes = [Axis(one.key, [values[one.key]], one.adds) for one in self._space.dimensions if one.key in values]
        return expand(self._composer, self._space.fixed, True, axes)

    def _applies(self, dimension: Dimension, values: Mapping[str, Any]) -> bool:
        is_group, solver = dimension.key in self._composer.options, {key: values[key] for key in {"solver"} & {*values}}
        groups = solver if is_group else {key: value for key, value in values.items() if key in self._composer.options}
        if (key := tuple(groups.items())) not in self._by_groups:
            self._by_groups[key] = self._configs(groups)[0]
        config, parent = self._by_groups[key], dimension.key.rpartition(".")[0]
        exists = is_group or value_in(config, parent if dimension.adds else dimension.key) is not ...
        # A key of the user's that only interpolations read is gone from the config.
        is_users = "." not in dimension.key and dimension.key not in self._composer.defaults
        return (exists or is_users) and plays_a_part(dimension.key, config)

    def untuned(self) -> Candidate:
        """The defaults in place of the tuned values. If those cannot work: first choices, and ranges' upper ends."""
        solvers = next((one.choices for one in self._space.dimensions if one.key == "solver"), ["ga"])
        try:
            return self.make({} if "ga" in solvers else {"solver": solvers[0]})
        except IncompatibleOperators:
            return self.draw(
                lambda dimension: dimension.extremes[-1] if not dimension.choices else dimension.choices[0]
            )

    def values_of(self, candidate: Candidate) -> dict[str, Any]:
        """What it has for each dimension that applies to it, given or by default."""
        config = candidate.configs[0]
        found = {
            one.key: config["hydra"]["choices"].get(one.key, value_in(config, one.key))
            for one in self._space.dimensions
        }
        return {key: value for key, value in found.items() if value is not ... and plays_a_part(key, config)}

    def check(self, untuned: Candidate) -> list[Candidate]:
        """Try the corners of the space, so that a fault in it shows before any run. Returns those that can work."""
        dice, probes, refusal = random.Random(0), [], None
        decks: dict[str, list[Any]] = {}

        def dealt(dimension: Dimension) -> Any:
            if not decks.get(dimension.key):
                decks[dimension.key] = dice.sample(list(dimension.extremes), len(dimension.extremes))
            return decks[dimension.key].pop()

        for _ in range(_PROBES):
            try:
                probes.append(self.draw(dealt))
            except IncompatibleOperators as error:
                refusal = error
            except InputError as error:
                hint = " For whole numbers, write int(interval(a,b))." if "whole number" in str(error) else ""
                raise InputError(f"{error}{hint}") from error
        if refusal and not probes:
            raise refusal
        self._check_keys([untuned, *probes], set(decks))
        _check_effort([untuned, *probes])
        return probes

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


def value_in(config: Config, key: str) -> Any:
    """`...` if it has none."""
    node: Any = config
    for name in filter(None, key.split(".")):
        node = node.get(name, ...) if isinstance(node, dict) else ...
    return node


def _check_effort(probes: list[Candidate]) -> None:
    solvers = [probe.solver for probe in probes if not probe.solver.deterministic]
    efforts = list(map(_effort_of, solvers))
    if len(set(efforts)) < 2:
        return
    gas = [solver for solver in solvers if isinstance(solver, GeneticAlgorithm)]
    if len(gas) == len(solvers) and len({effort[:2] for effort in efforts}) > 1:
        budget = "" if gas[0].evaluations or gas[0].time_limit else f"evaluations={gas[0].most_evaluations} "
        raise InputError(
            "Candidates would not get equal effort: with fixed generations, a larger population buys more "
            f"evaluations. Add {budget}generations=null."
        )
    raise InputError(
        "Candidates would not get equal effort: some work by increments or read the matrix, so their evaluations do "
        "not compare. Give all the same CPU time, as with time_limit=0.1 generations=null evaluations=null."
    )


def _effort_of(solver: Solver) -> tuple[Any, ...]:
    """Equal for solvers that get equal effort."""
    settings = solver.settings()
    evaluations, seconds = settings.get("evaluation_budget"), settings.get("time_limit")
    if not isinstance(solver, GeneticAlgorithm):
        return evaluations, seconds, ()
    if solver.generations is not None:
        evaluations = min(evaluations or solver.most_evaluations, solver.most_evaluations)
    names = ((role, getattr(solver, role)) for role in ROLES)
    readers = tuple(name for role, name in names if isinstance(name, str) and PARTS[role][name].reads_matrix)
    return evaluations, seconds, readers if evaluations else ()
