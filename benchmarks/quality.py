"""Measure how good the default solver's answers are, on each kind of instance that has reference values."""

import argparse
from collections.abc import Callable
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.reference import SAMPLES, orlib_file, read_reference
from harness import Solution, load, solve
from harness.system.resources import read_data

Case = dict[str, str]  # a row of a table of reference values
Row = dict[str, Any]  # the result of one case


def _result_row(group: str, case_name: str, solution: Solution, gap: float) -> Row:
    """Return the result of a case. `gap` is in percent, and is negative if the solution beats the best known."""
    return {
        "group": group,
        "case": case_name,
        "gap (%)": gap,
        "reached": gap <= 0,
        "beaten": gap < 0,
        "proven": solution.optimal,
        "seconds": solution.cpu_seconds,
        "columns": solution.columns,
    }


def _objective_gap(solution: Solution, best_known: int) -> float:
    """Return by how many percent the solution's objective falls short of the best known."""
    return 100 * (1 - solution.objective / best_known)


def solve_places(case: Case, **options: Any) -> Row:
    """Choose k of a city's census blocks, so that as many people as possible are within the case's radius."""
    instance = load(SAMPLES / "places" / f"{case['instance']}.csv", radius=float(case["radius_km"]), weights="people")
    assert instance.n_entries == int(case["entries"]), "The reference value is for a matrix with other entries."
    solution = solve(instance, int(case["k"]), **options)
    return _result_row(
        case["instance"], f"k = {case['k']}", solution, _objective_gap(solution, int(case["best_known"]))
    )


def solve_budgeted(case: Case, **options: Any) -> Row:
    """Solve an instance of budgeted maximum coverage, whose file has the costs and the budget."""
    solution = solve(load(SAMPLES / "budgeted" / f"{case['instance']}.txt.gz"), **options)
    return _result_row("bmcp", case["instance"], solution, _objective_gap(solution, int(case["best_known"])))


def solve_paper_case(case: Case, **options: Any) -> Row:
    """Solve one of the paper's cases, which is an OR-Library instance with a k."""
    solution = solve(load(orlib_file(case["instance"])), int(case["k"]), **options)
    gap = _objective_gap(solution, int(case["objective"]))
    return _result_row("the paper's", f"{case['instance']} k = {case['k']}", solution, gap)


def solve_full_cover(case: Case, **options: Any) -> Row:
    """Try to cover every row, with k set to the fewest columns that are known to do so."""
    instance = load(orlib_file(case["instance"]))
    solution = solve(instance, int(case["k"]), **options)
    return _result_row("full covers", case["instance"], solution, _objective_gap(solution, instance.n_rows))


def solve_for_target(case: Case, **options: Any) -> Row:
    """Cover every row with as few columns as possible. The gap is that of their number to the fewest known."""
    solution = solve(load(orlib_file(case["instance"])), target=1, **options)
    gap = 100 * (solution.k / int(case["k"]) - 1)
    return _result_row("target 100%", case["instance"], solution, gap)


# For each kind, a function that reads its cases and one that solves a case.
_KINDS: dict[str, tuple[Callable[[], list[Case]], Callable[..., Row]]] = {
    "places": (lambda: read_reference("places.csv"), solve_places),
    "budgeted": (lambda: read_reference("budgeted.csv"), solve_budgeted),
    "paper": (lambda: read_data("best_known.csv"), solve_paper_case),
    "covers": (lambda: read_reference("full_covers.csv"), solve_full_cover),
    "target": (lambda: read_reference("full_covers.csv"), solve_for_target),
}


def _print_results(rows: list[Row]) -> None:
    """Print the totals of each group, the cases that fall short of the best known, and any solution that beats it."""
    totals = {"case": "count", "gap (%)": "mean", "reached": "sum", "beaten": "sum", "proven": "sum", "seconds": "mean"}
    table = pd.DataFrame(rows).groupby("group", sort=False).agg(totals)
    print(table.to_markdown(floatfmt=("", "g", ".3f", "g", "g", "g", ".2f")))
    print("Short: " + ", ".join(f"{row['case']} ({row['gap (%)']:.2f}%)" for row in rows if not row["reached"]))
    for row in rows:
        if row["beaten"]:
            print(f"Beats the best known: {row['case']} with {row['columns']}")


def main() -> None:
    """Solve every case of the kind that the command line names, and print how good the answers are."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=_KINDS)
    parser.add_argument("--time-limit", type=float, default=2, help="CPU seconds per case")
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1, help="the number of processes; default: one per core")
    options = parser.parse_args()

    read_cases, solve_case = _KINDS[options.kind]
    solve_options = {"time_limit": options.time_limit, "solver": options.solver, "seed": options.seed}
    rows = Parallel(options.jobs)(delayed(solve_case)(case, **solve_options) for case in read_cases())
    _print_results(rows)


if __name__ == "__main__":
    main()
