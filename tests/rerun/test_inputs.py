"""What a sweep keeps, and what it only names."""

import hashlib
import shlex
import shutil
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
import yaml

from harness import InputError, load, run_sweep
from harness.snapshot.function_source import NotSelfContained, self_contained_source
from harness.study.folder import read_study, write_study
from harness.study.merge import merge
from harness.sweep.prepare import prepare_sweep
from harness.sweep.runner import run_and_store
from harness.system.console import silence
from tests.helpers import EXAMPLES, SMALL, cli, own, results_in
from tests.rerun.helpers import SAMPLER, again, contents, said, sent_away, swept

READER = """
from pathlib import Path
import helper, tabulate
def solve(evaluate, n_columns, k, rng):
    Path("left_behind.txt").write_text(Path("unlisted.txt").read_text() + str(Path("large.bin").stat().st_size))
    for _ in range(int((Path(__file__).parent / "tries.txt").read_text())):
        evaluate(helper.draw(rng, n_columns, k))
"""
TRIES, TABLE = 7, np.arange(5)


def manifest(folder):
    return yaml.safe_load(Path(folder, "inputs/manifest.yaml").read_text())


def test_it_keeps_what_was_used_with_relative_paths_and_names_the_rest(tmp_path, tmp_path_factory, monkeypatch):
    apart = tmp_path_factory.mktemp("apart")
    shutil.copy(EXAMPLES / "formats/pairs.csv", apart / "clients.csv")
    (apart / "cases.csv").write_text("instance,k\nclients,2\n")
    own("solver", "unused", SAMPLER)
    shutil.copy(EXAMPLES / "formats/sets.dat", apart / "clerks.csv")  # read as an instance, and not run
    needs = f"[large.bin, {apart / 'clients.csv'}, {apart / 'clerks.csv'}]"
    own("solver", "reader", READER, file=tmp_path / "mine/solver/reader.py", needs=needs)
    Path("mine/helper.py").write_text("def draw(rng, n, k): return rng.choice(n, k, replace=False)\n")
    Path("mine/solver/tries.txt").write_text("3")
    Path("unlisted.txt").write_text("private notes")
    Path("large.bin").write_bytes(bytes(5_000_001))
    overrides = "solver=reader", "instances=files", f"instances.path={apart}/cl*.csv", f"cases={apart}/cases.csv"
    files = contents(swept("out", *overrides, "runs=2", config_dir=tmp_path / "mine") / "inputs")

    kept = "cases.csv helper.py manifest.yaml reader.py reader.yaml tries.txt"
    assert sorted(Path(name).name for name in files) == kept.split()
    assert not any(str(tmp_path.parent).encode() in content for content in files.values())
    left_out = {one["name"]: one["sha256"] for one in manifest("out")["sweeps"][0]["left_out"]}
    assert left_out.keys() == {"clerks.csv", "clients.csv", "large.bin", "unlisted.txt"}
    assert manifest("out")["sweeps"][0]["libraries"] == {"tabulate": metadata.version("tabulate")}
    assert left_out["clients.csv"] == hashlib.sha256((apart / "clients.csv").read_bytes()).hexdigest()

    for name in ("large.bin", "unlisted.txt"):
        shutil.move(name, apart)
    (apart / "clients.csv").rename(apart / "renamed.txt")
    before = contents(folder := sent_away("out", tmp_path_factory, monkeypatch))
    with pytest.raises(InputError, match=r"reader needs clients.csv.*--instances"):
        again(folder, is_trusted=True)
    (apart / "renamed.txt").rename(apart / "renamed.csv")
    outcome = again(folder, is_trusted=True, paths=[str(apart)])
    assert outcome.agrees and "2 of 2 runs identical" in said(outcome)
    assert contents(folder) == before and list(Path().iterdir()) == [folder]


def test_files_are_kept_as_they_were_before_the_runs():
    own("solver", "sampler", SAMPLER)
    Path("cases.csv").write_text("instance,k\ndemo_a1,3\n")
    sweep = prepare_sweep(["store=null", "solver=sampler", "cases=cases.csv", "runs=1"], False, [Path("mine")], silence)
    then = contents(Path())
    for name in then:
        Path(name).write_text("# edited\n")
    write_study(run_and_store(sweep, "", silence, progress=False), Path("out"))
    assert {name: content for name, content in contents(Path("out/inputs")).items() if name != "manifest.yaml"} == then


@pytest.mark.slow
def test_the_manifests_command_works_in_a_copy_of_inputs(tmp_path, tmp_path_factory, monkeypatch):
    Path("cases.csv").write_text("instance,k\ndemo_a1,3\n")
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/e.yaml").write_text(f"cases: {tmp_path}/cases.csv\nmatrix:\n  solver: [ga, pso]\n")
    limits = "evaluations=100", "population=10", "runs=2", "figures=false"
    cli("experiment=e", *limits, f"output_dir={tmp_path}/out", "-cd", tmp_path / "mine", "-cd", EXAMPLES / "own")
    folder = sent_away("out", tmp_path_factory, monkeypatch).absolute()
    [sweep] = manifest(folder)["sweeps"]
    monkeypatch.chdir(folder / "inputs" / sweep["working_folder"])
    cli(*shlex.split(sweep["command"])[3:])
    assert results_in("out") == results_in(folder)


def test_a_later_sweep_replaces_our_files_and_loses_none_of_the_users():
    for name, k in (("first", 3), ("second", 4)):
        Path(f"{name}.csv").write_text(f"instance,k\ndemo_a1,{k}\n")
    swept("out", *SMALL, "cases=first.csv")
    Path("out/inputs/second.csv").write_text("mine")
    Path("out/inputs/notes.txt").write_text("mine too")
    files = contents(swept("out", *SMALL, "cases=second.csv") / "inputs")
    assert files.keys() == {"manifest.yaml", "second.csv", "second.csv.before1", "notes.txt"}
    assert (files["second.csv"], files["second.csv.before1"]) == (Path("second.csv").read_bytes(), b"mine")


def test_merged_sweeps_keep_two_files_of_one_name():
    for k in (3, 4):
        Path("cases.csv").write_text(f"instance,k\ndemo_a1,{k}\n")
        swept(f"k{k}", *SMALL, "cases=cases.csv")
    write_study(merge([(one, read_study(one)) for one in (Path("k3"), Path("k4"))]), Path("both"))
    assert [Path("both/inputs", one).read_text()[-2] for one in ("cases.csv", "sweep2/cases.csv")] == ["3", "4"]
    assert again("both").agrees


def draw(rng, n_columns, k):
    return np.sort(rng.choice(n_columns, k, replace=False))


def from_a_notebook(evaluate, n_columns, k, rng, factor=2):
    for _ in range(TRIES * factor):
        evaluate(draw(rng, n_columns, k))


def with_data(evaluate, k):
    evaluate(TABLE[:k])


@pytest.mark.slow
def test_a_function_from_a_notebook_and_a_loaded_instance_rerun():
    instance = load(EXAMPLES / "formats/distances.csv", radius=5)
    plugins = {"solver": {"mine": from_a_notebook, "data": with_data}}
    run_sweep(
        "solver=mine,data", "k=2", "runs=2", "output_dir=out", "figures=false", instances=[instance], plugins=plugins
    )
    outcome = again("out", is_trusted=True, paths=[str(EXAMPLES / "formats")])
    assert "2 of 2 runs identical" in said(outcome) and not outcome.agrees
    assert "The solver data came from a script, and was not kept: TABLE is no plain function" in said(outcome)


def test_a_function_is_written_with_what_it_uses_or_not_at_all():
    offset = 3

    def shifted(x, by=TRIES):
        return [x + offset + by for _ in range(2)]

    text, name, _ = self_contained_source(shifted)
    exec(text, scope := {})
    assert scope[name](1) == shifted(1) and "TABLE" not in text
    for function in (lambda: 1, with_data):
        with pytest.raises(NotSelfContained):
            self_contained_source(function)
