"""Captions, the paragraphs on the set-up and the method, the table of Wilcoxon's test, and manuscript.tex."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from harness.instances.sense import Sense
from harness.markup.latex import as_latex
from harness.markup.latex_text import escape_prose
from harness.markup.table import Column, Table, TableCell, format_p_value, number_cell
from harness.report.contents import choose_tables
from harness.report.figures.anytime import _EVALUATIONS_AXIS, _best_so_far_quartiles
from harness.report.findings import findings
from harness.report.manuscript import manuscript_of
from harness.report.methods import methods_paragraph, setup_paragraph
from harness.report.paper.view import PaperView
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.summary import Summary
from harness.report.table_order import ReportTables
from harness.report.tables.captions import caption_of, storage_note
from harness.report.tables.results import results_table
from harness.report.tables.wilcoxon import wilcoxon_table
from harness.study.columns import EXTERNAL
from harness.study.display_names import DisplayNames
from harness.study.labels import Labels
from solvers.ga import GeneticAlgorithm
from tests.helpers import study_of, tool
from tests.report.test_manuscript import macros, reported
from tests.report.test_tables import table
from tests.studies import made_up


def contest(instance_count, solvers="abc"):
    """Whole objectives in a narrow range, so that instances tie and ranks are shared."""
    rng = np.random.default_rng(3)
    results = {}
    for instance in range(instance_count):
        for place, solver in enumerate(solvers):
            results[f"i{instance}", 5, solver] = [100 if place == 0 else 90, *(rng.integers(80, 90, 2) + 4 * place)]
    return made_up(results)


def with_settings(study, solver, **settings):
    cells = {
        key: replace(cell, settings=cell.settings | settings) if cell.settings["solver"] == solver else cell
        for key, cell in study.cells.items()
    }
    return replace(study, cells=cells)


def compile_manuscript(folder, document_class="article"):
    source = (folder / "manuscript.tex").read_text().replace("{article}", f"{{{document_class}}}")
    (folder / "copy.tex").write_text(source)
    for _ in range(2):
        command = tool("pdflatex"), "-halt-on-error", "copy"
        done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0 and not re.search("Overfull|too large|undefined|multiply defined", log), log


def test_a_caption_names_the_instances_k_and_runs_of_what_is_shown():
    study = made_up({(name, k, "a"): [1, 2] for name in ("x#1", "x#2", "y#1") for k in (3, 6)})
    study.instances["y#1"]["origin"] = "generated"
    summary = Summary(study)
    assert caption_of(summary, "Gap", "More.") == (
        "Gap on 3 instances of the sets x and y (1 generated) at k = 3 and 6, with 2 runs per instance. More. "
        "Solver: a."
    )
    one_case = caption_of(summary, "Gap", cases=[("y#1", 6)], configurations=[])
    assert one_case == "Gap on the generated instance y#1 at k = 6."


def test_options_seeds_and_limits_that_are_not_defaults_are_stated():
    binary = GeneticAlgorithm(evaluations=99).settings() | {"base_seed": 7}
    integer = binary | {"encoding": "integer", "sort_genes": False}
    mine = {"solver": "mine", "solver.depth": 2, "evaluation_budget": 99, "base_seed": 7}
    assert Labels([binary, integer, mine]).effort_sentence() == (
        "Solvers: ga (population 400, generations 300, unsorted genes); mine (depth 2); "
        "each with evaluation budget 99, seed 7."
    )
    idle_limits = {("ga", "generations"), ("ga", "evaluation_budget")}
    sentence = Labels([binary]).effort_sentence(idle_limits, stated=["base_seed"])
    assert sentence == "Solver: ga (population 400, evaluation budget 99 that no run reached)."


def test_the_storage_of_bit_strings_is_noted_only_where_encodings_are_compared():
    binary, integer = (GeneticAlgorithm(encoding=encoding).settings() for encoding in ("binary", "integer"))
    assert storage_note([binary, integer]) and not storage_note([binary])


def test_the_default_storage_is_in_the_label_of_a_csv_file_alone():
    plain, bits = (GeneticAlgorithm(storage=storage).settings() for storage in ("positions", "bits"))
    assert Labels([plain, bits]).label_of(plain) == "positions storage"
    labels = Labels([plain, bits, GeneticAlgorithm(encoding="integer").settings()])
    assert (labels.label_of(plain), labels.label_of(bits)) == ("binary", "binary, bits storage")
    assert labels.as_in_configs(plain) == "binary, positions storage"


def test_with_a_target_no_mean_objective_is_in_bold():
    study = contest(1, "ab")
    with_target = with_settings(with_settings(study, "a", target=95), "b", target=95)
    plain, targeted = (results_table(Summary(one)) for one in (study, with_target))
    assert any(cell.bold for row in plain.rows for cell in row)
    assert not any(cell.bold for row in targeted.rows for cell in row) and "bold" not in targeted.caption


def test_the_wilcoxon_table_agrees_with_scipy_and_pairs_csv():
    folder = reported(contest(11))
    means = pd.read_csv(folder / "runs.csv").pivot_table("objective", "instance", "solver")
    pairs = pd.read_csv(folder / "pairs.csv")
    rows = table(folder, "wilcoxon")
    assert len(rows) == 2
    for (rival, *counts, positive, negative, p), pair in zip(rows, pairs.itertuples(), strict=False):
        leads = (means[pair.first] - means[rival]).round(9)
        assert rival == pair.second and p.strip("*") == format_p_value(pair.p_holm)
        assert p.startswith("**") == pair.significant
        assert list(map(int, counts)) == [pair.wins, pair.ties, pair.losses]
        assert list(map(int, counts)) == [(leads > 0).sum(), (leads == 0).sum(), (leads < 0).sum()]
        sums = [stats.wilcoxon(one, alternative="greater", method="approx").statistic for one in (leads, -leads)]
        assert [float(positive), float(negative)] == sums


@pytest.mark.parametrize(
    ("instance_count", "requested", "test"),
    [(3, None, None), (3, "wilcoxon", "Wilcoxon"), (11, None, "Wilcoxon"), (11, "t", "paired t-test")],
)
def test_the_method_names_just_the_tests_that_were_used(instance_count, requested, test):
    analysis = analysis_of(Summary(contest(instance_count), level=0.01), requested)
    text = methods_paragraph(analysis)
    assert [name for name in ("Wilcoxon", "paired t-test") if name in text] == ([test] if test else [])
    assert "Welch" in text and "1% level, with Holm's correction for all 3 pairs" in text
    assert (wilcoxon_table(analysis) is not None) == (test == "Wilcoxon")


def test_a_single_configuration_has_no_test():
    assert "Welch" not in methods_paragraph(analysis_of(Summary(contest(3, "a"))))


def test_results_from_elsewhere_have_a_note_and_no_machine():
    study = made_up({("x", 1, "a"): [9, 8], ("x", 1, "b"): [1, 2]}, machines={"a": EXTERNAL, "b": EXTERNAL})
    study.instances["x"]["origin"] = EXTERNAL
    summary = Summary(with_settings(with_settings(study, "a", recounted=False), "b", recounted=False))
    setup = setup_paragraph(summary)
    headline = findings(summary, analysis_of(summary)).headline
    for text in (setup, headline):
        assert "All results come from elsewhere" in text and "(not recounted)" not in text
    assert not re.search("CPU|budget|coverage|covered", setup)


def test_a_namesake_from_elsewhere_keeps_its_suffix():
    study = with_settings(made_up({("x", 1, "A"): [9, 8], ("x", 1, "a"): [1, 2]}), "A", recounted=False)
    summary = Summary(study)
    assert "“A (not recounted)”" in findings(summary, analysis_of(summary)).finding


def test_a_small_p_value_in_prose_has_a_power_of_ten():
    assert escape_prose("run 1e-5 (p = 2.0e-76)") == r"run 1e-5 (p = $2.0{\times}10^{-76}$)"
    assert escape_prose("p < 1e-300") == r"p \textless{} $10^{-300}$"


def test_the_manuscript_refers_to_what_it_includes_and_leaves_out_long_tables():
    folder = reported(contest(70, "ab"), prefix="m1-")
    source = (folder / "manuscript.tex").read_text()
    included = re.findall(r"\\input\{tables/(\w+)\}", source)
    assert included == re.findall(r"\\ref\{tab:m1-(\w+)\}", source) == ["settings", "overview", "wilcoxon"]
    assert (folder / "tables/instances.tex").is_file()
    assert {"mOneSetup", "mOneMethods"} < set(re.findall(r"^\\(mOne\w+)$", source, re.M)) < set(macros(folder))
    assert all("Wilcoxon" in (folder / name).read_text() for name in ("README.md", "report.html"))


@pytest.mark.slow
@pytest.mark.parametrize("document_class", ["article", "IEEEtran"])
def test_the_manuscript_compiles(document_class):
    compile_manuscript(reported(contest(11, ["a_%", "b&#", "c"]), prefix="a_1:"), document_class)


@pytest.mark.slow
@pytest.mark.parametrize(("column_count", "environment"), [(8, "table"), (11, "table*")])
def test_a_table_spans_both_columns_only_if_it_needs_to(column_count, environment):
    columns = [Column("Name", numeric=False), *(Column("x") for _ in range(column_count - 1))]
    row = [TableCell("row"), *[number_cell(123.45)] * (column_count - 1)]
    Path("one.tex").write_text(as_latex(Table("one", "One", "A caption.", columns, [[row]])))
    Path("all.tex").write_text(
        r"\documentclass{IEEEtran}\usepackage{booktabs}"
        rf"\AddToHook{{env/{environment}/begin}}{{\typeout{{as expected}}}}"
        r"\begin{document}\input{one}\end{document}"
    )
    log = subprocess.run([tool("pdflatex"), "all"], stdin=subprocess.DEVNULL, capture_output=True, check=True).stdout
    assert b"as expected" in log and b"Overfull" not in log


@pytest.mark.slow
def test_several_problems_share_one_manuscript():
    study = contest(2)
    study.instances["i1"] |= {"problem": "my_own", "sense": "min"}
    folder = reported(study)
    assert (folder / "manuscript.tex").read_text().count(r"\section{") == 2
    compile_manuscript(folder)


def test_a_caption_does_not_claim_every_k_for_each_instance():
    summary = Summary(made_up({("x", 3, "a"): [1, 2], ("y", 6, "a"): [1, 2]}))
    assert caption_of(summary, "Gap", configurations=[]) == "Gap on the instances x and y at k = 3 or 6."


def test_a_role_replaces_a_label_and_the_caption_gives_its_settings():
    study = contest(2, "ab")
    first, second = Summary(study).configurations
    summary = Summary(study, names=DisplayNames(roles={first: "tuned", second: "untuned"}))
    assert summary.label(first) == "tuned" and summary.label_in_csv(first) == "a"
    assert caption_of(summary, "Gap").endswith("“tuned” has solver = a; “untuned” has solver = b.")


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        (["convergence", "best_so_far", "ecdf", "distribution", "effects"], ["distribution", "best_so_far"]),
        (["convergence", "best_so_far", "time_to_target"], ["time_to_target"]),
        (["best_so_far", "figure7", "figure8", "figure10", "figure11"], ["figure7", "figure8", "figure10"]),
    ],
)
def test_the_manuscript_shows_a_few_figures_and_offers_the_rest(written, shown):
    source = manuscript_of(Summary(contest(2)), ReportTables([]), written, "")
    assert re.findall(r"^\\input\{figures/(\w+)\}", source, re.M) == shown
    assert set(re.findall(r"^% \\input\{figures/(\w+)\}", source, re.M)) == {*written} - {*shown}


@pytest.mark.parametrize("target", [None, 110])
def test_no_table_marks_a_best_objective_where_a_target_decides(target):
    options = "encoding=binary,integer", "crossover=onepoint,twopoint,uniform", "generations=3", "population=10"
    summary = Summary(study_of(*options, "instances.sets=[demo_ax]", "runs=2", f"target={target or 'null'}"))
    tables = choose_tables(PaperView(summary), analysis_of(summary))
    for shown in map(tables.named, ("table3", "table4", "table_a1", "instances", "results")):
        assert any(cell.bold for row in shown.rows for cell in row) == ("bold" in shown.caption) == (not target)


@pytest.mark.parametrize("sense", list(Sense))
def test_one_slow_start_does_not_hide_a_curve(sense):
    starts_and_values = [(1, 10), (2, 20), (3, 30), (4, 40), (90, 25)]
    runs = [(np.array([[start, start, value]]), np.array([100, 100])) for start, value in starts_and_values]
    rows = _best_so_far_quartiles(runs, _EVALUATIONS_AXIS, sense)
    assert rows[0].tolist() == ([4, 10, 20, 30] if sense is Sense.MAX else [4, 20, 30, 40])
    assert rows[-1].tolist() == [100, 20, 25, 30]
