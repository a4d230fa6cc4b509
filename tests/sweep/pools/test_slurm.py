"""A real one-node Slurm, in a network namespace that has only loopback."""

import contextlib
import os
import shutil
import signal
import stat
import subprocess
import tempfile
import threading
from pathlib import Path

import pandas as pd
import psutil
import pytest

from tests.helpers import HARNESS, SMALL, cli, own, results_in, skip_unless, stored, study_of, tool, wait_for
from tests.sweep.test_faults import SLOW

pytestmark = pytest.mark.slow
SCRIPT = Path(__file__).with_name("slurm.sh")
ON_SLURM = "cluster=slurm", "cluster.interface=lo", "cluster.jobs=1", "cluster.cores=1"


class Slurm:
    def __init__(self, folder):
        self.scratch = Path(folder, "tmp")
        self.scratch.mkdir()
        self.settings = {"SLURM_DIR": folder, "SLURM_NS": Path(folder).name, "TMPDIR": str(self.scratch)}

    def script(self, *words):
        environment = os.environ | self.settings
        return subprocess.run([SCRIPT, *words], env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout

    def jobs(self, state="PENDING,RUNNING,COMPLETING"):
        return self.script("run", "squeue", "-ah", "-o", "%i", "-t", state).split()

    @contextlib.contextmanager
    def sweep(self, *words, env=None):
        """Yields the process, whose `said` grows with its standard error. Afterwards nothing of it may be left."""
        command = [SCRIPT, "run", *HARNESS, *words, "output_dir=out", "figures=false"]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        environment = os.environ | self.settings | (env or {})
        with subprocess.Popen(command, env=environment, start_new_session=True, **pipes) as process:
            process.said = ""

            def listen():
                for line in process.stderr:
                    process.said += line

            (listener := threading.Thread(target=listen, daemon=True)).start()
            try:
                yield process
            finally:
                process.kill()
                listener.join(20)
        assert "Traceback" not in process.said, process.said
        wait_for(lambda: not (self.jobs() or [*self.scratch.glob("tmp.*"), *self.scratch.glob("mkcp-*")]), 30)
        wait_for(lambda: not list(Path().glob(".mkcp-*")), 10)

    def outcome(self, *words, seconds=150):
        with self.sweep(*words) as process:
            process.wait(seconds)
        return process.returncode, process.said


@pytest.fixture
def slurm():
    for name in ("slurmctld", "slurmd", "sbatch", "ip", "nsenter"):
        tool(name)
    skip_unless(os.geteuid() == 0, "needs root, for a network namespace")
    cluster = Slurm(folder := tempfile.mkdtemp(prefix="slurm-"))
    cluster.script("up")
    yield cluster
    cluster.script("down")
    shutil.rmtree(folder)


def test_a_run_longer_than_the_walltime_is_reported_and_the_others_go_on_in_the_next_job(slurm):
    source = """
        import time
        def solve(instance, k, rng, time_limit, seconds):
            time.sleep(seconds)
            return range(k)
    """
    sweep = own("solver", "sleeper", source, seconds=0), "solver.seconds=1000,0", "runs=1", "k=2"
    Path("one.csv").write_text("set,element\na,1\nb,2\nc,3\n")
    sweep += "instances=files", "instances.path=one.csv", "--config-dir=mine"
    status, said = slurm.outcome("-m", *sweep, *ON_SLURM, "cluster.walltime=1", seconds=260)
    assert status == 1 and "Raise cluster.walltime" in said, said
    assert pd.read_csv("out/runs.csv")["solver.seconds"].tolist() == [0]


def test_it_waits_in_the_queue_replaces_a_cancelled_job_and_gives_the_local_results(slurm):
    sweep = own("solver", "slow", SLOW) + ",ga", *SMALL, "runs=60"
    blocker = slurm.script("run", "sbatch", "--parsable", "-c", "16", "-o", "/dev/null", "--wrap", "sleep 500").strip()
    with slurm.sweep("-m", *sweep, *ON_SLURM, "cluster.cores=2", "--config-dir=mine") as process:
        wait_for(lambda: "pending (Resources)" in process.said)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(16)  # a Dask cluster without workers is given up after 15 s
        slurm.script("run", "scancel", blocker)
        wait_for(stored)
        [first] = slurm.jobs("RUNNING")
        slurm.script("run", "scancel", first)
        assert process.wait(120) == 0, process.said
    assert len(slurm.jobs("all")) >= 3
    assert results_in("out") == results_in(study_of(*sweep, config_dir="mine").table_of_runs())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_however_it_ends_no_job_is_left(slurm, number):
    sweep = own("solver", "slow", SLOW), *SMALL, "runs=5000", "--config-dir=mine"
    some_must_wait = "cluster.jobs=3", "cluster.directives=--exclusive"
    with slurm.sweep(*sweep, *ON_SLURM, *some_must_wait) as process:
        wait_for(stored)
        assert len(slurm.jobs("PENDING")) == 2
        [folder] = Path().glob(".mkcp-*")
        assert not any(path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO) for path in (folder, *folder.glob("*.pem")))
        listening = [one for one in psutil.Process(process.pid).net_connections() if one.status == "LISTEN"]
        assert len(listening) <= 1  # the scheduler's, and no dashboard
        assert "tls://" in slurm.script("run", "scontrol", "write", "batch_script", slurm.jobs()[0], "-")
        os.killpg(process.pid, number)
        assert process.wait(5) in (128 + number, -number)


@pytest.mark.parametrize(
    ("override", "wanted"),
    [
        ("cluster.partition=nowhere", ["invalid partition", "cluster.partition"]),
        ("cluster.memory=900GB", ["Slurm refused", "cluster.memory"]),
        ("cluster.setup=echo no such module; exit 3", ["no such module", "cluster.setup"]),
        ("cluster.interface=nothing0", ["cluster.interface"]),
        # A network of its own, with no way out
        (
            """cluster.setup=[ -n "$APART" ] || APART=1 exec unshare -n sh -c "ip link set lo up; bash $0" """,
            ["cannot reach", "cluster.interface"],
        ),
    ],
    ids=["partition", "memory", "setup", "interface", "unreachable"],
)
def test_a_cluster_that_cannot_work_stops_the_sweep_and_names_the_key(slurm, override, wanted):
    status, said = slurm.outcome(*SMALL, *ON_SLURM, override.strip())
    assert status == 2 and all(words in said for words in wanted), said
    assert len(slurm.jobs("all")) <= 2


def test_tuning_keeps_its_workers_between_rounds(slurm):
    words = "tune", "mutation=interval(0,1)", "population=20", "generations=5", "tune.runs=200", "runs=3"
    status, said = slurm.outcome(*words, *ON_SLURM)
    assert status == 0 and len(slurm.jobs("all")) == 1, said
    cli(*words, "output_dir=local", "store=null")
    assert Path("out/trials.csv").read_text() == Path("local/trials.csv").read_text()


def test_no_inherited_setting_wins_or_loses_a_job(slurm):
    Path("dask").mkdir()
    Path("dask/jobqueue.yaml").write_text("jobqueue: {slurm: {queue: gpu, account: old, job-cpu: 36}}")
    slurm.script("run", "scontrol", "create", "PartitionName=unseen", "Nodes=ALL", "Hidden=YES")
    slurm.settings |= {"DASK_CONFIG": str(Path("dask").absolute())}
    inherited = "SBATCH_JOB_NAME=mine SBATCH_PARTITION=none SBATCH_TIMELIMIT=999 SBATCH_ARRAY_INX=1-3 SBATCH_WAIT=1"
    inherited += " SBATCH_MEM_PER_CPU=9999999 SBATCH_ERROR=/no/log SQUEUE_PARTITION=none SCANCEL_PARTITION=none"
    inherited += " SLURM_JOB_ID=999 SLURM_HOSTFILE=/no/file SBATCH_WCKEY=kept"
    given = "cluster.partition=unseen", "cluster.account=2024_047", "cluster.walltime=12:00:00", "cluster.jobs=2"
    with slurm.sweep(*SMALL, *ON_SLURM, *given, env=dict(one.split("=") for one in inherited.split())) as process:
        assert process.wait(100) == 0 and "Inherited from your environment: SBATCH_WCKEY=kept." in process.said
    jobs = slurm.script("run", "squeue", "-ah", "-t", "all", "-o", "%P %a %l %c").splitlines()
    assert jobs == ["unseen 2024_047 12:00:00 1"] * 2


@pytest.mark.parametrize("launch", range(int(os.environ.get("MKCP_LAUNCHES", "1"))))
def test_a_launch_needs_no_replacement_job(slurm, launch):
    status, said = slurm.outcome(*SMALL, *ON_SLURM, "cluster.jobs=2", "cluster.cores=2")
    assert status == 0 and len(slurm.jobs("all")) == 2, said
