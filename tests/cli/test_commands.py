import csv
import json
import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import EXAMPLES, HARNESS, ROOT, SMALL, cli, obeying_permissions, own, stored

USERS_COMMAND = ["-m", "encoding=binary,integer", "crossover=onepoint,uniform"]
COLUMNS = (
    "instance_set instance tightness k solver encoding crossover repair population generations run seed objective "
    "cpu_seconds evaluations solution"
)
PAIRS = EXAMPLES / "formats" / "pairs.csv"


@pytest.mark.slow
def test_the_users_command_runs_from_a_wheel_in_a_folder_with_a_conf_of_its_own(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", "dist", ROOT], check=True)
    venv.create("env")
    python = tmp_path / "env" / "bin" / "python"
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    install = [sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index"]
    subprocess.run([*install, *Path("dist").glob("*.whl")], check=True, env=env)
    [packages] = Path("env").glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    Path("work/conf").mkdir(parents=True)
    Path("work/conf/config.yaml").write_text("something: else")
    done = subprocess.run(
        [python, "-m", "harness", *USERS_COMMAND], cwd="work", env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "These instances are generated, not OR-Library's. For the real ones, add instances=paper." in done.stderr
    assert done.stdout.startswith("Table 3") and done.stdout.count("\n0.8  demo_ax") == 2
    [folder] = Path("work/outputs").glob("*/")
    runs = pd.read_csv(folder / "runs.csv")
    assert (len(runs), list(runs.columns[:16])) == (720, COLUMNS.split())
    assert all((folder / name).exists() for name in ("summary.csv", "config.yaml", "tables/table4.tex", "report.html"))


def test_help_lists_the_groups_and_imports_nothing_heavy():
    done = cli("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert all(word in done.stdout for word in ("conservative", "scpnrhx", "baselines", " ".join(USERS_COMMAND)))
    assert "harness.system.resources" in done.stderr
    assert not any(f" {name}" in done.stderr for name in ("numpy", "hydra", "pandas"))


def test_flags_may_stand_among_overrides():
    assert cli("runs=7", "-m", "k=1,2", "--cfg", "job").stdout.count("runs: 7") == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["encoding=binary,integer"], "Add -m"),
        (["--multrun"], "Did you mean '--multirun'?"),
        (["reprot", "x"], "Did you mean 'report'?"),
        (["report", "nowhere"], "Cannot read nowhere/sweep.json"),
        (["fetch", "scp4"], "Did you mean"),
        (["solve", PAIRS], "--k"),
        (["solve", "missing.csv", "--k", "1"], "Cannot read missing.csv"),
        (["solve", PAIRS, "--k", "0"], "k must be"),
        (["solve", PAIRS, "--k", "1", "--solver", "gredy"], "Did you mean 'greedy'?"),
        (["solve", EXAMPLES / "formats" / "distances.csv", "--k", "1"], "Say --radius R"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(arguments, words):
    done = cli(*arguments, status=2)
    assert done.stdout == "" and done.stderr.count("Error: ") == 1 and words in done.stderr
    assert not list(Path().iterdir())


def test_another_signal_does_not_make_an_error_pass_for_an_interrupt():
    script = """
import signal, time
from harness.cli import main, solve
def run(arguments):
    signal.signal(signal.SIGALRM, lambda *_: None)
    signal.raise_signal(signal.SIGALRM)
    time.sleep(0.2)
    raise main.InputError("the real cause")
solve.run = run
raise SystemExit(main.main(["solve"]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (2, "Error: the real cause\n")


def test_a_folder_that_cannot_be_written_stops_the_sweep_before_any_run():
    Path("locked").mkdir(0o555)
    assert "Cannot write to locked" in cli(*SMALL, "output_dir=locked", status=2, preexec_fn=obeying_permissions).stderr
    assert stored() == 0


def test_solve_prints_names_gains_and_what_is_left():
    done = cli("solve", PAIRS, "--k", 1)
    assert "pairs of set and element: 3 sets, 5 elements" in done.stderr
    assert done.stdout.splitlines()[2].split() == ["Süd", "7", "80.0%"]
    assert "7 of 8.75" in done.stdout and "This is optimal" in done.stdout and "hall, roof" in done.stdout


def test_a_k_larger_than_needed_is_no_error():
    answer = json.loads(cli("solve", PAIRS, "--k", 99, "--json").stdout)
    assert (answer["columns"], answer["gains"], answer["optimal"]) == (["Süd", "Nord", "Ost"], [7, 1.5, 0.25], True)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["local_search", "exact"])
def test_san_francisco_is_solved_with_one_command(samples, solver):
    path = samples / "samples" / "sf_distances.csv"
    done = cli("solve", path, "--k", 4, "--radius", 5000, "--weights", "demand", "--solver", solver, "--json")
    answer = json.loads(done.stdout)
    rows = [row for row in csv.DictReader(path.read_text().splitlines()) if row["name"] in answer["columns"]]
    covered = {row["DestinationName"]: int(row["demand"]) for row in rows if float(row["distance"]) <= 5000}
    assert answer["objective"] == sum(covered.values()) == 875_247 <= answer["upper_bound"]
    assert (answer["total"], len(answer["uncovered"])) == (955_113, 21)
    assert answer["optimal"] or solver != "exact"


@pytest.mark.slow
def test_a_failed_sweep_piped_into_head_keeps_its_status():
    solver = own("solver", "bad", "def solve(*given): raise ValueError")
    command = [*HARNESS, solver, "-cd", "mine", *SMALL]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        process.stdout.close()
        assert process.wait() == 1


def test_disabling_numba_gets_a_message():
    assert "Unset it" in cli(*SMALL, status=2, env={"NUMBA_DISABLE_JIT": "1"}).stderr


def test_a_path_in_the_home_of_nobody_gets_a_message():
    assert "no such user" in cli("report", "~nobody_has_this_name/out", status=2).stderr
