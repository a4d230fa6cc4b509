"""A real scheduler and real workers on loopback. They run in folders of their own, without the data."""

import contextlib
import json
import shutil
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from distributed import Client, Security

from harness import InputError
from harness.sweep.pools import dask as dask_pool
from harness.sweep.prepare import prepare_sweep
from harness.sweep.runner import run_and_store
from harness.system.console import silence
from tests.helpers import EXAMPLES, SMALL, cli, own, results_in, stored, study_of, wait_for
from tests.sweep.test_faults import SLOW, launched

pytestmark = pytest.mark.slow


class Cluster:
    def __init__(self, folder, tls=()):
        self.folder, self.processes, self._tls = folder, [], tls
        folder.mkdir()
        quiet = "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        self._start("scheduler", "--host", "127.0.0.1", "--port", "0", *quiet, "--scheduler-file", "at.json")
        wait_for(lambda: (folder / "at.json").exists() and (folder / "at.json").read_text().endswith("}"))
        self.address = json.loads((folder / "at.json").read_text())["address"]
        self.overrides = "cluster=dask", f"cluster.address={self.address}"

    def add_workers(self, count):
        options = "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address"
        workers = [self._start("worker", self.address, *options, "127.0.0.1:0") for _ in range(count)]
        if not self._tls:
            with Client(self.address) as client:
                client.wait_for_workers(count, timeout=60)
        return workers

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *self._tls]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path / "elsewhere")
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


def killing_once_runs_are_stored(*processes):
    def kill():
        wait_for(stored)
        for process in processes:
            process.kill()

    threading.Thread(target=kill, daemon=True).start()


def test_results_equal_the_local_ones(cluster):
    cluster.add_workers(2)
    Path("data").mkdir()
    for name in ("pairs.csv", "steiner.txt"):
        shutil.copy(EXAMPLES / "formats" / name, "data")
    sweep = "instances=files", "instances.path=data", "k=2", "runs=3", f"{own('solver', 'slow', SLOW)},ga,greedy"
    cli("-m", *sweep, *cluster.overrides, "output_dir=out", "figures=false", "--config-dir=mine")
    assert results_in("out") == results_in(study_of(*sweep, config_dir="mine").table_of_runs())
    with Client(cluster.address) as client:
        done = client.run(lambda dask_worker: (dask_worker.state.executed_count, str(list(dask_worker.plugins))))
    assert all(count > 0 and "mkcp" not in plugins for count, plugins in done.values())


def test_a_dead_worker_costs_no_run(cluster):
    killing_once_runs_are_stored(cluster.add_workers(2)[0])
    sweep = own("solver", "slow", SLOW), *SMALL, "runs=15"
    remote = study_of(*sweep, *cluster.overrides, "store=outputs/runs.sqlite", config_dir="mine")
    assert results_in(remote.runs) == results_in(study_of(*sweep, config_dir="mine").runs)


def test_ctrl_c_stops_a_sweep_and_leaves_the_cluster_usable(cluster):
    cluster.add_workers(2)
    sweep = own("solver", "slow", SLOW), *SMALL, *cluster.overrides
    with launched(*sweep, "runs=500", "--config-dir=mine") as process:
        wait_for(stored)
        process.send_signal(signal.SIGINT)
        assert process.wait(2) == 130
        assert "Traceback" not in process.stderr.read()
    assert len(study_of(*sweep, config_dir="mine").runs) == 8


def test_one_worker_thread_still_runs_remotely(cluster):
    [worker] = cluster.add_workers(1)
    solver = own(
        "solver", "pid", "import os\ndef solve(_, k, *rest): return dict(columns=range(k), evaluations=os.getppid())"
    )
    assert set(study_of(solver, *SMALL, *cluster.overrides, config_dir="mine").runs["evaluations"]) == {worker.pid}


@pytest.mark.parametrize("victim", [0, 1], ids=["scheduler", "last worker"])
def test_losing_the_cluster_midway_gets_a_message(cluster, monkeypatch, victim):
    monkeypatch.setattr(dask_pool, "NO_WORKER_TIMEOUT_SECONDS", 3)
    cluster.add_workers(1)
    killing_once_runs_are_stored(cluster.processes[victim])
    sweep = own("solver", "slow", SLOW), *SMALL, "runs=200", "store=outputs/runs.sqlite"
    with pytest.raises(InputError, match="Finished runs are stored"):
        study_of(*sweep, *cluster.overrides, config_dir="mine")
    assert stored() > 0


def test_no_worker_gets_a_message(cluster, monkeypatch):
    monkeypatch.setattr(dask_pool, "NO_WORKER_TIMEOUT_SECONDS", 1)
    with pytest.raises(InputError, match="has no worker"):
        study_of(*SMALL, *cluster.overrides)


def test_no_scheduler_gets_a_message(monkeypatch):
    monkeypatch.setattr(dask_pool, "CONNECT_TIMEOUT_SECONDS", 1)
    with contextlib.closing(socket.socket()) as ours:  # bound, so that nobody else listens there
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            study_of(*SMALL, "cluster=dask", f"cluster.address=tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_a_worker_counts_cpu_in_a_subprocess_and_gets_the_files_that_a_solver_needs(cluster):
    cluster.add_workers(1)
    source = """
        import pathlib, subprocess, sys
        import helper
        def solve(instance, k, rng, time_limit):
            subprocess.run([sys.executable, pathlib.Path(__file__).with_name("work.py")], check=True)
            return helper.columns(k)
    """
    solver = own("solver", "outside", source, needs="[work.py]")
    Path("mine/solver/helper.py").write_text("columns = range")
    Path("mine/solver/work.py").write_text("import time\nwhile time.process_time() < 0.2: pass")
    sweep = prepare_sweep(["store=null", solver, *SMALL, "runs=1", *cluster.overrides], True, [Path("mine")], silence)
    shutil.rmtree("mine")
    study = run_and_store(sweep, "", silence, progress=False)
    assert not study.failures and study.runs["cpu_seconds"].min() >= 0.2


def test_a_cluster_with_tls_can_be_joined_with_its_keys_only(tmp_path, monkeypatch):
    for name in ("right", "wrong"):
        keys = Security.temporary()
        Path(f"{name}.pem").write_text(keys.tls_ca_file + keys.tls_worker_key)
    flags = [f"--tls-{name}={tmp_path / 'right.pem'}" for name in ("ca-file", "cert", "key")]
    cluster = Cluster(tmp_path / "elsewhere", flags)
    try:
        cluster.add_workers(1)
        monkeypatch.setattr(dask_pool, "NO_WORKER_TIMEOUT_SECONDS", 60)
        right, wrong = ([f"cluster.{key}={name}.pem" for key in ("ca_file", "cert")] for name in ("right", "wrong"))
        assert results_in(study_of(*SMALL, *cluster.overrides, *right).runs) == results_in(study_of(*SMALL).runs)
        monkeypatch.setattr(dask_pool, "CONNECT_TIMEOUT_SECONDS", 2)
        for more in ([], wrong, [f"cluster.address={cluster.address.replace('tls', 'tcp')}"]):
            with pytest.raises(InputError, match=r"cluster\.ca_file"):
                study_of(*SMALL, *cluster.overrides, *more)
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
