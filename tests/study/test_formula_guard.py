"""No name of a user's starts a formula in a CSV file, and each such name reads back as it was."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from harness import Instance
from harness.external.reader import read_external
from harness.instances.entry import entry_for_user_instance
from harness.report.writer import write_report
from harness.study.folder import read_study
from harness.system.console import silence
from tests.helpers import random_matrix, study_of

NAMES = ["=1+1", "+a", "-b", "@c", "'=d", "'e"]


def is_formula(text):
    try:
        float(text)
    except ValueError:
        return text.startswith(("=", "+", "-", "@", "\t", "\r"))
    return False


@pytest.fixture
def study():
    instances = [Instance.from_array(random_matrix(i, 12, 8, 0.2), name=name) for i, name in enumerate(NAMES)]
    sweep = "population=4,6", "generations=2", "k=2", "runs=2"
    study = study_of(*sweep, entries=[entry_for_user_instance(instance) for instance in instances])
    recorded_names = [*NAMES, "\tf", "run", "record.run", "record.g", "population"]
    series = {name: np.array([[0.0, -number]]) for number, name in enumerate(recorded_names)}
    runs = study.runs.assign(machine="@home", warning="=mine is odd", **{"measure.=h": -1})
    return replace(study, runs=runs, series={(runs["cell"][0], 0): series})


@pytest.mark.slow
def test_no_header_or_cell_is_a_formula_and_the_names_read_back(study):
    write_report(study, Path("out"), 1, with_figures=False)
    paths = list(Path("out").rglob("*.csv"))
    assert {"runs.csv", "series.csv", "summary.csv", "trajectories.csv"} < {path.name for path in paths}
    for path in paths:
        with path.open(newline="") as file:
            assert [text for row in csv.reader(file) for text in row if is_formula(text)] == [], path

    again = read_study(Path("out"))
    [written], [read] = study.series.values(), again.series.values()
    assert {name: points.tolist() for name, points in read.items()} == {
        name: points.tolist() for name, points in written.items()
    }
    columns = ["instance", "machine", "warning", "measure.=h"]
    assert again.table_of_runs()[columns].to_numpy().tolist() == study.table_of_runs()[columns].to_numpy().tolist()
    assert list(read_external(Path("out/runs.csv"), [], silence).instances) == NAMES
