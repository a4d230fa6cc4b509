"""Improve data/best_known.csv, which never gets worse; or with --again, make each of its proofs again."""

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

_WITHIN_REACH = 0.1  # `exact` is tried only where `auto` leaves a smaller gap


def improve(row: dict[str, Any], options: argparse.Namespace) -> dict[str, Any]:
    instance, k = load(orlib_file(row["instance"])), int(row["k"])
    columns, bound = [column - 1 for column in json.loads(row["columns"])], int(row["upper_bound"])
    for kind, seconds, reach in ((Auto, options.search, 1), (Exact, options.exact, _WITHIN_REACH)):
        if seconds and 0 < 1 - instance.coverage(columns) / bound <= reach:
            result = kind(seconds).solve(instance, k, options.seed)
            columns = max(columns, list(result.columns), key=instance.coverage)
            bound = min(bound, int(result.upper_bound or bound))
            print(f"{row['instance']} k={k}: {result.objective} of {bound}, {result.cpu_seconds:.1f} s", flush=True)
    objective, names = instance.coverage(columns), json.dumps(instance.names_of_columns(columns), separators=(",", ":"))
    return row | {
        "objective": objective,
        "upper_bound": bound,
        "proven": str(objective == bound).lower(),
        "columns": names,
    }


def prove_again(row: dict[str, Any], seconds: float) -> bool:
    """From nothing but the instance."""
    result = Exact(seconds).solve(load(orlib_file(row["instance"])), int(row["k"]))
    holds = result.optimal and result.objective == int(row["objective"])
    verdict = "proven" if holds else "NOT PROVEN"
    print(f"{row['instance']} k={row['k']}: {result.objective} {verdict} in {result.cpu_seconds:.2f} s", flush=True)
    return holds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="starts of names, each perhaps with a k: scp41 scpb:12; default: all")
    parser.add_argument("--again", action="store_true")
    parser.add_argument("--search", type=float, default=2, help="CPU seconds of auto a case")
    parser.add_argument("--exact", type=float, default=60, help="CPU seconds of exact a case")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    options, rows = parser.parse_args(), read_data("best_known.csv")
    wanted = [case.partition(":")[::2] for case in options.cases or [""]]
    chosen = [
        row for row in rows if any(row["instance"].startswith(name) and k in ("", row["k"]) for name, k in wanted)
    ]
    if options.again:
        held = Parallel(options.jobs)(
            delayed(prove_again)(row, options.exact) for row in chosen if row["proven"] == "true"
        )
        print(f"{sum(held)} of {len(held)} proofs made again")
        return int(not all(held))
    for row, better in zip(
        chosen, Parallel(options.jobs)(delayed(improve)(row, options) for row in chosen), strict=True
    ):
        row.update(better)
    with (DATA / "best_known.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    print(f"{len(rows)} cases, {sum(row['proven'] == 'true' for row in rows)} proven optimal")
    return 0


if __name__ == "__main__":
    sys.exit(main())
