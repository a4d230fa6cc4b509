"""What external results measure, in which direction, and under which settings."""

from pathlib import Path

import pytest

import harness
from harness.study.folder import read_study, write_study
from tests.external.tables import advice, read


def table_of_measures(header, first, second):
    rows = [f"a,{solver},{name},1,{value}" for solver in "xy" for name, value in ((first, 0.9), (second, 0.2))]
    return [f"Instance,Algorithm,{header},ExecutionId,MetricValue", *rows]


@pytest.mark.parametrize(
    "names", [("MetricName", "accuracy", "loss"), ("Metric", "bleu", "perplexity"), ("What", "test_acc", "val_loss")]
)
def test_each_offered_command_keeps_one_measure(names):
    lines = table_of_measures(*names)
    studies = [read(lines, *flags)[0] for flags in advice(lines)[1]]
    assert [set(study.runs["objective"]) for study in studies] == [{0.9}, {0.2}]


def test_measures_cannot_be_declared_a_setting_but_distances_are_one():
    lines = table_of_measures("MetricName", "accuracy", "loss")
    assert "several measures" in advice(lines, "--column", "setting=MetricName")[0]
    assert len(read(table_of_measures("Metric", "euclidean", "cosine"))[0].cells) == 4


def test_an_assumed_direction_is_recorded_and_survives_the_folder():
    lines = ["Instance,Algorithm,Result", "a,x,1"]
    write_study(read(lines)[0], Path("out"))
    assert "higher values of 'Result' are better" in read_study(Path("out")).assumed_direction
    assert read(["instance,k,solver,run,objective", "a,1,x,1,1"])[0].assumed_direction
    assert not any(read(lines, flag)[0].assumed_direction for flag in ("--minimise", "--maximise"))


@pytest.mark.parametrize("flags", [[], ["--maximise"]])
def test_the_finding_from_the_runs_of_a_table_states_only_an_assumed_direction(flags):
    runs = read(["Instance,BKS,GA,SA", "a,12,10,11", "b,22,20,21"], *flags)[0].table_of_runs()
    assert ("Assuming that higher" in harness.analyse(runs).headline) == (not flags)


def test_the_sense_in_a_runs_csv_is_no_assumption():
    study, _ = read(["instance,solver,run,objective,sense", "a,x,1,1,min"])
    assert study.sense.value == "min" and not study.assumed_direction


def test_two_spellings_of_a_number_are_one_setting():
    rows = ["a,x,1,3,0.5", "a,x,2,4,0.50", "a,x,1,5,1", "a,x,2,6,1.0"]
    study, _ = read(["instance,solver,run,objective,rate", *rows])
    assert [(cell.settings["solver.rate"], cell.runs) for cell in study.cells.values()] == [(0.5, 2), (1, 2)]


def test_the_column_run_may_be_a_setting():
    study, _ = read(["instance,solver,run,objective", "a,x,short,3", "a,x,long,4"], "--column", "setting=run")
    assert [cell.settings["solver.run"] for cell in study.cells.values()] == ["short", "long"]


def test_a_long_table_has_best_known_values_and_rows_of_averages_too():
    study, _ = read(["Instance,Algorithm,BKS,Mean", "a,x,10,9", "b,x,20,19", "Average,x,,14"])
    assert {name: facts["best_known"] for name, facts in study.instances.items()} == {"a": {"0": 10}, "b": {"0": 20}}
