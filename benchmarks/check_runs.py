"""Check an output folder of experiment=paper: its means against the yardstick's, and each solution by recount."""

import argparse
import json
import math
import sys
from pathlib import Path

import pandas as pd

from benchmarks.reference import orlib_file, plain_columns, read_reference

LIMIT = 4.5
_CELL = ["instance_set", "k", "encoding", "crossover", "repair"]


def z_scores(runs: pd.DataFrame) -> dict[tuple[object, ...], float]:
    """For each reference cell that the runs hold, the difference of means over both standard errors."""
    ours = runs.groupby(_CELL)["objective"].agg(["mean", "var", "count"]).to_dict("index")
    scores: dict[tuple[object, ...], float] = {}
    for row in read_reference("ga_means.csv"):
        cell = tuple(int(row[key]) if key == "k" else row[key] for key in _CELL)
        if found := ours.get(cell):
            error = math.sqrt(found["var"] / found["count"] + float(row["sd"]) ** 2 / int(row["runs"]))
            scores[cell] = (found["mean"] - float(row["mean"])) / error
    return scores


def miscounted(runs: pd.DataFrame) -> int:
    wrong = 0
    for instance, group in runs.groupby("instance"):
        columns = plain_columns(orlib_file(instance))
        for k, objective, solution in zip(group["k"], group["objective"], group["solution"], strict=True):
            chosen = json.loads(solution)
            covered = set().union(*(columns[column] for column in chosen))
            wrong += not (len(chosen) == len(set(chosen)) == k and len(covered) == objective)
    return wrong


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    runs = pd.read_csv(parser.parse_args().folder / "runs.csv")
    scores, expected = pd.Series(z_scores(runs)), len(read_reference("ga_means.csv"))
    outside, wrong = scores[~(scores.abs() < LIMIT)], miscounted(runs)
    print(f"{len(scores)} of {expected} cells: largest |z| {scores.abs().max():.2f}, {len(outside)} past {LIMIT}")
    print(f"z has mean {scores.mean():.2f} and sd {scores.std():.2f}; {wrong} of {len(runs):,} solutions miscounted")
    for cell, z in outside.items():
        print(f"  {cell}: z = {z:.2f}")
    return int(bool(len(outside) or wrong or len(scores) < expected))


if __name__ == "__main__":
    sys.exit(main())
