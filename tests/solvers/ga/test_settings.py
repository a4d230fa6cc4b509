"""How settings reach the steps, and what `offspring`, `crossover_rate`, `target` and controllers do."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import harness
from harness import Instance
from harness.study.folder import read_study
from solvers.compiled.dependencies import dependencies_of
from solvers.ga import GeneticAlgorithm
from solvers.ga import state as stages
from solvers.usercode.plugin import PickledPlugin
from tests.helpers import EXAMPLES, SMALL, random_matrix
from tests.solvers.ga.stages import apply, one_generation, started

INSTANCE = Instance.from_array(random_matrix(1, 40, 30, 0.1))


def test_the_state_holds_each_numeric_setting_with_zero_for_none():
    solver = GeneticAlgorithm("integer", population=np.int64(12), mutation=0.25, stagnation=7, generations=10**11)
    settings = solver.engine(INSTANCE, 4).state.settings
    assert (settings.population, settings.stagnation, settings.generations) == (12, 7, 10**11)
    assert (settings.mutation, settings.crossover_rate) == (0.25, 1.0)
    assert settings.sort_genes is True
    assert (settings.offspring, settings.evaluations, settings.time_limit) == (0, 0, 0)


def test_stagnation_restarts_a_population_that_cannot_improve():
    all_equal = Instance.from_array(np.eye(30))
    for stagnation, restarts in ((None, 0), (3, 3)):
        solver = GeneticAlgorithm(population=8, generations=10, mutation=1, stagnation=stagnation)
        assert solver.solve(all_equal, 4).evaluations == 8 + 10 * 4 + restarts * 8


def test_editing_a_declaration_recompiles_no_step():
    for variant in GeneticAlgorithm().compiled_steps(INSTANCE, 4):
        assert "solvers.ga.settings" not in dependencies_of(variant.module, "solvers.ga.steps")


def plain_ga(rng, offspring, rate, is_elitist, k=4, size=24, generations=60):
    """Run a slow, obvious GA, and return the mean fitness of its last population.

    It has integer genes and respectful crossover, and mutates one gene in half of the children.
    """
    population = [set(rng.choice(30, k, replace=False)) for _ in range(size)]
    for _ in range(generations):
        order = np.concatenate([rng.permutation(size) for _ in range(1 + 2 * offspring // size)])
        children = []
        for pair in range(offspring):
            first, second = population[order[2 * pair]], population[order[2 * pair + 1]]
            child = set(first) if rng.random() >= rate else first & second
            child |= set(rng.permutation(sorted(first ^ second))[: k - len(child)])
            if rng.random() < 0.5:
                leaving = rng.choice(sorted(child))
                entering = rng.choice(sorted({*range(30)} - child))
                child = child - {leaving} | {entering}
            children.append(child)
        by_fitness = sorted((population[i] for i in rng.permutation(size)), key=INSTANCE.coverage)
        if is_elitist:
            population = sorted(by_fitness + children, key=INSTANCE.coverage)[offspring:]
        else:
            population = by_fitness[offspring:] + children
    return np.mean(list(map(INSTANCE.coverage, population)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("offspring", "rate", "replacement", "generations"),
    [(1, 1, "worst_half", 60), (3, 0.5, "elitist", 20), (24, 0.3, "worst_half", 4), (40, 1, "elitist", 2)],
)
def test_any_offspring_count_and_crossover_rate_give_what_a_plain_ga_does(offspring, rate, replacement, generations):
    rng = np.random.default_rng(0)
    plain_means = [
        plain_ga(rng, offspring, rate, replacement == "elitist", generations=generations) for _ in range(300)
    ]
    settings = {"offspring": offspring, "crossover_rate": rate, "replacement": replacement, "generations": generations}
    solver = GeneticAlgorithm("integer", "respectful", population=24, mutation=0.5, **settings)
    results = [solver.solve(INSTANCE, 4, seed, history=True) for seed in range(2000)]
    assert stats.ttest_ind([result.history[-1, 2] for result in results], plain_means, equal_var=False).pvalue > 0.001
    assert {result.evaluations for result in results} == {24 + offspring * generations}


def test_a_steady_state_replaces_each_of_the_worst_equally_often():
    engine, replaced = started(GeneticAlgorithm(population=21, offspring=1, mutation=1), INSTANCE, 4), Counter()
    for _ in range(3000):
        engine.state.fitness[:], engine.state.child_fitness[0] = np.arange(21) % 3, 9
        apply(engine.state, 1, stages.INDEXING, stages.REPLACEMENT)
        replaced[engine.state.fitness.argmax()] += 1
    assert sorted(replaced) == list(range(0, 21, 3)) and stats.chisquare(list(replaced.values())).pvalue > 0.001


def test_a_distinct_steady_state_admits_no_duplicate():
    engine = started(GeneticAlgorithm(population=16, offspring=2, replacement="distinct", mutation=0.3), INSTANCE, 4)
    for _ in range(500):
        one_generation(engine)
        assert (
            len(np.unique(engine.state.genes, axis=0)) == 16
            and engine.state.tree_min_fitness[1] == engine.state.fitness.min()
        )


@pytest.mark.slow
def test_a_target_ends_every_solvers_run_and_runs_say_why_they_stopped():
    solvers = "solver=ga,memetic,one_plus_one,random_search,local_search,auto,exact,sampling"
    overrides = (
        solvers,
        "instances.sets=[demo_ax]",
        "runs=1",
        "time_limit=30",
        "generations=null",
        "solver.tries=99999999",
    )
    runs = harness.run_sweep(*overrides, "target=130", "output_dir=out", "figures=false", config_dir=EXAMPLES / "own")
    assert set(runs["stopped_by"]) == {"target"} and runs["objective"].min() >= 130 and runs["cpu_seconds"].max() < 15
    assert "The target was reached by" in Path("out/report.html").read_text() and Path("out/tables/success.md").exists()
    last = (
        pd.read_csv("out/trajectories.csv")
        .query("solver in ('ga', 'one_plus_one', 'sampling')")
        .groupby("cell")
        .tail(2)
    )
    assert (last["best"] >= 130).sum() == 6  # no run went on to a second such solution
    limits = {"generations=3": "generations", "evaluations=50": "evaluations", "solver=greedy": "finished"}
    assert {limit: harness.run_sweep(*SMALL, limit)["stopped_by"][0] for limit in limits} == limits


def test_a_controller_sees_each_generation_steers_and_stops():
    def controller(
        generation, evaluations, population, fitness, child_fitness, parent_fitness, state, settings, record
    ):
        assert fitness.tolist() == list(map(INSTANCE.coverage, population)) and evaluations == 20 + 10 * generation
        assert (child_fitness == parent_fitness[:, 0]).all() == (generation in (2, 3))
        settings["crossover_rate"], settings["mutation"] = int(generation > 2), int(generation > 2)
        state["seen"] = [*state.get("seen", []), generation]
        record(count=len(state["seen"]))
        return generation == 5

    solver = GeneticAlgorithm(population=20, controller=PickledPlugin.from_function("mine", controller, {}))
    for seed in range(2):
        result = solver.solve(INSTANCE, 4, seed)
        assert (result.stopped_by, result.evaluations) == ("controller", 70)
        assert result.series["count"].tolist() == [[generation, generation] for generation in range(1, 6)]


@pytest.mark.slow
def test_operators_share_state_and_what_is_recorded_reaches_the_folder():
    def mutator(child, rng, generation, state):
        state["last"] = generation
        return child

    def controller(state, record, settings, shift=0):
        record(mutation=settings["mutation"], last=state["last"] + shift)

    plugins = {"mutator": {"idle": mutator}, "controller": {"watch": controller}}
    overrides = "mutator=idle,swap", "controller=watch", "controller.shift=100", "mutation=1", "output_dir=out"
    with pytest.raises(harness.RunsFailed, match="KeyError") as failed:
        harness.run_sweep(*SMALL, *overrides, plugins=plugins)
    series = pd.read_csv("out/series.csv")
    assert (series["last"] == series["generation"] + 100).all() and len(series) == 80 and len(failed.value.runs) == 8
    assert len(read_study(Path("out")).series) == 8 and Path("out/figures/series.pdf").exists()


def test_runs_csv_names_a_default_part():
    runs = harness.run_sweep(*SMALL, "selection=random,tournament", "offspring=1,10")
    assert set(zip(runs["selection"], runs["offspring"], strict=True)) == {
        (a, b) for a in ("random", "tournament") for b in (1, 10)
    }
