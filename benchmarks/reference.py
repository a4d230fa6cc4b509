"""The yardstick, our reference tables, and where other people's instances are."""

import csv
import os
import subprocess
from pathlib import Path

import numpy as np

from harness.instances.orlib import data_folder, fetch_missing
from harness.system.console import notice

_HERE = Path(__file__).resolve().parent
ORLIB = data_folder(None)
SAMPLES = Path(os.environ.get("MKCP_SAMPLES_DIR") or ORLIB.parent)  # holds samples/, places/ and budgeted/


def read_reference(name: str) -> list[dict[str, str]]:
    with (_HERE / "reference_data" / name).open(newline="") as file:
        return list(csv.DictReader(file))


def orlib_file(name: str) -> Path:
    """Downloaded if the data folder lacks it."""
    fetch_missing([name], ORLIB, notice)
    return ORLIB / f"{name}.txt"


def build_yardstick(folder: Path, architecture: str = "native", median: bool = False) -> Path:
    program, source = folder / "plain_ga", _HERE / "plain_ga.c"
    flags = "-O3", f"-march={architecture}", *["-DMEDIAN"] * median
    subprocess.run(["cc", *flags, "-o", str(program), str(source)], check=True)
    return program


def run_yardstick(program: Path, *arguments: object) -> np.ndarray:
    """A row of objective and CPU seconds for each run."""
    output = subprocess.run([program, *map(str, arguments)], capture_output=True, check=True).stdout
    return np.array(output.split(), float).reshape(-1, 2)


def plain_columns(path: Path) -> dict[int, set[int]]:
    """The rows of each column of an scp file, read with none of the harness's code."""
    numbers = iter(map(int, path.read_text().split()))
    m, n = next(numbers), next(numbers)
    columns: dict[int, set[int]] = {column: set() for column, _ in zip(range(1, n + 1), numbers, strict=False)}
    for row in range(m):
        for _ in range(next(numbers)):
            columns[next(numbers)].add(row)
    return columns
