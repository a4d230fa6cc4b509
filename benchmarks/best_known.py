"""Try to improve the solutions and bounds in data/best_known.csv, or with --again, repeat its proofs of optimality.

The file is rewritten in place, and none of its entries ever gets worse.
"""

import argparse
import csv
import json
import sys
from typing import Any

from joblib import Parallel, delayed

from benchmarks.reference import orlib_file
from harness import load
from harness.system.resources import DATA, read_data
from solvers.auto import Auto
from solvers.exact import Exact

_MAX_GAP_FOR_EXACT = 0.1  # `exact` is tried only if `auto` gets within this share of the upper bound

Row = dict[str, Any]  # of best_known.csv


def improve(row: Row, options: argparse.Namespace) -> Row:
    """Run `auto` and then `exact` on an unproven case, and return its row with the best solution and bound so far."""
    instance = load(orlib_file(row["instance"]))
    k = int(row["k"])
    columns = [number - 1 for number in json.loads(row["columns"])]
    bound = int(row["upper_bound"])

    attempts = [(Auto, options.search, 1), (Exact, options.exact, _MAX_GAP_FOR_EXACT)]
    for solver_class, seconds, max_gap in attempts:
        gap = 1 - instance.coverage(columns) / bound
        if seconds and 0 < gap <= max_gap:
            result = solver_class(seconds).solve(instance, k, options.seed)
            columns = max(columns, list(result.columns), key=instance.coverage)
            bound = min(bound, int(result.upper_bound or bound))
            print(f"{row['instance']} k={k}: {result.objective} of {bound}, {result.cpu_seconds:.1f} s", flush=True)

    objective = instance.coverage(columns)
    return row | {
        "objective": objective,
        "upper_bound": bound,
        "proven": "true" if objective == bound else "false",
        "columns": json.dumps(instance.names_of_columns(columns), separators=(",", ":")),
    }


def prove_again(row: Row, seconds: float) -> bool:
    """Solve a case with `exact`, without its known solution, and return whether that proves its objective optimal."""
    instance = load(orlib_file(row["instance"]))
    result = Exact(seconds).solve(instance, int(row["k"]))
    is_proven = result.optimal and result.objective == int(row["objective"])
    verdict = "proven" if is_proven else "NOT PROVEN"
    print(f"{row['instance']} k={row['k']}: {result.objective} {verdict} in {result.cpu_seconds:.2f} s", flush=True)
    return is_proven


def _matches(row: Row, pattern: str) -> bool:
    """Return whether a row matches a pattern, which is the start of an instance's name, optionally with ":" and k."""
    prefix, _, k = pattern.partition(":")
    return row["instance"].startswith(prefix) and k in ("", row["k"])


def _write_best_known(rows: list[Row]) -> None:
    """Overwrite data/best_known.csv with these rows."""
    with (DATA / "best_known.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main() -> int:
    """Improve the chosen cases of best_known.csv, or repeat their proofs. Return 1 if a proof fails, or else 0."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", help="starts of instance names, each optionally with a k, as in scp41 scpb:12; default: all"
    )
    parser.add_argument("--again", action="store_true", help="repeat the proofs, and leave the file as it is")
    parser.add_argument("--search", type=float, default=2, help="CPU seconds of the solver auto per case")
    parser.add_argument("--exact", type=float, default=60, help="CPU seconds of the solver exact per case")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1, help="the number of processes; default: one per core")
    options = parser.parse_args()

    rows = read_data("best_known.csv")
    patterns = options.cases or [""]
    selected_rows = [row for row in rows if any(_matches(row, pattern) for pattern in patterns)]

    if options.again:
        proven_rows = [row for row in selected_rows if row["proven"] == "true"]
        outcomes = Parallel(options.jobs)(delayed(prove_again)(row, options.exact) for row in proven_rows)
        print(f"{sum(outcomes)} of {len(outcomes)} proofs made again")
        return 0 if all(outcomes) else 1

    improved_rows = Parallel(options.jobs)(delayed(improve)(row, options) for row in selected_rows)
    for row, improved_row in zip(selected_rows, improved_rows, strict=True):
        row.update(improved_row)
    _write_best_known(rows)
    print(f"{len(rows)} cases, {sum(row['proven'] == 'true' for row in rows)} proven optimal")
    return 0


if __name__ == "__main__":
    sys.exit(main())
