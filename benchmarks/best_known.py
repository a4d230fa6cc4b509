"""Improve data/best_known.csv: local search for solutions, the exact solver for bounds. It never gets worse."""

import argparse
import csv
import json
from typing import Any

from joblib import Parallel, delayed

from benchmarks.reference import ORLIB
from harness.instances import orlib
from harness.instances.best_known import HASH_LENGTH
from harness.instances.catalogue import paper_sets
from harness.system.resources import DATA, read_data
from solvers.exact import Exact
from solvers.local_search import LocalSearch

_WITHIN_REACH = 0.045  # the exact solver is tried only where the gap is smaller


def improve(name: str, k: int, known: dict[str, Any] | None, options: argparse.Namespace) -> dict[str, Any]:
    instance = orlib.load(name, ORLIB)
    columns = [column - 1 for column in json.loads(known["columns"])] if known else []
    bound = int(known["upper_bound"]) if known else instance.n_rows
    for kind, seconds, reach in ((LocalSearch, options.search, 1), (Exact, options.exact, _WITHIN_REACH)):
        if seconds and 0 < 1 - instance.coverage(columns) / bound <= reach:
            solver = kind(seconds)
            solver.prepare(instance, k)
            result = solver.solve(instance, k, options.seed)
            columns = max(columns, list(result.columns), key=instance.coverage)
            bound = min(bound, int(result.upper_bound or bound))
    objective = instance.coverage(columns)
    return {
        "instance": name,
        "k": k,
        "objective": objective,
        "upper_bound": bound,
        "proven": str(objective == bound).lower(),
        "hash": instance.digest[:HASH_LENGTH],
        "columns": json.dumps(instance.names_of_columns(columns), separators=(",", ":")),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--search", type=float, default=5, help="CPU seconds of local search a case")
    parser.add_argument("--exact", type=float, default=30, help="seconds of the exact solver a case")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    known = {(row["instance"], int(row["k"])): row for row in read_data("best_known.csv")}
    cases = [
        (name, round(tightness / shape.density))
        for shape in paper_sets().values()
        for name in shape.instance_names
        for tightness in (0.8, 0.6, 0.4)
    ]
    rows = Parallel(options.jobs)(delayed(improve)(*case, known.get(case), options) for case in cases)
    with (DATA / "best_known.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    print(f"{len(rows)} cases, {sum(row['proven'] == 'true' for row in rows)} proven optimal")


if __name__ == "__main__":
    main()
