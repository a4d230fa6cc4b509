"""When a run of user code counts as hanging."""

import contextlib
import subprocess
import sys
from types import SimpleNamespace

import pytest

from harness.sweep import deadline as deadline_module
from harness.sweep import supervisor
from harness.sweep.deadline import Activity, Deadline
from harness.sweep.tasks import Task
from solvers.usercode import CustomSolver
from solvers.usercode.plugin import PickledPlugin
from tests.helpers import wait_for


@pytest.fixture
def machine(monkeypatch):
    """A simulated machine, on which the run gets `share` of a core, and is `ready` to run or sleeps."""
    state = SimpleNamespace(wall=0.0, elapsed=0.0, descendant_pids=[], share=1.0, ready=False)
    monkeypatch.setattr(deadline_module, "time", SimpleNamespace(monotonic=lambda: state.wall))
    monkeypatch.setattr(deadline_module, "ProcessTreeClock", lambda *_: state)
    monkeypatch.setattr(deadline_module, "_is_ready_to_run", lambda _: state.ready)
    return state


def run_until_stopped(machine, deadline):
    while not deadline.has_passed():
        machine.wall += 0.05
        machine.elapsed += 0.05 * machine.share
        machine.descendant_pids = []


@pytest.mark.parametrize(("share", "ready"), [(1, True), (0.2, True), (0.2, False), (0.01, True)])
def test_a_run_that_computes_gets_its_deadline_in_cpu_time(machine, share, ready):
    machine.share, machine.ready = share, ready
    run_until_stopped(machine, Deadline(10, Activity(1, False)))
    assert machine.elapsed == pytest.approx(10, rel=0.06)


@pytest.mark.parametrize("share", [0, 0.01])
def test_a_run_that_sleeps_or_only_polls_gets_it_in_wall_time(machine, share):
    machine.share = share
    run_until_stopped(machine, Deadline(10, Activity(1, False)))
    assert machine.wall == pytest.approx(10, rel=0.06)


@pytest.mark.parametrize(("given", "wall_seconds"), [(8, 8), (None, 40)])
def test_only_the_default_deadline_allows_for_a_busy_machine(machine, given, wall_seconds):
    machine.share = 0.2
    solver = CustomSolver(PickledPlugin.from_function("mine", lambda evaluate: None, {}))
    task = Task("", "", solver, "", 1, [0], deadline=given)
    host = SimpleNamespace(_process=SimpleNamespace(pid=1))
    run_until_stopped(machine, supervisor.Host._new_deadline(host, task, 8))
    assert machine.wall == pytest.approx(wall_seconds, rel=0.1)


def test_nested_pauses_do_not_count_but_must_end(machine):
    deadline = Deadline(10, None)
    deadline.pause(100)
    deadline.pause(900)
    machine.wall = 50
    deadline.resume()
    assert not deadline.has_passed()
    deadline.resume()
    run_until_stopped(machine, deadline)
    assert machine.wall == pytest.approx(60, abs=0.1)
    deadline.pause(100)
    run_until_stopped(machine, deadline)
    assert machine.wall == pytest.approx(160, abs=0.2)


@contextlib.contextmanager
def running(source):
    with subprocess.Popen([sys.executable, "-S", "-c", source]) as process:
        try:
            yield process.pid
        finally:
            process.kill()


def test_a_real_thread_that_computes_is_told_from_a_process_that_sleeps():
    spin_in_thread = "import threading; threading.Thread(target=exec, args=('while True: pass', {})).start()"
    with running(spin_in_thread) as computing_pid, running("import time; time.sleep(999)") as sleeping_pid:
        computing, sleeping = Activity(computing_pid, False), Activity(sleeping_pid, False)
        assert computing.seconds_waited_for_core(1000) == sleeping.seconds_waited_for_core(1000) == 0
        wait_for(lambda: sleeping.seconds_waited_for_core(1000) == 0)
        wait_for(lambda: computing.seconds_waited_for_core(1000) > 900)
