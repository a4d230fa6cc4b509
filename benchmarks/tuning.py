"""Measure what `mkcp tune` gains over the paper's best GA, beside a random search of the same budget. Needs Linux."""

import argparse
import contextlib
import random
import sqlite3
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
from tabulate import tabulate

from benchmarks.end_to_end import total_cpu_seconds
from benchmarks.reference import ORLIB
from harness.report.statistics.ranking import rank_configurations
from harness.report.statistics.summary import Summary
from harness.study.folder import read_study
from harness.system.console import silence
from harness.tuning.candidates import random_value
from harness.tuning.journal import RunJournal
from harness.tuning.training import TrainingEvaluator
from harness.tuning.tuner import Tuner
from harness.tuning.verdict import judge_tuning

# The two search spaces, as overrides separated by spaces
_COMMON_OVERRIDES = "population=tag(log,int(interval(20,1000))) mutation=interval(0,1) instances=paper generations=null"
PAPER_PARTS_SPACE = (
    "encoding=binary,integer crossover=onepoint,twopoint,uniform repair=random,conservative "
    f"selection=random,tournament replacement=worst_half,elitist evaluations=60400 {_COMMON_OVERRIDES}"
)
ALL_PARTS_SPACE = (
    "encoding=binary,integer crossover=onepoint,twopoint,npoint,uniform,respectful,union,matched,none "
    "repair=random,conservative,greedy selection=random,tournament,roulette replacement=worst_half,elitist,distinct "
    f"initializer=random,greedy improver=none,swap time_limit=0.1 runs=5 tune.runs=4000 {_COMMON_OVERRIDES}"
)


def measure_tuning(overrides: list[str], folder: Path) -> dict[str, object]:
    """Run `mkcp tune` with its output in an empty folder, and return its cells of the table by column header.

    The gaps are those on the held-out instances.
    """
    store_path = folder / "runs.sqlite"
    command_seconds = total_cpu_seconds("tune", *overrides, f"store={store_path}", f"output_dir={folder}")
    with contextlib.closing(sqlite3.connect(store_path)) as store:
        [(solver_seconds,)] = store.execute("SELECT SUM(cpu_seconds) FROM runs")

    summary = Summary(read_study(folder / "test"))
    ranking = rank_configurations(summary)
    assert ranking is not None
    winner, untuned = summary.configurations
    untuned_gap = ranking.mean_gap(untuned)
    tuned_gap = ranking.mean_gap(winner)

    winning_trial = pd.read_csv(folder / "trials.csv").query("winner").iloc[0]
    winning_values = winning_trial["candidate":"runs"].iloc[1:-1]  # the tuned settings lie between these two columns
    return {
        "Untuned (%)": untuned_gap,
        "Tuned (%)": tuned_gap,
        "Gain": untuned_gap - tuned_gap,
        "CPU in solvers (%)": 100 * solver_seconds / command_seconds,
        "Winner": ", ".join(map(str, winning_values)),
    }


def random_search_gain(overrides: list[str]) -> float | None:
    """Spend the tuning's budget on random candidates, and return the best one's gain on the held-out instances.

    Each candidate runs once on every training case, and the smallest mean gap wins. The gain is in points.
    """
    tuner = Tuner([*overrides, "store=null"], [], silence)
    rng = random.Random(tuner.seed)
    case_count = len(tuner.training_cases)
    candidate_count = tuner.space.budget // case_count
    candidates = [tuner.factory.sample(partial(random_value, rng)) for _ in range(candidate_count)]
    with tuner.open_runner() as runner:
        evaluator = TrainingEvaluator(tuner.training_cases, RunJournal(runner, ""), tuner.seed)
        evaluator.run(candidates, range(case_count))
        tuner.winner = min(candidates, key=evaluator.mean_gap)
        study, compared_settings = tuner.run_test(runner, command="", shows_progress=False)
    return judge_tuning(Summary(study), *compared_settings, is_held_out=True).gain


def main() -> None:
    """Run one tuning for each seed on the command line, and print a table of what the tunings gained."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2, 3, 4], help="one tuning is run for each")
    parser.add_argument("--all-parts", action="store_true", help="add the parts beyond the paper, at 0.1 s per run")
    options = parser.parse_args()

    space = ALL_PARTS_SPACE if options.all_parts else PAPER_PARTS_SPACE
    rows = []
    for seed in options.seeds:
        overrides = [*space.split(), f"data_dir={ORLIB}", f"seed={seed}"]
        row: dict[str, object] = {"Seed": seed}
        if not options.all_parts:
            # The random search comes first, so that the kernels are compiled before the tuning is timed.
            row["Random search gains"] = random_search_gain(overrides)
        with tempfile.TemporaryDirectory() as folder:
            row |= measure_tuning(overrides, Path(folder))
        rows.append(row)
    print(tabulate(rows, "keys", "pipe", floatfmt=".2f"))


if __name__ == "__main__":
    main()
