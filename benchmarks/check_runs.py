"""Check an output folder of experiment=paper: compare its means with the yardstick's, and recount every solution.

The exit status is 1 if a mean is too far off, a solution is wrong, or a cell is missing.
"""

import argparse
import json
import math
import sys
from pathlib import Path

import pandas as pd

from benchmarks.reference import orlib_file, plain_columns, read_reference

MAX_Z_SCORE = 4.5  # two means agree if they are fewer than this many standard errors apart
_CELL_KEYS = ["instance_set", "k", "encoding", "crossover", "repair"]


def z_scores(runs: pd.DataFrame) -> dict[tuple[object, ...], float]:
    """Return by how many standard errors the mean objective exceeds the yardstick's, for each cell that both have.

    `runs` has the rows of runs.csv. A key of the result has the values of `_CELL_KEYS`.
    """
    statistics_by_cell = runs.groupby(_CELL_KEYS)["objective"].agg(["mean", "var", "count"]).to_dict("index")
    scores: dict[tuple[object, ...], float] = {}
    for reference in read_reference("ga_means.csv"):
        cell = tuple(int(reference[key]) if key == "k" else reference[key] for key in _CELL_KEYS)
        if cell not in statistics_by_cell:
            continue
        measured = statistics_by_cell[cell]
        variance = measured["var"] / measured["count"] + float(reference["sd"]) ** 2 / int(reference["runs"])
        scores[cell] = (measured["mean"] - float(reference["mean"])) / math.sqrt(variance)
    return scores


def count_invalid_runs(runs: pd.DataFrame) -> int:
    """Count the runs whose solution is not k different columns, or does not cover as many rows as the run reports."""
    invalid_count = 0
    for instance, group in runs.groupby("instance"):
        rows_by_column = plain_columns(orlib_file(instance))
        for k, objective, solution in zip(group["k"], group["objective"], group["solution"], strict=True):
            columns = json.loads(solution)
            covered_rows = set().union(*(rows_by_column[column] for column in columns))
            has_k_columns = len(columns) == len(set(columns)) == k
            if not has_k_columns or len(covered_rows) != objective:
                invalid_count += 1
    return invalid_count


def main() -> int:
    """Check the folder named on the command line. Return 1 for an outlier, a miscount or a missing cell, or else 0."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    runs = pd.read_csv(parser.parse_args().folder / "runs.csv")

    scores = pd.Series(z_scores(runs))
    cell_count = len(read_reference("ga_means.csv"))
    outliers = scores[~(scores.abs() < MAX_Z_SCORE)]  # a score of NaN is an outlier too
    invalid_count = count_invalid_runs(runs)

    largest = scores.abs().max()
    print(f"{len(scores)} of {cell_count} cells: largest |z| {largest:.2f}, {len(outliers)} past {MAX_Z_SCORE}")
    print(
        f"z has mean {scores.mean():.2f} and sd {scores.std():.2f}; "
        f"{invalid_count} of {len(runs):,} solutions miscounted"
    )
    for cell, z in outliers.items():
        print(f"  {cell}: z = {z:.2f}")
    has_failed = len(outliers) > 0 or invalid_count > 0 or len(scores) < cell_count
    return 1 if has_failed else 0


if __name__ == "__main__":
    sys.exit(main())
