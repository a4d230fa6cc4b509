"""Tables with a row for each instance and a column for each solver."""

import io

import numpy as np
import pandas as pd
import pytest

import harness
from tests.external.tables import advice, read, results

PLAIN = {("a", "Foo"): 10.5, ("a", "Bar"): 11.5, ("b", "Foo"): 20.5, ("b", "Bar"): 21.5}


@pytest.mark.parametrize(
    "lines",
    [
        ["Instance,Foo,Bar", "a,10.5,11.5", "b,20.5,21.5"],
        [",Foo,Bar", "a,10.5,11.5", "b,20.5,21.5"],
        ["Table 2", "No.;Name;Foo;Bar", "1;a;10,5;11,5", "2;b;20,5;21,5"],
        [
            "Graph,|V|,m,density,UB,Foo,Bar,p,Winner",
            "a,10,11,0.1,12,10.5,11.5,0.01,Bar",
            "b,20,21,0.2,22,20.5,21.5,0.2,Bar",
        ],
        ["Instance,Foo,Bar", "a,10.5,11.5", "b,20.5,21.5", "Average,15.5,16.5", "# best,0,2", "W/T/L,0/0/2,-"],
        ["Instance,Foo,Bar", "Small,,", "a,10.5,11.5", "Avg. (small),10.5,11.5", "b,20.5,21.5"],
        ["Instance,Foo,Bar", "a,10.5 (−),11.5*", r"b,**20.5**,$\mathbf{21.5}^†$"],
        ["Instance,Foo,Bar", "a,10.5 (2),11.5 (1)", "b,20.5 (2),21.5 (1)", "Average rank,2,1"],
        ["Instance,Foo best,Foo avg,Bar best,Bar avg", "a,12,10.5,12,11.5", "b,22,20.5,22,21.5"],
        ["Class,Name,FooCost,BarCost", "x,a,10.5,11.5", "x,b,20.5,21.5"],
        ["Instance,mean_Foo,mean_Bar,Time", "a,10.5,11.5,11", "b,20.5,21.5,21"],
        ["Instance,n,Foo,,Bar,", ",,Best,Avg,Best,Avg", "a,5,12,10.5,12,11.5", "b,5,22,20.5,22,21.5"],
    ],
)
def test_an_evident_table_is_read_without_flags(lines):
    study, said = read(lines)
    assert results(study) == PLAIN
    assert "a column for each solver: Foo and Bar." in said
    assert "sd" not in study.runs and study.runs["cpu_seconds"].isna().all()
    assert results(read(lines, "--column", "solvers=Foo,Bar")[0]) == PLAIN


@pytest.mark.parametrize(
    "lines",
    [
        ["Instance,Foo,Time,Bar,Time", "a,10.5 ± 1,5,11.5±2,6", "b,20.5 +/- 3,7,21.5 (4),8"],
        ["Instance,Foo,Time,Bar,Time.1", "a,10.5 (1),5,11.5 (2),6", "b,20.5 (3),7,21.5 (4),8"],
        [",Cost,,SD,,Time,", "Instance,Foo,Bar,Foo,Bar,Foo,Bar", "a,10.5,11.5,1,2,5,6", "b,20.5,21.5,3,4,7,8"],
        [",Foo,,,Bar,,", "Instance,Mean,SD,t (s),Mean,SD,t (s)", "a,10.5,1,5,11.5,2,6", "b,20.5,3,7,21.5,4,8"],
        [
            "Instance,Foo,Bar,Foo_std,Bar_std,Foo time [ms],Bar time [ms]",
            "a,10.5,11.5,1,2,5000,6000",
            "b,20.5,21.5,3,4,7000,8000",
        ],
    ],
)
def test_each_solver_gets_its_own_sds_and_times(lines):
    study, _ = read(lines)
    assert results(study) == PLAIN
    assert study.runs["sd"].tolist() == [1, 2, 3, 4]
    assert study.runs["cpu_seconds"].tolist() == [5, 6, 7, 8]


def test_the_flags_that_correct_an_assumption_work():
    lines = ["Instance,Foo,Time,Bar,Time", "a,10.5 (0.3),500,11.5 (0.2),250"]
    assert len(read(lines)[0].assumptions) == 2
    study, _ = read(lines, "--column", "sd=none", "--column", "cpu_seconds=Time:ms")
    assert not study.assumptions and "sd" not in study.runs
    assert study.runs["cpu_seconds"].tolist() == [0.5, 0.25]


def test_runs_with_blank_cells_are_analysed_as_the_long_table_is():
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(
        [(f"i{i}", 10 * i, run) for i in range(4) for run in range(5)], columns=["Instance", "n", "Run"]
    )
    for lead, solver in enumerate("ABCD"):
        wide[solver] = (100 + lead + rng.normal(size=len(wide))).round(2)
    wide.loc[3, "B"] = np.nan
    long = wide.melt(["Instance", "Run"], list("ABCD"), "Solver", "Result").dropna()
    expected = harness.analyse(long).configurations
    assert len(expected) == 4
    for table, columns in [
        (wide, None),
        (wide, {"solvers": list("ABCD")}),
        (wide.set_index(["Instance", "Run"]), None),
    ]:
        pd.testing.assert_frame_equal(harness.analyse(table, columns=columns).configurations, expected)


@pytest.mark.parametrize("blank", ["", "-", "—", "n/a"])
def test_a_blank_cell_is_a_missing_result(blank):
    study, said = read(["Instance,Foo,Bar", "a,10.5,11.5", f"b,20.5,{blank}"])
    assert results(study) == {key: value for key, value in PLAIN.items() if key != ("b", "Bar")}
    assert "Bar in 1 of 2 rows" in said


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [("Hubs", 3, 4), ("Best from literature", 11.7, 21.7), ("Zeta", 12, 22), ("Best", 11.5, 21.5)],
)
def test_a_doubtful_column_gets_a_question_whose_first_answer_leaves_it_out(header, first, second):
    lines = [f"Instance,{header},Foo,Bar", f"a,{first},10.5,11.5", f"b,{second},20.5,21.5"]
    message, commands = advice(lines)
    assert repr(header) in message
    assert results(read(lines, *commands[0])[0]) == PLAIN


def test_a_column_that_is_the_same_in_all_runs_gets_a_question():
    lines = ["Instance,Run,Width,Foo,Bar", "a,1,10,10,11", "a,2,10,9,12"]
    message, commands = advice(lines)
    assert "'Width' is the same in all runs" in message
    assert [len(read(lines, *flags)[0].cells) for flags in commands] == [2, 3]


def test_columns_of_two_measures_are_never_offered_together():
    lines = ["Instance,Foo_accuracy,Foo_loss,Bar_accuracy,Bar_loss", "a,0.9,0.7,0.8,0.6"]
    accuracy, loss = (read(lines, *flags)[0] for flags in advice(lines)[1])
    assert (accuracy.runs["objective"].tolist(), accuracy.sense.value) == ([0.9, 0.8], "max")
    assert (loss.runs["objective"].tolist(), loss.sense.value) == ([0.7, 0.6], "min")
    assert advice(["Instance,precision,recall", "a,0.9,0.8"])[1] == [["--column", "solver=none"]]


def test_a_dimension_joins_the_name_of_the_instance():
    study, _ = read(["Function,D,DE,PSO", "F1,10,1e-9,2", "F1,30,1e-3,5"])
    assert list(study.instances) == ["F1, D 10", "F1, D 30"]


def test_best_known_values_become_those_of_the_instances():
    study, _ = read(["Instance,k,Opt,Foo,Bar", "a,3,12*,10.5,11.5", "b,4,-,20.5,21.5"])
    assert [facts.get("best_known") for facts in study.instances.values()] == [{"3": 12}, None]
    study, said = read(["Instance,BKS,Foo,Bar", "a,5000,0.5,0.6"])
    assert "best_known" not in study.instances["a"] and "'BKS' is left out" in said


def test_results_above_the_best_known_values_need_a_direction():
    lines = ["Instance,BKS,Foo,Bar", "a,10,10.5,11.5"]
    assert [read(lines, *flags)[0].sense.value for flags in advice(lines)[1]] == ["min", "max"]


def test_a_solver_may_be_called_heuristic():
    assert results(read(["Instance,Exact,Heuristic", "a,12,11"])[0]) == {("a", "Exact"): 12, ("a", "Heuristic"): 11}


def test_a_title_may_hold_a_comma():
    study, _ = read(['Instance,"GA(50,0.1)",Bar,Other', "a,1,2,3"], "--column", "solvers=GA(50,0.1),Bar")
    assert results(study) == {("a", "GA(50,0.1)"): 1, ("a", "Bar"): 2}


def test_a_pivoted_dataframe_may_have_two_levels_of_headers():
    long = pd.DataFrame([(*key, value) for key, value in PLAIN.items()], columns=["graph", "who", "score"])
    table = long.pivot(index="graph", columns="who")
    assert harness.analyse(table).configurations["solver"].tolist() == ["Bar", "Foo"]


def test_a_dataframe_may_have_its_instances_in_the_index():
    table = pd.read_csv(io.StringIO(",Foo,Bar\na,10.5,11.5\nb,20.5,21.5"), index_col=0)
    assert harness.analyse(table, minimise=True).configurations["solver"].tolist() == ["Foo", "Bar"]


@pytest.mark.parametrize(
    ("lines", "flags", "cause"),
    [
        (["Instance,Foo,Bar", "a,1,1", "b,2,timeout"], [], "line 3: 'timeout' under 'Bar' is not a number"),
        (["Instance,Foo,Bar", "a,90%,91"], [], "only some results are percentages"),
        (["Instance,Foo,Bar", "a,1,1", "b,2,2", "c,3,3", "d,6,6", "Mittel,3,3"], [], "line 6: this row holds the mean"),
        (["Instance,Run 1,Run 2", "a,1,1"], [], "Give each run a row"),
        (["Algorithm,i1,i2", "Foo,1,2", "Bar,2,3"], [], "transpose"),
        (["Instance,Foo,Bar", "a,1,1"], ["--column", "solvers=Foo,Baz"], "there is no column 'Baz'"),
        (["Instance,Foo,Bar", "a,1,"], ["--column", "solvers=Foo,Bar"], "'Bar' has no result"),
        (["Instance,Foo,Bar", "a,1,1"], ["--column", "solvers=Foo,Bar", "--column", "run=Foo"], "two roles"),
        (["Instance,Foo,Bar", "a,1,1"], ["--column", "solvers=Foo", "--column", "objective=Bar"], "Drop that"),
    ],
)
def test_a_table_that_cannot_be_read_is_refused_with_the_cause(lines, flags, cause):
    assert cause in advice(lines, *flags)[0]


@pytest.mark.parametrize(
    "lines",
    [
        ["Instance,Foo,Bar", "a,10.5 (10.1),11.5 (11.5)", "b,20.5 (19.2),21.5 (21.4)"],
        ["Instance,Foo best (avg),Bar best (avg)", "a,10.5 (30),11.5 (31)", "b,20.5 (50),21.5 (51)"],
    ],
)
def test_a_second_result_in_brackets_is_no_sd(lines):
    message, [flags] = advice(lines)
    assert "two results" in message
    study, _ = read(lines, *flags)
    assert results(study) == PLAIN and "sd" not in study.runs


@pytest.mark.parametrize(
    "lines",
    [
        ["Instance,Foo,Bar", "a,10.5 (0.5%),11.5 (0.1%)", "b,20.5 (0.2%),21.5 (0%)"],
        ["Instance,Foo,Bar", "a,10.5 (3/10),11.5 (10/10)", "b,20.5 (1/10),21.5 (7/10)"],
        ["Instance,Foo f_best,Foo f_avg,Bar Best,Bar Ave", "a,12,10.5,12,11.5", "b,22,20.5,22,21.5"],
    ],
)
def test_gaps_hits_and_best_runs_beside_the_results_are_ignored(lines):
    study, _ = read(lines)
    assert results(study) == PLAIN and "sd" not in study.runs


def test_an_sd_may_be_as_large_as_its_mean():
    study, _ = read(["Function,DE,PSO", "F1,1.2e-3 (1.3e-3),4.5 (3.9)"])
    assert study.runs["sd"].tolist() == [1.3e-3, 3.9]


@pytest.mark.parametrize(("mean", "other"), [("Avg", "Best"), ("Ave", "Std")])
def test_rows_of_statistics_are_neither_runs_nor_instances(mean, other):
    rows = [f"a,{mean},10.5,11.5", f"a,{other},12,13", f"b,{mean},20.5,21.5", f"b,{other},22,23"]
    lines = ["Function,Index,Foo,Bar", *rows]
    assert results(read(lines, *advice(lines)[1][0])[0]) == PLAIN


@pytest.mark.parametrize(("header", "instance"), [("Instance,", "a,"), ("", "")])
def test_a_log_with_a_column_for_each_solver_is_refused(header, instance):
    lines = [f"{header}Generation,GA,SA", *(f"{instance}{step},{step + 1},{step + 2}" for step in range(10, 70, 10))]
    message, commands = advice(lines)
    assert "steps of a run" in message
    assert read(lines, *commands[0])[0].runs["objective"].tolist() == [61, 62]


def test_results_under_different_time_limits_are_not_pooled_as_runs():
    study, _ = read(["Instance,Time limit,GA,SA", "a,10,5,6", "a,60,7,8"])
    assert list(study.instances) == ["a, Time limit 10", "a, Time limit 60"]


def test_stages_and_bounds_are_not_taken_for_solvers():
    assert "'Train' does not sound like a solver" in advice(["Dataset,Train,Test", "a,0.9,0.8"])[0]
    commands = advice(["Instance,CPLEX UB,CPLEX LB,GA", "a,100,90,98"])[1]
    assert [flags[1] for flags in commands] == ["solvers=CPLEX UB,GA", "solvers=CPLEX LB,GA"]


def test_analyse_says_what_it_guessed_of_the_layout():
    table = pd.read_csv(io.StringIO("Instance,n,Foo,Bar\na,5,10.5,11.5\nb,6,20.5,21.5\nAverage,,15.5,16.5"))
    cautions = " ".join(harness.analyse(table).cautions)
    assert "each solver: Foo and Bar" in cautions and "Left out of runs: n." in cautions and "'Average'" in cautions
    assert "each solver" not in harness.analyse(table, columns={"solvers": ["Foo", "Bar"]}).headline
