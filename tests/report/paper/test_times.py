from dataclasses import replace

import pytest

from harness.report.paper.replication import published_claims
from harness.report.paper.time_claims import check_time_claim
from harness.report.paper.times import TimeComparison
from harness.report.paper.view import PaperView
from harness.report.statistics.summary import Summary
from tests.helpers import study_of
from tests.report.test_writer import figures_of


@pytest.fixture(scope="module")
def study():
    return study_of("experiment=paper_times", "instances=generated", "runs=2", "population=4", "generations=1")


def timed_by(study, seconds):
    """The same study, with times made up from each cell and its number of columns."""
    times = {name: seconds(cell, study.instances[cell.instance]["columns"]) for name, cell in study.cells.items()}
    return replace(study, runs=study.runs.assign(cpu_seconds=study.runs["cell"].map(times)))


def as_published(cell, n):
    return n * (0.9 if cell.settings["repair"] == "conservative" else 1) if "storage" in cell.settings else cell.k


def the_other_way(cell, n):
    return cell.k / n if "storage" in cell.settings else 100 / cell.k


@pytest.mark.slow
@pytest.mark.parametrize(("seconds", "holds"), [(as_published, True), (the_other_way, False)])
def test_claims_about_time_follow_its_shape(study, seconds, holds):
    summary = Summary(timed_by(study, seconds))
    claims = [claim for claim in published_claims() if claim["kind"].startswith("time_") and "seconds" not in claim]
    assert [
        check_time_claim(TimeComparison(PaperView(summary)), claim, list(summary.sets)).holds for claim in claims
    ] == [holds] * 6


@pytest.mark.slow
def test_figures_12_to_14_have_three_series_and_the_table_their_ratios(study):
    timed = timed_by(study, as_published)
    bits, positions, integer = figures_of(timed)["figure13"].series
    assert (bits.values[0, 0], positions.values[0, 0], integer.values[0, 0]) == (1e6, 30_000, 30_000)
    assert [cell.text for cell in TimeComparison(PaperView(Summary(timed))).table().rows[0][-2:]] == ["25.00", "1.00"]
