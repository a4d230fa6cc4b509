"""Faults, on real processes."""

import contextlib
import json
import os
import random
import signal
import subprocess
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

from tests.helpers import HARNESS, SMALL, all_gone, cli, of_the_living, own, results_in, stored, study_of, wait_for

pytestmark = pytest.mark.slow
LONG = ["runs=100000", "encoding=integer"]
SLOW = """
    import time
    def solve(instance, k, rng, time_limit):
        time.sleep(0.1)
        return rng.choice(instance.n_columns, k, replace=False)
"""


@contextlib.contextmanager
def launched(*arguments):
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    process = subprocess.Popen([*HARNESS, *arguments], **pipes, start_new_session=True)
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def workers_of(process):
    commands = of_the_living(psutil.Process(process.pid).children(), psutil.Process.cmdline)
    return [child for child, command in commands.items() if "popen_loky" in " ".join(command)]


@pytest.mark.parametrize(
    ("send", "number", "jobs"),
    [(os.killpg, signal.SIGINT, 2), (os.kill, signal.SIGINT, 1), (os.kill, signal.SIGTERM, 2)],
)
def test_a_signal_stops_the_sweep_and_keeps_its_runs(send, number, jobs):
    with launched(*LONG, f"jobs={jobs}") as process:
        wait_for(stored)
        workers, before = workers_of(process), stored()
        send(process.pid, number)
        assert process.wait(2) == 128 + number
        wait_for(lambda: all_gone(workers), 10)
        message = process.stderr.read()
    assert "repeat the command to resume" in message and "Traceback" not in message
    assert stored() >= before
    assert not [path for path in Path("outputs").iterdir() if path.is_dir()]


def test_a_long_solve_says_how_it_stands_and_ctrl_c_prints_the_best_so_far():
    dice = random.Random(0)
    Path("hard.dat").write_text("\n".join(" ".join(map(str, dice.sample(range(400), 20))) for _ in range(3000)))
    command = [*HARNESS, "solve", "hard.dat", "--k", "15", "--time-limit", "500", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        progress = next(line for line in process.stderr if line.startswith("After"))
        process.send_signal(signal.SIGINT)
        answer = json.loads(process.communicate(timeout=20)[0])
    assert process.returncode == 130 and int(progress.split()[3]) <= answer["objective"] < answer["upper_bound"]


@pytest.mark.parametrize("holds_the_gil", [False, True])
def test_no_worker_outlives_a_killed_parent(holds_the_gil):
    endless = own("solver", "endless", "def solve(*given): sum(range(10**15))") if holds_the_gil else "mutation=0.5"
    with launched(endless, "generations=1000000000", "jobs=2", *["--config-dir=mine"] * holds_the_gil) as process:
        family = psutil.Process(process.pid).children

        def busy():
            commands = of_the_living(family(recursive=True), psutil.Process.cmdline)
            workers = [one for one, command in commands.items() if "renderer" not in " ".join(command)]
            return sum(times.user > 2.5 for times in of_the_living(workers, psutil.Process.cpu_times).values())

        wait_for(lambda: busy() >= 2)
        children = family(recursive=True)
        process.kill()
        wait_for(lambda: all_gone(children), 10)
    assert len(study_of(*SMALL, "store=outputs/runs.sqlite").runs) == 8


def test_a_sweep_killed_again_and_again_ends_as_an_uninterrupted_one():
    sweep = ["instances.sets=[demo_cx]", "generations=40", "runs=6000", "figures=false"]
    dice, counts = random.Random(0), []
    for kill in range(8):
        with launched(*sweep, "jobs=2") as process:
            if kill % 4:
                wait_for(lambda: stored() > max(counts, default=0) or process.poll() is not None)
            time.sleep(dice.uniform(0, 0.2 if kill % 4 else 1.5))
        counts.append(stored())
    assert counts == sorted(counts) and len(set(counts)) > 3
    cli(*sweep, "output_dir=out")
    assert stored() == 12_000
    assert results_in("out") == results_in(study_of(*sweep).table_of_runs())


def test_a_killed_worker_costs_no_run():
    # The GA converges at once, but is expected to take so long that the workers are processes.
    sweep = [own("solver", "slow", SLOW) + ",ga", *SMALL, "generations=1000000", "runs=12", "figures=false"]
    with launched("-m", *sweep, "jobs=2", "output_dir=out", "--config-dir=mine") as process:
        wait_for(stored)
        workers_of(process)[0].kill()
        assert process.wait(100) == 0
    assert results_in("out") == results_in(study_of(*sweep, config_dir="mine").table_of_runs())


def test_a_run_that_always_kills_its_worker_fails_alone():
    source = """
        import os
        def solve(instance, k, rng, time_limit):
            if k == 2:
                os._exit(1)
            return range(k)
    """
    files = "instances=files", "instances.path=one.dat"
    Path("one.dat").write_text("1 2 3\n4 5 6\n7 8 9\n")
    study = study_of(own("solver", "fatal", source), *files, "k=1,2,3", "runs=1", "jobs=1", config_dir="mine")
    assert sorted(study.table_of_runs()["k"]) == [1, 3]
    assert ["worker died" in failure["error"] for failure in study.failures] == [True]


def test_a_solver_that_kills_every_worker_is_given_up():
    solver = own("solver", "fatal", "import os\ndef solve(*arguments): os._exit(1)")
    study = study_of(f"{solver},greedy", *SMALL, "runs=500", "jobs=2", config_dir="mine")
    assert (len(study.runs), len(study.failures)) == (2, 1000)


def test_a_run_that_raises_is_listed_marked_and_tried_again(tmp_path):
    source = f"""
        import os
        def solve(instance, k, rng, time_limit):
            if rng.random() < 0.4 and not os.path.exists({str(tmp_path / "mended")!r}):
                raise ValueError("no luck")
            return range(k)
    """
    command = own("solver", "flaky", source), *SMALL, "output_dir=out", "--config-dir=mine"
    message = cli(*command, status=1).stderr
    finished = len(pd.read_csv("out/runs.csv"))
    assert 0 < finished < 8 and "k=40 solver=flaky" in message and "ValueError: no luck (flaky.py, line 5)" in message
    assert "†" in Path("out/tables/results.md").read_text() and "no luck" in Path("out/report.html").read_text()
    Path("mended").touch()
    assert f"{finished} reused" in cli(*command, "figures=false").stderr
    assert "†" not in Path("out/tables/results.md").read_text()


def test_two_sweeps_share_a_new_store():
    with launched(*SMALL, "runs=2000") as one, launched(*SMALL, "runs=3000") as other:
        assert (one.wait(150), other.wait(150)) == (0, 0)
    assert stored() == 6000
    short, long = sorted((results_in(path) for path in Path("outputs").iterdir() if path.is_dir()), key=len)
    assert short == [row for row in long if row[1] < 2000]
