"""Measure the wait between editing three tiny numba solvers and having their report, beside an earlier release."""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from harness.system.resources import ROOT

_SWAP_SEARCH = """
import numba
import numpy as np

@numba.njit
def solve(evaluate, n_columns, k, rng):
    order = np.arange(n_columns)
    current = evaluate(order[:k])
    for step in range(STEPS):
        inside, outside = {positions}
        order[inside], order[outside] = order[outside], order[inside]
        objective = evaluate(order[:k])
        if {acceptance}:
            current = objective
        else:
            order[inside], order[outside] = order[outside], order[inside]
"""
_RANDOM_POSITIONS = "np.random.randint(0, k), np.random.randint(k, n_columns)"
_SOURCES = {
    "climbing": _SWAP_SEARCH.format(
        positions="rng.integers(0, k), rng.integers(k, n_columns)", acceptance="objective >= current"
    ),
    "annealing": _SWAP_SEARCH.format(
        positions=_RANDOM_POSITIONS, acceptance="np.random.random() < np.exp((objective - current) * step / 50)"
    ),
    "walking": _SWAP_SEARCH.format(positions=_RANDOM_POSITIONS, acceptance="objective >= current - 1"),
}


def _edit_solvers(folder: Path, edit_number: int) -> None:
    """Write the three solvers into the config folder `mine`, with a number of steps that differs for each edit."""
    solver_folder = folder / "mine" / "solver"
    solver_folder.mkdir(parents=True, exist_ok=True)
    for name, source in _SOURCES.items():
        (solver_folder / f"{name}.py").write_text(source.replace("STEPS", str(200 + edit_number)))
        (solver_folder / f"{name}.yaml").write_text(f"file: {name}.py\n")


def _seconds_of_launch(checkout: Path, folder: Path, jobs: int) -> float:
    """Return the wall time of a sweep of 90 runs that the harness of this checkout makes in this folder."""
    sweep = ["-m", "--config-dir=mine", f"solver={','.join(_SOURCES)}", "instances.sets=[gen4x]", "runs=3"]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    start = time.perf_counter()
    command = [sys.executable, "-m", "harness", *sweep, f"jobs={jobs}"]
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def main() -> None:
    """Launch the sweep in turns with this checkout and the other one, and print their median times and the ratio."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="a folder with a checkout of the earlier release")
    parser.add_argument("--launches", type=int, default=3, help="timed launches of each, for each number of jobs")
    parser.add_argument("--warm", action="store_true", help="skip the untimed launch that fills the kernel cache")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as temporary_folder:
        checkouts = {Path(temporary_folder, "this"): ROOT, Path(temporary_folder, "release"): options.release.resolve()}
        edit_numbers = itertools.count()

        def edit_and_launch(jobs: int) -> list[float]:
            """Edit the solvers and launch the sweep with each checkout, and return the times."""
            edit_number = next(edit_numbers)
            for folder in checkouts:
                _edit_solvers(folder, edit_number)
            return [_seconds_of_launch(checkout, folder, jobs) for folder, checkout in checkouts.items()]

        if not options.warm:
            edit_and_launch(jobs=2)
        for jobs in (2, 1):
            seconds, release_seconds = np.median([edit_and_launch(jobs) for _ in range(options.launches)], axis=0)
            ratio = seconds / release_seconds
            print(f"jobs={jobs}: {seconds:.1f} s, which is {ratio:.2f} of the release's {release_seconds:.1f} s")


if __name__ == "__main__":
    main()
