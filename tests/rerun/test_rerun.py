import json
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from harness import InputError, Instance, run_sweep
from harness.external.reader import read_external
from harness.rerun.comparison import SAMPLED, RunComparison
from harness.rerun.timed_runs import SIGNIFICANCE_LEVEL, compare_samples
from harness.study.folder import read_study, write_study
from harness.study.merge import merge
from harness.study.record import checksums_of
from harness.system.console import silence
from tests.helpers import EXAMPLES, SMALL, cli, own, random_matrix
from tests.rerun.helpers import SAMPLER, again, contents, editing_record, editing_runs, said, sent_away, swept
from tests.studies import made_up

FIXTURES = Path(__file__).parents[1] / "fixtures"
PROBLEM = """
def read(path):
    points = [float(word) for word in path.read_text().split()]
    return {"n": len(points), "k": 3, "data": points}
def objective(columns, data):
    return sum(abs(data[a] - data[b]) for a in sorted(columns) for b in sorted(columns))
"""
TIMED = "instances.sets=[demo_ax]", "solver=random_search", "time_limit=0.003", "runs=4"


@pytest.mark.parametrize(
    "overrides",
    [
        "encoding=binary,integer encoding.sort_genes=false seed=5 tightness=0.8,0.4",
        "selection=tournament selection.size=3 mutation=0.3 offspring=4 crossover_rate=0.5 stagnation=2 target=150",
        "solver=greedy,local_search,random_search,one_plus_one solver.steps=50 evaluations=99 k=5",
        pytest.param("solver=memetic generations=null evaluations=60 problem=median", marks=pytest.mark.slow),
        pytest.param("encoding.storage=bits", marks=pytest.mark.slow),
    ],
)
def test_built_in_runs_are_made_again_identically(overrides):
    runs = len(read_study(swept("out", *SMALL, *overrides.split())).runs)
    outcome = again("out")
    assert outcome.agrees and outcome.summary_lines()[0] == f"{runs} of {runs} runs identical."


def exchange_a_column(runs):
    solution = json.loads(runs.loc[3, "solution"])
    runs.loc[3, "solution"] = json.dumps([*solution[1:], next(one for one in range(1, 999) if one not in solution)])


def copy_a_better_run(runs):
    best = runs["objective"][:4].idxmax()
    runs.loc[3 if best != 3 else 2, ["objective", "solution"]] = runs.loc[best, ["objective", "solution"]]


def raise_an_objective(runs):
    runs.loc[3, "objective"] += 1


def drop_a_run(runs):
    runs.loc[3, "run"] = -1


@pytest.mark.parametrize("overrides", [SMALL, TIMED])
@pytest.mark.parametrize("alter", [raise_an_objective, exchange_a_column, copy_a_better_run, drop_a_run])
def test_an_altered_run_fails_even_if_it_is_timed_or_not_made_again(overrides, alter):
    with editing_runs(swept("out", *overrides)) as runs:
        alter(runs)
    outcome = again("out", max_runs=1)
    assert not outcome.agrees and outcome.counts["altered"] == 1 and "on demo_a1 at k = 40: run" in said(outcome)


@pytest.mark.parametrize(("alter", "verdict"), [(raise_an_objective, "altered"), (copy_a_better_run, "differs")])
def test_a_forged_checksum_does_not_hide_it(alter, verdict):
    with editing_runs(swept("out", *SMALL)) as runs:
        alter(runs)
        runs["checksum"] = checksums_of(runs)
    assert again("out").counts == {"identical": 7, verdict: 1}


def test_runs_that_were_swapped_between_configurations_fail_though_they_are_not_made_again():
    with editing_runs(swept("out", *SMALL, "crossover=onepoint,uniform")) as runs:
        runs.loc[[3, 7], "cell"] = runs.loc[[7, 3], "cell"].to_numpy()
    assert again("out", max_runs=1).counts["differs"] == 2


@pytest.mark.slow
def test_timed_runs_of_edited_code_are_no_sample_of_the_folders():
    own("solver", "timed", "def solve(evaluate, k):\n    while True:\n        evaluate(range(k))\n")
    swept("out", *TIMED, "solver=timed", "runs=1", "time_limit=0.05", config_dir="mine")
    assert again("out", is_trusted=True).agrees
    code = Path("out/inputs/mine/solver/timed.py")
    code.write_text(code.read_text().replace("range(k)", "range(1, k + 1)"))
    assert again("out", is_trusted=True).counts == {"differs": 2}


def test_timed_runs_are_compared_as_samples():
    outcome = again(swept("out", *TIMED))
    assert outcome.counts == {"sampled": 8} and "compared as samples" in said(outcome)


@pytest.mark.parametrize(("runs", "cases", "shift"), [(3, 4, 0), (10, 1, 0), (30, 5, 0), (10, 4, -2)])
def test_samples_are_seldom_called_different_unless_they_are(runs, cases, shift):
    study = made_up({(f"x{case}", 1, solver): [1] for case in range(cases) for solver in "ab"})
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(trials := 20 if shift else 300):
        pairs = [
            RunComparison(
                cell, run, SAMPLED, "", *(SimpleNamespace(seed=run, objective=one, evaluations=1) for one in both)
            )
            for cell in study.cells
            for run, both in enumerate(rng.normal([100, 100 + shift], 1.5, (runs, 2)).round())
        ]
        alarms += any(one.is_significant for one in compare_samples(study, pairs))
    assert alarms == trials if shift else alarms <= 2 * SIGNIFICANCE_LEVEL * trials


def test_code_runs_only_with_trust_and_an_edit_is_named(tmp_path):
    own("solver", "sampler", f"open({str(tmp_path / 'ran')!r}, 'w').close()\n{SAMPLER}")
    swept("out", "instances.sets=[demo_ax]", "solver=greedy,sampler", "runs=2", config_dir="mine")
    Path("ran").unlink()
    with pytest.raises(InputError, match=r"--trust:\n  inputs/mine/solver/sampler.py$"):
        again("out")
    cli("report", "out", "--where", "solver=greedy", "-o", "part", "--no-figures")
    assert again("part").agrees and not Path("ran").exists()

    code = Path("out/inputs/mine/solver/sampler.py")
    code.write_bytes(code.read_bytes().replace(b"\n", b"\r\n"))
    assert said(again("out", is_trusted=True)) == "6 of 6 runs identical.\nThe rerun agrees with the folder."
    code.write_text(code.read_text().replace("tries=20", "tries=500"))
    outcome = again("out", is_trusted=True)
    assert not outcome.agrees and "The likely cause: inputs/mine/solver/sampler.py was edited" in said(outcome)


def test_an_edited_table_of_cases_is_no_record_of_the_sweep():
    Path("cases.csv").write_text("instance,k\ndemo_a1,3\n")
    (swept("out", *SMALL, "cases=cases.csv") / "inputs/cases.csv").write_text("instance,k\ndemo_a1,4\n")
    assert not (outcome := again("out")).agrees and "inputs/cases.csv was edited" in said(outcome)


@pytest.mark.slow
def test_private_instances_are_asked_for_and_checked(tmp_path_factory, monkeypatch):
    sent = tmp_path_factory.mktemp("sent")
    (sent / "pairs.csv").write_text("set,element\na,x\na,y\nb,y\nb,z\nc,w\nc,x\n")
    (sent / "weights.csv").write_text("element,weight\nw,1\nx,2\ny,3\nz,4\n")
    shutil.copytree(sent, ".", dirs_exist_ok=True)
    overrides = "instances=files", "instances.path=pairs.csv", "+instances.weights=null,weights.csv", "k=2", "runs=2"
    assert again(swept("out", *overrides, "population=6", "generations=2")).agrees
    folder = sent_away("out", tmp_path_factory, monkeypatch)
    with pytest.raises(InputError, match=r"--instances PATH: pairs\.csv"):
        again(folder)
    shutil.copytree(sent, "sent")
    assert again(folder, paths=["sent"]).counts == {"identical": 4}
    Path("sent/pairs.csv").write_text("".join(Path("sent/pairs.csv").read_text().splitlines(True)[:-1]))
    outcome = again(folder, paths=["sent"])
    assert not outcome.agrees and "pairs.csv is not the file that the sweep read" in said(outcome)
    assert not outcome.counts["altered"]


def test_an_instance_made_in_python_cannot_be_made_again():
    instance = Instance.from_array(random_matrix(0, 9, 9, 0.3), name="made")
    run_sweep("solver=greedy", "k=2", "output_dir=out", "figures=false", instances=[instance])
    with pytest.raises(InputError, match="made was made by a script"):
        again("out")


@pytest.mark.parametrize(
    ("number", "identical", "expected"),
    [
        (1, 6, "the runs are of version 1 of ga, and this is version 2"),
        (2, 6, "lacks the code of the solver sampling"),
        (3, 4, "lacks the code of the solver loose"),
        pytest.param(4, 24, "lacks the code of the controller one_fifth", marks=pytest.mark.slow),
    ],
)
def test_an_earlier_folder_reruns_as_far_as_it_can_and_says_what_is_missing(number, identical, expected):
    outcome = again(FIXTURES / f"format{number}")
    assert outcome.counts["identical"] == identical and expected in said(outcome)
    assert not outcome.agrees and not outcome.counts["altered"]


def test_the_format_5_folder_opens_whole_and_reruns():
    study = read_study(folder := FIXTURES / "format5")
    assert study.table_of_runs()["checksum"].tolist() == pd.read_csv(folder / "runs.csv")["checksum"].tolist()
    files = {name: content for name, content in contents(folder / "inputs").items() if name != "manifest.yaml"}
    assert {path: content for (path, _), content in study.inputs.items()} == files and len(files) == 3
    assert again(folder, is_trusted=True, paths=[str(EXAMPLES / "formats")]).counts == {"identical": 4}


@pytest.mark.parametrize("path", ["../../victim", "/tmp/victim", "a/../../../victim"])
@pytest.mark.parametrize("field", ["kept", "working_folder", "root", "files"])
def test_a_path_that_leads_out_is_refused(path, field):
    with editing_record(shutil.copytree(FIXTURES / "format5", "got")) as record:
        inputs = record["sweeps"][0]["inputs"]
        owner = inputs if field in inputs else inputs["code"][0]
        owner[field] = {"kept": {path: ""}, "files": [path]}.get(field, path)
    with pytest.raises(InputError, match="leads out of the folder"):
        read_study(Path("got"))


@pytest.mark.slow
def test_neither_command_writes_where_the_folder_says(tmp_path):
    Path("victim").mkdir()
    with editing_record(swept("got", *SMALL)) as record:
        record["sweeps"][0]["config"] |= dict.fromkeys(("output_dir", "store", "data_dir"), str(tmp_path / "victim/x"))
    for name in ("tables", "figures"):
        Path("got", name).symlink_to(tmp_path / "victim")
    assert "link that leads out" in cli("report", "got", status=2).stderr
    before = contents("got")
    assert "changes nothing in" in cli("rerun", "got", "-o", "got/again", status=2).stderr
    assert "2 of 2 runs identical" in cli("rerun", "got", "--runs", 1, "-o", "again").stdout
    assert pd.read_csv("again/rerun.csv")["verdict"].value_counts().to_dict() == {"not made": 6, "identical": 2}
    assert again("again").agrees and contents("got") == before and not any(Path("victim").iterdir())


@pytest.mark.slow
def test_a_problem_and_a_program_of_the_users_rerun_from_a_merged_report(tmp_path_factory, monkeypatch):
    private = tmp_path_factory.mktemp("private")
    (private / "points.txt").write_text("3 1 4 1.5 9 2 6 5")
    shutil.copytree(EXAMPLES / "own", "mine")
    Path("mine/solver/first.py").write_text("import sys\nprint(*range(1, int(sys.argv[1]) + 1))\n")
    Path("mine/solver/first.yaml").write_text(f"command: [{sys.executable}, first.py, '{{k}}']\n")
    own("solver", "sampler", SAMPLER)
    Path("mine/problem/diversity.py").write_text(PROBLEM)
    problem = "problem=diversity", "instances=files", f"instances.path={private}"
    swept("a", *problem, "solver=sampler", "runs=4", config_dir="mine")
    swept("b", "solver=first", "instances.sets=[demo_ax]", "runs=1", config_dir="mine")
    Path("theirs.csv").write_text("instance,k,solver,objective\ndemo_a1,40,other,150\n")
    ours = [(one, read_study(one)) for one in (Path("a"), Path("b"))]
    write_study(merge([*ours, (Path(), read_external(Path("theirs.csv"), [ours[1][1]], silence))]), Path("all"))
    with editing_record(folder := sent_away("all", tmp_path_factory, monkeypatch)) as record:
        record["sweeps"][1]["inputs"]["code"][0]["command"][0] = "/not/here/python3"
    with pytest.raises(InputError, match="the command /not/here/python3"):
        again(folder)
    printed = cli("rerun", folder, "--trust", "--instances", private).stdout
    assert "6 of 6 runs identical" in printed and "from elsewhere cannot be made again" in printed


@pytest.mark.slow
def test_a_tuning_reruns_with_its_race_and_is_reported_again(tmp_path_factory, monkeypatch):
    own("solver", "sampler", SAMPLER, tries=5)
    cli("tune", "solver=sampler", "solver.tries=5,40", "tune.runs=100", "runs=2", "output_dir=tuned", "-cd", "mine")
    folder = sent_away("tuned", tmp_path_factory, monkeypatch)
    trained = len(pd.read_csv(folder / "training/runs.csv"))
    assert trained >= pd.read_csv(folder / "trials.csv")["runs"].sum()
    with editing_runs(folder / "training") as runs:
        raise_an_objective(runs)
    printed = cli("rerun", folder, "--trust", status=1).stdout
    assert f"{trained - 1} of {trained} runs identical, 1 altered" in printed and "12 of 12 runs identical" in printed
    before = (folder / "tables/tuning.md").read_text()
    assert (folder / "figures/tuning.tex").is_file()
    cli("report", folder, "--prefix", "t:", "--name", "solver.tries=Samples", "--no-figures")
    assert (folder / "tables/tuning.md").read_text().count("Samples") == before.count("tries") > 0
    assert "{tab:t:tuning}" in (folder / "tables/tuning.tex").read_text()


def test_a_file_whose_name_is_no_utf_8_is_swept_and_found_again():
    shutil.copy(EXAMPLES / "formats/pairs.csv", "caf\udce9.csv")
    assert again(swept("out", "solver=greedy", "instances=files", "instances.path='caf*.csv'", "k=2")).agrees
