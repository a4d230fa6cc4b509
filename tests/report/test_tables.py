import html
import re
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from markdown_it import MarkdownIt
from scipy import stats

from harness.markup.latex import as_latex
from harness.markup.table import Column, Table, TableCell, format_p_value, number_cell
from harness.markup.text import as_markdown
from harness.report.paper.replication import Replication, published_claims
from harness.report.paper.tables import paper_tables
from harness.report.paper.view import PaperView
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.summary import Summary
from harness.report.tables.results import results_table
from harness.system.resources import read_data
from tests.folders import NASTY
from tests.helpers import SMALL, study_of, tool
from tests.studies import made_up, said_of


def rendered_rows(markdown):
    """The body as a Markdown parser sees it. Any markup but bold fails."""
    page = MarkdownIt().enable("table").render(markdown)
    assert set(re.findall(r"<(\w+)", page)) <= {"p", "strong", "table", "thead", "tbody", "tr", "th", "td"}
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in page.split("<tr>")[2:]]
    return [[html.unescape(re.sub("</?strong>", "**", cell)) for cell in row] for row in rows]


def table(folder, name):
    return rendered_rows((folder / "tables" / f"{name}.md").read_text())


CLASSES = ["{article}", "[twocolumn]{article}", "{IEEEtran}", "[5p]{elsarticle}"]


def compiled_text(*tables, document_class="{article}"):
    """Fails if LaTeX objects, or if anything sticks out of the page."""
    inputs = "".join(f"\\input{{{path}}}\n" for path in tables)
    Path("all.tex").write_text(
        f"\\documentclass{document_class}\\usepackage{{booktabs}}\\begin{{document}}\n{inputs}\\end{{document}}"
    )
    for _ in range(2):
        done = subprocess.run(
            [tool("pdflatex"), "-halt-on-error", "all"], stdin=subprocess.DEVNULL, capture_output=True
        )
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log
    assert not re.search("Overfull|too large|undefined|multiply defined", log), log
    return subprocess.check_output([tool("pdftotext"), "-layout", "all.pdf", "-"], text=True)


@pytest.mark.parametrize(("name", "encoding"), [("table3", "binary"), ("table4", "integer")])
def test_the_papers_tables_equal_a_recount_of_runs_csv(paper_folder, name, encoding):
    runs, rows = pd.read_csv(paper_folder / "runs.csv"), table(paper_folder, name)
    cells = dict(list(runs[runs["encoding"] == encoding].groupby(["tightness", "instance_set", "repair", "crossover"])))
    assert len(rows) == 33
    for tightness, set_name, k, *shown in rows:
        assert set(cells[float(tightness), set_name, "random", "uniform"]["k"]) == {int(k)}
        pairs = [
            [cells[float(tightness), set_name, r, c] for c in ("onepoint", "uniform")]
            for r in ("random", "conservative")
        ]
        best = max(cell["objective"].mean() for pair in pairs for cell in pair)
        for (first, second), five in zip(pairs, (shown[:5], shown[5:]), strict=True):
            for cell, mean, time in ((first, *five[:2]), (second, *five[2:4])):
                assert float(mean.strip("*")) == pytest.approx(cell["objective"].mean(), abs=0.0051)
                assert mean.startswith("**") == (cell["objective"].mean() == best)
                assert float(time) == pytest.approx(1000 * cell["cpu_seconds"].mean(), abs=0.0051)
            assert five[4] == format_p_value(
                stats.ttest_ind(first["objective"], second["objective"], equal_var=False).pvalue
            )


def test_tables_1_2_and_a1_have_the_papers_layout(paper_folder):
    assert table(paper_folder, "table1")[9] == ["gennrgx", "5", "1000", "10000", "2"]
    assert table(paper_folder, "table2")[7] == ["gennrex", "8", "6", "4"]
    runs = pd.read_csv(paper_folder / "runs.csv").query("crossover == 'twopoint_uniform'")["objective"]
    name, mean, sd, *_ = table(paper_folder, "table_a1")[3]
    assert (name, mean.strip("*"), sd) == ("OX2 + Uniform", f"{runs.mean():.2f}", f"{runs.std():.2f}")


def test_captions_are_short(paper_folder):
    for path in (paper_folder / "tables").glob("*.md"):
        assert len(path.read_text().partition("\n")[0].partition(".** ")[2]) < 300, path


def test_generated_instances_say_so_everywhere_and_get_no_verdict(paper_folder):
    for path in (paper_folder / "tables").iterdir():
        assert "generated" in path.read_text(), path
        assert "scp" not in path.read_text() or path.stem == "replication"
    assert {row[-1] for row in table(paper_folder, "replication")} == {"–"}


@pytest.mark.parametrize("document_class", CLASSES)
@pytest.mark.slow
def test_every_table_compiles_and_fits_in_one_column_or_two(paper_folder, nasty_folder, document_class):
    compiled_text(*(nasty_folder / "tables").glob("*.tex"), document_class=document_class)
    text = compiled_text(*(paper_folder / "tables").glob("*.tex"), document_class=document_class)
    assert all(row[3].strip("*") in text for row in table(paper_folder, "table3"))


@pytest.mark.slow
def test_names_stay_text_in_markdown_latex_and_csv(nasty_folder):
    assert {row[0] for row in table(nasty_folder, "results")} == set(NASTY)
    assert "=é_%&#|</textarea>\\$x$" in {row[0] for row in table(nasty_folder, "overview")}
    text = compiled_text(*(nasty_folder / "tables").glob("*.tex"))
    assert "=1+1" in text and "b%c&d#e" in text and "x|y<z>\\w$v$" in text and "[U+65E5]" in text
    for name in ("runs.csv", "summary.csv"):
        frame = pd.read_csv(nasty_folder / name, keep_default_na=False)
        assert set(frame["instance_set"]) == {"'=1+1", *NASTY[1:]}
        assert not frame["crossover"].str.startswith("=").any()


@pytest.mark.slow
def test_a_very_wide_and_long_table_goes_on_in_further_floats():
    columns = [Column("Name", numeric=False), *(Column(f"Column {i}") for i in range(40))]
    rows = [
        [TableCell(f"row{i}"), *(number_cell(1000 * i + j + 0.25, bold=j == 3) for j in range(40))] for i in range(400)
    ]
    Path("big.tex").write_text(as_latex(Table("big", "Big", "A caption.", columns, [rows])))
    assert len(set(re.findall(r"\d+\.25", compiled_text("big.tex")))) == 400 * 40


def test_results_has_a_column_for_just_what_varies():
    summary = Summary(study_of(*SMALL, "encoding=binary,integer", "crossover=onepoint,uniform"))
    titles = [column.title for column in results_table(summary).columns]
    assert titles == ["Set", "Encoding", "Crossover", "Runs", "Mean", "SD", "Best", "Time (ms)"]
    table3 = next(one for one in paper_tables(PaperView(summary), analysis_of(summary)) if one.name == "table3")
    assert len(row := rendered_rows(as_markdown(table3))[0]) == 8 and "–" not in row  # no other repair was asked for


def test_short_cells_and_mixed_machines_are_pointed_out():
    study = made_up({("x", 1, "a"): [3, 4], ("x", 1, "b"): [5], ("x", 1, "c"): []}, planned=2, machines={"b": "there"})
    markdown = as_markdown(results_table(Summary(study)))
    assert [row[3] for row in rendered_rows(markdown)] == ["**3.50**", "†5.00", "†–"]
    assert "2 different machines: here; there" in markdown


def test_the_gap_to_the_best_known_is_shown_and_a_record_is_announced():
    known = read_data("best_known.csv")[2]
    best, k = int(known["objective"]), int(known["k"])
    summary = Summary(made_up({("x", k, "a"): [0.9 * best], ("x", k, "b"): [best + 1]}, hashes={"x": known["hash"]}))
    assert rendered_rows(as_markdown(results_table(summary)))[0][-2] == "10.00"
    assert said_of(summary.study)[1].endswith(f"of x at k = {k}: {best + 1} against {best}.")


def test_the_headline_says_what_won_and_by_how_much():
    summary = Summary(made_up({("x", 1, "a"): [100], ("x", 1, "b"): [110], ("y", 1, "a"): [10], ("y", 1, "b"): [11]}))
    assert said_of(summary.study)[0].startswith(
        "On these 2 instances, “b” is best: its mean gap to the best run, 0.00%, is significantly smaller than"
    )


def test_replication_judges_by_the_stated_rule(orlib_folder):
    study = study_of("experiment=table_a1", "runs=10", f"data_dir={orlib_folder}")
    replication, runs = Replication(PaperView(Summary(study))), study.table_of_runs().query("crossover == 'uniform'")
    claim = next(one for one in published_claims() if one["claim"] == "Uniform: mean.")
    error = (runs.groupby("instance")["objective"].var().mean() * (1 / 100 + 1 / 300)) ** 0.5
    verdicts = [
        replication.check(claim | {"published": runs["objective"].mean() + z * error}).verdict
        for z in (-2.9, -2.3, 2.3, 2.9)
    ]
    assert verdicts == ["differs", "agrees", "agrees", "differs"]
    checks = {one["claim"]: replication.check(one) for one in published_claims()}
    assert checks["Integer, uniform, random: mean on scpbx at 0.4."].verdict == "cannot be compared"


def test_the_headline_counts_ties_and_generated_instances():
    study = made_up({(name, 1, solver): [5] for name in "xy" for solver in "abc"})
    study.instances["y"]["origin"] = "generated"
    summary = Summary(study)
    assert said_of(summary.study)[0].startswith(
        "On these 2 instances (1 generated), “a”, “b” and “c” tie for first place"
    )


def test_a_default_is_named_where_nothing_else_tells_a_configuration_apart():
    summary = Summary(study_of(*SMALL, "mutation=0,0.5"))
    assert list(map(summary.label, summary.configurations)) == ["no mutation", "mutation 0.5"]
