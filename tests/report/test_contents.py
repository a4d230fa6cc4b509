import re
from pathlib import Path

import pytest

from harness.report.contents import choose_tables
from harness.report.paper.view import PaperView
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.summary import Summary
from harness.report.writer import write_report
from tests.config.test_overrides import planned
from tests.helpers import SMALL, study_of
from tests.studies import made_up

PAPERS_GAS = "encoding=binary,integer crossover=onepoint,uniform"
PAPERS_TABLES = {"table3", "table4", "table_a1"}


def tables_of(study):
    summary = Summary(study)
    return choose_tables(PaperView(summary), analysis_of(summary))


@pytest.mark.parametrize(
    ("overrides", "leading", "written"),
    [
        (PAPERS_GAS, "table3 table4", "table3 table4"),
        ("crossover=onepoint,twopoint,uniform", "table_a1", "table3 table_a1"),
        ("crossover=onepoint,uniform population=10,20", "overview results", "table3"),
        ("crossover=onepoint,uniform solver=ga,greedy", "overview results", "table3"),
        ("crossover=onepoint,uniform target=150", "success overview results", "table3"),
        (f"{PAPERS_GAS} population=10,12,14", "effects overview", "table3 table4"),
        ("solver=ga,greedy", "overview results", ""),
        ("seed=0", "results", ""),
    ],
)
def test_a_study_leads_with_the_tables_that_answer_its_question(overrides, leading, written):
    tables = tables_of(study_of(*SMALL, *overrides.split()))
    assert [table.name for table in tables.leading] == leading.split()
    assert {table.name for table in tables.all} & PAPERS_TABLES == set(written.split())


def test_another_problem_gets_no_table_of_the_papers():
    study = study_of(*SMALL, *PAPERS_GAS.split())
    for facts in study.instances.values():
        facts["problem"] = "median"
    assert not [table.title for table in tables_of(study).all if "Table" in table.title]


def test_tables_3_and_4_show_k_and_state_every_changed_setting():
    settings = "mutation=0.1", "selection=tournament", "replacement=elitist"
    tables = tables_of(study_of(*SMALL, *PAPERS_GAS.split(), *settings))
    assert [table.name for table in tables.leading] == ["table3", "table4"]
    for table in tables.leading:
        assert (table.columns[2].title, table.rows[0][2].text) == ("k", "40")
        assert all(words in table.caption for words in ("mutation 0.1", "tournament", "elitist", "generated"))


def test_the_terminal_the_page_and_the_readme_have_one_order_and_the_readme_lists_every_file():
    printed = []
    write_report(study_of(*SMALL, *PAPERS_GAS.split()), Path("out"), 1, with_figures=False, show=printed.append)
    readme = Path("out/README.md").read_text()
    page = Path("out/report.html").read_text()
    for text in ("\n".join(printed), readme, page):
        landmarks = "Table 3", "Table 4", "On these 2 generated", "tables/table3.md", "harness experiment=paper"
        positions = [text.index(landmark) for landmark in landmarks]
        assert positions == sorted(positions)
    files = {path.relative_to("out").as_posix() for path in Path("out").rglob("*") if path.is_file()}
    assert set(re.findall(r"\]\((.*?)\)", readme)) == files - {"README.md", "inputs/manifest.yaml"} | {"inputs/"}
    assert page.count("generated, not OR-Library") == 1


def test_names_stay_text_in_the_readme():
    write_report(made_up({("x", 1, "<b>"): [3, 4], ("x", 1, "[a](b)"): [5, 7]}), Path(), 1, with_figures=False)
    assert not re.search(r"(?<!\\)(<b>|\[a\])", Path("README.md").read_text())


@pytest.mark.slow
def test_paper_full_plans_the_runs_of_the_three_experiments():
    def plan(experiments):
        cells = planned(f"experiment={experiments} instances=generated instances.sets=[gen4x,gen6x]")
        return {cell.id: (cell.runs, cell.diversity) for cell in cells}

    expected = plan("paper_times") | plan("paper,paper_diversity")
    assert plan("paper_full") == expected
