import logging
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from harness import InputError, Instance, RunsFailed, run_sweep, solve
from tests.helpers import EXAMPLES, SMALL, own, random_matrix


def test_the_example_runs():
    output = subprocess.check_output([sys.executable, EXAMPLES / "use_the_api.py"], text=True)
    assert output.startswith("['Mill'] 420 of 500 optimal: True\n['search', 'checkout']\n")


def test_a_sweep_leaves_no_trace(tmp_path, capfd):
    root = logging.getLogger()
    before = list(root.handlers), root.level
    assert len(run_sweep(*SMALL, "encoding=binary,integer")) == 16
    assert (Path.cwd(), list(tmp_path.iterdir()), (root.handlers, root.level)) == (tmp_path, [], before)
    assert capfd.readouterr() == ("", "")


def test_failed_runs_raise_and_bring_the_rest():
    with pytest.raises(RunsFailed, match="8 runs failed") as caught:
        run_sweep(*SMALL, own("solver", "bad", "def solve(*given): return 1 / 0") + ",greedy", config_dir="mine")
    assert len(caught.value.runs) == 2


def test_every_way_of_giving_a_matrix_gives_one_instance():
    matrix = random_matrix(0, 9, 6, 0.6)
    made = [
        Instance.from_array(matrix.astype(int).tolist(), np.ones(9)),
        Instance.from_sparse(sparse.csr_matrix(matrix * 2.5)),
        Instance.from_sets({f"s{j}": np.flatnonzero(matrix[:, j]).tolist() * 2 for j in range(6)}),
    ]
    assert len({instance.digest for instance in made}) == 1
    assert np.array_equal(made[0].to_sparse().toarray(), matrix)


def test_decimal_weights_add_without_rounding():
    assert solve(Instance.from_sets({"a": ["x", "y"]}, {"x": 0.1, "y": 0.2, "z": 1}), 1).objective == 0.3


@pytest.mark.slow
def test_a_large_sparse_instance_needs_no_bitsets():
    dice = np.random.default_rng(0)
    instance = Instance.from_pairs(dice.integers(0, 10**5, 10**6), dice.integers(0, 10**5, 10**6), (10**5, 10**5))
    greedy, searched = solve(instance, 600, "greedy"), solve(instance, 600, time_limit=0.5)
    assert greedy.objective <= searched.objective <= searched.upper_bound
    assert solve(instance, 5, "ga").objective > 50 and "bitsets" not in vars(instance)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Instance.from_array([[0, 2]]),
        lambda: Instance.from_array([[1], [1]], [1, -1]),
        lambda: Instance.from_array([[1], [1]], [1, np.nan]),
        lambda: Instance.from_array([[1], [1]], [1]),
        lambda: Instance.from_array([[1, 1]], column_names=["a", "a"]),
        lambda: Instance.from_sets({}),
        lambda: Instance.from_sets(pd.DataFrame(np.eye(3, dtype=int))),
        lambda: Instance.from_sets({"a": ["x", "y"]}, {"x": 1}),
        lambda: solve(np.eye(2), 1),
    ],
)
def test_bad_input_raises_input_error(make):
    with pytest.raises(InputError):
        make()


def test_pandas_objects_are_matched_by_their_labels():
    frame = pd.DataFrame({"Mill": [1, 0], "Dock": [0, 1]}, index=["x", "y"])
    weights = pd.Series({"y": 5, "x": 1})
    made = [
        Instance.from_array(frame, weights),
        Instance.from_array(frame.astype(bool)).with_weights(weights),
        Instance.from_sets(pd.Series({"Mill": ["x"], "Dock": ["y"]}), weights),
    ]
    assert [(one.columns, one.uncovered) for one in (solve(instance, 1) for instance in made)] == [
        (["Dock"], ["x"])
    ] * 3
    assert Instance.from_array(np.eye(2), pd.Series([7, 8])[::-1]).weights.tolist() == [7, 8]
    assert solve(Instance.from_sets([{1}, {2, 3}]), 1).columns == [2]


def test_missing_values_are_no_elements_and_a_string_is_split_with_a_warning():
    with pytest.warns(UserWarning, match="Missing values"):
        assert Instance.from_sets({"a": ["x", float("nan"), None, pd.NA], "b": np.nan}).row_names == ["x"]
    with pytest.warns(UserWarning, match="split into its letters"):
        assert Instance.from_sets({"a": "xy"}).row_names == ["x", "y"]
    with pytest.warns(UserWarning, match="all its keys"):
        assert Instance.from_sets({"a": {"x": 0, "y": 1}}).row_names == ["x", "y"]
