"""A report claims only what is known of where its times, instances and best known values come from."""

from pathlib import Path

import pytest

from harness.report.contents import choose_tables
from harness.report.figures.quality import QualityFigures
from harness.report.methods import setup_paragraph
from harness.report.paper.view import PaperView
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.summary import Summary
from harness.report.writer import write_report
from harness.study.folder import read_study
from harness.system.resources import read_data
from tests.external.tables import read
from tests.studies import headline, made_up

HEADER = "instance,k,solver,run,objective"
ROWS = ["x,2,a,1,7", "x,2,a,2,8", "x,2,b,1,4", "x,2,b,2,6"]


def printed(study, folder="out"):
    """Write the report, and return the text of its index, its manuscript, its macros and its tables."""
    write_report(study, Path(folder), 1, with_figures=False)
    paths = [*Path(folder).glob("*.md"), *Path(folder).glob("*.tex"), *Path(folder).glob("tables/*.md")]
    return "\n".join(path.read_text(encoding="utf-8") for path in paths)


def published(table, k, **options):
    """Return a study of one solver at these k, on the first instance of a built-in table of best known values."""
    instance_hash = next(iter(read_data(table)))["hash"]
    return made_up({("x", size, "a"): [100, 101] for size in k}, hashes={"x": instance_hash}, **options)


def test_a_table_without_times_gets_no_word_of_times_or_of_coverage():
    text = printed(read([HEADER, *ROWS])[0])
    assert "Objective per run" in text
    assert [word for word in ("CPU", "Time (", "covered", "coverage") if word in text] == []


@pytest.mark.parametrize(("title", "name"), [("Runtime (s)", "time"), ("CPU (s)", "CPU time")])
def test_times_are_cpu_times_only_if_their_header_says_so(title, name):
    study, _ = read([f"{HEADER},{title}", *(f"{row},0.5" for row in ROWS)])
    text = printed(study)
    assert f"Objective and {name} per run" in text and ("CPU" in text) == ("CPU" in name)
    [figure] = [figure for figure in QualityFigures(analysis_of(Summary(study)), {}).figures() if "time" in figure.name]
    assert ("CPU" in figure.caption) == ("CPU" in figure.x_label) == ("CPU" in name)
    assert Summary(read_study(Path("out"))).time_name == name
    assert Summary(read(Path("out/runs.csv").read_text().splitlines())[0]).time_name == "time"


@pytest.mark.parametrize(("title", "name"), [("time", "time"), ("CPU", "CPU time")])
def test_a_column_for_each_solver_says_what_kind_its_times_are(title, name):
    study, _ = read([f"Instance,Tabu mean,Tabu CPU,GRASP mean,GRASP {title}", "x,7,0.5,8,0.6", "y,9,0.7,8,0.8"])
    assert Summary(study).has_times and Summary(study).time_name == name


@pytest.mark.parametrize("title", ["Time", "Run. Time"])
def test_latex_states_a_guess_without_the_flag_that_corrects_it(title):
    study, _ = read([f"{HEADER},{title}", *(f"{row},0.5" for row in ROWS)], "--column", f"cpu_seconds={title}")
    assert "For milliseconds, say --column" in printed(study)
    for name in ("numbers.tex", "tables/results.tex"):
        latex = Path("out", name).read_text(encoding="utf-8")
        assert "is in seconds." in latex and "milliseconds" not in latex and ":ms" not in latex
    assert "is in seconds. The configurations differ" in setup_paragraph(Summary(study))


@pytest.mark.parametrize(("set_name", "is_generated"), [("demo_ax", True), ("demo_a1", False)])
def test_a_bare_runs_csv_still_has_generated_instances(set_name, is_generated):
    study, _ = read([f"instance_set,{HEADER}", *(f"{set_name},demo_a1{row[1:]}" for row in ROWS)])
    summary = Summary(study)
    captions = [table.caption for table in choose_tables(PaperView(summary), analysis_of(summary)).all]
    assert {"generated" in text for text in [*captions, headline(study), setup_paragraph(summary)]} == {is_generated}


@pytest.mark.parametrize(
    ("table", "k", "sentence"),
    [
        (
            "best_known.csv",
            [30, 40],
            "For each of the 2 pairs of instance and k, the best known value comes from searches",
        ),
        ("pmed.csv", [5], "The best known value comes from OR-Library, and is proven optimal."),
        ("tsplib.csv", [5, 6], "For 1 of the 2 pairs of instance and k, the best known value comes from Duran"),
    ],
)
def test_the_setup_names_the_source_of_best_known_values(table, k, sentence):
    assert sentence in setup_paragraph(Summary(published(table, k)))


@pytest.mark.parametrize(
    ("given", "note", "reference"),
    [
        ([7], "best known solution.", "best known"),
        ([40], "For x at k = 40, that value was given", "best known (some not recounted)"),
        ([30, 40], "value that was given", "best known (not recounted)"),
    ],
)
def test_only_the_values_that_were_given_are_said_to_be(given, note, reference):
    study = published("best_known.csv", [30, 40])
    study.instances["x"]["best_known"] = {str(k): 150 for k in given}
    summary = Summary(study)
    analysis = analysis_of(summary)
    assert note in choose_tables(PaperView(summary), analysis).named("results").notes[0]
    assert analysis.ranking.reference_name == reference
    setup = setup_paragraph(summary)
    assert ("was given" in setup, "comes from" in setup) == (40 in given, 30 not in given)


def test_a_single_configuration_has_a_mean_objective_only_on_a_single_case():
    assert "mean objective of 100.50 on 1 instance" in headline(published("best_known.csv", [40]))
    assert "mean" not in headline(made_up({("x", 1, "a"): [3, 4], ("y", 1, "a"): [50, 70]}))
    gap = 100 * (1 - (100.5 / 182 + 100.5 / 200) / 2)
    assert f"mean gap to the best known of {gap:.2f}%" in headline(published("best_known.csv", [30, 40]))


def test_a_published_mean_is_called_no_run_and_gets_no_test():
    text = printed(read(["instance,k,solver,mean,runs", "x,2,a,7.5,10", "x,2,b,5,10"])[0])
    assert "gap to the best result" in text and "which no test confirms" in text
    assert "to the best run" not in text and "Best run" not in text
    assert "Welch" not in Path("out/tables/overview.md").read_text()
