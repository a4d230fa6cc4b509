import re
import shutil
from pathlib import Path

import pytest

from harness import InputError
from harness.sweep.prepare import prepare_sweep
from harness.system.console import silence
from tests.helpers import EXAMPLES


def planned(command, multirun=True, config_dir=None):
    overrides = command.split() if isinstance(command, str) else command
    return prepare_sweep(overrides, multirun, [Path(config_dir)] if config_dir else [], silence).cells


def values(cells, key):
    return {cell.solver.settings().get(key) for cell in cells}


def experiment(text):
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/own.yaml").write_text(text)
    return planned("experiment=own", False, "mine")


def test_the_paper_is_46800_runs_and_those_of_table_a1():
    cells = planned("experiment=paper instances=generated", multirun=False)
    ensembles = [cell for cell in cells if cell.solver.crossover not in ("onepoint", "uniform")]
    assert sum(cell.runs for cell in cells) == 46_800 + 5 * 300
    assert {(cell.entry.set_name, cell.k) for cell in ensembles} == {("gen4x", 40)}
    assert {cell.k for cell in cells if cell.entry.set_name == "gennrfx"} == {4, 3, 2}


@pytest.mark.parametrize(
    ("overrides", "configurations"),
    [("", 24 + 5), ("encoding=integer", 12), ("tightness=0.4", 8), ("crossover=twopoint", 1), ("k=7", 13)],
)
def test_overrides_narrow_an_experiment(overrides, configurations):
    cells = planned(f"experiment=paper instances=generated instances.sets=[gen4x] runs=2 {overrides}", multirun=False)
    assert (len(cells), {cell.runs for cell in cells}) == (10 * configurations, {2})


@pytest.mark.parametrize(
    ("name", "configurations"), [("table3", 12), ("table4", 12), ("table_a1", 7), ("baselines", 21)]
)
def test_each_experiment_expands_without_multirun(name, configurations):
    assert len(planned(f"experiment={name} instances=demo", multirun=False)) == 6 * configurations


def test_hydras_grammar_works():
    cells = planned("crossover=glob(*point) k=range(2,5) encoding=integer encoding.sort_genes=false seed=${runs}")
    assert values(cells, "crossover") == {"onepoint", "twopoint", "onepoint_twopoint", "npoint"}
    assert {(cell.k, cell.base_seed, cell.solver.sort_genes) for cell in cells} == {(k, 30, False) for k in (2, 3, 4)}


def test_settings_reach_just_the_solvers_that_have_them():
    cells = planned("solver=greedy,local_search solver.steps=50 encoding=binary,integer seed=0,1")
    assert (
        sorted((cell.solver.settings().get("steps", 0), cell.runs) for cell in cells) == [(0, 1)] * 6 + [(50, 30)] * 12
    )


def test_a_pair_of_operators_that_cannot_be_is_left_out_of_a_matrix():
    assert len(planned("encoding=binary,integer crossover=uniform,aligned")) == 3 * 6


@pytest.mark.parametrize(
    "text",
    [
        "runs: 2\nmatrix:\n  repair: [random, conservative]\n",
        "# @package _global_\nruns: 2\nmatrix:\n  - repair: glob(*,exclude=greedy)\n",
        "runs: 2\nhydra:\n  mode: MULTIRUN\n  sweeper:\n    params:\n      repair: random,conservative\n",
    ],
)
def test_a_users_experiment_loads(text):
    cells = experiment(text)
    assert (values(cells, "repair"), {cell.runs for cell in cells}) == ({"random", "conservative"}, {2})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("run: 2", "Did you mean 'runs'"),
        ("matrix:\n  repare: [random]", "Did you mean 'repair'"),
        ("encoding: integer", "choose it under matrix"),
        ("instances: scp6x", "as in `matrix: {instances: scp6x}`"),
        ("matrix: [a: 1", "Cannot compose experiment=own"),
        ("matrix: 3", "must be a mapping"),
        ("- 1", "Cannot compose experiment=own"),
    ],
)
def test_a_bad_experiment_file_gets_a_message(text, words):
    with pytest.raises(InputError, match=words):
        experiment(text)


def test_an_unknown_experiment_points_to_the_config_folder_unless_one_is_given():
    with pytest.raises(InputError, match=r"There is no experiment 'sizes'.*add --config-dir"):
        planned("experiment=sizes")
    with pytest.raises(InputError, match="There is no experiment 'sizes'") as refusal:
        planned("experiment=sizes", config_dir=EXAMPLES / "own")
    assert "--config-dir" not in str(refusal.value)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("encodng=binary", "Did you mean 'encoding'?"),
        ("crossover=unifrom", "Did you mean 'uniform'?"),
        ("experiment=papre", "Did you mean 'paper'?"),
        ("encoding.sortgenes=false", "Did you mean 'encoding.sort_genes'?"),
        ("instances.path=x", "belongs to instances=files"),
        ("instances=files", "needs instances.path="),
        ("instances=files instances.path=nothing*.csv", "no file at"),
        ("instances=scp4x data_dir=empty", "scp410.txt"),
        ("k=1001", "more than the 1000 columns"),
        ("tightness=30", "comes from tightness=30"),
        ("tightness=1e308", "tightness"),
        ("k=0", "k must be a whole number of 1 or more"),
        ("runs=0", "runs must be a whole number of 1 or more"),
        ("runs=2.5", "runs must be"),
        ("population=1", "population must be"),
        ("generations=-1", "generations must be"),
        ("mutation=2", "probability from 0 to 1"),
        ("time_limit=0", "above 0"),
        ("tightness=nan", "above 0"),
        ("jobs=0", "jobs must be"),
        ("jobs=1,2", "whole sweep"),
        ("fresh=maybe", "true or false"),
        ("crossover=aligned", "needs encoding=integer"),
        ("cluster=dask", "cluster.address="),
        ("only_set=demo_a", "Did you mean 'demo_ax'?"),
        ("runs=(", "Cannot read"),
        ("runs=${nothing}", "Cannot resolve"),
        ("hydra.sweep.subdir=x", "output_dir="),
        ("hydra/launcher=ray", "cluster=slurm"),
        ("hydra.run.dir=a output_dir=b", "Keep one"),
        ("~runs=7", "its value is 30"),
        ("matrix.tightnes=[0.8]", "Did you mean 'tightness'?"),
        ("+instances.radius=3", "belongs to instances=files"),
        ("+tag=x", "no key 'tag'"),
        ("seed=range(1000000000)", "1,000,000,000 combinations"),
        ("seed=range(1000) k=range(1,1001)", "1,000,000 combinations"),
        ("runs=1000000", "6,000,000 runs"),
    ],
)
def test_bad_input_names_its_cause(command, words):
    with pytest.raises(InputError, match=re.escape(words)):
        planned(command)


def test_a_list_needs_multirun():
    with pytest.raises(InputError, match="Add -m"):
        planned("encoding=binary,integer", multirun=False)


@pytest.mark.parametrize("pattern", ["", "/a, b=é (1).csv", "/*.csv"])
def test_a_path_is_taken_as_it_is_written(pattern):
    Path("my [2024] data").mkdir()
    shutil.copy(EXAMPLES / "formats" / "pairs.csv", "my [2024] data/a, b=é (1).csv")
    [cell] = planned(["instances=files", f"instances.path=my [2024] data{pattern}", "k=2"])
    assert cell.entry.instance.name == "a, b=é (1)"


def test_two_instances_may_not_share_a_name():
    shutil.copy(EXAMPLES / "formats" / "pairs.csv", "a.csv")
    shutil.copy(EXAMPLES / "formats" / "tiny_scp.txt", "a.txt")
    with pytest.raises(InputError, match="Two different instances are named a"):
        planned("instances=files instances.path=. k=1")
