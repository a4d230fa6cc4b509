"""What one node cannot show, with stand-ins for Slurm's commands that keep their jobs in a file."""

import json
import os
import pwd
import sys
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from harness import InputError
from harness.sweep.pools.slurm import jobs as module
from harness.sweep.pools.slurm import pool as pool_module
from tests.helpers import wait_for

pytestmark = pytest.mark.slow
STAND_IN = """
import fcntl, json, os, sys
command, words = os.path.basename(sys.argv[0]), sys.argv[1:]
options = dict(word.split("=", 1) for word in words if "=" in word)
file = open(os.path.dirname(sys.argv[0]) + "/../site.json", "r+")
fcntl.lockf(file, fcntl.LOCK_EX)
site, cluster = json.load(file), options.get("--clusters", os.environ.get("SBATCH_CLUSTERS", ""))
def end(error=""):
    file.seek(0), json.dump(site, file), file.truncate(), file.flush()
    sys.exit(error or 0)
print("2026 maintenance | see the site's news | thank you")
mine = [job for job in site["jobs"] if job["cluster"] == cluster]
if command == "sbatch":
    answer = site["answers"].pop(0) if site["answers"] else site["otherwise"]
    if not answer.startswith("refused"):
        site["jobs"].append({"id": str(len(site["jobs"]) + 7), "cluster": cluster, "state": "PENDING"})
    if not answer:
        print(site["jobs"][-1]["id"] + (";" + cluster if cluster else ""))
    end(answer)
if command == "squeue":
    site["queries"].append(options)
    print("CLUSTER: " + cluster if cluster else "")
    for job in mine if "--all" in words else ():
        if "--name" in options or job["id"] in options["--jobs"].split(","):
            print(job["id"] + "|" + job["state"] + "|" + job.get("reason", "None"))
for job in mine if command == "scancel" else ():
    job["state"] = "CANCELLED" if job["id"] in words else job["state"]
end()
"""
TIMED_OUT = "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation"
LIMIT = "refused: QOSMaxSubmitJobPerUserLimit Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"  # noqa: E501


@pytest.fixture
def site(monkeypatch):
    Path("bin").mkdir()
    for name in ("sbatch", "squeue", "scancel"):
        Path("bin", name).write_text(f"#!{sys.executable} -S\n{STAND_IN}")
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}:{os.environ['PATH']}")
    monkeypatch.setattr(module, "_FIRST_PAUSE_SECONDS", 0)

    def jobs_at(*answers, otherwise="", directives=()):
        open_site(answers, otherwise)
        said = []
        jobs = module.SlurmJobs(
            {"jobs": 3, "cores": 1, "walltime": "5", "directives": list(directives)}, "x", said.append
        )
        jobs.said = said
        return closing(jobs)

    return jobs_at


def open_site(answers=(), otherwise=""):
    Path("site.json").write_text(json.dumps({"jobs": [], "queries": [], "answers": answers, "otherwise": otherwise}))


def queries():
    return json.loads(Path("site.json").read_text())["queries"]


def hold_pending_jobs(reason):
    record = json.loads(Path("site.json").read_text())
    for job in record["jobs"]:
        if job["state"] == "PENDING":
            job["reason"] = reason
    Path("site.json").write_text(json.dumps(record))


@pytest.fixture
def pool(site, monkeypatch):
    """A pool of two jobs on loopback, whose workers are `pool.workers`, and whose clock only `check_after` moves."""
    open_site()
    clock = SimpleNamespace(now=1.0)
    monkeypatch.setattr(pool_module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    said = []
    cluster = {"jobs": 2, "cores": 8, "walltime": "5", "interface": "lo"}
    with closing(pool_module.SlurmPool(cluster, {}, "x", said.append)) as pool:

        async def inspect_scheduler():
            return pool.workers, {}

        def check_after(seconds):
            clock.now += seconds
            assert list(pool._check_workers()) == []

        pool.workers, pool.said, pool.check_after, pool._inspect_scheduler = [], said, check_after, inspect_scheduler
        yield pool


def states():
    return [job["state"] for job in json.loads(Path("site.json").read_text() or '{"jobs": []}')["jobs"]]


@pytest.mark.parametrize("directives", [[], ["--clusters=other"]])
def test_jobs_are_followed_and_cancelled_by_id_and_cluster_despite_banners_and_hidden_partitions(site, directives):
    with site(directives=directives) as jobs:
        jobs.top_up("tls://127.0.0.1:1")
        assert jobs.refresh() == {} and [job.id for job in jobs.states] == ["7", "8", "9"]
    assert states() == ["CANCELLED"] * 3


def test_the_guard_cancels_by_id_and_cluster(site, monkeypatch):
    monkeypatch.setenv("SBATCH_CLUSTERS", "other")
    with site() as jobs:
        jobs.top_up("tls://127.0.0.1:1")
        jobs._guard.stdin.close()  # as if this process were killed
        jobs._guard.wait(20)
        assert states() == ["CANCELLED"] * 3


@pytest.mark.parametrize("answer", [TIMED_OUT, f"refused: {TIMED_OUT}"], ids=["taken", "lost"])
def test_a_timeout_is_tried_again_and_leaves_no_duplicate(site, answer):
    with site("", answer) as jobs:
        wait_for(lambda: jobs.top_up("tls://127.0.0.1:1") or len(jobs.states) == 3, 20)
        assert states() == ["PENDING"] * 3 and "Trying again" in jobs.said[0]
    assert states() == ["CANCELLED"] * 3


def test_an_unconfirmed_job_is_looked_for_only_once(site):
    with site("", TIMED_OUT) as jobs:
        for _ in range(4):
            jobs.top_up("tls://127.0.0.1:1")
        assert len(jobs.states) == 3 and len(queries()) == 1


def test_the_first_minute_has_few_queries_and_all_are_for_this_user(pool):
    joining = [f"{job}-{worker}" for job in (7, 8) for worker in range(8)]
    for tick in range(240):
        pool.workers = joining[: tick // 12]
        pool.check_after(0.25)
    assert len(queries()) <= 6 and pool.said[-1] == "Slurm jobs: 2 running."
    assert {query["--user"] for query in queries()} == {pwd.getpwuid(os.getuid()).pw_name}


def test_jobs_whose_launch_failed_are_replaced_but_not_for_ever(pool):
    pool.check_after(0)
    hold_pending_jobs("JobHeldUser")
    pool.check_after(20)
    assert states() == ["PENDING"] * 2
    hold_pending_jobs("launch failed requeued held")
    pool.check_after(20)
    assert states() == ["CANCELLED"] * 2 + ["PENDING"] * 2
    with pytest.raises(InputError, match=r"launch_failed_requeued_held.*--exclude"):
        for _ in range(3):
            hold_pending_jobs("launch_failed_requeued_held")
            pool.check_after(20)
    assert states() == ["CANCELLED"] * 8


def test_a_controller_that_stays_away_is_given_up(site, monkeypatch):
    with site(otherwise=f"refused: {TIMED_OUT}") as jobs:
        jobs.top_up("tls://127.0.0.1:1")
        later = time.monotonic() + module.PATIENCE_SECONDS + 1
        with monkeypatch.context() as patch, pytest.raises(InputError, match=r"taken no job.*Socket timed out"):
            patch.setattr(module.time, "monotonic", lambda: later)
            jobs.top_up("tls://127.0.0.1:1")


def test_at_a_limit_it_goes_on_with_the_jobs_that_were_accepted(site):
    with site("", "", otherwise=LIMIT) as jobs:
        for _ in range(3):
            jobs.top_up("tls://127.0.0.1:1")
        [said] = jobs.said
        assert len(jobs.states) == 2 and "Going on with 2 jobs of 3" in said


@pytest.mark.parametrize(
    ("answer", "advice"),
    [
        (LIMIT, "Wait for your other jobs"),
        (LIMIT.replace("SubmitJobPerUser", "WallDurationPerJob"), "cluster.walltime"),
    ],
)
def test_a_limit_that_allows_no_job_is_named(site, answer, advice):
    with site(otherwise=answer) as jobs, pytest.raises(InputError, match=advice):
        jobs.top_up("tls://127.0.0.1:1")
