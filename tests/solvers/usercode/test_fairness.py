"""Users' solvers that would get an unfair table from a trusting harness."""

from pathlib import Path

import pandas as pd
import psutil
import pytest

from harness.report.statistics.ranking import rank_configurations
from harness.report.statistics.summary import Summary
from harness.report.tables.results import results_table
from tests.helpers import all_gone, cli, of_the_living, own, results_in, study_of, wait_for
from tests.studies import headline

pytestmark = pytest.mark.slow
ONE = ["instances=files", "instances.path=one.dat", "k=2", "runs=2", "population=4", "generations=1"]
BURN = """
import concurrent.futures, multiprocessing, os, subprocess, sys, threading, time
def burn(seconds=0.2):
    start = time.thread_time()
    while time.thread_time() - start < seconds: pass
BUSY = [sys.executable, "-c", "import time\\nwhile time.process_time() < 0.2: pass"]
"""
BEST, WORST = "[2, 3]", "[0, 1]"  # they cover 7 and 3


@pytest.fixture(autouse=True)
def instance_file(in_an_empty_folder):
    Path("one.dat").write_text("1\n2 3\n4 5 6\n7 8 9 10\n")


def solver(body, name="mine", **options):
    lines = "".join(f"    {line}\n" for line in body.split("\n"))
    return own("solver", name, f"{BURN}def solve(instance, k, rng, time_limit):\n{lines}", **options)


def run(*overrides):
    return study_of(*ONE, *overrides, config_dir="mine")


@pytest.mark.parametrize(
    "work",
    [
        "subprocess.run(BUSY)",
        "subprocess.Popen(BUSY, stdout=subprocess.PIPE).stdout.read()",
        "one = threading.Thread(target=burn); one.start(); one.join()",
        "with multiprocessing.Pool(2) as pool: pool.map(burn, [0.1, 0.1])",
        "with multiprocessing.get_context('spawn').Pool(1) as pool: pool.map(burn, [0.2])",
        "import joblib; joblib.Parallel(2)(joblib.delayed(burn)(0.1) for _ in range(2))",
    ],
)
def test_cpu_in_threads_and_processes_is_counted(work):
    study = run(solver(f"{work}\nreturn {BEST}"), "jobs=1")
    assert not study.failures and len(study.runs) == 2 and study.runs["cpu_seconds"].min() >= 0.195


def test_a_run_that_overruns_counts_with_its_best_within_the_limit():
    study = run(
        solver(f"instance.coverage({WORST}); burn(0.3); instance.coverage({BEST})\nreturn {BEST}"), "time_limit=0.1"
    )
    assert study.table_of_runs()[["objective", "overran", "late"]].to_numpy().tolist() == [[3, True, False]] * 2
    assert "2 runs overran" in " ".join(results_table(Summary(study)).notes)


@pytest.mark.parametrize("fault", ["burn(0.3)", "assert rng.random() < 0.5"], ids=["late", "failing"])
def test_neither_lateness_nor_failure_wins(fault):
    solver(f"return {WORST}", "honest")
    study = run(f"{solver(f'{fault}; return {BEST}')},honest", "time_limit=0.1", "runs=6")
    summary = Summary(study)
    assert study.runs["objective"].max() == 7 and list(
        map(summary.label, rank_configurations(summary).configurations)
    ) == ["honest"]
    assert [cell.text for row in results_table(summary).rows for cell in row if cell.bold] == ["3.00"]
    assert "Not ranked: “mine”" in headline(study)


def test_a_hanging_run_is_stopped_with_its_children_and_the_rest_is_reported():
    hang = "open('pids', 'a').write(f\"{subprocess.Popen(['sleep', '999']).pid} {os.getpid()} \"); time.sleep(999)"
    sweep = *ONE, f"{solver(hang)},greedy", "deadline=1", "output_dir=out"
    message = cli("-m", *sweep, "--config-dir=mine", status=1).stderr
    assert "stopped after 1 s" in message and "solver=mine base_seed=0, 2 runs: Stopped at the deadline" in message
    assert pd.read_csv("out/runs.csv")["solver"].tolist() == ["greedy"]
    pids = list(map(int, Path("pids").read_text().split()))
    assert len(pids) == 4
    wait_for(lambda: all_gone(of_the_living(pids, psutil.Process).values()), 20)


@pytest.mark.parametrize(
    ("file", "use", "options"),
    [
        ("mine/solver/helper.py", "import helper; return helper.answer", {}),
        ("mine/lib/deep.py", "from lib.deep import answer; return answer", {}),
        ("script.py", "return eval(subprocess.check_output([sys.executable, 'script.py']))", {}),
        ("data.txt", "return eval(open('data.txt').readline()[9:])", {}),
        ("mine/hidden.txt", "return eval(os.popen('cat mine/hid*').readline()[9:])", {"needs": "[hidden.txt]"}),
    ],
)
def test_runs_are_made_again_when_what_they_used_changes(file, use, options):
    sweep, found = (solver(use, **options), "store=runs.sqlite"), []
    Path(file).parent.mkdir(exist_ok=True)
    for answer in (BEST, BEST, WORST):
        Path(file).write_text(f"answer = {answer}\nif __name__ == '__main__': print(answer)")
        found.append(run(*sweep).runs)
    assert [set(runs["objective"]) for runs in found] == [{7}, {7}, {3}]
    assert found[0]["cpu_seconds"].tolist() == found[1]["cpu_seconds"].tolist()


def test_a_solver_may_import_the_users_own_package_named_solvers():
    Path("solvers").mkdir()
    Path("solvers/__init__.py").touch()
    Path("solvers/best.py").write_text(f"answer = {BEST}")
    cli(*ONE, solver("from solvers.best import answer\nreturn answer"), "output_dir=out", "--config-dir=mine")
    assert set(pd.read_csv("out/runs.csv")["objective"]) == {7}


def test_global_generators_repeat_inside_compiled_code():
    source = """
        import random, numba, numpy as np
        @numba.njit
        def draw(): return np.random.randint(2), 2 + random.randrange(2)
        def solve(*given): return draw()
    """
    first, second = (results_in(run(own("solver", "drawn", source), "runs=12", f"jobs={jobs}").runs) for jobs in (1, 2))
    assert first == second and len({row[-1] for row in first}) > 2


@pytest.mark.parametrize(("budget", "spent", "objective"), [("null", 501, 7), (501, 501, 7), (500, 500, 3)])
def test_we_count_evaluations_and_stop_a_solver_that_has_spent_them(budget, spent, objective):
    body = f"""for columns in [{WORST}] * 500 + [{BEST}]:
    try: instance.coverage(columns)
    except Exception: pass
return dict(columns={BEST}, evaluations=1)"""
    runs = run(solver(body), f"evaluations={budget}").runs
    assert runs[["evaluations", "objective", "counting"]].to_numpy().tolist() == [[spent, objective, "whole"]] * 2


def test_evaluations_in_a_pool_count_against_the_budget():
    body = f"with multiprocessing.Pool(2) as pool: pool.map(instance.coverage, [{BEST}] * 900)\nreturn {WORST}"
    assert run(solver(body), "evaluations=300").runs[["evaluations", "objective"]].to_numpy().tolist() == [[300, 7]] * 2


def test_a_solver_that_reads_the_matrix_is_not_comparable_in_evaluations():
    study = run(
        f"{solver(f'instance.to_sparse(); instance.coverage({BEST}); return {BEST}')},ga,greedy", "evaluations=5"
    )
    assert [row[-1].text for row in results_table(Summary(study)).rows] == ["n/a", "5", "n/a"]


def test_unequal_effort_is_said_with_the_fair_budget_and_an_idle_limit_is_called_idle():
    solver(f"return max([{BEST}] * 90, key=instance.coverage)", "many")
    study = run(f"{solver(f'return max([{WORST}] * 9, key=instance.coverage)')},many", "time_limit=50")
    table = results_table(Summary(study))
    assert "from 9 to 90 evaluations" in headline(study) and "evaluations=9 " in " ".join(table.notes)
    assert "time limit 50 s that no run reached" in table.caption
