import contextlib
import json
import resource
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from harness import InputError
from harness.study import serialisation
from harness.study.folder import read_study
from harness.study.histories import unpack
from harness.sweep.store import Store
from solvers.catalogue import SOLVERS
from tests.helpers import EXAMPLES, ROOT, SMALL, cli, obeying_permissions, own, results_in, stored, study_of

FIXTURES = ROOT / "tests" / "fixtures" / "format1"


def sweep(*overrides, **options):
    """Its runs, and how many of them were reused."""
    notices = []
    runs = study_of(*SMALL, "store=outputs/runs.sqlite", *overrides, notify=notices.append, **options).table_of_runs()
    return runs, int(next(line for line in notices if "reused" in line).split()[2])


def sql(statement, path="outputs/runs.sqlite"):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def test_a_wider_sweep_pays_only_for_what_is_new():
    first, reused = sweep()
    assert (len(first), reused) == (8, 0)
    again, reused = sweep()
    assert again.equals(first) and reused == 8
    wider, reused = sweep("runs=6", "encoding=integer,binary")
    assert (reused, stored()) == (8, 24)
    assert results_in(wider) == results_in(sweep("runs=6", "encoding=integer,binary", "store=null", "jobs=1")[0])
    assert len(sweep("runs=1")[0]) == 2


def test_fresh_recomputes_and_keeps_both():
    first, _ = sweep()
    sql("UPDATE runs SET cpu_seconds = 99")
    fresh, reused = sweep("fresh=true")
    assert (reused, stored(), sql("SELECT COUNT(*) FROM runs WHERE cpu_seconds = 99")) == (0, 16, [(8,)])
    assert results_in(fresh) == results_in(first) and fresh["cpu_seconds"].max() < 99
    assert sweep()[0].equals(fresh)


@pytest.mark.parametrize("resumed_with", ["fresh=true", "fresh=false"])
def test_an_interrupted_fresh_sweep_never_mixes_with_older_runs(resumed_with):
    sweep()
    sql("UPDATE runs SET cpu_seconds = 99")
    sweep("fresh=true")
    sql("DELETE FROM runs WHERE edition > 0 AND run > 0")
    sql("UPDATE sweeps SET unfinished = 1 WHERE id = 2")
    runs, reused = sweep(resumed_with)
    assert (len(runs), reused) == (8, 2) and runs["cpu_seconds"].max() < 99
    assert sweep("fresh=true")[1] == 0


def test_runs_follow_content_and_not_names():
    files = "instances=files", "instances.path=*.csv", "k=1", "+instances.sets=null"
    shutil.copy(EXAMPLES / "formats" / "pairs.csv", "a.csv")
    assert sweep(*files)[1] == 0
    Path("a.csv").write_text(Path("a.csv").read_text().replace("Süd", "South"))
    runs, reused = sweep(*files)
    assert (reused, set(runs["solution"])) == (4, {'["South"]'})
    Path("a.csv").write_text(Path("a.csv").read_text().replace("1.5", "9"))
    runs, reused = sweep(*files)
    assert (reused, set(runs["solution"])) == (0, {'["Nord"]'})


def test_editing_a_users_file_invalidates_its_runs():
    solver = own("solver", "first", "def solve(instance, k, rng, time_limit): return range(k)")
    assert [sweep(solver, config_dir="mine")[1] for _ in range(2)] == [0, 8]
    own("solver", "first", "def solve(instance, k, rng, time_limit): return range(1, k + 1)")
    runs, reused = sweep(solver, config_dir="mine")
    assert reused == 0 and runs["solution"][0].startswith("[2, ")


@pytest.mark.slow
def test_a_dry_run_prints_the_plan_and_writes_nothing():
    assert "8 runs: 0 already stored, 8 to run" in cli(*SMALL, "dry_run=true").stdout
    assert not list(Path().iterdir())
    sweep()
    assert "10 runs: 8 already stored, 2 to run" in cli(*SMALL, "runs=5", "dry_run=true").stdout
    assert stored() == 8


def test_provenance_is_stored():
    runs, _ = sweep("seed=3,4")
    [(text,)] = sql("SELECT provenance FROM sweeps")
    provenance = json.loads(text)
    assert "seed=3,4" in provenance["command"] and provenance["cpu"] and provenance["packages"]["numba"]
    assert (provenance["config"]["population"], provenance["jobs"]) == (20, [{"seed": 3}, {"seed": 4}])
    assert provenance["instances"].keys() == set(runs["instance"])


def test_the_format_1_store_and_folder_open_whole():
    """The fixtures are never written again: a later format needs a migration and a fixture of its own."""
    shutil.copy(FIXTURES / "runs.sqlite", "old.sqlite")
    expected, study = pd.read_csv(FIXTURES / "runs.csv", converters={"cpu_seconds": float}), read_study(FIXTURES)
    with contextlib.closing(Store(Path("old.sqlite"))) as store:
        cells = [store.read(key, 99) for (key,) in sql("SELECT key FROM cells ORDER BY id", "old.sqlite")]
    for name in ("seed", "objective", "cpu_seconds", "evaluations", "machine"):
        assert [value for cell in cells for value in cell[name]] == expected[name].tolist() == study.runs[name].tolist()
    columns = [[j + 1 for j in memoryview(blob).cast("I")] for cell in cells for blob in cell["columns"]]
    assert columns == [json.loads(solution) for solution in expected["solution"]]
    assert unpack(cells[0]["history"][0])[-1, 1] == expected["objective"][0]
    assert stored("old.sqlite") == 2 * len(expected)  # it holds a fresh edition too
    runs, reused = sweep("store=old.sqlite", "solver=ga,greedy,local_search", "solver.steps=100", "runs=2")
    current = [name for name, make in SOLVERS.items() if make(None).version() == "1"]  # the others must not be reused
    expected, runs = (frame[frame["solver"].isin(current)] for frame in (expected, runs))
    assert reused == len(expected) and results_in(runs) == results_in(expected)


def test_the_format_2_store_and_folder_open_whole():
    folder = FIXTURES.with_name("format2")
    shutil.copy(folder / "runs.sqlite", "old.sqlite")
    expected, study = pd.read_csv(folder / "runs.csv", converters={"cpu_seconds": float}), read_study(folder)
    with contextlib.closing(Store(Path("old.sqlite"))) as store:
        cells = [store.read(key, 99) for (key,) in sql("SELECT key FROM cells ORDER BY id", "old.sqlite")]
    for name in ("seed", "objective", "cpu_seconds", "evaluations", "late", "counting"):
        assert [value for cell in cells for value in cell[name]] == expected[name].tolist() == study.runs[name].tolist()
    points = pd.read_csv(folder / "trajectories.csv")[["evaluations", "cpu_seconds", "best"]].to_numpy()
    assert np.allclose(
        np.vstack([serialisation.unpack_trajectory(one) for cell in cells for one in cell["trajectory"] if one]), points
    )
    assert np.allclose(np.vstack(list(study.trajectories.values())).sum(axis=0), points.sum(axis=0))


@pytest.mark.slow
def test_a_format_1_folder_is_reported_beside_a_new_one():
    cli(*SMALL, "solver=greedy", "k=3", "output_dir=new")
    cli("report", FIXTURES, "new", "--output-dir", "both")
    assert results_in("both") == results_in(FIXTURES) + results_in("new")


def newer(path):
    sql("PRAGMA user_version = 99", path)


def foreign(path):
    path.unlink()
    sql("CREATE TABLE accounts (name)", path)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (newer, "newer release"),
        (foreign, "not a run store"),
        (lambda path: path.write_text("my notes"), "not a run store"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-8192] + b"\xff" * 8192), "damaged"),
    ],
)
def test_a_store_that_cannot_be_trusted_is_refused_untouched(spoil, words):
    path = Path(shutil.copy(FIXTURES / "runs.sqlite", "old.sqlite"))
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=words):
        sweep("store=old.sqlite")
    assert path.read_bytes() == before


def test_a_read_only_store_gets_a_message():
    sweep()
    Path("outputs/runs.sqlite").chmod(0o444)
    assert "must be writable" in cli(*SMALL, "runs=9", status=2, preexec_fn=obeying_permissions).stderr
    assert stored() == 8


@pytest.mark.slow
def test_a_full_disk_gets_a_message_and_loses_nothing():
    first, _ = sweep()
    room = Path("outputs/runs.sqlite").stat().st_size + 20_000
    full = cli(
        *SMALL, "runs=3000", status=2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    )
    assert "disk may be full" in full.stderr
    assert sweep()[0].equals(first)


def test_the_format_3_store_and_folder_open_whole():
    folder = FIXTURES.with_name("format3")
    shutil.copy(folder / "runs.sqlite", "old.sqlite")
    expected, study = pd.read_csv(folder / "runs.csv", converters={"cpu_seconds": float}), read_study(folder)
    with contextlib.closing(Store(Path("old.sqlite"))) as store:
        cells = [store.read(key, 99) for (key,) in sql("SELECT key FROM cells ORDER BY id", "old.sqlite")]
    kept = {name: [value for cell in cells for value in cell[name]] for name in cells[0]}
    for name in ("seed", "objective", "cpu_seconds", "fingerprint", "reproducible", "warning"):
        assert [one for one in kept[name] if one is not None] == expected[name].dropna().tolist() != []
        assert study.runs[name].dropna().tolist() == expected[name].dropna().tolist()
    restarts = [json.loads(one)["restarts"] for one in kept["measures"] if one]
    assert restarts == study.runs["measure.restarts"].dropna().tolist() == [3] * 4
    points = pd.read_csv(folder / "diversity.csv")[["generation", "diversity"]].to_numpy()
    assert np.allclose(np.vstack([serialisation.unpack_columns(one, 2) for one in kept["diversity"] if one]), points)
    assert np.allclose(np.vstack(list(study.diversities.values())), points)


def test_a_format_2_store_keeps_its_runs_and_takes_new_kinds_of_data():
    shutil.copy(FIXTURES.with_name("format2") / "runs.sqlite", "old.sqlite")
    before = stored("old.sqlite")
    study = study_of(*SMALL, "store=old.sqlite", "seed=99", "diversity=1")
    assert len(study.diversities) == 2 and stored("old.sqlite") == before + 8
    assert sql("PRAGMA user_version", "old.sqlite") == [(4,)]


def test_the_format_4_store_and_folder_open_whole():
    folder = FIXTURES.with_name("format4")
    shutil.copy(folder / "runs.sqlite", "old.sqlite")
    expected, study = pd.read_csv(folder / "runs.csv"), read_study(folder)
    kept = pd.DataFrame(sql("SELECT seed, objective, stopped_by, series IS NOT NULL FROM runs", "old.sqlite"))
    shown = expected.assign(series=expected["controller"] != "none")[["seed", "objective", "stopped_by", "series"]]
    assert sorted(kept.itertuples(index=False)) == sorted(shown.itertuples(index=False))
    columns = ["seed", "objective", "stopped_by", "problem"]
    assert study.table_of_runs()[columns].to_numpy().tolist() == expected[columns].to_numpy().tolist()
    recorded = np.vstack([one["mutation_rate"] for one in study.series.values()])
    assert np.allclose(recorded, pd.read_csv(folder / "series.csv")[["generation", "mutation_rate"]])
    with contextlib.closing(Store(Path("old.sqlite"))) as store:
        assert all(len(store.read(key, 9)["run"]) == 2 for (key,) in sql("SELECT key FROM cells", "old.sqlite"))
