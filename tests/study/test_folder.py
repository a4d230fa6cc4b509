import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from harness import InputError
from harness.study import histories
from harness.study.folder import read_study, write_study
from harness.study.merge import merge
from harness.system.folders import output_folder
from tests.helpers import SMALL, cli, results_in, study_of
from tests.studies import made_up


def merged(*studies):
    return merge([(Path(f"folder{i}"), study) for i, study in enumerate(studies)])


@pytest.mark.slow
def test_folders_merge_into_the_runs_of_one_sweep():
    for name, overrides in {
        "a": ["runs=2", "encoding=binary,integer"],
        "b": ["runs=4"],
        "c": ["encoding=integer"],
    }.items():
        with output_folder(name) as folder:
            write_study(study_of(*SMALL, *overrides), folder)
    cli("report", "a", "b", "c", "--output-dir", "all", "--no-figures")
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
    Path("sweep.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(InputError, match="newer release"):
        read_study(Path())


def test_a_packed_history_keeps_whole_values_and_nearly_keeps_the_rest():
    values = np.random.default_rng(0).integers(5000, 9000, (301, 3)) + np.array([0, 0.37, 0])
    history = np.column_stack([np.arange(301) * 4, values])
    restored = histories.unpack(histories.pack(history))
    assert (restored[:, [0, 1, 3]] == history[:, [0, 1, 3]]).all()
    assert abs(restored - history).max() <= 0.5
