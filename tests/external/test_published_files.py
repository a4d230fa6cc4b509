"""`report FILE` on results as researchers publish them."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import harness
from harness.cli.main import main
from tests.helpers import ROOT

FILES = ROOT / "tests" / "fixtures" / "elsewhere"


@pytest.fixture
def report(capsys):
    def run(*words, status=0):
        """All that it said, and its runs."""
        assert main(["report", *map(str, words), "--no-figures", "-o", "out"]) == status, capsys.readouterr().err
        return " ".join(capsys.readouterr()), None if status else pd.read_csv("out/runs.csv")

    return run


def offered(said):
    """The arguments of each command that a message offers."""
    return [shlex.split(line) for line in re.findall(r"python -m harness report (.*)", said)]


def written(header, *rows):
    Path("theirs.csv").write_text("\n".join([header, *rows]))
    return "theirs.csv"


@pytest.mark.parametrize("name", ["other_titles", "no_run_column"])
def test_usual_titles_are_taken_and_said(report, name):
    said, runs = report(FILES / f"{name}.csv")
    assert runs["objective"].tolist() == pd.read_csv(FILES / "plain.csv")["objective"].tolist()
    assert "solver from 'Method'" in said or "each row counts as one" in said


def test_where_two_columns_could_be_meant_whole_commands_are_offered(report):
    file = written("Algorithm,Problem,Fitness,Score,Time [ms]", "a,x,1,7,500", "a,x,2,8,1500")
    commands = offered(report(file, status=2)[0])
    assert [report(*one)[1]["objective"].tolist() for one in commands] == [[1, 2], [7, 8]]
    assert report(*commands[0])[1]["cpu_seconds"].tolist() == [0.5, 1.5]


def test_a_time_without_a_unit_is_an_assumption_and_a_blank_one_spoils_no_mean(report):
    file = written("algo,dataset,result,time", "a,x,1,500", "a,x,2,", "a,x,2,700")
    assert "'time' is in seconds" in report(file)[0]
    assert "Assumed" not in report(file, "--column", "cpu_seconds=time:ms")[0]
    assert pd.read_csv("out/summary.csv")["cpu_seconds_mean"].tolist() == pytest.approx([0.6])


def test_it_asks_which_measure_is_meant(report):
    first, _ = offered(report(FILES / "several_measures.csv", status=2)[0])
    assert report(*first)[1]["objective"].max() <= 200


def test_a_jmetal_file_is_minimised(report):
    values = {"NSGAII": (0.1, 0.11, 0.12), "SPEA2": (0.5, 0.52, 0.51)}
    rows = [f"{a},ZDT1,{m},{i},{v}" for a in values for m in ("IGD", "Time") for i, v in enumerate(values[a])]
    file = written("Algorithm,Problem,IndicatorName,ExecutionId,IndicatorValue", *rows)
    assert offered(report(file, status=2)[0])[0][-3:] == ["--where", "IndicatorName=IGD", "--minimise"]
    assert "higher values of 'IGD' are better" in report(file, "--where", "IndicatorName=IGD")[0]
    said, runs = report(file, "--where", "IndicatorName=IGD", "--minimise")
    assert "“NSGAII” is best: its mean gap to the best run, 10.00%" in said and runs["k"].isna().all()
    assert "“NSGAII” is best" in harness.analyse(runs).headline
    assert (
        pd.read_csv("out/summary.csv")["best"].tolist() == [0.1, 0.5]
        and "**0.11" in Path("out/tables/results.md").read_text()
    )


def test_a_further_column_is_a_setting_only_by_a_stated_assumption(report):
    said, _ = report(file := FILES / "describes_the_problem.csv")
    assert "say --column instance=instance,radius" in said.splitlines()[-1] + Path("out/report.html").read_text()
    said, runs = report(file, "--column", "instance=instance,radius")
    assert runs["instance"].nunique() > 1 and "“tabu” is best" in said and "Assumed" not in said
    assert "Assumed" not in report(file, "--column", "setting=radius")[0]


def test_rows_that_cannot_be_runs_of_one_cell_are_not_pooled(report):
    rows = [f"{solver},x,{reach},{reach + lead}" for solver, lead in (("a", 1), ("b", 2)) for reach in (10, 50, 90)]
    assert "'reach' is a setting" in report(written("solver,instance,reach,objective", *rows))[0]
    rows = [f"a,x,{step},{10 + step // 2}" for step in range(8)]
    last, _ = offered(report(written("solver,instance,generation,objective", *rows), status=2)[0])
    assert report(*last)[1]["objective"].tolist() == [13]


def test_white_space_tells_no_names_apart_and_letter_case_only_with_a_warning(report):
    said, runs = report(FILES / "name_variants.csv")
    assert set(runs["solver"]) == {"My Tabu", "my tabu"} and "say --merge-case" in said
    assert set(report(FILES / "name_variants.csv", "--merge-case")[1]["solver"]) == {"My Tabu"}


def test_an_impossible_value_is_refused_without_a_folder(report):
    assert "the rows were taken for the sets" in report(FILES / "impossible.csv", status=2)[0]
    assert len(report(FILES / "impossible.csv", "--minimise")[1])  # the costs of a set cover, perhaps


def test_one_instance_under_two_names_counts_once():
    matrix = [[1, 0, 1, 0], [0, 1, 1, 0], [1, 1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]
    twins = [harness.Instance.from_array(matrix, name=name) for name in "xy"]
    sweep = "solver=random_search", "evaluations=1,2", "k=2", "runs=9"
    both, one = (harness.analyse(harness.run_sweep(*sweep, instances=some)) for some in (twins, twins[:1]))
    assert both.pairs.equals(one.pairs) and "A copy of another instance adds nothing to the tests: y" in both.headline
