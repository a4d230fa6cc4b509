"""The columns of runs.csv that a report derives, and the hits and times to best of the table by instance."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import harness
from harness.cli import report
from harness.report.runs_table import runs_table
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.summary import Summary
from harness.report.tables.instances import instances_table
from harness.report.writer import write_report
from harness.study.folder import read_study
from tests.helpers import SMALL, study_of
from tests.studies import made_up

DERIVED = ["label", "best_known", "gap_percent", "seconds_to_best"]


def reported(study, folder):
    write_report(study, Path(folder), 1, with_figures=False)
    return pd.read_csv(f"{folder}/runs.csv")


def assert_agrees_with_configurations_csv(folder):
    gaps = pd.read_csv(f"{folder}/runs.csv").groupby("label")["gap_percent"].mean()
    expected = pd.read_csv(f"{folder}/configurations.csv", index_col="configuration")["gap_percent"]
    assert gaps.to_dict() == pytest.approx(expected.to_dict())


def test_the_derived_columns_and_the_hits_equal_a_recount():
    Path("cases.csv").write_text("instance,k,best_known\ndemo_a1,3,30\ndemo_a2,3,\n")
    study = study_of(*SMALL, "cases=cases.csv", "crossover=onepoint,uniform", "trajectories=2")
    runs = reported(study, "out")
    assert list(runs)[-4:] == DERIVED
    assert runs.groupby("instance")["best_known"].max().fillna(0).to_dict() == {"demo_a1": 30, "demo_a2": 0}
    reference = runs["best_known"].fillna(runs.groupby("instance")["objective"].transform("max"))
    assert runs["gap_percent"].tolist() == pytest.approx((100 - 100 * runs["objective"] / reference).tolist())
    assert_agrees_with_configurations_csv("out")

    points = pd.read_csv("out/trajectories.csv").merge(runs[["cell", "run", "objective"]])
    found = points[points["best"] == points["objective"]].groupby(["cell", "run"])["cpu_seconds"].min()
    assert runs.set_index(["cell", "run"])["seconds_to_best"].dropna().to_dict() == found.to_dict()
    assert runs["seconds_to_best"].notna().tolist() == (runs["run"] < 2).tolist()

    table = instances_table(analysis_of(Summary(study)))
    for row in table.rows[:2]:
        cells = {(*column.spanners, column.title): cell for column, cell in zip(table.columns, row, strict=True)}
        own = runs[(runs["instance"] == row[0].text) & (runs["label"] == "uniform")]
        assert cells["uniform", "Hits"].text == f"{(own['gap_percent'] <= 0).sum()}/{len(own)}"
        assert cells["uniform", "To best (ms)"].value == pytest.approx(1000 * own["seconds_to_best"].mean())


def test_labels_and_gaps_follow_merging_and_filtering():
    assert reported(made_up({("x", 1, "a"): [8, 6]}), "a")["gap_percent"].tolist() == [0, 25]
    reported(made_up({("x", 1, "b"): [10, 9]}), "b")
    report.run(["a", "b", "-o", "both", "--no-figures", "--name", "a=Ours", "--name", "x=X"])
    assert pd.read_csv("both/runs.csv")["gap_percent"].tolist() == [20, 40, 0, 10]
    assert_agrees_with_configurations_csv("both")
    report.run(["both", "--where", "solver=a", "-o", "part", "--no-figures"])
    assert pd.read_csv("part/runs.csv")["gap_percent"].tolist() == [0, 25]
    assert not set(DERIVED) & set(read_study(Path("both")).runs)


def test_a_configuration_that_is_not_ranked_sets_no_reference():
    study = made_up({("x", 1, "a"): [8, 6], ("x", 1, "failing"): [10, 10]})
    assert runs_table(replace(study, runs=study.runs[:-1]))["gap_percent"].tolist() == [0, 25, -25]


def test_the_derived_columns_are_never_read_back():
    runs = reported(study_of(*SMALL, "crossover=onepoint,uniform"), "out")
    stale = runs.assign(label=runs["run"] % 2, gap_percent=runs["run"] // 2, seconds_to_best=1)
    assert harness.analyse(stale).configurations.equals(harness.analyse(runs.drop(columns=DERIVED)).configurations)
    stale.to_csv("stale.csv", index=False)
    report.run(["stale.csv", "-o", "again", "--no-figures"])
    again = pd.read_csv("again/runs.csv")
    assert again["gap_percent"].tolist() == runs["gap_percent"].tolist() and again["label"].nunique() == 2
    assert not [column for column in again if column.rpartition(".")[2] in DERIVED and "." in column]
