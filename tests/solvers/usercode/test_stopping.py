"""How a user's solver is stopped, what time it is charged, and when its runs are copies."""

import contextlib
import importlib
import random
import sys
import time
from pathlib import Path

import numba
import numpy as np
import pytest

from harness import Instance, SubsetProblem
from harness.config.function_plugins import config_for_function
from harness.study.serialisation import unpack_trajectory
from harness.sweep.single_run import make_run
from harness.sweep.tasks import Task
from solvers.errors import InvalidAnswer
from solvers.ga import GeneticAlgorithm
from solvers.usercode import CustomSolver, randomness
from solvers.usercode.bundle import Bundle
from solvers.usercode.plugin import PickledPlugin
from solvers.usercode.program import Program

INSTANCE = Instance.from_array(np.repeat(np.eye(12, dtype=bool), np.arange(1, 13), axis=0))  # column j covers j + 1
VALUES = SubsetProblem("values", 12, lambda columns, data: data[columns].sum(), np.arange(1.0, 13))  # the same
BEST, WORST = [10, 11], [0, 1]  # their objectives are 23 and 3
SLOW_SOURCE = "import time\nend = time.thread_time() + {}\nwhile time.thread_time() < end: pass"

pytestmark = pytest.mark.usefixtures("undisturbed_clock")


def burn(seconds):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass


def plugin(function):
    return PickledPlugin.from_function("mine", function, {})


def solved(function, instance=INSTANCE, seed=0, target=None, **limits):
    solver = CustomSolver(plugin(function), **limits).aiming_at(target)
    solver.prepare(instance, 2)
    return solver.solve(instance, 2, seed, trajectory=True)


def recorded(solver, instance):
    solver.prepare(instance, 2)
    return make_run(Task("", "", solver, "", 2, [0], trajectories=1), instance, 0)


@pytest.mark.parametrize("solutions", [BEST, [WORST, BEST], [BEST, WORST]], ids=["one", "last", "first"])
def test_the_evaluation_that_reaches_the_target_ends_the_run(solutions):
    def solve(evaluate):
        evaluate(solutions)
        Path("went_on").touch()

    result = solved(solve, target=23)
    assert (result.stopped_by, result.objective) == ("target", 23) and not Path("went_on").exists()


def test_a_solver_that_goes_on_after_its_target_is_charged_only_until_then():
    def solve(evaluate, should_stop):
        evaluate(WORST)
        before = should_stop()
        evaluate(BEST)
        burn(0.2)
        return {"before": before, "after": should_stop()}

    result = solved(solve, target=23)
    assert result.cpu_seconds == result.trajectory[-1, 1] < 0.1
    assert (result.evaluations, result.measures) == (2, {"before": 0, "after": 1})


def slow_improver(child, rng, instance):
    instance.objective(BEST)
    burn(0.2)
    return child


@pytest.mark.slow
@pytest.mark.parametrize("instance", [INSTANCE, VALUES], ids=["coverage", "own"])
def test_an_operator_that_evaluates_the_target_ends_the_run_with_it(instance):
    solver = GeneticAlgorithm("integer", population=4, improver=plugin(slow_improver)).aiming_at(23)
    record = recorded(solver, instance)
    assert (record.objective, record.stopped_by) == (23, "target") and record.cpu_seconds < 0.1
    assert unpack_trajectory(record.trajectory)[-1, 1:] == pytest.approx([record.cpu_seconds, 23], abs=1e-6)


@pytest.mark.slow
def test_a_ga_evaluates_no_further_child_after_its_target():
    slow = SubsetProblem("slow", 12, lambda columns, data: burn(0.005) or 1.0)
    record = recorded(GeneticAlgorithm("integer").aiming_at(1), slow)
    assert record.stopped_by == "target" and record.cpu_seconds < 0.1  # the first generation would take 1 s


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
@pytest.mark.parametrize(
    ("best", "others", "is_reached"), [(3e-11, 1e5, True), (1e-4, 1e5, False), (3e-11, 1e-9, False), (1, 1e18, False)]
)
def test_a_target_of_zero_may_be_missed_by_a_rounding_error_only(best, others, is_reached, sense, sign):
    def solve(evaluate):
        evaluate([WORST, BEST, WORST])

    problem = SubsetProblem("zero", 12, lambda columns, _: sign * (best if min(columns) == 10 else others), None, sense)
    record = recorded(CustomSolver(plugin(solve)).aiming_at(0), problem)
    assert record.objective == sign * best
    assert (record.stopped_by == "target") == is_reached


def climb(evaluate, should_stop, data, n_columns, k, rng):
    order = np.arange(n_columns)
    while not should_stop():
        inside, outside = int(rng.random() * k), k + int(rng.random() * (n_columns - k))
        if data[order[outside]] >= data[order[inside]]:
            order[inside], order[outside] = order[outside], order[inside]
        evaluate(order[:k])
    return order[:k]


@pytest.mark.parametrize(
    "solve", [climb, pytest.param(numba.njit(climb), marks=pytest.mark.slow)], ids=["python", "numba"]
)
def test_should_stop_knows_all_three_limits_and_data_makes_evaluations_incomparable(solve):
    for name, limit in {"time_limit": 0.05, "evaluations": 5000, "target": 23}.items():
        result = solved(solve, VALUES, **{name: limit})
        assert (result.stopped_by, result.objective, result.counting) == (name, 23, "increments")
        assert name != "time_limit" or 0.05 <= result.cpu_seconds < 0.5
        assert name != "evaluations" or result.evaluations == 5000


def test_a_solver_may_evaluate_its_answer_only_after_should_stop():
    def solve(evaluate, should_stop):
        while not should_stop():
            pass
        evaluate(BEST)

    result = solved(solve, time_limit=0.2)
    assert (result.objective, result.stopped_by) == (23, "time_limit") and len(result.trajectory) == 1


def test_data_is_a_copy_and_only_a_problem_of_ones_own_has_any():
    def spoil(data, k):
        data[:] = 0
        return BEST

    assert solved(spoil, VALUES).objective == 23
    with pytest.raises(InvalidAnswer, match="only a problem of your own"):
        solved(spoil)
    assert solved(lambda evaluate, data=BEST: data).objective == 23
    assert solved(lambda data, k, rng, time_limit: [data.n_columns - 1, 10]).objective == 23  # by position


def test_a_solver_keeps_its_own_data_and_its_options_of_the_same_names():
    def with_options(problem, size, generator, seconds, data=10, should_stop=11):
        return [data, should_stop]

    options = config_for_function(with_options)
    del options["file"]
    assert options == {"data": 10, "should_stop": 11}
    assert CustomSolver(PickledPlugin.from_function("mine", with_options, options)).solve(VALUES, 2).objective == 23
    assert solved(lambda evaluate, data=BEST: data, VALUES).objective == 23
    assert solved(lambda evaluate, data=None: np.argsort(data)[-2:], VALUES).objective == 23


@pytest.mark.parametrize(
    "solve",
    [
        lambda problem, size, generator, seconds, should_stop: WORST if should_stop() else BEST,
        lambda data, k, rng, start=BEST, should_stop=None: WORST if should_stop() else start,
        lambda *, should_stop, **others: WORST if should_stop() else BEST,
    ],
)
def test_should_stop_goes_with_arguments_by_position_and_by_name(solve):
    assert solved(solve, VALUES).objective == 23


@pytest.mark.parametrize("evaluates", [True, False])
def test_a_late_first_evaluation_ends_the_run_with_its_cause(evaluates):
    def solve(evaluate):
        burn(0.05)
        while evaluates:
            evaluate(BEST)

    with pytest.raises(InvalidAnswer, match=r"before its first evaluation, which is beyond its time limit of 0\.01 s"):
        solved(solve, time_limit=0.01)


@pytest.fixture
def slow_module(monkeypatch, tmp_path):
    Path("slow_module.py").write_text(SLOW_SOURCE.format(0.2))
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("slow_module", None)


@pytest.mark.slow
def test_a_first_import_is_not_charged(slow_module):
    def solve(evaluate):
        importlib.import_module("slow_module")
        evaluate(BEST)

    result = solved(solve)
    assert result.cpu_seconds < 0.1 and result.warm_up.cpu_seconds < 0.1


def test_a_first_import_does_not_use_up_the_limit_of_a_solver_with_its_own_clock(slow_module):
    def solve(evaluate, time_limit):
        end = time.thread_time() + time_limit
        import slow_module  # noqa: F401

        while time.thread_time() < end:
            evaluate(BEST)

    assert solved(solve, time_limit=0.05).evaluations > 100


@pytest.mark.slow
def test_an_import_that_fails_again_is_charged(own_modules):
    def solve(evaluate):
        for _ in range(3):
            with contextlib.suppress(ImportError):
                importlib.import_module("slowly_failing_module")
        evaluate(BEST)

    Path("slowly_failing_module.py").write_text(SLOW_SOURCE.format(0.05) + "\nraise ImportError")
    assert solved(solve).cpu_seconds >= 0.1


@pytest.mark.slow
def test_compiling_in_every_run_is_not_charged():
    def solve(evaluate):
        @numba.njit
        def search(evaluate):
            while True:
                evaluate(np.arange(2))

        search(evaluate)

    result = solved(solve, time_limit=0.05)
    assert result.stopped_by == "time_limit" and result.cpu_seconds < 0.1 and result.evaluations > 1000


def in_random_order(evaluate, rng):
    for column in rng.permutation(11):
        evaluate([column, 11])


def with_fixed_seed(evaluate):
    np.random.seed(3)
    while True:
        evaluate(np.random.permutation(12)[:2])


def with_fixed_generator(evaluate):
    rng = np.random.default_rng(3)
    while True:
        evaluate(rng.permutation(12)[:2])


def optimum_by_global_generator(data):
    return np.argsort(data + np.random.random(12) / 2)[-2:]


def with_global_generator(evaluate):
    while True:
        evaluate(random.sample(range(12), 2))


@pytest.mark.parametrize("limits", [{"evaluations": 1000}, {"time_limit": 0.03}, {"target": 20}], ids=str)
@pytest.mark.parametrize(
    ("solve", "distinct"),
    [
        (in_random_order, 5),
        (lambda data, rng: np.argsort(data + rng.random(12) / 2)[-2:], 5),
        (with_global_generator, 5),
        (optimum_by_global_generator, 5),
        (lambda: random.sample(BEST, 2), 5),
        (with_fixed_seed, 1),
        (with_fixed_generator, 1),
    ],
)
def test_only_runs_with_a_fixed_seed_are_copies(solve, distinct, limits):
    assert len({solved(solve, VALUES, seed, **limits).fingerprint for seed in range(10, 15)}) == distinct


@pytest.mark.parametrize(("fixed_seed", "distinct"), [(None, 3), (3, 1)])
def test_runs_that_draw_more_than_can_be_replayed_are_told_from_copies(fixed_seed, distinct, monkeypatch):
    def solve(should_stop):
        if fixed_seed:
            np.random.seed(fixed_seed)
        burn(0.003)
        np.random.random()
        while not should_stop():
            np.random.random(2**16)
        return BEST

    monkeypatch.setattr(randomness, "_MAX_REPLAYED_DRAWS", 2**16)
    assert len({solved(solve, VALUES, seed, time_limit=0.03).fingerprint for seed in range(10, 13)}) == distinct


def shell_program(script, *arguments):
    return Program("mine", ("sh", "-c", script, *arguments), Bundle("", {}))


@pytest.mark.parametrize(
    ("script", "arguments", "distinct"),
    [("echo 11 12", ["{seed}"], 3), ("echo 11 12", [], 1), ("for j in 1 5 3 11; do echo $j 12; done", ["{seed}"], 1)],
    ids=["one optimum", "no seed", "seed ignored"],
)
def test_runs_of_a_program_are_copies_only_if_chance_cannot_explain_them(script, arguments, distinct):
    program = shell_program(script, *arguments)
    assert len({program.solve(INSTANCE, 2, seed).fingerprint for seed in range(3)}) == distinct


def test_a_program_that_reaches_its_target_is_ended_and_charged_until_then():
    record = recorded(shell_program("echo 1 2; echo 11 12; while true; do true; done").aiming_at(23), INSTANCE)
    assert (record.objective, record.stopped_by) == (23, "target")
    assert unpack_trajectory(record.trajectory)[-1, 1] == pytest.approx(record.cpu_seconds, abs=1e-6)
