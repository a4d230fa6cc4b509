"""Results from elsewhere as people save them, and another paper's cases."""

from pathlib import Path

import pytest

from harness import InputError
from harness.external.reader import read_external
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.summary import Summary
from harness.report.tables.comparisons import comparisons_table
from harness.report.tables.results import results_table
from harness.study.folder import read_study, write_study
from harness.study.merge import merge
from harness.system.console import silence
from tests.helpers import ROOT, SMALL, study_of
from tests.studies import headline

FILES = ROOT / "tests" / "fixtures" / "elsewhere"


@pytest.fixture(scope="module")
def ours(orlib_folder):
    return study_of("instances=scp4x", "runs=3", "population=20", "generations=5", f"data_dir={orlib_folder}")


def beside(ours, *paths):
    """Saved and read again, as `report` on the merged folder would."""
    write_study(
        merge([(Path(), ours), *((path, read_external(path, [ours], silence)) for path in paths)]), Path("both")
    )
    return read_study(Path("both"))


@pytest.mark.parametrize("name", ["capital_names", "decimal_commas", "empty_rows"])
def test_a_file_reads_as_the_plain_one_does(ours, name):
    plain, other = (beside(ours, FILES / f"{one}.csv") for one in ("plain", name))
    assert other.runs[["cell", "run", "objective"]].equals(plain.runs[["cell", "run", "objective"]])
    assert "On these 10 instances, “Tabu” is best" in headline(other)
    assert "The results of “Tabu” come from elsewhere, and were not recounted." in headline(other)


def test_two_files_add_up_their_runs(ours):
    summary = Summary(beside(ours, FILES / "first_part.csv", FILES / "second_part.csv"))
    assert not summary.barred and {len(part.objectives) for part in summary.samples()[1].by_instance.values()} == {5}


def test_a_further_column_tells_configurations_apart(ours):
    assert Summary(beside(ours, FILES / "with_a_setting.csv")).frame()["solver.tenure"].nunique() == 2


def test_published_means_get_no_test_that_needs_runs(ours):
    Path("theirs.csv").write_text("instance,k,solver,mean,sd,runs\nscp41,40,Tabu,198,0.5,30\n")
    for path in (FILES / "means.csv", Path("theirs.csv")):
        summary = Summary(beside(ours, path))
        assert {cell.text for cell in comparisons_table(analysis_of(summary)).rows[0][-1:]} == {"means only"}
    assert [cell.text for cell in results_table(summary).rows[1][2:6]] == ["30", "198.00", "0.50", "–"]


def test_a_better_solver_that_is_not_ranked_is_named():
    Path("theirs.csv").write_text("instance,k,solver,run,objective\ndemo_a1,40,Tabu,1,199\n")
    said = headline(beside(study_of(*SMALL[1:], "crossover=onepoint,uniform"), Path("theirs.csv")))
    assert "better mean than the first: “Tabu” on 1 shared case" in said


def test_a_message_counts_blank_lines():
    Path("theirs.csv").write_text("instance,k,solver,run,objective\n\n\na,4,x,1,3\n,,,,\na,4,x,2,many\n")
    with pytest.raises(InputError, match="line 6"):
        read_external(Path("theirs.csv"), [], silence)


def test_cases_run_just_their_pairs_and_give_the_gaps():
    Path("cases.csv").write_text("Instance;k;best_known\nDEMO_A1;5;100\ndemo_c2;3;250\n")
    summary = Summary(study := study_of(*SMALL[1:], "cases=cases.csv"))
    runs, table = study.table_of_runs(), results_table(summary)
    assert set(zip(runs["instance"], runs["k"], strict=True)) == {("demo_a1", 5), ("demo_c2", 3)}
    assert summary.frame()["gap_percent"][0] == pytest.approx(100 - runs.query("k == 5")["objective"].mean())
    assert "not recounted" in table.notes[0]


def test_a_sorted_range_has_hydras_values():
    assert sorted(set(study_of(*SMALL, "mutation=sort(range(0.7,0,-0.25))").table_of_runs()["mutation"])) == [
        0.2,
        0.45,
        0.7,
    ]


def test_a_budget_that_generations_cut_short_is_pointed_out():
    notices = []
    assert "before evaluations did" in headline(study_of(*SMALL, "evaluations=1000", notify=notices.append))
    assert any("after 120 evaluations" in notice and "generations=null" in notice for notice in notices)
    assert "before evaluations" not in headline(study_of(*SMALL, "evaluations=120"))


def test_our_own_runs_csv_without_its_folder_has_its_settings_and_no_other():
    write_study(study_of(*SMALL, "crossover=onepoint,uniform"), Path("out"))
    study = read_external(Path("out/runs.csv"), [], silence)
    assert len({cell.configuration for cell in study.cells.values()}) == 2
