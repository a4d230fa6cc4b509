"""The column `set` of a table of cases."""

from pathlib import Path

import pytest

from harness import InputError
from harness.cli import rerun
from harness.external.reader import read_external
from harness.report.runs_table import runs_table
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.summary import Summary
from harness.report.tables.instances import instances_table
from harness.study.dataframes import study_from_frame
from harness.study.folder import write_study
from harness.study.merge import merge
from harness.system.console import silence
from tests.helpers import study_of

ROWS = "demo_a1,3,small", "demo_b1,3,small", "demo_b1,4,", "demo_c1,3,large", "demo_c2,3,"
SETS = {"demo_a1": "small", "demo_b1": "small", "demo_c1": "large", "demo_c2": "demo_cx"}


def study_with(*rows, solver="ga", problem="coverage"):
    Path("cases.csv").write_text("\n".join(["instance,k,set", *rows]))
    effort = ["generations=2", "population=10"] if solver == "ga" else []
    return study_of("cases=cases.csv", f"solver={solver}", f"problem={problem}", "runs=2", *effort)


def sets_of(study):
    return {name: facts["set"] for name, facts in study.instances.items()}


def test_tables_summarise_by_the_given_sets():
    study = study_with(*ROWS)
    summary = Summary(study)
    assert sets_of(study) == SETS
    assert {(group.set, group.k) for group in summary.groups} == {
        ("small", 3),
        ("small", 4),
        ("large", 3),
        ("demo_cx", 3),
    }
    runs = runs_table(study)
    expected = runs.groupby(["instance_set", "instance"])["gap_percent"].mean().groupby("instance_set").mean()
    rows = instances_table(analysis_of(summary)).blocks[-1][:3]
    assert {row[0].text.rpartition(" ")[2]: row[4].value for row in rows} == pytest.approx(expected.to_dict())
    assert {facts["origin"] for facts in study_from_frame(runs).instances.values()} == {"generated"}


def test_a_study_with_sets_reruns():
    write_study(study_with("demo_a1_median,3,small", "demo_b1_median,3,small", problem="median"), Path("out"))
    assert rerun.run(["out", "--jobs", "1"]) == 0


def test_given_sets_survive_merging_and_may_not_contradict_each_other():
    given = Path("given"), study_with(*ROWS)
    plain = Path("plain"), study_with("demo_a1,3,", solver="greedy")
    Path("theirs.csv").write_text("instance,k,solver,run,objective\ndemo_a1,3,tabu,1,20\n")
    theirs = Path("theirs.csv"), read_external(Path("theirs.csv"), [given[1]], silence)
    assert sets_of(merge([plain, given, theirs])) == sets_of(merge([given, plain])) == SETS
    with pytest.raises(InputError, match="given has demo_a1 in the set small, and other has it in tiny"):
        merge([given, (Path("other"), study_with("demo_a1,3,tiny"))])
    with pytest.raises(InputError, match=r"line 3.*already in the set 'small'"):
        study_with("demo_a1,3,small", "demo_a1,4,tiny")


def test_a_runs_file_keeps_its_sets_without_its_folder():
    write_study(study_with(*ROWS), Path("out"))
    assert sets_of(read_external(Path("out/runs.csv"), [], silence)) == SETS
