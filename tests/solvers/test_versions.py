"""A solver's version covers just those routines of the problem that it calls."""

from harness.instances.generator import generate
from solvers.ga import GeneticAlgorithm
from solvers.ga.baselines import OnePlusOne, RandomSearch
from solvers.greedy import Greedy

SOLVERS = {
    "paper": GeneticAlgorithm(),
    "greedy start": GeneticAlgorithm(initializer="greedy"),
    "memetic": GeneticAlgorithm(initializer="greedy", repair="greedy", improver="swap"),
    "greedy": Greedy(),
    "one_plus_one": OnePlusOne(),
    "random_search": RandomSearch(),
}


def test_a_revised_routine_gives_a_new_version_to_just_the_solvers_that_call_it(monkeypatch):
    instance = generate("small", 20, 30, 0.2)

    def new_versions(**revisions):
        monkeypatch.setattr(type(instance), "revisions", revisions)
        versions = {name: solver.version_on(instance) for name, solver in SOLVERS.items()}
        return {name: version for name, version in versions.items() if version != SOLVERS[name].version()}

    assert new_versions() == {}
    assert new_versions(improve=1) == {"memetic": "2.1"}
    assert new_versions(improve=1, fill=1) == {"memetic": "2.2", "greedy start": "2.1"}
    assert new_versions(greedy=1, one_plus_one=2) == {"greedy": "1.1", "one_plus_one": "1.2"}
    assert new_versions(evaluate=1).keys() == {"paper", "greedy start", "memetic", "random_search"}
