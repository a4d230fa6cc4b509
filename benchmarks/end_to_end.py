"""Whole commands: wall time, the share of it in solvers, memory and file sizes. Needs Linux."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.reference import ORLIB
from harness.system.resources import ROOT

_WITH_ORPHANS = """
import contextlib, ctypes, os, subprocess, sys
ctypes.CDLL(None).prctl(36, 1)  # orphans become our children
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
with contextlib.suppress(ChildProcessError):
    while True:
        os.wait()
print(os.times().children_user + os.times().children_system)
"""


def timed(*arguments: object) -> tuple[float, str]:
    """Wall seconds, and a phrase with those and the peak memory of the largest process."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "harness", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {' '.join(command)}")
    seconds = time.perf_counter() - start
    return seconds, f"{seconds:.1f} s, {usage.ru_maxrss / 1024:.0f} MB"


def until_results(checkout: str, *arguments: str) -> tuple[float, float]:
    """Wall seconds until the first line of results, and until the end."""
    start, command = time.perf_counter(), [sys.executable, "-m", "harness", *arguments]
    with subprocess.Popen(command, cwd=checkout, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        times = [time.perf_counter() - start for _ in process.stdout or ()]
    if process.returncode:
        raise SystemExit(f"Failed: {' '.join(command)}")
    return times[0], time.perf_counter() - start


def start_up(folder: Path) -> Iterator[str]:
    """Beside the release that MKCP_BESIDE names, if any: a folder with a checkout of it."""
    command = "-m", "encoding=binary,integer", "crossover=onepoint,uniform", "store=null", f"output_dir={folder}/demo"
    launches = {"four-cell command": (str(ROOT), *command), "figures=false": (str(ROOT), *command, "figures=false")}
    if beside := os.environ.get("MKCP_BESIDE"):
        launches[f"four-cell command in {beside}"] = beside, *command
    yield f"--help: {timed('--help')[0]:.1f} s"
    seconds = np.array([[until_results(*launch) for launch in launches.values()] for _ in range(10)])
    for name, cold, (shown, ended) in zip(launches, seconds[0], np.median(seconds[1:], axis=0), strict=True):
        yield f"{name}: {cold[1]:.1f} s at first, then results after {shown:.2f} s and the end after {ended:.2f} s"


def new_operator(folder: Path) -> Iterator[str]:
    """The first use of another operator, against a launch with everything compiled."""
    command = "store=null", f"output_dir={folder}/operator"
    warm = np.median([timed(*command)[0] for _ in range(4)][1:])
    for override in ("crossover=twopoint", "crossover=respectful", "selection=tournament", "replacement=elitist"):
        yield f"first use of {override}: {timed(*command, override)[0] / warm:.2f} times a warm launch"


def cpu_seconds_of(*arguments: object) -> float:
    """Of a command with all its processes, also those that it leaves to end by themselves."""
    command = [sys.executable, "-c", _WITH_ORPHANS, sys.executable, "-m", "harness", *map(str, arguments)]
    return float(subprocess.check_output(command))


def large_matrix(folder: Path) -> Iterator[str]:
    """2,880 configurations and 43,200 short runs."""
    matrix = (
        "-m encoding=binary,integer crossover=onepoint,twopoint,uniform repair=random,conservative "
        "selection=random,tournament replacement=worst_half,elitist mutation=0,0.1,0.5 evaluations=6000 "
        "generations=null instances=scp6x runs=3"
    )
    command = *matrix.split(), f"data_dir={ORLIB}", f"output_dir={folder}/matrix"
    timed(*command, "population=20", "store=null")  # compiles
    total = cpu_seconds_of(*command, "population=range(20,420,20)", f"store={folder}/matrix.sqlite")
    solving = pd.read_csv(folder / "matrix" / "runs.csv", usecols=["cpu_seconds"])["cpu_seconds"].sum()
    yield f"2,880 configurations: {total:.1f} s of CPU, {total / solving:.2f} times that of the solvers"
    size = (folder / "matrix" / "report.html").stat().st_size
    yield f"report alone: {cpu_seconds_of('report', folder / 'matrix'):.1f} s of CPU; the page is {size / 1e6:.1f} MB"


def many_places(folder: Path) -> Iterator[str]:
    """200,000 generated places, with about 50 in reach of each."""
    dice = np.random.default_rng(0)
    places = {
        "lon": dice.uniform(0, 1, 200_000),
        "lat": dice.uniform(0, 1, 200_000),
        "people": dice.integers(1, 99, 200_000),
    }
    pd.DataFrame(places).round(7).to_csv(folder / "places.csv", index_label="id")
    command = "solve", folder / "places.csv", "--radius", 1, "--weights", "people"
    timed("solve", "examples/formats/pairs.csv", "--k", 1)
    yield f"200,000 places, read and greedy: {timed(*command, '--k', 1, '--solver', 'greedy')[1]}"
    timed(*command, "--k", 1000)
    yield f"k = 1,000, with the page: {timed(*command, '--k', 1000, '--output-dir', folder / 'page')[1]}"


def paper(folder: Path) -> Iterator[str]:
    command = "experiment=paper", f"data_dir={ORLIB}", f"output_dir={folder}/paper"
    timed(*command, "runs=1", "store=null")  # compiles
    walls, shares = {}, {}
    for jobs in (2, 1):
        walls[jobs], phrase = timed(*command, f"jobs={jobs}", f"store={folder}/{jobs}.sqlite")
        solving = pd.read_csv(folder / "paper" / "runs.csv", usecols=["cpu_seconds"])["cpu_seconds"].sum()
        shares[jobs] = solving / walls[jobs] / jobs
        yield f"paper, jobs={jobs}: {phrase}, {solving:.0f} s or {shares[jobs]:.0%} in solvers"
    # The runs are the same in both, so a difference in their CPU time is the machine's drift.
    yield f"jobs=2 is {walls[1] / walls[2]:.2f} times as fast; {2 * shares[2] / shares[1]:.2f} at equal CPU speed"
    yield f"paper, all stored: {timed(*command, f'store={folder}/2.sqlite')[1]}"
    yield f"report alone: {timed('report', folder / 'paper')[1]}"
    yield ", ".join(
        f"{name}: {(folder / name).stat().st_size / 1e6:.1f} MB" for name in ("2.sqlite", "paper/report.html")
    )


def tiny_runs(folder: Path) -> Iterator[str]:
    tiny = "instances.sets=[demo_ax]", "k=2", "population=2", "generations=0", f"output_dir={folder}/tiny"
    for count in (2, 50_000, 500_000):
        yield f"{count:,} tiny runs: {timed(*tiny, f'runs={count // 2}', f'store={folder}/tiny{count}.sqlite')[1]}"


def large_input(folder: Path) -> Iterator[str]:
    """5,000 elements by 1,000,000 sets with 10 million entries, and its transpose."""
    # In a process of its own: a child's peak memory starts from its parent's.
    subprocess.run([sys.executable, "-c", f"import {__spec__.name} as m; m.write_large({str(folder)!r})"], check=True)
    timed("solve", "examples/formats/pairs.csv", "--k", 1)
    for name in ("wide.dat", "tall.dat", "wide.csv", "tall.csv"):
        reading = timed("solve", folder / name, "--k", 1, "--solver", "greedy")[1]
        timed("solve", folder / name, "--k", 100)  # compiles
        yield f"{name}: read and greedy {reading}; k = 100 {timed('solve', folder / name, '--k', 100)[1]}"


def write_large(folder: str) -> None:
    elements = (np.random.default_rng(0).integers(0, 500, (1_000_000, 10)) + np.arange(10) * 500).ravel()
    sets = np.arange(len(elements)) // 10
    for name, (owners, members) in {"wide": (sets, elements), "tall": (elements, sets)}.items():
        pairs = pd.DataFrame({"set": owners, "element": members})
        pairs.to_csv(f"{folder}/{name}.csv", index=False)
        lines = np.split(members[owners.argsort(kind="stable")], np.bincount(owners).cumsum()[:-1])
        Path(folder, f"{name}.dat").write_text("\n".join(" ".join(map(str, line.tolist())) for line in lines))


def main() -> None:
    parts = {
        part.__name__: part
        for part in (start_up, new_operator, large_matrix, paper, tiny_runs, large_input, many_places)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=f"of {', '.join(parts)}; default: all")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["MKCP_CACHE_DIR"] = f"{folder}/cache"
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        for name in parser.parse_args().parts:
            for line in parts[name](Path(folder)):
                print(line, flush=True)


if __name__ == "__main__":
    main()
