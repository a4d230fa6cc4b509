"""What goes into a manuscript: the tables by instance and of settings, names, macros, and figures with captions."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from harness import InputError
from harness.markup.manuscript import check_prefix
from harness.report.statistics.summary import Summary
from harness.report.writer import write_report
from harness.study.name_overrides import display_names_for
from tests.helpers import SMALL, cli, own, study_of, tool
from tests.report.test_tables import CLASSES, compiled_text, table
from tests.studies import made_up


def reported(study, *names, folder="out", prefix=""):
    write_report(study, Path(folder), 1, with_figures=False, names=display_names_for(study, names), prefix=prefix)
    return Path(folder)


def macros(folder):
    return dict(re.findall(r"^\\newcommand\{\\(\w+)\}\{(.*)\} %", (folder / "numbers.tex").read_text(), re.M))


@pytest.mark.parametrize("problem", ["coverage", "median"])
def test_the_table_by_instance_equals_a_recount_of_runs_csv(problem):
    Path("cases.csv").write_text("instance,k,best_known\n" + "demo_a1,3,40\ndemo_a1,6,70\ndemo_a2,3,41\n")
    cases = ["cases=cases.csv"] if problem == "coverage" else ["k=3,6"]
    folder = reported(study_of(*SMALL, *cases, f"problem={problem}", "solver=ga,random_search", "evaluations=99"))
    runs, sign = pd.read_csv(folder / "runs.csv"), 1 if problem == "coverage" else -1
    runs["merit"] = sign * runs["objective"]
    known = runs.get("given_best_known", sign * runs.groupby(["instance", "k"])["merit"].transform("max"))
    runs = runs.assign(known=known, gap=100 * sign * (known - runs["objective"]) / known)
    *rows, gaps, counts = table(folder, "instances")
    assert [(row[0], int(row[1])) for row in rows] == sorted({*zip(runs["instance"], runs["k"], strict=True)})
    for place, solver in enumerate(pd.read_csv(folder / "configurations.csv")["solver"]):
        first, wins = 3 + 6 * place, np.zeros(2, int)
        for row in rows:
            case = runs[(runs["instance"] == row[0]) & (runs["k"] == int(row[1]))]
            mine, rivals = case[case["solver"] == solver], case.groupby("solver")["merit"].agg(["max", "mean"])
            expected = sign * mine["merit"].max(), mine["objective"].mean(), mine["objective"].std()
            shown = [float(cell.strip("*")) for cell in (row[2], *row[first : first + 4])]
            assert shown == pytest.approx(
                [case["known"].iloc[0], *expected, 1000 * mine["cpu_seconds"].mean()], abs=0.0051
            )
            leads = (rivals.loc[solver] == rivals.max()).tolist()
            assert [cell.startswith("**") for cell in row[first : first + 2]] == leads
            wins += leads
        by_case = runs[runs["solver"] == solver].groupby(["instance", "k"])["gap"].agg(["min", "mean"])
        expected = by_case.groupby("instance").mean().mean().tolist()
        assert list(map(float, gaps[first : first + 2])) == pytest.approx(expected, abs=0.0051)
        assert list(map(int, counts[first : first + 2])) == wins.tolist()


def test_a_configuration_with_failed_runs_is_never_best_by_instance():
    study = made_up({("x", 1, "a"): [3, 4], ("x", 1, "b"): [2, 3], ("x", 1, "c"): [9, 9]})
    study = replace(study, runs=study.runs[:-1])
    row, gaps, counts = table(reported(study), "instances")
    assert (row[3:5], row[13:15]) == (["**4**", "**3.50**"], ["9", "†9.00"]) and gaps[14] == counts[14] == "–"


def test_the_table_of_settings_has_defaults_and_all_values():
    own("solver", "mine", "def solve(k, depth, width=3, sense='max'): return range(k)", depth=2)
    study = study_of(*SMALL, "solver=ga,mine", "selection=random,tournament", "evaluations=9999", config_dir="mine")
    rows = table(reported(study), "settings")
    values = {(solver, key): value for solver, key, value in rows}
    expected = {
        "selection": "random, tournament",
        "tournament size": "2",
        "replacement": "worst-half",
        "children per generation": "10",
        "crossover rate": "1",
        "evaluation budget": "9999 (ended no run)",
        "runs per instance and k": "4",
    }
    assert {key: values["GA", key] for key in expected} == expected
    assert (values["mine", "depth"], values["mine", "width"]) == ("2", "3") and ("mine", "sense") not in values


@pytest.fixture(scope="module")
def contest():
    return study_of(*SMALL, "solver=ga,one_plus_one", "crossover=onepoint,uniform", "mutation=0,0.5", "evaluations=99")


def test_names_are_printed_everywhere_and_csv_files_keep_their_values(contest):
    plain = reported(contest, folder="plain")
    named = reported(
        contest,
        "ga=Ours (p=1)",
        "crossover=uniform=UX",
        "mutation=μ rate",
        "demo_a1=A1",
        "demo_ax=Set A",
        "Rows covered=Hits",
    )
    for folder, gone in (
        (plain, "one_plus_one|onepoint|worst_half"),
        (named, r"\bGA\b|uniform|mutation|demo_a[1x]|Rows covered"),
    ):
        for path in (*(folder / "tables").glob("*.md"), folder / "numbers.tex"):
            assert not re.search(gone, path.read_text().replace("\\_", "_")), path
    assert {"(1+1) EA", "Ours (p=1): UX, μ rate 0.5"} < {row[0] for row in table(named, "overview")}
    assert "one_plus_one" in set(pd.read_csv(plain / "configurations.csv")["configuration"])
    assert all(path.read_bytes() == (named / path.name).read_bytes() for path in plain.glob("*.csv"))


def test_advice_on_what_to_type_stays_out_of_latex():
    folder = reported(study_of(*SMALL, "population=10,40", "evaluations=9999"))
    assert "generations=null" in (folder / "tables/overview.md").read_text()
    assert "Effort differs" in macros(folder)["Headline"]
    assert not any("=null" in path.read_text() for path in folder.rglob("*.tex"))


def test_a_whole_configuration_can_be_named(contest):
    summary = Summary(contest, names=display_names_for(contest, ["GA: one-point, mutation 0.5=A", "ga: uniform=B"]))
    assert {"A", "B", "GA: one-point"} < set(map(summary.label, summary.configurations))


@pytest.mark.parametrize(
    ("name", "message"),
    [("gaa=X", "Did you mean '(ga|GA)'"), ("ga", "takes OLD=NEW"), ("ga=", "takes OLD=NEW"), ("ga=(1+1) EA", "both")],
)
def test_a_name_is_applied_or_refused(contest, name, message):
    with pytest.raises(InputError, match=message):
        display_names_for(contest, [name])


def test_a_namesake_does_not_get_the_name_of_a_built_in():
    summary = Summary(made_up({("x", 1, "GA"): [1], ("x", 1, "ga"): [2]}))
    assert sorted(map(summary.label, summary.configurations)) == ["GA", "ga"]


@pytest.mark.parametrize("prefix", ["a b", "é", "a}", "-", "end"])
def test_a_prefix_that_latex_could_not_take_is_refused(prefix):
    with pytest.raises(InputError, match="--prefix"):
        check_prefix(prefix)


def test_the_macros_are_the_numbers_of_the_headline_and_the_csv_files(contest):
    found = macros(folder := reported(contest, prefix="run2-"))
    assert all(name.startswith("runTwo") for name in found)
    found = {name.removeprefix("runTwo"): text for name, text in found.items()}
    assert f"``{found['BestName']}''" in found["Headline"] and f"{found['BestGap']}\\%" in found["Headline"]
    gaps, pair = (
        pd.read_csv(folder / "configurations.csv", index_col=1)["gap_percent"],
        pd.read_csv(folder / "pairs.csv").iloc[0],
    )
    assert found["GapOfGaUniformMutationZeroPointFive"] == f"{gaps['ga: uniform, mutation 0.5']:.2f}"
    for name, column in (("Lead", "difference"), ("LeadLowHere", "low_here"), ("LeadHighBeyond", "high")):
        assert float(found[name].replace(r"\ensuremath{-}", "-")) == pytest.approx(pair[column], abs=0.0051)
    assert (found["NumInstances"], found["NumRuns"], found["TotalRuns"]) == ("2", "4", "40")


@pytest.mark.slow
def test_two_reports_share_a_manuscript_and_each_figure_is_its_own(nasty_folder, paper_folder):
    shutil.copytree(nasty_folder, "results/first one")
    shutil.copytree(paper_folder, "b")
    cli("report", "results/first one", "--prefix", "a_1:")
    files = [path for one in ("results/first one", "b") for path in sorted(Path(one).glob("[tf]*/[c-fo]*.tex"))]
    uses = " ".join(f"\\{name}{{}}" for one in ("results/first one", "b") for name in macros(Path(one)))
    body = "".join(f"\\input{{{path}}}\\clearpage\n" for path in files)
    Path("all.tex").write_text(
        r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}"
        r"\input{results/first one/numbers}\input{b/numbers}\begin{document}"
        f"{{\\raggedright {uses} \\ref{{tab:a_1:overview}} \\ref{{fig:ecdf}}\\par}}\n{body}\\end{{document}}"
    )
    for _ in range(2):
        command = tool("pdflatex"), "-halt-on-error", "-recorder", "all"
        log = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=True).stdout
    assert not re.search(b"Overfull|too large|undefined|multiply defined", log), log
    read = Path("all.fls").read_text()
    assert all(str(path.with_suffix(".pdf")) in read for path in files if path.parent.name == "figures")


@pytest.mark.slow
def test_a_wide_page_takes_more_configurations_abreast(paper_folder):
    narrow, wide = (compiled_text(paper_folder / "tables/instances.tex", document_class=one) for one in CLASSES[:2])
    assert 1 < wide.count("Mean gap") < narrow.count("Mean gap")
    assert all(text.count("Best results") > text.count("Mean gap") for text in (narrow, wide))
