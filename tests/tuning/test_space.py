import shutil
from pathlib import Path

import pandas as pd
import pytest

from harness import InputError, tune
from harness.system.console import silence
from harness.tuning.conditions import Condition
from harness.tuning.tuner import Tuner
from tests.helpers import cli, own, stored

QUICK = "population=20", "generations=15", "runs=3", "figures=false"
# `heat` acts only when it anneals, and `x` is best at 7.
PLANTED = """
    import numpy as np
    def solve(instance, k, rng, time_limit, method, heat, x):
        return np.argsort(-np.diff(instance.columns.starts))[8 * abs(x - 7) + 40 * (method == "anneal"):][:k]
"""


def described(*overrides, folders=()):
    return {one.key: one.describe() for one in Tuner(overrides, folders, silence).space.dimensions}


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("a.b == 'x' and 1 < n <= 3", True),
        ("n * 2 - 1 > 5 or not flag", False),
        ("a.b not in ['y', 'z'] and flag == true and -n < 0", True),
        ("absent != 1 or absent + 1 > 0 or absent or nothing > 1", False),
        ("nothing == null", True),
    ],
)
def test_expressions(text, holds):
    values = {"a.b": "x", "n": 3, "flag": True, "nothing": None}
    assert Condition(text).holds(lambda key: values.get(key, ...)) is holds


@pytest.mark.parametrize("text", ["open('x', 'w')", "9**9**9", "'a'.upper", "n = 1", "n[0]", "n in 3", "", 3])
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="Cannot read the condition"):
        Condition(text)


def test_long_ranges_are_printed_as_ranges_and_take_a_log_scale():
    ranges = "selection.size=tag(log,range(2,100001))", "mutation=range(0,1,0.1)", "stagnation=tag(log,choice(1,10))"
    assert described("selection=tournament", *ranges) == {
        "mutation": "0 to 0.9 in steps of 0.1",
        "selection.size": "2 to 100000, whole, log scale",
        "stagnation": "1, 10, log scale",
    }


@pytest.mark.parametrize("start", ["matrix:\n", "hydra:\n sweeper:\n  params:\n"])
def test_a_space_may_stand_in_a_file(start):
    Path("mine/experiment").mkdir(parents=True)
    block = (
        "    mutation: interval(0,1)\n    crossover: onepoint,uniform\n    encoding: [binary, integer]\n    k: 4,5\n"
    )
    Path("mine/experiment/wide.yaml").write_text(f"{start}{block}tune:\n  runs: 50\n")
    tuner = Tuner(["experiment=wide", "encoding=integer"], [Path("mine")], silence)
    assert [one.key for one in tuner.space.dimensions] == ["crossover", "mutation"] and tuner.space.budget == 50
    assert {case.k for case in tuner.training_cases} == {4, 5} and tuner.untuned.solver.encoding == "integer"


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("tune.forbidden=[mutation >= 0]", "leaves none"),
        ("tune.forbidden=[mutaton > 0]", "no key"),
        ("tune.forbidden=[crossover == 'unifrom']", "uniform"),
        ("tune.conditions={mutation: mutation > 0}", "circle"),
        ("tune.conditions={repair: mutation > 0}", "not tuned"),
        ("tune.conditions.crossover=mutation > 2", "holds for no candidate"),
        ("tune.start=[{mutation: 2}]", "outside the space"),
        ("tune.start=[{repair: random}]", "not tuned"),
        ("tune.start=3", "list of candidates"),
        ("repair=tag(log,choice(random,conservative))", "log scale"),
        ("stagnation=tag(fast,range(1,50))", "tag fast"),
    ],
)
def test_a_rule_that_cannot_act_is_refused(override, words):
    with pytest.raises(InputError, match=words):
        described("mutation=interval(0,1)", "crossover=onepoint,uniform", override)


@pytest.mark.parametrize("budget", [150, 500])
@pytest.mark.slow
def test_a_doubled_budget_reuses_the_first(budget):
    space = "mutation=interval(0,1)", "crossover=onepoint,uniform", *QUICK, "store=outputs/runs.sqlite"
    tune(*space, f"tune.runs={budget}")
    before = stored()
    tuning = tune(*space, f"tune.runs={2 * budget}")
    of_test = len(tuning.runs) * 3 // 2 + 2 * 18  # with a step between, and the choice of that step
    assert stored() - before - of_test <= 1.3 * budget


@pytest.mark.slow
def test_rules_starts_and_ablation_on_a_planted_optimum_and_then_from_a_moved_folder():
    solver = own("solver", "planted", PLANTED, method="anneal", heat=1.0, x=1)
    space = "solver.method=anneal,climb", "solver.heat=interval(0,9)", "solver.x=range(0,20)", "tune.runs=200"
    rules = "tune.conditions={solver.heat: solver.method == 'anneal'}", "tune.forbidden=[solver.x > 9]"
    start = "tune.start=[{solver.method: climb, solver.x: 7}]"
    said = cli("tune", solver, *space, *rules, start, "runs=2", "output_dir=out", "--config-dir", "mine").stderr
    trials, ablation = pd.read_csv("out/trials.csv"), pd.read_csv("out/ablation.csv")
    assert trials["solver.x"].max() <= 9 and trials["winner"][1]
    assert trials["solver.heat"].notna().equals(trials["solver.method"] == "anneal")
    assert set(ablation["setting"][1:]) == {"solver.x", "solver.method"} and ablation["gap"].is_monotonic_decreasing
    assert ablation["gap"].iloc[[-1, 0]].tolist() == pytest.approx(
        pd.read_csv("out/test/configurations.csv")["gap_percent"].tolist()
    )
    assert "experiment=held_out" in said and not Path("out/test/tables/effects.md").exists()
    Path("far").mkdir()
    shutil.move("out", "far")
    shutil.rmtree("mine")
    for name, is_flattered in (("held_out", False), ("tuned", True)):
        printed = cli(f"experiment={name}", f"output_dir={name}", "figures=false", "--config-dir", "far/out").stdout
        assert ("was tuned on" in " ".join(printed.split())) == is_flattered
    held_out = pd.read_csv("far/out/split.csv").query("part == 'test'")["instance"]
    assert set(pd.read_csv("held_out/runs.csv")["instance"]) == set(held_out)
