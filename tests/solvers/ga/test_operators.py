"""Users' operators, in each role and form."""

import math
import textwrap

import numpy as np
import pytest

from benchmarks.check_runs import MAX_Z_SCORE
from solvers.errors import InvalidAnswer
from solvers.ga import GeneticAlgorithm
from solvers.problems.coverage.instance import Instance
from solvers.usercode import Plugin
from tests.helpers import EXAMPLES, random_matrix

INSTANCE = Instance.from_array(random_matrix(0, 80, 60, 0.06))


def operator(source, **options):
    imports = "import numba, numpy as np\nfrom harness import in_place\n"
    return Plugin("mine", "mine.py", (imports + textwrap.dedent(source)).encode(), "mine", options)


def example(file, function):
    return Plugin(function, "example.py", (EXAMPLES / "own" / file).read_bytes(), function)


def objectives(runs=150, **settings):
    solver = GeneticAlgorithm(population=16, generations=8, **settings)
    return np.array([solver.solve(INSTANCE, 8, seed).objective for seed in range(runs)])


def z_score(ours, theirs):
    return (ours.mean() - theirs.mean()) / math.sqrt((ours.var() + theirs.var()) / len(ours))


SAME_AS_OURS = {
    "selection": (
        "tournament",
        """
        def mine(fitness, count, rng):
            one, other = rng.integers(len(fitness), size=(2, count, 2))
            return np.where(fitness[one] >= fitness[other], one, other)
        """,
    ),
    "replacement": (
        "elitist",
        "def mine(old, new, rng): return np.argsort(np.append(old, new), kind='stable')[len(new):]",
    ),
    "mutator": (
        "swap",
        """
        def mine(child, rng, n_columns):
            child[rng.integers(len(child))] = rng.choice(np.setdiff1d(np.arange(n_columns), child))
            return child
        """,
    ),
    "initializer": ("random", "def mine(n_columns, k, rng): return rng.choice(n_columns, k, replace=False)"),
    "improver": ("none", "@in_place\ndef mine(child, rng): child[0], child[1] = child[1], child[0]"),
    "repair": (
        "random",
        """
        @in_place
        def mine(child, size, first, second, rng, n_columns):
            for i in range(size):
                while child[i] in child[:i]:
                    child[i] = rng.integers(n_columns)
        """,
    ),
}


@pytest.mark.parametrize("role", SAME_AS_OURS)
@pytest.mark.slow
def test_a_users_copy_of_an_operator_does_as_ours(role):
    built_in, source = SAME_AS_OURS[role]
    common = {"encoding": "integer", "mutation": 0.9 * (role == "mutator")}
    ours, theirs = (objectives(**common, **{role: one}) for one in (built_in, operator(source)))
    assert abs(z_score(ours, theirs)) < MAX_Z_SCORE


@pytest.mark.parametrize("encoding", ["binary", "integer"])
@pytest.mark.slow
def test_the_example_in_place_does_as_uniform_crossover(encoding):
    own = objectives(1000, encoding=encoding, crossover=example("fast.py", "own_uniform"))
    assert abs(z_score(own, objectives(1000, encoding=encoding))) < MAX_Z_SCORE
    assert z_score(own, objectives(1000, encoding=encoding, crossover="onepoint")) > MAX_Z_SCORE


@pytest.mark.slow
def test_the_greedy_repair_helps():
    assert z_score(objectives(repair=example("repair/greedy_repair.py", "repair")), objectives()) > MAX_Z_SCORE


def test_an_operator_gets_what_it_asks_for_and_pays_for_its_evaluations():
    source = """
        def mine(first, second, rng, parent_fitness, instance, spare):
            assert parent_fitness == (instance.coverage(first), instance.coverage(second)) and spare == 3
            return first
    """
    settings = {"encoding": "integer", "crossover": operator(source, spare=3), "population": 10, "generations": 4}
    assert GeneticAlgorithm(**settings).solve(INSTANCE, 8).evaluations == 10 + 4 * 5 * 3
    assert GeneticAlgorithm(**settings, evaluations=31).solve(INSTANCE, 8).evaluations == 31


@pytest.mark.parametrize(
    ("role", "source", "words"),
    [
        ("selection", "def mine(fitness, count, rng): return [[0, 99]] * count", "pairs of indices"),
        ("replacement", "def mine(old, new, rng): return [0]", "indices into the population"),
        ("crossover", "def mine(a, b, rng, speed): return a", "nothing gives mine its parameter 'speed'"),
        ("crossover", "@in_place\ndef mine(a, b, child, rng): child[:8] = 60; return 8", "no column index"),
        ("mutator", "@in_place\ndef mine(child, rng): child[0] = child[1]", "a column twice"),
        (
            "crossover",
            "@in_place\ndef mine(a, b, child, rng): child[:8] = a; a[0], b[0] = b[0], a[0]; return 8",
            "a parent",
        ),
        ("repair", "@in_place\ndef mine(child, size, a, b, rng): child[:8] = a; b[:] = a", "changed a parent"),
        ("crossover", "@in_place\ndef mine(a, b, child, rng): child[:8] = a; child[999] = 1; return 8", "past the end"),
        ("mutator", "@in_place\ndef mine(child, rng): child[8] = 1", "past the end"),
        ("initializer", "def mine(n_columns, k, rng): return [0] * k", "mine"),
    ],
)
@pytest.mark.slow
def test_a_faulty_operator_is_rejected(role, source, words):
    with pytest.raises(InvalidAnswer, match=words):
        objectives(1, encoding="integer", mutation=0.5, **{role: operator(source)})


def test_numeric_options_reach_an_operator_in_place_without_compiling_it_again():
    source = """
        @in_place
        def mine(child, rng, start, is_odd, step):
            for i in range(len(child)):
                child[i] = start + int(i * step) + is_odd
    """
    for start, step in [(0, 1.0), (5, 2.5)]:
        plugin = operator(source, start=start, is_odd=True, step=step)
        result = GeneticAlgorithm(initializer=plugin, population=4, generations=0).solve(INSTANCE, 3)
        assert result.columns == (start + 1, start + int(step) + 1, start + int(2 * step) + 1)
    assert len(plugin.load().hooks) == 1
