"""The report of a large matrix, of a part of one, and of sweeps that overlap."""

from pathlib import Path

import pandas as pd
import pytest

from harness import InputError
from harness.report.figures import drawing
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.ranking import rank_configurations
from harness.report.statistics.summary import Summary
from harness.report.tables.comparisons import comparisons_table
from harness.report.tables.results import results_table
from harness.study.folder import read_study
from harness.study.merge import merge
from harness.study.subset import filter_study
from tests.helpers import SMALL, cli, study_of
from tests.report.test_figures import figures_of, readable_texts


@pytest.mark.slow
def test_the_terminal_stays_short_and_the_csv_files_keep_every_row(matrix_folder):
    lines = cli("report", matrix_folder, "-o", "again").stdout.splitlines()
    assert sum(1 + len(line) // 120 for line in lines) <= 60 and any(line.startswith("C1 ") for line in lines)
    sizes = [len(pd.read_csv(f"again/{name}.csv")) for name in ("summary", "configurations", "effects", "levels")]
    assert sizes == [3 * 72, 72, 5 + 10, 12] and not Path("again/pairs.csv").exists()


@pytest.mark.slow
def test_no_text_overlaps_and_no_legend_outgrows_its_plot(matrix_folder):
    figures = figures_of(read_study(matrix_folder))
    assert sum(len(one.values) for one in figures["quality_time"].series) == 72
    assert {"effects", "interactions"} < figures.keys()
    for name, figure in figures.items():
        assert readable_texts(figure)
        canvas = drawing.draw(figure)
        for legend in canvas.legends:
            assert legend.get_window_extent().height < canvas.axes[0].get_window_extent().height, name


@pytest.mark.slow
def test_where_reports_a_part_and_leaves_the_whole_alone(matrix_folder):
    before = (matrix_folder / "runs.csv").read_bytes()
    where = "--where", "crossover=uniform,onepoint", "--where", "mutation=0.0", "--where", "selection=random"
    done = cli("report", matrix_folder, *where, "--level", "0.01", "-o", "part")
    expected = pd.read_csv(matrix_folder / "runs.csv").query("crossover != 'twopoint' and mutation == 0")
    assert pd.read_csv("part/runs.csv")["seed"].tolist() == expected.query("selection == 'random'")["seed"].tolist()
    pairs = pd.read_csv("part/pairs.csv")
    assert len(pairs) == 28 and pairs["significant"].tolist() == (pairs["p_holm"] < 0.01).tolist()
    assert "below 0.01" in Path("part/tables/effects.md").read_text() and "part of a study where" in done.stdout
    assert "another --output-dir" in cli("report", matrix_folder, *where, "-o", matrix_folder, status=2).stderr
    assert (matrix_folder / "runs.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("conditions", "words"),
    [
        (["crosover=uniform"], "Did you mean 'crossover'"),
        (["crossover=uniform,npoint"], "no run has crossover=npoint"),
        (["k=40", "set=demo_cx"], "No run meets all"),
        (["crossover"], "KEY=VALUE"),
    ],
)
def test_a_condition_that_meets_nothing_is_refused(matrix_folder, conditions, words):
    with pytest.raises(InputError, match=words):
        filter_study(read_study(matrix_folder), conditions)


def test_seeds_are_repeats_of_one_configuration():
    summary = Summary(study_of(*SMALL, "seed=1,2,3", "crossover=onepoint,twopoint"))
    assert sorted(map(summary.label, rank_configurations(summary).configurations)) == ["one-point", "two-point"]
    assert [sample.runs for sample in summary.samples()] == [24, 24] and not summary.barred
    assert sorted(summary.frame()["base_seed"]) == [1, 1, 2, 2, 3, 3]


def test_one_k_is_one_case_however_it_was_chosen():
    by_k, by_tightness = study_of(*SMALL, "k=40", "crossover=onepoint,uniform"), study_of(*SMALL, "runs=4")
    summary = Summary(merge([(Path("a"), by_k), (Path("b"), by_tightness)]))
    assert len(summary.groups) == 1 and [sample.runs for sample in summary.samples()] == [8, 8]
    assert [cell.value for row in results_table(summary).rows for cell in row if cell.bold] == [
        max(sample.mean for sample in summary.samples())
    ]
    assert len(comparisons_table(analysis_of(summary)).rows) == 1
