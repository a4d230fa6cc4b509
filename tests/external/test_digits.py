"""Tables print as many digits as it takes to tell the objectives apart."""

from types import SimpleNamespace

import numpy as np
import pytest

from harness.markup.digits import formats_for
from harness.markup.latex_text import as_power_of_ten
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.summary import Summary
from harness.report.tables.instances import instances_table
from harness.report.tables.objective_formats import paper_mean_formats
from harness.report.tables.results import results_table
from tests.external.tables import read


def printed(lines, title):
    """Return the texts in the columns with this title, first of the results and then of the table of instances."""
    summary = Summary(read(lines)[0])
    by_instance = instances_table(analysis_of(summary))
    results = results_table(summary)
    return [
        [cell.text for row in rows for cell, column in zip(row, table.columns, strict=True) if column.title == title]
        for table, rows in ((results, results.rows), (by_instance, by_instance.rows[: len(summary.sets)]))
    ]


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ("0.99992,0.99991", ["0.99992", "0.99991"]),
        ("1.824e-11,2.3e-13", ["1.82e-11", "2.30e-13"]),
        ("0,-1.5e-9", ["0", "-1.50e-9"]),
        ("3.5,1e-16", ["3.50", "1.00e-16"]),
        ("1000000.001,1000000.002", ["1000000.001", "1000000.002"]),
        ("0.3,0.30000000000000004", ["0.300", "0.300"]),
        ("510,499", ["510", "499"]),
    ],
)
def test_means_are_told_apart(values, texts):
    for column in printed(["Instance,GA,SA", f"a,{values}"], "Mean"):
        assert sorted(column) == sorted(texts)


def test_whole_numbers_stay_whole_beside_a_fractional_instance():
    lines = ["Instance,Run,GA,SA", "a,1,12,11", "a,2,11,10", "b,1,2.5,2.25", "b,2,2,2"]
    assert printed(lines, "Best") == [["12", "11", "2.50", "2.25"]] * 2


def test_a_caption_counts_no_runs_behind_published_means():
    caption = results_table(Summary(read(["Instance,GA,SA", "a,1,2"])[0])).caption
    assert "one published mean per instance" in caption


def test_values_that_differ_are_printed_in_their_order_at_any_scale():
    rng = np.random.default_rng(0)
    for _ in range(200):
        values = 10.0 ** rng.integers(-30, 30) * (1 + 10.0 ** -rng.integers(0, 9) * rng.permutation(5))
        number_format = formats_for({"row": [values.tolist()]})["row"]
        shown = [float(number_format.text(value)) for value in sorted(values)]
        assert shown == sorted(set(shown)) and shown == pytest.approx(sorted(values), rel=0.01, abs=0)


def test_latex_sets_a_negative_number_with_its_power_of_ten():
    assert as_power_of_ten("-1.50e-9") == r"-1.50{\times}10^{-9}"


@pytest.mark.parametrize(
    ("runs", "texts"),
    [
        ([[0.99992], [0.99991]], ["0.99992", "0.99991"]),
        ([[2e-11], [3e-13]], ["2.00e-11", "3.00e-13"]),
        ([[190] * 1000, [190] * 999 + [191]], ["190.00", "190.00"]),
    ],
)
def test_the_papers_tables_add_digits_only_for_fractional_objectives(runs, texts):
    samples = [SimpleNamespace(objectives=np.array(objectives), mean=np.mean(objectives)) for objectives in runs]
    number_format = paper_mean_formats({"row": samples})["row"]
    assert [number_format.text(sample.mean) for sample in samples] == texts
