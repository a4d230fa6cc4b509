"""The local search runs of an experiment=baselines folder against the reference's best_found.csv."""

import argparse
from pathlib import Path

import pandas as pd
from tabulate import tabulate

from benchmarks.reference import read_reference


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    runs = pd.read_csv(parser.parse_args().folder / "runs.csv", low_memory=False).query("solver == 'local_search'")
    cases = pd.DataFrame(read_reference("best_found.csv")).astype({"k": int, "greedy": int, "best_found": int})
    # The settings were chosen on a third: one k of each instance, taking the three in turn.
    cases["part"] = ["tuned on" if (i // 3 + i) % 3 == 0 else "held out" for i in range(len(cases))]
    runs = runs.merge(cases, on=["instance", "k"])
    rows = [
        (
            part,
            len(group.groupby(["instance", "k"])),
            len(group),
            f"{(group['objective'] >= group['best_found']).mean():.1%}",
            f"{(group['objective'] > group['best_found']).mean():.1%}",
            int((group["objective"] < group["greedy"]).sum()),
        )
        for part, group in (*runs.groupby("part"), ("all", runs))
    ]
    print(tabulate(rows, ["Cases", "Count", "Runs", "Reach it", "Beat it", "Below greedy"], "pipe"))


if __name__ == "__main__":
    main()
