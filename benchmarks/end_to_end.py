"""Measure whole commands: their wall time, the share of it in solvers, their memory and their files. Needs Linux."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.reference import ORLIB
from harness.system.resources import ROOT

# This script runs the command in its arguments, waits for all its descendants, and prints their total CPU seconds.
_CPU_TIME_SCRIPT = """
import contextlib, ctypes, os, subprocess, sys
PR_SET_CHILD_SUBREAPER = 36  # makes orphaned descendants children of this process
ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
with contextlib.suppress(ChildProcessError):
    while True:
        os.wait()
print(os.times().children_user + os.times().children_system)
"""


class CommandCost(NamedTuple):
    """The wall time and memory of one command. As text, it reads like "2.9 s, 375 MB"."""

    seconds: float
    peak_megabytes: float  # of the largest process

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.peak_megabytes:.0f} MB"


def _harness_command(*arguments: object) -> list[str]:
    """Return the command line that runs `python -m harness` with these arguments."""
    return [sys.executable, "-m", "harness", *map(str, arguments)]


def _failure(command: list[str]) -> SystemExit:
    """Return the SystemExit that tells the user that this command failed."""
    return SystemExit(f"This command failed. Run it by itself to see why: {' '.join(command)}")


def run_harness(*arguments: object) -> CommandCost:
    """Run the harness with these arguments and no output, and return what that cost. Exit if the command fails."""
    command = _harness_command(*arguments)
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise _failure(command)
    return CommandCost(time.perf_counter() - start, usage.ru_maxrss / 1024)


def seconds_until_results(checkout: str, *arguments: str) -> tuple[float, float]:
    """Run the harness of a checkout, and return the wall seconds until its first line of results and until its end."""
    command = _harness_command(*arguments)
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=checkout, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        line_times = [time.perf_counter() - start for _ in process.stdout]
    if process.returncode:
        raise _failure(command)
    return line_times[0], time.perf_counter() - start


def total_cpu_seconds(*arguments: object) -> float:
    """Run the harness, and return the CPU seconds of all its processes, including any that outlive the command."""
    command = [sys.executable, "-c", _CPU_TIME_SCRIPT, *_harness_command(*arguments)]
    return float(subprocess.check_output(command))


def _solver_seconds(output_folder: Path) -> float:
    """Return the total CPU seconds of the runs in a sweep's output folder."""
    return pd.read_csv(output_folder / "runs.csv", usecols=["cpu_seconds"])["cpu_seconds"].sum()


def _megabytes(path: Path) -> float:
    """Return the size of the file in megabytes."""
    return path.stat().st_size / 1e6


def _warm_up_solve() -> None:
    """Solve a tiny file, so that the next `solve` is not timed with the costs of a first launch."""
    run_harness("solve", "examples/formats/pairs.csv", "--k", 1)


def measure_start_up(folder: Path) -> Iterator[str]:
    """Time --help and a sweep of four cells, both at its first launch and as the median of nine more.

    If MKCP_BESIDE names a folder with a checkout of another release, the sweep is timed there too.
    """
    sweep = ["-m", "encoding=binary,integer", "crossover=onepoint,uniform", "store=null", f"output_dir={folder}/demo"]
    launches = {
        "four-cell command": [str(ROOT), *sweep],
        "figures=false": [str(ROOT), *sweep, "figures=false"],
    }
    other_checkout = os.environ.get("MKCP_BESIDE")
    if other_checkout:
        launches[f"four-cell command in {other_checkout}"] = [other_checkout, *sweep]

    yield f"--help: {run_harness('--help').seconds:.1f} s"
    rounds = np.array([[seconds_until_results(*launch) for launch in launches.values()] for _ in range(10)])
    warm_medians = np.median(rounds[1:], axis=0)
    for name, (_, cold_end), (results, end) in zip(launches, rounds[0], warm_medians, strict=True):
        yield f"{name}: {cold_end:.1f} s at first, then results after {results:.2f} s and the end after {end:.2f} s"


def measure_new_operator(folder: Path) -> Iterator[str]:
    """Compare the first use of an operator, which compiles it, with a launch for which everything is compiled."""
    sweep = ["store=null", f"output_dir={folder}/operator"]
    run_harness(*sweep)  # compiles
    warm_seconds = np.median([run_harness(*sweep).seconds for _ in range(3)])
    for override in ("crossover=twopoint", "crossover=respectful", "selection=tournament", "replacement=elitist"):
        ratio = run_harness(*sweep, override).seconds / warm_seconds
        yield f"first use of {override}: {ratio:.2f} times a warm launch"


def measure_large_matrix(folder: Path) -> Iterator[str]:
    """Measure the CPU time of a sweep of 2,880 configurations and 43,200 short runs, and of its report alone."""
    output_folder = folder / "matrix"
    matrix = (
        "-m encoding=binary,integer crossover=onepoint,twopoint,uniform repair=random,conservative "
        "selection=random,tournament replacement=worst_half,elitist mutation=0,0.1,0.5 evaluations=6000 "
        "generations=null instances=scp6x runs=3"
    )
    sweep = [*matrix.split(), f"data_dir={ORLIB}", f"output_dir={output_folder}"]
    run_harness(*sweep, "population=20", "store=null")  # compiles
    sweep_seconds = total_cpu_seconds(*sweep, "population=range(20,420,20)", f"store={folder}/matrix.sqlite")
    ratio = sweep_seconds / _solver_seconds(output_folder)
    yield f"2,880 configurations: {sweep_seconds:.1f} s of CPU, {ratio:.2f} times that of the solvers"

    page_megabytes = _megabytes(output_folder / "report.html")
    report_seconds = total_cpu_seconds("report", output_folder)
    yield f"report alone: {report_seconds:.1f} s of CPU; the page is {page_megabytes:.1f} MB"


def measure_paper(folder: Path) -> Iterator[str]:
    """Time experiment=paper on two cores and on one, then with all runs stored, and then its report alone."""
    output_folder = folder / "paper"
    sweep = ["experiment=paper", f"data_dir={ORLIB}", f"output_dir={output_folder}"]
    run_harness(*sweep, "runs=1", "store=null")  # compiles

    wall_seconds = {}
    solver_shares = {}
    for jobs in (2, 1):
        cost = run_harness(*sweep, f"jobs={jobs}", f"store={folder}/{jobs}.sqlite")
        solver_seconds = _solver_seconds(output_folder)
        wall_seconds[jobs] = cost.seconds
        solver_shares[jobs] = solver_seconds / cost.seconds / jobs
        yield f"paper, jobs={jobs}: {cost}, {solver_seconds:.0f} s or {solver_shares[jobs]:.0%} in solvers"

    speedup = wall_seconds[1] / wall_seconds[2]
    # The runs are the same in both sweeps, so a difference in their CPU time is the machine's drift.
    speedup_without_drift = 2 * solver_shares[2] / solver_shares[1]
    yield f"jobs=2 is {speedup:.2f} times as fast; {speedup_without_drift:.2f} at equal CPU speed"
    yield f"paper, all stored: {run_harness(*sweep, f'store={folder}/2.sqlite')}"
    yield f"report alone: {run_harness('report', output_folder)}"
    yield ", ".join(f"{name}: {_megabytes(folder / name):.1f} MB" for name in ("2.sqlite", "paper/report.html"))


def measure_paper_beside(folder: Path) -> Iterator[str]:
    """Compare the share of experiment=paper on two cores that is in solvers with that of the checkout MKCP_BESIDE."""
    other_checkout = os.environ.get("MKCP_BESIDE")
    if not other_checkout:
        yield "paper beside another release: skipped, since MKCP_BESIDE names no checkout"
        return
    shares = []
    for number, checkout in enumerate((str(ROOT), other_checkout)):
        output_folder = folder / f"beside{number}"
        sweep = ["experiment=paper", "jobs=2", f"data_dir={ORLIB}", f"output_dir={output_folder}"]
        seconds_until_results(checkout, *sweep, "runs=1", "store=null")  # compiles
        results, end = seconds_until_results(checkout, *sweep, f"store={output_folder}.sqlite")
        shares.append(_solver_seconds(output_folder) / end / 2)
        yield f"paper in {checkout}: results at {results:.1f} s, the end at {end:.1f} s, {shares[-1]:.0%} in solvers"
    yield f"the share in solvers is {shares[0] / shares[1]:.2f} times that of {other_checkout}"


def measure_tiny_runs(folder: Path) -> Iterator[str]:
    """Time sweeps of very many runs that do almost nothing, which shows what the harness adds to each run."""
    sweep = ["instances.sets=[demo_ax]", "k=2", "population=2", "generations=0", f"output_dir={folder}/tiny"]
    for run_count in (2, 50_000, 500_000):
        runs_per_instance = run_count // 2  # the set has two instances
        cost = run_harness(*sweep, f"runs={runs_per_instance}", f"store={folder}/tiny{run_count}.sqlite")
        yield f"{run_count:,} tiny runs: {cost}"


def measure_large_input(folder: Path) -> Iterator[str]:
    """Time `solve` on the four files of `write_large_inputs`."""
    # Another process writes the files, because the peak memory of a child starts from that of its parent.
    function = write_large_inputs.__name__
    script = f"from {__spec__.name} import {function}; {function}({str(folder)!r})"
    subprocess.run([sys.executable, "-c", script], check=True)
    _warm_up_solve()
    for name in ("wide.dat", "tall.dat", "wide.csv", "tall.csv"):
        greedy_cost = run_harness("solve", folder / name, "--k", 1, "--solver", "greedy")
        run_harness("solve", folder / name, "--k", 100)  # compiles
        full_cost = run_harness("solve", folder / name, "--k", 100)
        yield f"{name}: read and greedy {greedy_cost}; k = 100 {full_cost}"


def write_large_inputs(folder: str) -> None:
    """Write a "wide" instance of 5,000 elements and 1,000,000 sets with 10 million entries, and its "tall" transpose.

    Each is written as a CSV file of pairs, and as a .dat file with one set per line.
    """
    set_count = 1_000_000
    set_size = 10
    block_size = 500  # a set has one element from each of ten blocks, so its elements all differ
    offsets = np.random.default_rng(0).integers(0, block_size, (set_count, set_size))
    wide_elements = (offsets + np.arange(set_size) * block_size).ravel()
    wide_sets = np.arange(len(wide_elements)) // set_size

    for name, sets, elements in (("wide", wide_sets, wide_elements), ("tall", wide_elements, wide_sets)):
        pd.DataFrame({"set": sets, "element": elements}).to_csv(f"{folder}/{name}.csv", index=False)
        set_ends = np.bincount(sets).cumsum()
        elements_by_set = np.split(elements[sets.argsort(kind="stable")], set_ends[:-1])
        lines = [" ".join(map(str, members.tolist())) for members in elements_by_set]
        Path(folder, f"{name}.dat").write_text("\n".join(lines))


def measure_many_places(folder: Path) -> Iterator[str]:
    """Time `solve` on 200,000 generated places, with about 50 in reach of each."""
    place_count = 200_000
    rng = np.random.default_rng(0)
    places = {
        "lon": rng.uniform(0, 1, place_count),
        "lat": rng.uniform(0, 1, place_count),
        "people": rng.integers(1, 99, place_count),
    }
    pd.DataFrame(places).round(7).to_csv(folder / "places.csv", index_label="id")

    command = ["solve", folder / "places.csv", "--radius", 1, "--weights", "people"]
    _warm_up_solve()
    yield f"200,000 places, read and greedy: {run_harness(*command, '--k', 1, '--solver', 'greedy')}"
    run_harness(*command, "--k", 1000)  # compiles
    yield f"k = 1,000, with the page: {run_harness(*command, '--k', 1000, '--output-dir', folder / 'page')}"


# Each part takes a temporary folder, and yields the lines to print.
_PARTS = {
    "start_up": measure_start_up,
    "new_operator": measure_new_operator,
    "large_matrix": measure_large_matrix,
    "paper": measure_paper,
    "paper_beside": measure_paper_beside,
    "tiny_runs": measure_tiny_runs,
    "large_input": measure_large_input,
    "many_places": measure_many_places,
}


def main() -> None:
    """Run the measurements named on the command line with a fresh cache folder, and print their results."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(_PARTS), help=f"any of {', '.join(_PARTS)}; default: all")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["MKCP_CACHE_DIR"] = f"{folder}/cache"
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        for name in options.parts:
            for line in _PARTS[name](Path(folder)):
                print(line, flush=True)


if __name__ == "__main__":
    main()
