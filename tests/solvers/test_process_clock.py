"""The CPU clock of user code, with the branches for each system taken on this one."""

import subprocess
import sys
import time

import psutil
import pytest

from harness import Instance
from solvers.ga import GeneticAlgorithm
from solvers.runtime import process_clock
from solvers.runtime.clock import UserCodeClock
from solvers.runtime.process_clock import ProcessTreeClock
from solvers.usercode import CustomSolver
from solvers.usercode.plugin import PickledPlugin
from tests.helpers import random_matrix

# The wrapper runs three children in turn. Each computes for 0.1 s, reports, and ends when it is told to.
CHILD = "import time\nwhile time.process_time() < 0.1: pass\nprint(flush=True)\ninput()"
WRAPPER = f"""
import subprocess, sys
for _ in range(3): subprocess.run([sys.executable, "-S", "-c", {CHILD!r}])
print(flush=True)
input()
"""

pytestmark = pytest.mark.usefixtures("undisturbed_clock")


@pytest.fixture(params=["linux", "darwin", "win32"])
def platform(request, monkeypatch):
    monkeypatch.setattr(process_clock, "simulated_platform", request.param)
    if request.param != "linux":
        cpu_times = psutil.Process.cpu_times
        monkeypatch.setattr(
            psutil.Process, "cpu_times", lambda self: cpu_times(self)._replace(children_user=0, children_system=0)
        )
    return request.param


@pytest.fixture
def scans(monkeypatch):
    """The times of the scans of the process table. Each takes 10 ms of CPU time, as it can on macOS."""
    times = []
    children = psutil.Process.children

    def slow_children(self, recursive=False):
        times.append(time.monotonic())
        end = time.thread_time() + 0.01
        while time.thread_time() < end:
            pass
        return children(self, recursive)

    monkeypatch.setattr(psutil.Process, "children", slow_children)
    return times


def test_the_ended_children_of_a_wrapper_count_once(platform):
    clock = ProcessTreeClock(descendants_only=True)
    with subprocess.Popen(
        [sys.executable, "-S", "-c", WRAPPER], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as wrapper:
        readings = []
        for _ in range(4):
            wrapper.stdout.readline()
            readings.append(clock.elapsed)
            wrapper.stdin.write(b"\n")
            wrapper.stdin.flush()
    assert readings[1] > 0.15 and readings[2] > 0.23 and readings[3] >= readings[2]
    assert readings[3] <= clock.elapsed < readings[3] + 0.2


def test_a_run_is_not_charged_for_scans(platform, scans):
    clock = UserCodeClock(None)
    readings = [clock.elapsed for _ in range(20)]
    assert len(scans) == 21 or platform == "linux"
    assert readings[-1] < 0.05  # the scans took 0.2 s


def random_search(evaluate, n_columns, k, rng):
    while True:
        evaluate(rng.permutation(n_columns)[:k])


@pytest.mark.slow
@pytest.mark.parametrize(
    "solver",
    [
        CustomSolver(PickledPlugin.from_function("mine", random_search, {}), time_limit=0.2),
        GeneticAlgorithm(
            "integer",
            population=4,
            generations=None,
            time_limit=0.2,
            crossover=PickledPlugin.from_function("mine", lambda first, second, rng: first, {}),
        ),
    ],
    ids=["solver", "operator"],
)
def test_a_timed_run_rarely_scans_the_process_table(solver, platform, scans):
    instance = Instance.from_array(random_matrix(0, 60, 30, 0.1))
    solver.prepare(instance, 3)
    solver.solve(instance, 3)
    scans.clear()
    start = time.monotonic()
    result = solver.solve(instance, 3, trajectory=True)
    assert result.stopped_by == "time_limit" and result.evaluations > 100
    assert len(scans) <= 2 + (time.monotonic() - start) / 0.5  # at the start, at the end, and 2% of the time between
