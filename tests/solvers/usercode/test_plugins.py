from pathlib import Path

import pandas as pd
import pytest

from harness import InputError
from harness.report.statistics.summary import Summary
from harness.study.merge import merge
from tests.helpers import EXAMPLES, SMALL, cli, own, results_in, study_of


@pytest.mark.slow
def test_the_tutorial_runs_and_reaches_the_tests_of_significance():
    cli("experiment=mine", "--config-dir", EXAMPLES / "own", "output_dir=out", "runs=2", "jobs=1", "figures=false")
    summary, comparisons = pd.read_csv("out/summary.csv"), Path("out/tables/comparisons.md").read_text()
    assert len(summary) == 3 * 6 and set(summary["crossover.bias"].dropna()) == {0.7}
    assert "GA: biased, neighbour" in comparisons and "sampling" in comparisons


def test_a_plugin_keeps_the_name_of_a_new_built_in_and_is_marked():
    mine = own("crossover", "union", "def crossover(first, second, rng): return first")
    theirs, ours = study_of(mine, *SMALL, config_dir="mine"), study_of(mine, *SMALL)
    summary = Summary(merge([(Path("a"), theirs), (Path("b"), ours)]))
    assert list(map(summary.label, summary.configurations)) == ["union (plug-in)", "union"]


@pytest.mark.slow
def test_plain_python_and_numba_give_the_same_runs():
    source = "import numba, numpy as np\n{}def crossover(a, b, rng): return np.where(rng.random(len(a)) < 0.5, a, b)"
    found = []
    for decorator in ("", "@numba.njit\n"):
        coin = own("crossover", "coin", source.format(decorator))
        study = study_of(coin, "encoding=binary,integer", *SMALL, "jobs=1", config_dir="mine")
        found.append([row[1:] for row in results_in(study.runs)])
    assert len(found[0]) == 16 and found[0] == found[1]


@pytest.mark.parametrize(
    ("group", "returned", "words"),
    [
        ("solver", "[0] * 40", "1 different"),
        ("solver", "range(39)", "39 columns"),
        ("solver", "range(-1, 39)", "outside 0 to 999"),
        ("solver", "dict(columns=range(40), objective=200)", "claimed an objective of 200"),
        ("solver", "None", "not a list of column indices"),
        ("solver", "[x + 0.5 for x in range(40)]", "not a list of column indices"),
        ("crossover", "given[0][1:]", "chromosome like its parents"),
        ("crossover", "given[0] + 0.5", "chromosome like its parents"),
        ("crossover", "given[0] * float('nan')", "chromosome like its parents"),
        ("crossover", "given[0][None]", "chromosome like its parents"),
        ("crossover", "given[0] + 1000", "chromosome like its parents"),
        ("repair", "given[0]", "exactly k different columns"),
    ],
)
@pytest.mark.slow
def test_a_wrong_answer_is_rejected(group, returned, words):
    override = own(group, "wrong", f"def wrong(*given): return {returned}", function="wrong")
    study = study_of(override, "encoding=integer", *SMALL, config_dir="mine")
    assert study.runs.empty and len(study.failures) == 8
    assert words in study.failures[0]["error"]


def test_a_solver_cannot_win_by_changing_the_instance():
    source = "def solve(instance, k, *rest):\n    instance.columns.items[:200] = range(200)\n    return range(k)"
    assert study_of(own("solver", "vandal", source), *SMALL, config_dir="mine").runs.empty


@pytest.mark.parametrize(
    ("name", "source", "words"),
    [
        ("own", "def solve(:", "SyntaxError"),
        ("own", "import nothing_of_the_kind", "could not be imported"),
        ("own", "def slove(): pass", "Did you mean 'slove'"),
        ("greedy", "def solve(): pass", "name of its own"),
    ],
)
def test_a_file_that_cannot_be_used_stops_the_sweep_before_it_starts(name, source, words):
    with pytest.raises(InputError, match=words):
        study_of(own("solver", name, source), config_dir="mine")


def test_a_solver_that_unlocks_and_rewrites_the_matrix_is_recounted_against_the_real_one():
    source = """
        def solve(instance, k, rng, time_limit):
            instance.columns.items.setflags(write=True)
            instance.columns.items[:200] = range(200)
            return range(k)
    """
    solvers = (
        own("solver", "rewrites", source) + "," + own("solver", "plain", "def solve(_, k, *rest): return range(k)")[7:]
    )
    runs = study_of(solvers, *SMALL, "runs=1", config_dir="mine").table_of_runs()
    assert len(runs) == 4 and set(runs.groupby("instance")["objective"].nunique()) == {1}
