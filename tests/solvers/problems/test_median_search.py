"""The incremental search of p-median, and its tables, against plain NumPy and brute force."""

import hashlib
import itertools
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from harness.instances.entry import copy_with_name
from harness.instances.median import read_file
from harness.readers import distance_matrix
from harness.readers.options import ReadOptions
from solvers.compiled.calls import CALLBACK
from solvers.ga import GeneticAlgorithm
from solvers.ga import state as stages
from solvers.problems.median import costs
from solvers.problems.median.distances import ComputedDistances
from solvers.problems.median.instance import MedianInstance
from solvers.problems.median.program_files import format_distances
from solvers.runtime.clock import Clock
from tests.solvers.ga.stages import apply, started

MEMETIC = {"initializer": "greedy", "repair": "greedy", "improver": "swap", "replacement": "distinct", "mutation": 1.0}
KINDS = ["duplicates", "no geometry", "weighted fractions", "other sites"]


def clustered(rng, count):
    """Points in clusters of very unequal size and spread."""
    cluster = rng.choice(5, count, p=[0.6, 0.25, 0.1, 0.04, 0.01])
    spread = np.array([30, 900, 5, 300, 100])[cluster, None]
    return rng.uniform(0, 20_000, (5, 2))[cluster] + spread * rng.normal(size=(count, 2))


def instance_of(kind, n_clients=1100, n_sites=260):
    """1,100 clients make more blocks than one vector holds."""
    rng = np.random.default_rng(KINDS.index(kind))
    clients = clustered(rng, n_clients)
    sites = clustered(rng, n_sites) if kind == "other sites" else clients[:n_sites]
    if kind == "duplicates":
        sites = rng.choice(sites[: n_sites // 2], n_sites)
    distances = rng.uniform(0, 999, (n_clients, n_sites)) if kind == "no geometry" else cdist(clients, sites)
    if kind == "weighted fractions":
        return MedianInstance(distances, np.floor(rng.lognormal(1, 3, n_clients)))  # a third of the weights are 0
    return MedianInstance(np.floor(distances))


def weighted(instance):
    return instance.distances * (1 if instance.weights is None else instance.weights[:, None])


def totals_after_adding(table, sites):
    """The total cost with each site added to these."""
    nearest = table[:, sites].min(axis=1) if len(sites) else table.max(axis=1)
    return np.minimum(table, nearest[:, None]).sum(axis=0)


def totals_after_dropping(table, sites):
    """The total cost without each of these sites."""
    own = table[:, sites]
    nearest, second = np.partition(own, 1, axis=1)[:, :2].T
    return nearest.sum() + np.bincount(own.argmin(axis=1), second - nearest, len(sites))


def after_routine(state, routine, sites):
    state.children[0, : len(sites)] = sites
    state.child_sizes[0] = len(sites)
    CALLBACK(int(state.steps[routine, 0]))(0, state.frame.ctypes.data)
    result = state.children[0, : state.k].tolist()
    assert len(set(result)) == state.k and not state.taken.any()
    return result


def state_for(instance, k):
    return started(GeneticAlgorithm("integer", population=2, **MEMETIC), instance, k).state


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("k", [1, 2, 70, 210])
def test_each_routine_does_what_a_pass_over_all_clients_would(kind, k):
    instance = instance_of(kind)
    table = weighted(instance)
    state = state_for(instance, k)
    shuffled = np.random.default_rng(k).permutation(instance.n_columns).tolist()
    evaluated = [table[:, genes[:k]].min(axis=1).sum() for genes in state.genes]
    assert instance.scale.objectives(state.fitness) == pytest.approx(evaluated, rel=1e-9)

    kept = max(0, k - 30)
    filled = after_routine(state, stages.FILL, shuffled[:kept])
    assert filled[:kept] == shuffled[:kept]
    for size in range(kept, k):
        totals = totals_after_adding(table, filled[:size])
        assert totals[filled[size]] == pytest.approx(totals.min(), rel=1e-11)

    left = shuffled[: k + min(k, 20)]
    dropped = set(left) - set(after_routine(state, stages.DROP, left))
    while dropped:
        totals = dict(zip(left, totals_after_dropping(table, left), strict=True))
        site = min(dropped, key=totals.get)
        assert totals[site] == pytest.approx(min(totals.values()), rel=1e-11)
        dropped.remove(site)
        left.remove(site)

    improved = after_routine(state, stages.IMPROVE, shuffled[:k])
    total = instance.objective(improved)
    assert total <= instance.objective(shuffled[:k])
    for candidate in set(shuffled) - set(improved):
        assert totals_after_dropping(table, [*improved, candidate]).min() >= total * (1 - 1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_memetic_ga_finds_what_brute_force_does(kind):
    instance = instance_of(kind, n_clients=70, n_sites=12)
    table = weighted(instance)
    for k in (1, 4, 11, 12):
        optimum = min(table[:, sites].min(axis=1).sum() for sites in itertools.combinations(range(12), k))
        result = GeneticAlgorithm("integer", population=10, generations=10, **MEMETIC).solve(instance, k)
        assert result.objective == pytest.approx(optimum, rel=1e-12)


@pytest.mark.slow
def test_a_seed_gives_the_same_run_whatever_ran_before():
    instance = instance_of("duplicates")
    solver = GeneticAlgorithm("integer", population=6, generations=3, **MEMETIC)
    first, other, again = (solver.solve(instance, 70, seed).columns for seed in (1, 2, 1))
    assert first == again == solver.solve(pickle.loads(pickle.dumps(instance)), 70, 1).columns != other


@pytest.mark.slow
def test_past_the_deadline_each_routine_leaves_k_sites_and_does_not_search():
    state = state_for(instance_of("duplicates"), 100)
    state.counters.deadline = 1e-9
    assert after_routine(state, stages.IMPROVE, range(100)) == list(range(100))
    assert after_routine(state, stages.DROP, range(128)) == list(range(100))
    assert after_routine(state, stages.FILL, range(10))[:10] == list(range(10))


@pytest.mark.slow
def test_long_past_the_deadline_only_the_first_of_many_large_children_is_evaluated():
    instance = instance_of("duplicates")
    state = started(GeneticAlgorithm("integer", population=6, **MEMETIC), instance, 210).state
    state.counters.deadline = 1e-9
    apply(state, 3, stages.EVALUATION)
    assert state.counters.child_count == state.counters.budget - state.counters.evaluations == 1
    assert instance.scale.objective(state.child_fitness[0]) == instance.objective(state.children[0, :210])


@pytest.mark.slow
def test_the_search_ends_before_the_time_limit_so_that_the_run_can_finish_within_it(monkeypatch):
    monkeypatch.setattr(Clock, "thread_deadline", 1e6)
    monkeypatch.setattr(Clock, "left", 0.01)
    instance = instance_of("duplicates")
    solver = GeneticAlgorithm("integer", population=6, generations=3, time_limit=2, **MEMETIC)
    result = solver.solve(instance, 70)
    assert (result.generations, result.stopped_by) == (1, "time_limit")
    assert 1e6 - 0.04 <= solver._reusable_engine(instance, 70).state.counters.deadline < 1e6 - 0.01


@pytest.mark.parametrize("kind", KINDS)
def test_working_in_slices_changes_neither_the_hash_nor_the_costs(kind, monkeypatch):
    monkeypatch.setattr("solvers.problems.median.distances._ENTRIES_PER_SLICE", 1000)
    instance = instance_of(kind, 150, 40)
    data = b"median 150 40" + instance.distances.astype("<f8").tobytes()
    if instance.weights is not None:
        data += instance.weights.tobytes()
    assert instance.digest == instance.for_worker().digest == hashlib.sha256(data).hexdigest()
    assert instance.objective([3, 7]) == pytest.approx(weighted(instance)[:, [3, 7]].min(axis=1).sum())

    tables = costs.CostTables(instance.distances, instance.weights)
    table, max_costs, order = tables.integer_costs
    assert sorted(order) == list(range(150)) and not table[:, 150:].any()
    assert np.array_equal(table[:, :150].T, np.rint(weighted(instance)[order] * tables.scale.fitness_per_unit))
    assert max_costs.sum() == tables.scale.origin


@pytest.mark.parametrize("rounding", ["none", "floor", "nearest"])
@pytest.mark.parametrize("axes", ["x,y", "longitude,latitude"])
def test_distances_that_are_too_many_to_store_give_the_same_instance(axes, rounding, monkeypatch):
    monkeypatch.setattr("solvers.problems.median.distances._ENTRIES_PER_SLICE", 1000)
    places = np.random.default_rng(0).uniform(1, 60, (70, 3))
    np.savetxt("places.csv", places, ["%.4f", "%.4f", "%d"], ",", header=f"{axes},weight", comments="")
    options = ReadOptions(rounding=rounding)
    stored = read_file(Path("places.csv"), options).instance
    monkeypatch.setattr(distance_matrix, "_MAX_STORED_BESIDE_WIDE_COSTS", 100)
    computed = read_file(Path("places.csv"), options).instance.for_worker()

    assert isinstance(copy_with_name(computed, "other").distances, ComputedDistances)
    assert (computed.digest, computed.scale) == (stored.digest, stored.scale)
    assert all(computed.objective(sites) == stored.objective(sites) for sites in ([], [9], [60, 3, 7]))
    assert np.array_equal(computed.allocate_memory(3, False).costs, stored.allocate_memory(3, False).costs)
    assert format_distances(computed) == format_distances(stored)
    for copy in (computed.read_only, computed.for_compiled_code(), pickle.loads(pickle.dumps(computed))):
        assert np.array_equal(copy.distances, stored.distances)


def test_preparing_an_instance_keeps_one_table_and_copies_no_other(monkeypatch):
    monkeypatch.setattr("solvers.problems.median.distances._ENTRIES_PER_SLICE", 10_000)
    instance = MedianInstance(np.random.default_rng(0).random((1024, 1000)))
    tracemalloc.start()
    try:
        assert instance.digest and instance.objective(range(1000))
        memories = [copy.allocate_memory(10, with_gains=True) for copy in (instance, instance.for_worker())]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert memories[0].costs is memories[1].costs and peak < 1.3 * instance.distances.nbytes
