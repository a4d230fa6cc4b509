"""The memetic GA beside local search, by mean gap to the best known. `--set KEY=VALUE` changes the memetic GA.

Its settings were chosen on the `training` sets alone.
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

TRAINING = "scp4x", "scpax", "scpdx", "scpnrex", "scpnrgx"


def on_the_papers_cases(sets: list[str], *overrides: str) -> pd.DataFrame:
    runs = run_sweep("instances=paper", f"instances.sets=[{','.join(sets)}]", "tightness=0.8,0.6,0.4", *overrides)
    digests = {name: load_orlib(name, ORLIB).instance.digest for name in runs["instance"].unique()}
    known = np.array([best_known(digests[name], k) for name, k in zip(runs["instance"], runs["k"], strict=True)])
    for run in runs[runs["objective"] > known].itertuples():
        print(f"Beats the best known: {run.instance}, k = {run.k}, {run.objective}: {run.solution}")
    kinds = np.where(runs["instance_set"].isin(TRAINING), "training sets", "held-out sets")
    return runs.assign(gap=100 * (1 - runs["objective"] / known), kind=kinds)


def on_the_cities(*overrides: str) -> pd.DataFrame:
    found = []
    for case in read_reference("places.csv"):
        city = load(SAMPLES / "places" / f"{case['instance']}.csv", radius=float(case["radius_km"]), weights="people")
        runs = run_sweep(f"k={case['k']}", *overrides, instances=[city])
        found.append(runs.assign(gap=100 * (1 - runs["objective"] / float(case["best_known"])), kind=city.name))
    return pd.concat(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="+", choices=["training", "paper", "cities"])
    parser.add_argument("--time-limit", default="0.1")
    parser.add_argument("--runs", default="1")
    parser.add_argument("--set", action="append", default=[], help="an override; a list compares its values")
    options = parser.parse_args()
    solvers = "solver=memetic" if options.set else "solver=memetic,local_search"
    overrides = solvers, f"time_limit={options.time_limit}", f"runs={options.runs}", "trajectories=0", *options.set
    for kind in options.kinds:
        sets = list(TRAINING if kind == "training" else paper_sets())
        runs = on_the_cities(*overrides) if kind == "cities" else on_the_papers_cases(sets, *overrides)
        keys = ["solver", *(key for text in options.set if "," in text and (key := text.partition("=")[0]) in runs)]
        gaps = runs.fillna({key: "-" for key in keys if runs[key].dtype == object}).pivot_table(
            "gap", keys, "kind", margins=True
        )
        print(
            tabulate(gaps.iloc[:-1].sort_values("All").reset_index(), "keys", "pipe", floatfmt=".3f", showindex=False)
        )
        print(f"Longest run: {runs['cpu_seconds'].max():.3f} s; {runs['late'].sum()} late.")


if __name__ == "__main__":
    main()
