import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness.report.figures.drawing import draw
from harness.report.paper.view import PaperView
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.summary import Summary
from harness.report.writer import choose_figures, write_report
from harness.study.folder import read_study
from tests.helpers import SMALL, cli, study_of, tool
from tests.studies import made_up


def files_in(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*.*") if "mine" not in path.parts
    }


def figures_of(study):
    summary = Summary(study)
    return {figure.name: figure for figure in choose_figures(PaperView(summary), analysis_of(summary))}


@pytest.mark.slow
def test_a_copied_folder_rebuilds_to_the_same_report(nasty_folder):
    shutil.copytree(nasty_folder, "copy", ignore=shutil.ignore_patterns("tables", "figures", "*.html", "mine"))
    cli("report", "copy")
    assert files_in("copy") == files_in(nasty_folder)


def test_outdated_tables_go_and_the_users_files_stay(paper_folder):
    shutil.copytree(paper_folder, "out")
    Path("out/tables/my_table3.tex").touch()
    write_report(made_up({("x", 1, "a"): [3]}), Path("out"), 2)
    assert {path.stem for path in Path("out/tables").iterdir()} == {
        "my_table3",
        "results",
        "overview",
        "instances",
        "settings",
        "table1",
    }


@pytest.mark.parametrize(
    "results",
    [
        {("x", 1, "a"): []},
        {("x", 1, "a"): [0], ("x", 1, "b"): [0], ("y", 1, "a"): [0], ("y", 1, "b"): [0]},
        {("x", 1, "a"): [0.1] * 7, ("x", 1, "b"): [0.1] * 30, ("x", 1, "c"): [0.2], ("y", 1, "c"): [1, 2]},
    ],
    ids=["nothing finished", "all zero", "constant and unequal"],
)
def test_a_degenerate_sweep_gets_a_report_without_nan(results):
    write_report(made_up(results), Path(), 2)
    assert Path("report.html").exists()
    for path in [*Path("tables").iterdir(), Path("summary.csv")]:
        assert not re.search(r"\b(nan|inf|None)\b", path.read_text(), re.IGNORECASE), path


@pytest.mark.slow
def test_the_paper_gets_all_its_figures_with_embedded_fonts(paper_folder):
    names = {
        "effects",
        "interactions",
        "effect_changes",
        "convergence",
        "best_so_far",
        "ecdf",
        "distribution",
        "quality_time",
        "critical_difference",
        *(f"figure{i}" for i in range(6, 15)),
    }
    assert {path.name for path in (paper_folder / "figures").iterdir()} == {
        f"{n}.{e}" for n in names for e in ("pdf", "png", "tex")
    }
    for name in names:
        fonts = subprocess.check_output(
            [tool("pdffonts"), paper_folder / "figures" / f"{name}.pdf"], text=True
        ).splitlines()[2:]
        assert fonts and all("TrueType" in line and line.split()[-5] == "yes" for line in fonts)


def test_figures_show_the_runs_and_a_configuration_keeps_its_style(paper_folder):
    study = read_study(paper_folder)
    figures, runs = figures_of(study), study.table_of_runs()
    runs = runs.query("encoding == 'binary' and crossover == 'uniform' and repair == 'random'")
    means = runs.query("tightness == 0.6").groupby("instance_set")["objective"].mean()[figures["figure10"].categories]
    assert [bar.get_width() for bar in draw(figures["figure10"]).axes[0].patches[:11]] == pytest.approx(means.tolist())
    final = draw(figures["figure6"]).axes[0].lines[3].get_ydata()[-1]
    assert final == pytest.approx(runs.query("instance == 'gen41' and k == 40")["objective"].mean())
    styles = {
        (one.label, one.style) for name in ("figure9", "distribution", "quality_time") for one in figures[name].series
    }
    assert len(styles) == len({style.colour for _, style in styles}) == len({style.marker for _, style in styles}) == 8
    alone = figures_of(study_of(*SMALL))["distribution"].series[0].style
    assert ("binary, uniform, random", alone) in styles


@pytest.mark.parametrize(("solvers", "instances", "drawn"), [("ab", 9, False), ("abc", 2, True), ("abc", 9, True)])
def test_critical_differences_need_three_configurations(solvers, instances, drawn):
    results = {(f"x{i}", 1, name): [10 + place] for i in range(instances) for place, name in enumerate(solvers)}
    assert ("critical_difference" in figures_of(made_up(results))) == drawn
