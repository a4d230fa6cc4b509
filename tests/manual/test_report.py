import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from harness.external.column_roles import is_usual_header
from harness.external.options import ROLES
from harness.report.files import _TABLES_AND_FIGURES
from harness.report.manuscript import _FIGURES, _RESULT_TABLES, _SETUP_TABLES
from harness.study.columns import COLUMNS
from tests.helpers import ROOT, tool
from tests.manual.reader import Reader


def page(name):
    return (ROOT / "docs" / name).read_text()


def text_of(pdf):
    return " ".join(subprocess.check_output([tool("pdftotext"), pdf, "-"], text=True).split())


def assert_the_reference_describes(folder):
    reference = page("reference/output.md")
    for path in Path(folder).glob("*.csv"):
        assert f"`{path.name}`" in reference
        columns = set(pd.read_csv(path, nrows=0)) - {"evaluation_budget", "base_seed"}
        assert [name for name in columns if f"`{name}`" not in reference] == [], path
    macros = re.findall(r"\\newcommand\{\\[a-z]*(\w+)\}", Path(folder, "numbers.tex").read_text())
    assert [name for name in macros if "Of" not in name and f"`\\{name}`" not in reference] == []


def assert_the_formulas_give_the_p_values(folder):
    """Work through the example of the page on statistics, with nothing but its formulas."""
    runs = pd.read_csv(Path(folder, "runs.csv"))
    best = runs.groupby("instance")["objective"].transform("max")
    gaps = (100 * (best - runs["objective"]) / best).groupby([runs["solver"], runs["instance"]])
    means = gaps.mean()
    differences = means["ga"] - means["climb"]
    variances = gaps.var() / gaps.size() / len(differences) ** 2
    degrees_of_freedom = variances.sum() ** 2 / (variances**2 / (gaps.size() - 1)).sum()
    standard_error = np.sqrt(variances.sum())
    [pair] = pd.read_csv(Path(folder, "pairs.csv")).itertuples()
    assert pair.p_here == pytest.approx(2 * stats.t.sf(differences.mean() / standard_error, degrees_of_freedom))
    assert pair.p == pytest.approx(stats.ttest_1samp(differences, 0).pvalue)

    explanation = " ".join(page("background/statistics.md").split())
    for instance, difference in differences.items():
        line = f"| {instance} | {means['climb', instance]:.2f} | {means['ga', instance]:.2f} | {difference:.2f} |"
        assert line in explanation
    assert f"{standard_error:.2f}, with {degrees_of_freedom:.0f} degrees" in explanation
    assert f"{differences.sem():.2f}, with 5 degrees" in explanation and f"p = {pair.p:.3f}" in explanation


@pytest.mark.slow
def test_the_guide_leads_to_a_manuscript_and_a_rerun(follow, monkeypatch):
    tool("pdflatex")
    home = Path.cwd()
    run_command = Reader.run_command

    def leave_the_reviewer_only_the_archive(reader, line, added_arguments):
        if line == "cd review":
            for authors_folder in ("mine", "outputs", "contest"):
                shutil.rmtree(authors_folder)
        return run_command(reader, line, added_arguments)

    monkeypatch.setattr(Reader, "run_command", leave_the_reviewer_only_the_archive)
    follow("guides/manuscript.md")

    assert not (home / "mine").exists()
    for log in (home / "paper.log", Path("contest/manuscript.log")):
        assert not re.search("Overfull|undefined|multiply defined", log.read_text(errors="replace"))
    text = text_of(home / "paper.pdf")
    gap = pd.read_csv("contest/configurations.csv", index_col="solver")["gap_percent"]["climb"]
    assert f"climber is {gap:.2f}%" in text and "Tables 2 and 3" in text and "Table 4 and Figure 2" in text
    assert "swap climber" in text_of("contest/manuscript.pdf")
    runs = pd.read_csv("contest/runs.csv")
    assert set(runs["solver"]) == {"ga", "climb"} and set(runs["evaluations"]) == {2000}
    assert len(list(Path("ioh").iterdir())) == 2
    assert_the_reference_describes("contest")
    assert_the_formulas_give_the_p_values("contest")


@pytest.mark.slow
def test_the_guide_analyses_results_from_elsewhere(follow):
    follow("guides/results-from-elsewhere.md")

    assert set(pd.read_csv("tours/runs.csv")["sense"]) == {"min"}
    assert pd.read_csv("published/pairs.csv")["p_here"].isna().all()
    assert "demo_c2" in Path("mine/tables/instances.md").read_text()
    assert "Tabu" in Path("both/tables/instances.md").read_text()
    assert_the_reference_describes("both")


def test_the_reference_names_every_column_table_and_figure():
    reference = page("reference/output.md")
    figures = [name for name in _FIGURES if not name.startswith("figure")]
    names = [*(column.name for column in COLUMNS), *_SETUP_TABLES, *_RESULT_TABLES, *figures]
    assert [name for name in names if f"`{name}`" not in reference] == []
    for heading, path in (("Tables", "tables/{}.tex"), ("Figures", "figures/{}.pdf")):
        section = reference.partition(f"\n## {heading}\n")[2].partition("\n#")[0]
        listed = re.findall(r"^\| `(\w+)`", section, re.M)
        assert listed and all(_TABLES_AND_FIGURES.fullmatch(path.format(name)) for name in listed)


@pytest.mark.parametrize("role", ROLES)
def test_the_titles_that_the_reference_lists_are_recognised(role):
    [titles] = re.findall(rf"^\| `{role}` \|[^|]*\| ([^|]*) \|", page("reference/results-from-elsewhere.md"), re.M)
    assert [title for title in titles.split(", ") if not is_usual_header(role, title)] == []
