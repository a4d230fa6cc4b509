"""The p-median problem against plain NumPy, brute force and the yardstick."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import harness
from benchmarks.reference import build_yardstick, run_yardstick
from harness.instances.median import pmed_names, read_pmed_instance
from harness.readers.text import read_text
from solvers.ga import GeneticAlgorithm
from solvers.ga.baselines import OnePlusOne, RandomSearch
from solvers.ga.parts import PARTS
from solvers.greedy import Greedy
from solvers.problems.median.instance import MedianInstance
from tests.helpers import EXAMPLES, cli, own, tool
from tests.solvers.ga.stages import children_of, started

DICE = np.random.default_rng(0)
KINDS = {
    "bytes": MedianInstance(DICE.integers(0, 200, (150, 14)).astype(float)),
    "weighted": MedianInstance(DICE.integers(0, 999, (40, 14)).astype(float), DICE.integers(0, 9999, 40).astype(float)),
    "fractions": MedianInstance(DICE.random((40, 14)), DICE.random(40)),
}
TINY = "population=10", "generations=3", "runs=2"


def cost(instance, sites):
    return instance.distances[:, list(sites)].min(axis=1) @ (
        np.ones(instance.n_rows) if instance.weights is None else instance.weights
    )


def greedy_choices(instance, sites, k):
    """Every set of k sites that adding the best site can lead to, however ties are broken."""
    if len(sites) == k:
        return {tuple(sorted(sites))}
    costs = {new: cost(instance, [*sites, new]) for new in range(instance.n_columns) if new not in sites}
    best = [new for new in costs if costs[new] == min(costs.values())]
    return set().union(*(greedy_choices(instance, (*sites, new), k) for new in best))


@pytest.mark.parametrize("kind", ["bytes", *(pytest.param(one, marks=pytest.mark.slow) for one in list(KINDS)[1:])])
def test_fitness_greedy_parts_and_swaps_follow_their_definitions(kind):
    instance, sites = KINDS[kind], set(range(14))
    state = started(GeneticAlgorithm("integer", population=20, improver="swap"), instance, 4).state
    assert instance.scale.objectives(state.fitness) == pytest.approx([cost(instance, one[:4]) for one in state.genes])
    for child in set(children_of(GeneticAlgorithm("integer", improver="swap"), instance, (0, 1, 2, 3), (4, 5, 6, 7))):
        swaps = (cost(instance, {*child} - {old} | {new}) for old in child for new in sites - {*child})
        assert min(swaps) >= cost(instance, child) - 1e-9
    merged, chosen = set(range(8)), set()
    while len(merged) > 4:
        merged.remove(min(merged, key=lambda old: cost(instance, merged - {old})))
        chosen.add(min(sites - chosen, key=lambda new: cost(instance, chosen | {new})))
    dropping = GeneticAlgorithm("integer", "union", "greedy")
    assert set(children_of(dropping, instance, (0, 1, 2, 3), (4, 5, 6, 7))) == {tuple(sorted(merged))}
    building = GeneticAlgorithm(initializer="greedy", options={"initializer.random_share": 0}, generations=0)
    assert set(Greedy().solve(instance, 4).columns) == chosen
    assert {building.solve(instance, 4, seed).columns for seed in range(20)} == greedy_choices(instance, (), 4)


@pytest.mark.slow
def test_every_part_and_both_baselines_give_true_answers_and_falling_trajectories():
    instance = KINDS["bytes"]
    optimum = min(cost(instance, sites) for sites in itertools.combinations(range(14), 4))
    solvers = [GeneticAlgorithm("integer", mutation=0.3, **{role: name}) for role in PARTS for name in PARTS[role]]
    for solver in (*solvers, RandomSearch(), OnePlusOne()):
        result = solver.solve(instance, 4, trajectory=True)
        assert result.objective == cost(instance, result.columns) == result.trajectory[-1, 2] <= 1.05 * optimum, solver
        assert (np.diff(result.trajectory[:, 2]) < 0).all()


@pytest.mark.slow
def test_the_gas_means_are_the_yardsticks(orlib_folder, tmp_path):
    tool("cc")
    yardstick, (instance, k) = (
        build_yardstick(tmp_path, median=True),
        read_pmed_instance(read_text(orlib_folder / "pmed4.txt")),
    )
    for operators in itertools.product(("binary", "integer"), ("onepoint", "uniform"), ("random", "conservative")):
        theirs = abs(run_yardstick(yardstick, orlib_folder / "pmed4.txt", k, *operators, 60)[:, 0])
        ours = [GeneticAlgorithm(*operators).solve(instance, k, seed).objective for seed in range(200)]
        assert stats.ttest_ind(ours, theirs, equal_var=False).pvalue > 0.001, operators


@pytest.mark.slow
def test_memetic_reaches_published_optima(orlib_folder):
    sets = f"instances.sets=[{','.join(pmed_names()[:10])}]"
    words = "problem=median", "instances=pmed", sets, "solver=memetic", "target=best_known", "time_limit=20", "runs=1"
    runs = harness.run_sweep(*words, f"data_dir={orlib_folder}")
    assert set(runs["stopped_by"]) == {"target"} and runs["objective"][0] == 5819


def test_a_table_of_places_with_weights_is_read_and_the_report_minimises():
    places = pd.read_csv(path := EXAMPLES / "formats" / "places.csv")
    files = "instances=files", f"instances.path={path}", "instances.weights=people", "k=2"
    runs = harness.run_sweep(
        "problem=median", *files, "solver=random_search", "evaluations=1,500", "output_dir=out", "figures=false"
    )
    lon, lat = np.radians(places[["lon", "lat"]].to_numpy()).T
    arcs = (
        np.sin((lat[:, None] - lat) / 2) ** 2
        + np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
    )
    km = 2 * 6371.0088 * np.arcsin(np.sqrt(arcs))
    optimum = min(km[:, sites].min(axis=1) @ places["people"] for sites in itertools.combinations(range(len(km)), 2))
    assert runs["objective"].min() == pytest.approx(optimum) and set(runs["problem"]) == {"median"}
    assert "“evaluation budget 500” is best" in harness.analyse(runs).headline
    assert (
        "Total weighted distance" in (text := Path("out/tables/results.md").read_text()) and "Lower is better" in text
    )
    assert (
        not Path("out/tables/replication.md").exists()
        and "overage" not in Path("out/report.html").read_text().partition("To repeat")[0]
    )


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["problem=median", "solver=exact"], "only for coverage"),
        (["problem=median", "instances=paper"], "instances=pmed"),
        (["instances=pmed"], "problem=median"),
        (["problem=median", "instances=files", f"instances.path={EXAMPLES}/formats/places.csv"], "Add k="),
        (
            [
                "problem=median",
                "instances=files",
                f"instances.path={EXAMPLES}/formats/places.csv",
                "instances.radius=1",
            ],
            "no radius",
        ),
    ],
)
def test_what_cannot_work_is_refused(words, said):
    with pytest.raises(harness.InputError, match=said):
        harness.run_sweep(*words)


@pytest.mark.slow
def test_a_plug_in_that_is_only_for_coverage_is_told_so():
    solver = own("solver", "old", "def solve(instance, k, rng, time_limit): return instance.coverage([0])")
    with pytest.raises(harness.RunsFailed, match="only for coverage"):
        harness.run_sweep("problem=median", solver, "runs=1", config_dir="mine")


@pytest.mark.slow
def test_different_problems_get_a_report_each():
    cli("-m", "problem=coverage,median", "crossover=uniform,onepoint", *TINY, "output_dir=out", "figures=false")
    for problem in ("coverage", "median"):
        assert set(pd.read_csv(f"out/{problem}/runs.csv")["problem"]) == {problem}
    assert not Path("out/report.html").exists()
    with pytest.raises(harness.InputError, match="different problems"):
        harness.analyse(pd.read_csv("out/runs.csv"))
