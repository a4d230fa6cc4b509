"""Compare the memetic GA with local search, by their mean gaps to the best known solutions.

With --set KEY=VALUE, only the memetic GA runs, with that change. Its settings were chosen on the training sets alone.
"""

import argparse

import numpy as np
import pandas as pd
from tabulate import tabulate

from benchmarks.reference import ORLIB, SAMPLES, read_reference
from harness import load, run_sweep
from harness.instances.best_known import best_known
from harness.instances.catalogue import paper_sets
from harness.instances.orlib import load as load_orlib

TRAINING_SETS = ["scp4x", "scpax", "scpdx", "scpnrex", "scpnrgx"]


def run_on_paper_sets(sets: list[str], overrides: list[str]) -> pd.DataFrame:
    """Run a sweep on these sets at the paper's tightnesses, and print any run that beats the best known solution.

    Return the runs with two more columns: `gap` in percent, and `kind`, which tells training from held-out sets.
    """
    runs = run_sweep("instances=paper", f"instances.sets=[{','.join(sets)}]", "tightness=0.8,0.6,0.4", *overrides)
    digests = {name: load_orlib(name, ORLIB).instance.digest for name in runs["instance"].unique()}
    references = np.array([best_known(digests[name], k) for name, k in zip(runs["instance"], runs["k"], strict=True)])
    for run in runs[runs["objective"] > references].itertuples():
        print(f"Beats the best known: {run.instance}, k = {run.k}, {run.objective}: {run.solution}")
    kinds = np.where(runs["instance_set"].isin(TRAINING_SETS), "training sets", "held-out sets")
    return runs.assign(gap=100 * (1 - runs["objective"] / references), kind=kinds)


def run_on_cities(overrides: list[str]) -> pd.DataFrame:
    """Run a sweep on each case of places.csv. Return the runs with their `gap` in percent, and the city as `kind`."""
    frames = []
    for case in read_reference("places.csv"):
        city = load(SAMPLES / "places" / f"{case['instance']}.csv", radius=float(case["radius_km"]), weights="people")
        runs = run_sweep(f"k={case['k']}", *overrides, instances=[city])
        frames.append(runs.assign(gap=100 * (1 - runs["objective"] / float(case["best_known"])), kind=city.name))
    return pd.concat(frames)


def _print_gaps(runs: pd.DataFrame, user_overrides: list[str]) -> None:
    """Print the mean gaps by `kind`, with a row for each solver and each value that an override lists, best first."""
    keys = ["solver"]
    for override in user_overrides:
        key, _, _ = override.partition("=")
        if "," in override and key in runs:
            keys.append(key)
    # A text setting is blank where it does not apply, and a pivot table would drop such runs.
    labelled_runs = runs.fillna({key: "-" for key in keys if pd.api.types.is_string_dtype(runs[key].dtype)})
    gaps = labelled_runs.pivot_table("gap", keys, "kind", margins=True)
    gaps = gaps.iloc[:-1]  # of the two margins, only the column "All" is wanted
    print(tabulate(gaps.sort_values("All").reset_index(), "keys", "pipe", floatfmt=".3f", showindex=False))
    print(f"Longest run: {runs['cpu_seconds'].max():.3f} s; {runs['late'].sum()} late.")


def main() -> None:
    """Run the solvers on each kind of instance that the command line names, and print their gaps."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="+", choices=["training", "paper", "cities"], help="the instances to run on")
    parser.add_argument("--time-limit", default="0.1", help="CPU seconds per run")
    parser.add_argument("--runs", default="1", help="the number of runs on each case")
    parser.add_argument("--set", action="append", default=[], help="an override; a list of values compares them")
    options = parser.parse_args()

    solvers = "solver=memetic" if options.set else "solver=memetic,local_search"
    overrides = [solvers, f"time_limit={options.time_limit}", f"runs={options.runs}", "trajectories=0", *options.set]
    for kind in options.kinds:
        if kind == "cities":
            runs = run_on_cities(overrides)
        elif kind == "training":
            runs = run_on_paper_sets(TRAINING_SETS, overrides)
        else:
            runs = run_on_paper_sets(list(paper_sets()), overrides)
        _print_gaps(runs, options.set)


if __name__ == "__main__":
    main()
