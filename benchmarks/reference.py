"""What the benchmarks and tests compare with: other people's instances, reference values, and the yardstick.

The yardstick is plain_ga.c, an independent implementation of the paper's GA in plain C.
"""

import csv
import os
import subprocess
from pathlib import Path

import numpy as np

from harness.instances.orlib import data_folder, fetch_missing, file_name
from harness.system.console import notice

_BENCHMARKS_FOLDER = Path(__file__).resolve().parent
ORLIB = data_folder(None)  # the folder with OR-Library's files
SAMPLES = Path(os.environ.get("MKCP_SAMPLES_DIR") or ORLIB.parent)  # holds samples/, places/ and budgeted/


def read_reference(name: str) -> list[dict[str, str]]:
    """Return the rows of a CSV file in benchmarks/reference_data."""
    with (_BENCHMARKS_FOLDER / "reference_data" / name).open(newline="") as file:
        return list(csv.DictReader(file))


def orlib_file(name: str) -> Path:
    """Return the path of an OR-Library instance such as "scp41", after downloading the file if it is missing."""
    fetch_missing([name], ORLIB, notice)
    return ORLIB / file_name(name)


def build_yardstick(folder: Path, architecture: str = "native", median: bool = False) -> Path:
    """Compile the yardstick into a folder, and return the program's path. With `median`, it solves p-median."""
    program = folder / "plain_ga"
    flags = ["-O3", f"-march={architecture}"]
    if median:
        flags.append("-DMEDIAN")
    subprocess.run(["cc", *flags, "-o", str(program), str(_BENCHMARKS_FOLDER / "plain_ga.c")], check=True)
    return program


def run_yardstick(program: Path, *arguments: object) -> np.ndarray:
    """Run the yardstick, and return a row of objective and CPU seconds for each run.

    The arguments are FILE K ENCODING CROSSOVER REPAIR RUNS, and optionally POPULATION GENERATIONS.
    """
    output = subprocess.run([program, *map(str, arguments)], capture_output=True, check=True).stdout
    return np.array(output.split(), float).reshape(-1, 2)


def plain_columns(path: Path) -> dict[int, set[int]]:
    """Read an scp file with none of the harness's code, and return the rows that each column covers.

    Columns are numbered from 1, as in the file, and rows from 0.
    """
    numbers = iter(map(int, path.read_text().split()))
    n_rows = next(numbers)
    n_columns = next(numbers)
    rows_by_column: dict[int, set[int]] = {}
    for column in range(1, n_columns + 1):
        next(numbers)  # skips the column's cost
        rows_by_column[column] = set()
    for row in range(n_rows):
        column_count = next(numbers)
        for _ in range(column_count):
            rows_by_column[next(numbers)].add(row)
    return rows_by_column
