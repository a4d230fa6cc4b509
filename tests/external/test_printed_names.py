"""--name renames a solver from elsewhere, with or without the mark that follows its name."""

from pathlib import Path

from harness.cli.main import main


def test_a_name_for_the_marked_solver_replaces_the_mark_in_every_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("results.csv").write_text("Instance,Solver,Objective\na,ils,10\na,ils,11\na,sa,5\na,sa,6\n")
    names = ["--name", "ils (not recounted)=ILS", "--name", "sa=SA"]

    assert main(["report", "results.csv", "--maximise", "--no-figures", "-o", "out", *names]) == 0

    for table in ("overview", "results", "instances"):
        text = Path(f"out/tables/{table}.md").read_text()
        assert "ILS" in text and "ILS (not recounted)" not in text and "ils (not recounted)" not in text
        assert "SA (not recounted)" in text
    assert "All results come from elsewhere" in Path("out/numbers.tex").read_text()
