import contextlib
import json
import signal
import sqlite3
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest
from scipy import stats

from harness import InputError, Instance, tune
from harness.instances.entry import entry_for_user_instance
from harness.system.console import silence
from harness.tuning.race import significantly_worse
from harness.tuning.split import choose_test_instances
from harness.tuning.tuner import Tuner
from tests.helpers import cli, own, random_matrix, stored, study_of, wait_for
from tests.sweep.test_faults import launched

QUICK = "population=20", "generations=15", "runs=3", "tune.runs=400"
# The further x is from 7, the smaller the columns that it takes. From 30 on, it fails.
PLANTED = """
    import numpy as np
    def solve(instance, k, rng, time_limit, x):
        assert x < 30
        return np.argsort(-np.diff(instance.columns.starts))[8 * abs(x - 7):][:k]
"""


def test_each_set_is_split_by_the_seed_and_an_instance_keeps_one_side():
    splits = [
        Tuner(["mutation=0,1", "instances=generated", "tightness=0.8,0.4", f"seed={seed}"], [], silence)
        for seed in (0, 0, 1)
    ]
    assert splits[0].test_instances == splits[1].test_instances != splits[2].test_instances and len(
        splits[0].test_instances
    ) in (32, 33)
    trained = pd.Series([case.entry.set_name for case in splits[0].training_cases]).value_counts()
    assert len(trained) == 11 and set(trained) <= {4, 6, 10}
    assert not splits[0].test_instances & {case.entry.instance.name for case in splits[0].training_cases}


def test_copies_of_an_instance_stay_together():
    entries = [
        entry_for_user_instance(Instance.from_array(random_matrix(i // 2, 9, 9, 0.3), name=f"x{i}")) for i in range(12)
    ]
    for seed in range(5):
        tested = choose_test_instances(entries, 0.5, seed)
        assert len(tested) == 6 and all((f"x{i}" in tested) == (f"x{i + 1}" in tested) for i in range(0, 12, 2))


def test_dropping_is_scipys_one_sided_paired_test():
    gaps = np.random.default_rng(0).normal(size=(30, 6)) + np.linspace(0, 2, 30)[:, None]
    leader = gaps[gaps.mean(axis=1).argmin()]
    expected = [row is not leader and stats.ttest_rel(row, leader, alternative="greater").pvalue < 0.05 for row in gaps]
    assert significantly_worse(gaps).tolist() == expected


@pytest.mark.slow
def test_a_users_option_is_tuned_failures_lose_and_the_winner_runs_as_an_experiment():
    words = own("solver", "planted", PLANTED, x=20), "solver.x=int(interval(0,40))", "runs=2", "tune.runs=500"
    done = cli("tune", *words, "instances=generated", "only_set=gen4x", "output_dir=out", "--config-dir=mine")
    trials, split = pd.read_csv("out/trials.csv"), pd.read_csv("out/split.csv")
    assert trials.query("winner")["solver.x"].tolist() == [7] and trials["runs"].sum() <= 500
    assert trials["fault"].notna().tolist() == (trials["solver.x"] >= 30).tolist() and trials["fault"].notna().any()
    assert "Tuning gained" in done.stdout and "never saw. The gain is significant on other instances" in done.stdout
    test = pd.read_csv("out/test/runs.csv")
    assert set(test["instance"]) == set(split.query("part == 'test'")["instance"]) and set(test["solver.x"]) == {7, 20}
    assert all(Path("out", name).is_file() for name in ("tables/tuning.tex", "figures/tuning.pdf"))
    assert f"Optuna {optuna.__version__}" in Path("out/tables/tuning.md").read_text()
    again = study_of("experiment=tuned", config_dir="out").table_of_runs()
    assert set(test.query("`solver.x` == 7")["seed"]) < set(again["seed"]) and len(again) == 20


@pytest.mark.slow
def test_the_test_instances_play_no_part_and_neither_do_the_cores():
    instances = [Instance.from_array(random_matrix(i, 60, 50, 0.08), name=f"x{i}") for i in range(6)]
    space = "mutation=interval(0,1)", "crossover=onepoint,uniform", *QUICK
    first = tune(*space, "jobs=1", instances=instances)
    tested = set(first.split.query("part == 'test'")["instance"])
    changed = [
        Instance.from_array(random_matrix(99 + i, 30, 40, 0.1), name=one.name) if one.name in tested else one
        for i, one in enumerate(instances)
    ]
    assert tune(*space, "jobs=2", instances=changed).trials.equals(first.trials)
    gaps = first.runs.pivot_table("objective", "instance", "mutation")
    gains = 100 * (gaps[first.winner["mutation"]] - gaps[0]) / first.runs.groupby("instance")["objective"].max()
    assert first.interval == pytest.approx(tuple(stats.ttest_1samp(gains, 0).confidence_interval()))


def test_what_cannot_apply_or_cannot_work_takes_no_run():
    space = "encoding=binary,integer", "crossover=aligned,uniform", "selection=random,tournament", "selection.size=2,3"
    trials = tune(*space, *QUICK, "store=runs.sqlite").trials
    assert (
        len(trials) == 3 * 3 and trials["selection.size"].isna().tolist() == (trials["selection"] == "random").tolist()
    )
    with contextlib.closing(sqlite3.connect("runs.sqlite")) as store:
        seeds = [
            json.loads(one)["seed"] for (one,) in store.execute("SELECT identity FROM runs JOIN cells ON id = cell")
        ]
    assert sum(seed != 0 for seed in seeds) == trials["runs"].sum() <= 400


def test_too_few_instances_get_no_claim_and_no_gain_is_called_none():
    idle = own("solver", "idle", "def solve(_, k, rng, time_limit, x): return range(k)", x=0.5)
    tuning = tune(
        idle, "solver.x=interval(0,1)", "instances.sets=[demo_ax]", "tune.runs=40", "runs=2", config_dir="mine"
    )
    assert set(tuning.split["part"]) == {"train"} and tuning.gain == 0
    for study in (tuning.study, tuning.training):
        assert study.sweeps[0]["packages"]["optuna"] == optuna.__version__
    assert "gained nothing" in tuning.headline and "says nothing about unseen ones" in tuning.headline


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("population=int(interval(20,99))", "Add evaluations=60400 generations=null"),
        ("population=20,400 evaluations=60400", "Add generations=null"),
        ("population=20,400 time_limit=1", "Add generations=null"),
        ("improver=none,swap evaluations=900 generations=null", "time_limit="),
        ("solver=ga,local_search", "time_limit="),
        ("generations=10,20", "could buy more effort"),
        ("seed=1,2", "not a setting of a solver"),
        ("population=interval(20,99) evaluations=900 generations=null", r"int\(interval"),
        ("mutation=interval(0,2)", "from 0 to 1"),
        ("mutation=interval(1,0)", "below its second"),
        ("mutation=tag(log,interval(0,1))", "start above 0"),
        ("mutaton=interval(0,1)", "Did you mean 'mutation'"),
        ("mutation=0,1 populaton=9", "Did you mean 'population'"),
        ("selection.size=2,3", "belongs to selection=tournament"),
        ("solver=greedy mutation=0,1", "plays no part"),
        ("crossover=uniform", "Nothing is to be tuned"),
        ("mutation=0,1 tune.run=5", "Did you mean 'tune.runs'"),
        ("mutation=0,1 tune.test=1", "tune.test must be"),
        ("mutation=0,1 experiment=paper instances=demo", "several configurations"),
    ],
)
def test_a_faulty_space_is_refused_before_any_run(overrides, words):
    with pytest.raises(InputError, match=words):
        Tuner(overrides.split(), [], silence)


@pytest.mark.parametrize("override", ["mutation=interval(0,1)", "hydra/sweeper=optuna"])
def test_a_sweep_points_to_tuning(override):
    with pytest.raises(InputError, match="mkcp tune"):
        study_of(override)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_it_resumes_to_the_same_end(number):
    words = "tune", "mutation=interval(0,1)", "population=100", "generations=200", "runs=2", "tune.runs=1500"
    words += ("figures=false",)
    with launched(*words) as process:
        wait_for(lambda: stored() > 300)
        process.send_signal(number)
        assert process.wait(5) != 0
    cli(*words, "output_dir=resumed")
    cli(*words, "output_dir=whole", "store=whole.sqlite")
    assert Path("resumed/trials.csv").read_text() == Path("whole/trials.csv").read_text()
    assert stored() == stored("whole.sqlite")
