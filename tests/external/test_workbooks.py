"""`report` reads results from the sheets of a workbook."""

import openpyxl
import pandas as pd
import pytest

from harness.cli.main import main


@pytest.mark.parametrize("solvers", [["Tabu"], ["Anneal", "Tabu"]])
def test_sheets_are_chosen_as_the_error_suggests(solvers, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    book = openpyxl.Workbook()
    for solver, objective in (("Anneal", 10), ("Tabu", 20)):
        sheet = book.create_sheet(solver)
        sheet.append(["Instance", "Solver", "Objective"])
        sheet.append(["north", solver, objective])
        sheet.append(["north", solver, objective + 1])
    book.save("book.xlsx")
    flags = ["--maximise", "--no-figures", "-o", "out"]

    assert main(["report", "book.xlsx", *flags]) == 2
    assert "book.xlsx#NAME" in capsys.readouterr().err

    assert main(["report", *(f"book.xlsx#{solver}" for solver in solvers), *flags]) == 0
    assert sorted(pd.read_csv("out/runs.csv")["solver"]) == sorted(solvers * 2)
