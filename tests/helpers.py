import contextlib
import ctypes
import itertools
import os
import shutil
import sqlite3
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

from harness.sweep.prepare import prepare_sweep
from harness.sweep.runner import run_and_store
from harness.system.console import silence

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
HARNESS = [sys.executable, "-m", "harness"]
SMALL = ["instances.sets=[demo_ax]", "population=20", "generations=10", "runs=4"]


def skip_unless(condition, reason):
    if not condition:
        (pytest.fail if os.environ.get("MKCP_NO_SKIPS") else pytest.skip)(reason)


def tool(name):
    skip_unless(shutil.which(name), f"needs {name} on the PATH")
    return shutil.which(name)


def cli(*arguments, status=0, env=None, **options):
    command = [*HARNESS, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, env=os.environ | (env or {}), **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def study_of(*overrides, config_dir=None, entries=None, notify=silence):
    sweep = prepare_sweep(["store=null", *overrides], True, [Path(config_dir)] if config_dir else [], notify, entries)
    return run_and_store(sweep, "python -m harness " + " ".join(overrides), notify, progress=False)


def results_in(runs):
    """The rows of a runs.csv, or of a frame like it, without what a clock decides."""
    if not isinstance(runs, pd.DataFrame):
        runs = pd.read_csv(Path(runs) / "runs.csv")
    return runs[["cell", "run", "seed", "objective", "evaluations", "solution"]].to_numpy().tolist()


def own(group, name, source, **options):
    """Write a user's operator or solver into the folder `mine`, and return the override that picks it."""
    folder = Path("mine", group)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.py").write_text(textwrap.dedent(source))
    (folder / f"{name}.yaml").write_text("".join(f"{k}: {v}\n" for k, v in {"file": f"{name}.py", **options}.items()))
    return f"{group}={name}"


def stored(path="outputs/runs.sqlite"):
    if not Path(path).exists():
        return 0
    with contextlib.closing(sqlite3.connect(path, timeout=30)) as database:
        if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'runs'").fetchall():
            return 0
        return database.execute("SELECT COUNT(*) FROM runs").fetchone()[0]


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def of_the_living(processes, question):
    """The answer for each process that has not ended meanwhile."""
    answers = {}
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            answers[process] = question(process)
    return answers


def all_gone(processes):
    return set(of_the_living(processes, psutil.Process.status).values()) <= {psutil.STATUS_ZOMBIE}


def obeying_permissions():
    """For `preexec_fn`: makes root respect file modes, by dropping CAP_DAC_OVERRIDE."""
    if os.geteuid() == 0:
        assert ctypes.CDLL(None).prctl(24, 1, 0, 0, 0) == 0


def random_matrix(seed, m, n, density):
    return np.random.RandomState(seed).rand(m, n) < density


def plain_coverage(matrix, columns, weights=None):
    return sum(1 if weights is None else weights[i] for i, row in enumerate(matrix) if any(row[j] for j in columns))


def brute_force(matrix, k, weights=None):
    weights = np.ones(len(matrix), int) if weights is None else np.asarray(weights)
    choices = itertools.combinations(range(matrix.shape[1]), k)
    return max(weights[matrix[:, list(columns)].any(axis=1)].sum() for columns in choices)
