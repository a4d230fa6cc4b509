"""How the processes that run users' code are started, shared and ended."""

import os
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from harness.sweep import fork_server, supervisor
from tests.helpers import SMALL, all_gone, own, results_in, study_of, wait_for

needs_fork_server = pytest.mark.skipif(not fork_server.IS_POSSIBLE, reason="only Linux has a fork server")
RANDOM = "def solve(n_columns, k, rng): return rng.choice(n_columns, k, replace=False)"


def runs_of(name, source, *overrides):
    study = study_of(own("solver", name, source), *SMALL, *overrides, config_dir="mine")
    assert not study.failures
    return study.table_of_runs()


def test_each_of_many_solvers_gets_one_process_that_ends_with_the_sweep():
    names = [f"solver{number}" for number in range(supervisor.MAX_IDLE_HOSTS + 2)]
    for name in names:
        own("solver", name, f"import os\ndef solve(k): return dict(columns=range(k), pid=os.getpid())  # {name}")
    runs = study_of(f"solver={','.join(names)}", *SMALL, "jobs=1", config_dir="mine").table_of_runs()
    pids = set(runs["measure.pid"])
    assert len(pids) == len(runs.groupby(["solver", "measure.pid"])) == len(names)
    assert not any(psutil.pid_exists(int(pid)) for pid in pids)


def test_a_later_sweep_gets_its_own_surroundings_and_nothing_of_an_earlier_one(tmp_path, monkeypatch):
    source = """
        import os, tempfile
        import numpy as np
        drawn = np.random.random()
        np.visits = getattr(np, "visits", 0) + 1
        def solve(k):
            assert tempfile.gettempdir() == os.environ["TMPDIR"]
            folder = int(os.path.basename(os.getcwd()))
            return dict(columns=range(k), drawn=drawn, visits=np.visits, folder=folder, told=int(os.environ["TOLD"]))
    """
    drawn = set()
    for number in (1, 2):
        (tmp_path / str(number)).mkdir()
        monkeypatch.chdir(tmp_path / str(number))
        monkeypatch.setenv("TOLD", str(number))
        runs = runs_of("curious", source, "jobs=1")
        assert set(runs["measure.folder"]) == set(runs["measure.told"]) == {number}
        assert set(runs["measure.visits"]) == {1}
        drawn |= set(runs["measure.drawn"])
    assert len(drawn) == 2


@needs_fork_server
def test_one_server_gives_each_sweep_the_modules_beside_its_own_script(tmp_path, monkeypatch):
    source = (
        "import importlib\ndef solve(k): return dict(columns=range(k), told=importlib.import_module('told').NUMBER)"
    )
    servers = set()
    for number in (1, 2):
        folder = tmp_path / str(number)
        folder.mkdir()
        (folder / "told.py").write_text(f"NUMBER = {number}")
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, "__main__", SimpleNamespace(__file__=str(folder / "script.py")))
            patch.syspath_prepend(folder)
            assert set(runs_of("curious", source, "jobs=1")["measure.told"]) == {number}
        servers.add(fork_server._server.process.pid)
    assert len(servers) == 1


@pytest.mark.slow
def test_a_variable_that_numba_reads_as_it_loads_reaches_a_later_sweep(monkeypatch):
    source = "import numba\ndef solve(k): return dict(columns=range(k), threads=numba.config.NUMBA_NUM_THREADS)"
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert runs_of("threads", source, "jobs=1")["measure.threads"].max() <= max(1, os.cpu_count() // 2)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "77")
    assert set(runs_of("threads", source, "jobs=1")["measure.threads"]) == {77}


@needs_fork_server
@pytest.mark.slow
def test_a_host_that_starts_from_nothing_makes_the_same_runs_when_the_server_fails(monkeypatch):
    forked = results_in(runs_of("plain", RANDOM, "jobs=1"))
    ensure_running = fork_server.ensure_running

    def ensure_dead(variables):
        server = ensure_running(variables)
        server.process.kill()
        wait_for(lambda: server.process.poll() is not None)
        return server

    monkeypatch.setattr(fork_server, "ensure_running", ensure_dead)
    assert results_in(runs_of("plain", RANDOM, "jobs=1")) == forked


@pytest.fixture
def interruptible():
    """Let SIGINT raise KeyboardInterrupt, which it does not if a shell has started the tests in the background."""
    previous_handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous_handler)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("jobs", [1, 2])
def test_an_interrupted_sweep_leaves_no_run_going(jobs):
    source = """
        import os, signal, time
        def solve(k):
            open(f"{{os.getpid()}}.pid", "w").close()
            try:
                os.mkdir("interrupted")
                os.kill({test_pid}, signal.SIGINT)
            finally:
                time.sleep(1000)
    """
    with pytest.raises(KeyboardInterrupt):
        runs_of("endless", source.format(test_pid=os.getpid()), f"jobs={jobs}")
    pids = [int(path.stem) for path in Path().glob("*.pid")]
    assert pids
    wait_for(lambda: all_gone([psutil.Process(pid) for pid in pids if psutil.pid_exists(pid)]), 10)
