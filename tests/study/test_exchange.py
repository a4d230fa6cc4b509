"""Trajectories, IOHprofiler's format, and results from elsewhere."""

from pathlib import Path

import pandas as pd
import pytest

from harness import InputError
from harness.external.reader import read_external
from harness.system.console import silence
from tests.helpers import EXAMPLES, SMALL, cli, results_in, study_of


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("exchange")
    sweep = "solver=ga,sampling,greedy", *SMALL, "evaluations=90", "trajectories=3", "store=null", f"output_dir={out}"
    cli("-m", *sweep, "figures=false", "--config-dir", EXAMPLES / "own")
    return out


@pytest.mark.slow
def test_trajectories_rise_to_each_runs_objective(folder):
    points, runs = pd.read_csv(folder / "trajectories.csv"), pd.read_csv(folder / "runs.csv").query("run < 3")
    assert list(points)[-3:] == ["evaluations", "cpu_seconds", "best"]
    by_run = points.groupby(["instance", "k", "solver", "run", "seed"])
    assert by_run["best"].last().to_dict() == runs.set_index(by_run.keys)["objective"].to_dict()
    assert (by_run["best"].diff().dropna() > 0).all() and (by_run["cpu_seconds"].diff().dropna() >= 0).all()


def test_asking_for_more_trajectories_makes_them_and_changes_no_result():
    few, many = (study_of(*SMALL, "store=runs.sqlite", f"trajectories={count}") for count in (0, "null"))
    assert (len(few.trajectories), len(many.trajectories)) == (0, 8) and results_in(few.runs) == results_in(many.runs)


@pytest.mark.slow
def test_iohinspector_loads_the_export(folder):
    import iohinspector

    assert "Left out 2 runs of greedy" in cli("export", folder, "--to", "ioh", "--output-dir", "ioh").stderr
    manager = iohinspector.DataManager()
    manager.add_folder("ioh")
    loaded = pd.DataFrame(manager.load(monotonic=False, include_meta_data=True).to_dicts())
    runs = pd.read_csv(folder / "runs.csv").query("run < 3 and solver != 'greedy'")
    ends = loaded.groupby(["algorithm_name", "function_name", "data_id"])[["raw_y", "evaluations"]].max()
    assert ends["raw_y"].tolist() == runs.sort_values(["solver", "instance", "run"])["objective"].tolist()
    assert set(ends["evaluations"]) == {90}


@pytest.mark.slow
def test_results_from_elsewhere_stand_beside_ours_marked(folder):
    rows = [f"demo_a{i};40;Smith & Co;{run};{199 + run % 2};x" for i in (1, 2) for run in range(4)]
    Path("theirs.csv").write_text("\n".join(["\ufeffInstance;k;solver;run;objective;note", *rows]), encoding="utf-8")
    done = cli("report", folder, "theirs.csv", "--output-dir", "both", "--no-figures")
    assert "Left out of theirs.csv: note" in done.stderr and "“Smith & Co” has the smallest" in done.stdout
    assert "199.50" in done.stdout and cli("report", "both", "--no-figures").stdout == done.stdout


@pytest.mark.parametrize(
    ("rows", "words"),
    [("demo_a1,40,x,0,201", "no solution covers"), ("demo_a1,40,x,0,", "line 2"), ("a,4,x,0,1\na,4,x,0,2", "repeats")],
)
def test_impossible_results_from_elsewhere_are_refused(rows, words):
    Path("theirs.csv").write_text(f"instance,k,solver,run,objective\n{rows}")
    with pytest.raises(InputError, match=words):
        read_external(Path("theirs.csv"), [study_of(*SMALL)], silence)
