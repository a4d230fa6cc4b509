import json

import numpy as np
import pytest

from benchmarks.reference import plain_columns, read_reference
from harness import load
from harness.instances.best_known import best_known
from harness.system.resources import read_data
from solvers.exact import Exact
from solvers.greedy import Greedy
from solvers.local_search import LocalSearch
from solvers.local_search.cover import BEST, VALUE, new_cover_state
from solvers.local_search.row_weighting import search_row_weighting, start_row_weighting
from solvers.local_search.tabu import search_tabu, start_tabu
from solvers.problems.coverage.instance import Instance
from solvers.runtime.trajectory import TrajectoryRecorder
from tests.helpers import random_matrix


@pytest.mark.parametrize(("start", "search"), [(start_tabu, search_tabu), (start_row_weighting, search_row_weighting)])
@pytest.mark.parametrize("k", [1, 6, 43])
def test_incremental_scores_equal_a_recount(start, search, k):
    matrix, weights = random_matrix(k, 200, 45, 0.03), np.arange(200) % 4
    instance = Instance.from_array(matrix, weights)
    cover = new_cover_state(instance, instance.greedy(k)[0], 0, TrajectoryRecorder(False).trajectory_buffer)
    kept = start(instance, cover)
    for steps in (1, 7, 499, 1234):
        search(kept, steps, 10**15, 10**15)
        times, scores = matrix[:, cover.chosen].sum(axis=1), getattr(kept, "urgency", weights)
        gains = kept.gain[:45].astype(int)
        assert len(set(cover.chosen)) == k
        assert (cover.counters[VALUE], cover.counters[BEST]) == (
            weights[times > 0].sum(),
            instance.coverage(cover.best),
        )
        assert (cover.loss == (scores * (times == 1)) @ matrix[:, cover.chosen]).all()
        assert (gains + (gains < 0) * getattr(kept, "tabu_offset", 0) == (scores * (times == 0)) @ matrix).all()


def test_it_stops_at_the_bound():
    result = LocalSearch(steps=10**12).solve(Instance.from_array(random_matrix(0, 60, 300, 0.1)), 8)
    assert (result.objective, result.upper_bound, result.optimal) == (60, 60, True)


@pytest.mark.parametrize(("name", "k"), [("data.27", 18), ("data.45", 30), ("data.243", 198)])
def test_it_covers_the_steiner_samples_at_their_known_k(samples, name, k):
    instance = load(samples / "samples" / name)
    assert LocalSearch(steps=2_000_000).solve(instance, k).objective == instance.n_rows


@pytest.mark.slow
def test_greedy_and_local_search_against_the_reference(orlib_folder):
    for row in read_reference("best_found.csv")[::16]:
        instance, k = load(orlib_folder / f"{row['instance']}.txt"), int(row["k"])
        assert Greedy().solve(instance, k).objective == int(row["greedy"])
        assert LocalSearch(steps=40_000).solve(instance, k).objective >= int(row["best_found"])


def test_exact_proves_144_for_scp41(orlib_folder):
    result = Exact(600).solve(load(orlib_folder / "scp41.txt"), 20)
    assert (result.objective, result.upper_bound, result.optimal) == (144, 144, True)


@pytest.mark.slow
def test_each_best_known_solution_survives_a_recount(orlib_folder):
    found = {(row["instance"], int(row["k"])): int(row["best_found"]) for row in read_reference("best_found.csv")}
    known = {(row["instance"], int(row["k"])): row for row in read_data("best_known.csv")}
    assert known.keys() == found.keys()
    for name in {name for name, _ in known}:
        path = orlib_folder / f"{name}.txt"
        columns, digest = plain_columns(path), load(path).digest
        for k in (k for other, k in known if other == name):
            row = known[name, k]
            chosen, objective, bound = json.loads(row["columns"]), int(row["objective"]), int(row["upper_bound"])
            assert len(set(chosen)) == len(chosen) == k
            assert len(set().union(*(columns[column] for column in chosen))) == objective == best_known(digest, k)
            assert found[name, k] <= objective <= bound
            assert (row["proven"] == "true") == (objective == bound)


def test_each_kept_full_cover_covers_every_row_with_fewer_columns_than_the_reference(orlib_folder):
    fewest = {row["instance"]: int(row["k"]) for row in read_reference("full_covers.csv")}
    kept = read_data("full_covers.csv")
    assert kept
    for row in kept:
        path, chosen = orlib_folder / f"{row['instance']}.txt", json.loads(row["columns"])
        columns = plain_columns(path)
        assert len(set().union(*map(columns.get, chosen))) == int(path.read_text().split()[0])
        assert len(chosen) == int(row["k"]) < fewest[row["instance"]]
