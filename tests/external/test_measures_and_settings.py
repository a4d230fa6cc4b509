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


def test_the_command_that_picks_a_loss_also_minimises():
    lines = ["instance,solver,loss,accuracy", "a,x,0.3,0.9", "a,y,0.4,0.8"]
    assert [read(lines, *flags)[0].sense.value for flags in advice(lines)[1]] == ["min", "max"]
    assert all("--minimise" not in flags for flags in advice(lines, "--maximise")[1])


def test_the_values_of_a_setting_may_sound_like_measures():
    rows = ["a,x,rank,13", "a,x,fitness,14", "a,y,rank,13", "a,y,fitness,15"]
    study, _ = read(["Problem,Algorithm,selection,Score", *rows])
    assert len(study.cells) == 4


def test_an_instance_may_sound_like_a_summary_where_each_row_has_one_result():
    study, _ = read(["Problem,Algorithm,Score", "ALL,x,1", "min_cost,x,2", "b,x,3", "Average,x,2"])
    assert list(study.instances) == ["ALL", "min_cost", "b"]


def test_a_guessed_column_of_best_known_values_with_text_is_left_out():
    study, said = read(["Problem,Algorithm,Score,BKS", "a,x,13,unknown", "b,x,2,3", "c,x,2,4"])
    assert len(study.cells) == 3 and "Left out of theirs.csv: bks" in said
