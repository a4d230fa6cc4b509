"""The reference material, which is not in the repository: MKCP_SHARED, else ../shared beside the checkout."""

import csv
import os
import subprocess
from pathlib import Path

import numpy as np

SHARED = Path(os.environ.get("MKCP_SHARED") or Path(__file__).resolve().parents[2] / "shared")
ORLIB = SHARED / "orlib"


def read_reference(name: str) -> list[dict[str, str]]:
    with (SHARED / "reference" / name).open(newline="") as file:
        return list(csv.DictReader(file))


def build_yardstick(folder: Path, architecture: str = "native") -> Path:
    program, source = folder / "plain_ga", SHARED / "yardstick" / "plain_ga.c"
    subprocess.run(["cc", "-O3", f"-march={architecture}", "-o", str(program), str(source)], check=True)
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
