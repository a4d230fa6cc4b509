"""What every entry of the table of parts promises."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import yaml

from harness.system.resources import CONF
from solvers.ga import GeneticAlgorithm
from solvers.ga.parts import ENCODINGS, PARTS
from solvers.ga.solver import IncompatibleOperators
from solvers.problems.coverage.instance import Instance
from tests.helpers import ROOT, SMALL, plain_coverage, random_matrix, study_of
from tests.solvers.ga.stages import children_of, started

EVERY_PART = [part for parts in PARTS.values() for part in parts.values()]
each_part = pytest.mark.parametrize("part", EVERY_PART, ids=lambda part: f"{part.role}={part.name}")


@each_part
def test_a_part_has_its_yaml_file_and_its_row_in_the_manual(part):
    options = {name: option.default for name, option in part.options.items()}
    assert yaml.safe_load((CONF / part.role / f"{part.name}.yaml").read_text()) == {"name": part.name} | options
    assert f"`{part.name}`" in (ROOT / "docs" / "reference" / "operators.md").read_text()


@each_part
def test_a_part_keeps_individuals_feasible_takes_weights_and_repeats(part):
    for encoding in ENCODINGS[part.integer_only :]:
        solver = GeneticAlgorithm(encoding, population=9, generations=6, mutation=0.2, **{part.role: part.name})
        for n, k in [(1, 1), (2, 1), (9, 9), (40, 7), (90, 70)]:
            matrix, weights = random_matrix(n, 70, n, 0.04), np.arange(70) % 4 / 2
            instance = Instance.from_array(matrix, weights)
            (engine := started(solver, instance, k)).evolve(6)
            for genes, fitness in zip(engine.state.genes[:, :k].tolist(), engine.state.fitness, strict=True):
                assert genes == sorted(set(genes))
                assert instance.from_units(fitness) == plain_coverage(matrix, genes, weights)
            first, _, again = (solver.solve(instance, k, seed) for seed in (1, 2, 1))
            assert first.columns == again.columns
            assert first.counting == ("increments" if part.reads_matrix else "whole")


@pytest.mark.parametrize("name", PARTS["crossover"])
def test_equal_parents_have_their_own_copy_for_a_child(name):
    instance, genes = Instance.from_array(random_matrix(0, 20, 12, 0.2), np.arange(20)), [1, 4, 5, 9]
    assert set(children_of(GeneticAlgorithm("integer", name, population=60), instance, genes, genes)) == {tuple(genes)}


def test_parts_combine_freely_or_are_refused():
    dice, matrix, weights, worked = np.random.default_rng(0), random_matrix(0, 70, 40, 0.06), np.arange(70) % 4, 0
    for seed in range(150):
        chosen = {role: str(dice.choice(list(parts))) for role, parts in PARTS.items()}
        chosen |= {"encoding": ENCODINGS[seed % 2], "sort_genes": seed % 4 != 1, "mutation": seed % 3 / 2}
        try:
            solver = GeneticAlgorithm(population=8, generations=None, evaluations=150, stagnation=3, **chosen)
        except IncompatibleOperators:
            assert chosen["encoding"] == "binary" and PARTS["crossover"][chosen["crossover"]].integer_only
            continue
        result, worked = solver.solve(Instance.from_array(matrix, weights), 7, seed), worked + 1
        assert (len(set(result.columns)), result.evaluations) == (7, 150)
        assert result.objective == plain_coverage(matrix, result.columns, weights)
    assert worked > 120


def test_a_sweep_skips_what_cannot_work_and_says_so():
    notices = []
    study = study_of(*SMALL, "encoding=binary,integer", "crossover=matched", notify=notices.append)
    assert set(study.table_of_runs()["encoding"]) == {"integer"}
    assert any("crossover=matched needs encoding=integer" in notice for notice in notices)


@pytest.mark.parametrize("settings", [{}, {"storage": "bits"}, {"generations": None, "evaluations": 300}], ids=str)
def test_diversity_is_the_mean_share_that_another_individual_lacks(settings):
    instance = Instance.from_array(random_matrix(0, 70, 40, 0.06), np.arange(70))
    solver = replace(GeneticAlgorithm(population=12, generations=40), **settings)
    points, engine = solver.diversity(instance, 7, 5, solver.solve(instance, 7, 5)), started(solver, instance, 7)
    assert points[:, 0].tolist() == list(range(len(points))) and len(points) > 40
    for generation in (0, 3, 9):
        engine.start(5, 300)
        engine.evolve(generation)
        bits = np.unpackbits(engine.state.genes.view(np.uint8), axis=1)
        rows = map(np.flatnonzero, bits) if solver.storage == "bits" else engine.state.genes[:, :7]
        shares = [len({*one} - {*other}) / 7 for one, other in itertools.permutations(rows, 2)]
        assert points[generation, 1] == pytest.approx(np.mean(shares))


def test_recording_diversity_changes_no_run():
    plain, recorded = (study_of(*SMALL, "store=runs.sqlite", f"diversity={count}") for count in (0, 2))
    assert (len(plain.diversities), len(recorded.diversities)) == (0, 4)
    assert plain.runs["solution"].tolist() == recorded.runs["solution"].tolist()
