"""What `mkcp tune` gains on the paper's best GA, beside a random search with the same budget. Needs Linux."""

import argparse
import contextlib
import random
import sqlite3
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
from tabulate import tabulate

from benchmarks.end_to_end import cpu_seconds_of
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

_NUMBERS = "population=tag(log,int(interval(20,1000))) mutation=interval(0,1) instances=paper generations=null"
PAPERS_PARTS = (
    "encoding=binary,integer crossover=onepoint,twopoint,uniform repair=random,conservative "
    f"selection=random,tournament replacement=worst_half,elitist evaluations=60400 {_NUMBERS}"
)
ALL_PARTS = (
    "encoding=binary,integer crossover=onepoint,twopoint,npoint,uniform,respectful,union,matched,none "
    "repair=random,conservative,greedy selection=random,tournament,roulette replacement=worst_half,elitist,distinct "
    f"initializer=random,greedy improver=none,swap time_limit=0.1 runs=5 tune.runs=4000 {_NUMBERS}"
)


def tuned(overrides: list[str], folder: Path) -> dict[str, object]:
    total = cpu_seconds_of("tune", *overrides, f"store={folder}/runs.sqlite", f"output_dir={folder}")
    with contextlib.closing(sqlite3.connect(folder / "runs.sqlite")) as store:
        [(solving,)] = store.execute("SELECT SUM(cpu_seconds) FROM runs")
    summary = Summary(read_study(folder / "test"))
    ranking, (winner, untuned) = rank_configurations(summary), summary.configurations
    assert ranking is not None
    trial = pd.read_csv(folder / "trials.csv").query("winner").iloc[0]
    return {
        "Untuned (%)": ranking.mean_gap(untuned),
        "Tuned (%)": ranking.mean_gap(winner),
        "Gain": ranking.mean_gap(untuned) - ranking.mean_gap(winner),
        "CPU in solvers (%)": 100 * solving / total,
        "Winner": ", ".join(map(str, trial["candidate":"runs"].iloc[1:-1])),
    }


def gain_of_random_search(overrides: list[str]) -> float | None:
    """Each candidate runs once on every training case, and the best mean wins."""
    tuner = Tuner([*overrides, "store=null"], [], silence)
    dice = random.Random(tuner.seed)
    candidates = [
        tuner.factory.sample(partial(random_value, dice))
        for _ in range(tuner.space.budget // len(tuner.training_cases))
    ]
    with tuner.open_runner() as runner:
        training = TrainingEvaluator(tuner.training_cases, RunJournal(runner, ""), tuner.seed)
        training.run(candidates, range(len(tuner.training_cases)))
        tuner.winner = min(candidates, key=training.mean_gap)
        study, settings = tuner.run_test(runner, "", False)
    return judge_tuning(Summary(study), *settings, is_held_out=True).gain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2, 3, 4])
    parser.add_argument("--all-parts", action="store_true", help="add the parts beyond the paper, at 0.1 s per run")
    options = parser.parse_args()
    space, rows = [*(ALL_PARTS if options.all_parts else PAPERS_PARTS).split(), f"data_dir={ORLIB}"], []
    for seed in options.seeds:
        overrides = [*space, f"seed={seed}"]
        beside = {} if options.all_parts else {"Random search gains": gain_of_random_search(overrides)}  # it compiles
        with tempfile.TemporaryDirectory() as folder:
            rows.append({"Seed": seed} | beside | tuned(overrides, Path(folder)))
    print(tabulate(rows, "keys", "pipe", floatfmt=".2f"))


if __name__ == "__main__":
    main()
