import json
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from harness import InputError, histories
from harness.report.figures.choose import FigureChooser
from harness.report.figures.draw import draw
from harness.report.folder import output_folder, read_study
from harness.report.merge import merge
from harness.report.paper_view import PaperView
from harness.report.ranking import rank
from harness.report.summary import Summary
from harness.report.writer import write_report
from tests.helpers import SMALL, cli, results_in, study_of, tool
from tests.report.studies import made_up


def files_in(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*.*") if "mine" not in path.parts
    }


def figures_of(study):
    summary = Summary(study)
    return {figure.name: figure for figure in FigureChooser(PaperView(summary)).figures(rank(summary))}


def merged(*studies):
    return merge([(Path(f"folder{i}"), study) for i, study in enumerate(studies)])


def test_a_copied_folder_rebuilds_to_the_same_report(nasty_folder):
    shutil.copytree(nasty_folder, "copy", ignore=shutil.ignore_patterns("tables", "figures", "*.html", "mine"))
    cli("report", "copy")
    assert files_in("copy") == files_in(nasty_folder)


def test_folders_merge_into_the_runs_of_one_sweep():
    for name, overrides in {
        "a": ["runs=2", "encoding=binary,integer"],
        "b": ["runs=4"],
        "c": ["encoding=integer"],
    }.items():
        with output_folder(name) as folder:
            write_report(study_of(*SMALL, *overrides), folder, 2)
    cli("report", "a", "b", "c", "--output-dir", "all")
    assert results_in("all") == results_in(study_of(*SMALL, "encoding=binary,integer").runs)
    assert len(read_study(Path("all")).sweeps) == 3


def test_what_does_not_belong_together_is_not_merged():
    study = made_up({("x", 1, "a"): [3, 4]})
    with pytest.raises(InputError, match="folder0 and folder1 disagree on run 1 of x"):
        merged(study, made_up({("x", 1, "a"): [3, 5]}))
    with pytest.raises(InputError, match="different instances named x"):
        merged(study, made_up({("x", 2, "b"): [3]}, hashes={"x": "other"}))
    with pytest.raises(InputError, match="different versions"):
        merged(study, replace(study, cells={"other": replace(*study.cells.values(), version="2")}))


@pytest.mark.parametrize("name", ["runs.csv", "sweep.json", "histories.csv"])
def test_a_damaged_folder_gets_a_message(nasty_folder, name):
    shutil.copytree(nasty_folder, "copy")
    Path("copy", name).write_bytes(Path("copy", name).read_bytes()[:-21])
    with pytest.raises(InputError, match=f"{name} is damaged"):
        read_study(Path("copy"))


def test_a_folder_from_a_newer_release_is_refused():
    Path("sweep.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="newer release"):
        read_study(Path())


def test_outdated_tables_go_and_the_users_files_stay(paper_folder):
    shutil.copytree(paper_folder, "out")
    Path("out/tables/my_table3.tex").touch()
    write_report(made_up({("x", 1, "a"): [3]}), Path("out"), 2)
    assert {path.stem for path in Path("out/tables").iterdir()} == {"my_table3", "results", "overview", "table1"}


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


def test_the_paper_gets_all_its_figures_with_embedded_fonts(paper_folder):
    names = {
        "convergence",
        "distribution",
        "quality_time",
        "critical_difference",
        *(f"figure{i}" for i in range(6, 15)),
    }
    assert {path.name for path in (paper_folder / "figures").iterdir()} == {
        f"{n}.{e}" for n in names for e in ("pdf", "png")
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


def test_a_packed_history_keeps_whole_values_and_nearly_keeps_the_rest():
    values = np.random.default_rng(0).integers(5000, 9000, (301, 3)) + np.array([0, 0.37, 0])
    history = np.column_stack([np.arange(301) * 4, values])
    restored = histories.unpack(histories.pack(history))
    assert (restored[:, [0, 1, 3]] == history[:, [0, 1, 3]]).all()
    assert abs(restored - history).max() <= 0.5
