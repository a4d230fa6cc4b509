from pathlib import Path

import pytest

from harness.external.reader import read_external
from harness.report.earlier import make_way_for_tuning
from harness.report.writer import write_report
from harness.study.folder import read_study, write_study
from harness.system.console import silence
from tests.studies import made_up

FIRST = {("x", 1, "a"): [3, 4], ("x", 1, "b"): [5, 7]}
OTHER = {("y", 1, "c"): [1, 2]}


def write(results, folder="out", **options):
    write_report(made_up(results, **options), Path(folder), 1, with_figures=False)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("results", "hashes", "is_moved"),
    [
        (FIRST | OTHER, None, False),
        ({case: [*objectives, 6] for case, objectives in FIRST.items()}, None, False),
        ({("x", 1, "a"): [3, 4]}, None, True),
        ({case: objectives[:1] for case, objectives in FIRST.items()}, None, True),
        ({("x", 2, "a"): [3, 4], ("x", 2, "b"): [5, 7]}, None, True),
        (FIRST, {"x": "edited"}, True),
    ],
    ids=["wider", "more runs", "fewer solvers", "fewer runs", "another k", "another instance of the same name"],
)
def test_a_study_is_moved_aside_whole_unless_the_new_one_includes_it(results, hashes, is_moved, capsys):
    write(FIRST)
    before = contents("out")
    write(results, hashes=hashes)
    assert contents("out.before1") == (before if is_moved else {})
    assert ("was moved to out.before1" in capsys.readouterr().err) == is_moved
    assert len(read_study(Path("out")).runs) == sum(map(len, results.values()))


def test_a_study_with_another_seed_is_moved_aside():
    for seed in (0, 0, 1):
        write({("x", 1, (("base_seed", seed),)): [3, 4]})
    assert [path.name for path in Path().glob("out.*")] == ["out.before1"]


@pytest.mark.parametrize(
    ("file", "row", "is_moved"),
    [
        ("a.csv", "x,1,Tabu,1,6", False),
        ("a.csv", "y,1,Tabu,1,5", True),
        ("a.csv", "x,1,GRASP,1,5", True),
        ("b.csv", "x,1,Tabu,1,6", True),
    ],
    ids=["corrected", "another instance", "another solver", "another file"],
)
def test_a_report_of_other_results_from_elsewhere_is_moved_aside(file, row, is_moved):
    for path, line in ((Path("a.csv"), "x,1,Tabu,1,5"), (Path(file), row)):
        path.write_text(f"instance,k,solver,run,objective\n{line}\n")
        write_report(read_external(path, [], silence), Path("out"), 1, with_figures=False)
    assert Path("out.before1").exists() == is_moved


def test_the_users_files_are_neither_removed_nor_described_as_the_reports():
    Path("out/tables").mkdir(parents=True)
    for name in ("tables/families.tex", "effects.csv", "rerun.csv"):
        Path("out", name).write_text("mine")
    write(FIRST)
    assert Path("out/tables/families.tex").is_file()
    assert not any(name in Path("out/README.md").read_text() for name in ("[effects.csv]", "[rerun.csv]"))


def test_the_working_folder_keeps_the_users_files_and_loses_none():
    staying = ["README.md", "manuscript.tex", "runs.sqlite", "tables/mine.tex", "inputs/data.csv", "effects.csv"]
    making_way = ["config.yaml", "runs.csv", "tables/results.tex", "pairs.csv"]
    for name in staying + making_way:
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(f"my {name}")
    write(FIRST, ".")
    write(OTHER, ".")
    assert all(Path(name).read_text() == f"my {name}" for name in staying)
    assert {f"my {name}".encode() for name in making_way} <= set(contents(".").values())
    assert list(read_study(Path("before2")).instances) == ["x"] and list(read_study(Path()).instances) == ["y"]
    assert "nothing to compare" in Path("README.2.md").read_text() and not Path("README.3.md").exists()


def test_an_edited_readme_is_kept():
    write(FIRST)
    edited = Path("out/README.md").read_text().replace("Finding", "My finding")
    Path("out/README.md").write_text(edited)
    write(FIRST)
    assert Path("out/README.md").read_text() == edited and Path("out/README.2.md").is_file()


def test_a_damaged_study_is_moved_aside():
    write(FIRST)
    Path("out/sweep.json").write_text("[")
    before = contents("out")
    write(FIRST)
    assert contents("out.before1") == before


def test_a_tuning_and_a_sweep_make_way_for_each_other():
    study = made_up(FIRST)
    write(FIRST, "out/test")
    write_study(study, Path("out/training"))
    Path("out/experiment").mkdir()
    for name in ("trials.csv", "experiment/tuned.yaml"):
        Path("out", name).write_text(name)
    tuning = contents("out")
    make_way_for_tuning(Path("out"), study, study)
    assert contents("out") == tuning

    write(FIRST)
    assert contents("out.before1") == tuning and not Path("out/test").exists()
    assert Path("out/experiment/tuned.yaml").is_file()  # the sweep may have been started from it
    make_way_for_tuning(Path("out"), study, study)
    assert Path("out.before2/runs.csv").is_file() and not contents("out")
