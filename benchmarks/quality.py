"""How good the default solver's answers are, on each kind of instance that has reference values."""

import argparse
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.reference import SAMPLES, orlib_file, read_reference
from harness import load, solve
from harness.system.resources import read_data

Row = dict[str, Any]


def _against(best_known: str, group: str, name: str, found: Any) -> Row:
    gap = 100 * (1 - found.objective / int(best_known))
    row = {"group": group, "case": name, "gap (%)": gap, "reached": gap <= 0, "beaten": gap < 0}
    return row | {"proven": found.optimal, "seconds": found.cpu_seconds, "columns": found.columns}


def places(row: Row, **how: Any) -> Row:
    instance = load(SAMPLES / "places" / f"{row['instance']}.csv", radius=float(row["radius_km"]), weights="people")
    assert instance.n_entries == int(row["entries"]), "this is not the matrix that the reference holds for"
    return _against(row["best_known"], row["instance"], f"k = {row['k']}", solve(instance, int(row["k"]), **how))


def budgeted(row: Row, **how: Any) -> Row:
    found = solve(load(SAMPLES / "budgeted" / f"{row['instance']}.txt.gz"), **how)
    return _against(row["best_known"], "bmcp", row["instance"], found)


def paper(row: Row, **how: Any) -> Row:
    found = solve(load(orlib_file(row["instance"])), int(row["k"]), **how)
    return _against(row["objective"], "the paper's", f"{row['instance']} k = {row['k']}", found)


def covers(row: Row, **how: Any) -> Row:
    """Whether the fewest columns known cover every row, when k is given."""
    instance = load(orlib_file(row["instance"]))
    return _against(str(instance.n_rows), "full covers", row["instance"], solve(instance, int(row["k"]), **how))


def target(row: Row, **how: Any) -> Row:
    """The gap is in columns above the fewest known."""
    found, known = solve(load(orlib_file(row["instance"])), target=1, **how), int(row["k"])
    reference = {"gap (%)": 100 * (found.k / known - 1), "reached": found.k <= known, "beaten": found.k < known}
    return _against("1", "target 100%", row["instance"], found) | reference


_KINDS: dict[Callable[..., Row], Callable[[], list[dict[str, str]]]] = {
    places: lambda: read_reference("places.csv"),
    budgeted: lambda: read_reference("budgeted.csv"),
    paper: lambda: read_data("best_known.csv"),
    covers: lambda: read_reference("full_covers.csv"),
    target: lambda: read_reference("full_covers.csv"),
}


def _lines(rows: pd.DataFrame) -> Iterator[str]:
    totals = {"case": "count", "gap (%)": "mean", "reached": "sum", "beaten": "sum", "proven": "sum", "seconds": "mean"}
    yield rows.groupby("group", sort=False).agg(totals).to_markdown(floatfmt=("", "g", ".3f", "g", "g", "g", ".2f"))
    yield "Short: " + ", ".join(f"{row.case} ({row[3]:.2f}%)" for row in rows.itertuples() if not row.reached)
    yield from (f"Beats the best known: {row.case} with {row.columns}" for row in rows.itertuples() if row.beaten)


def main() -> None:
    kinds = {kind.__name__: kind for kind in _KINDS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=kinds)
    parser.add_argument("--time-limit", type=float, default=2)
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    how = vars(parser.parse_args())
    kind, jobs = kinds[how.pop("kind")], how.pop("jobs")
    print(*_lines(pd.DataFrame(Parallel(jobs)(delayed(kind)(row, **how) for row in _KINDS[kind]()))), sep="\n")


if __name__ == "__main__":
    main()
