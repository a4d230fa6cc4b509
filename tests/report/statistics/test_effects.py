import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM, anova_lm

from harness.report.conclusions import conclusions_of
from harness.report.csv_files import levels_frame
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.gaps import OTHER_INSTANCES
from harness.report.statistics.summary import Summary
from tests.helpers import study_of
from tests.studies import headline, made_up, said_of

VALUES = {"solver.a": "xy", "solver.b": (1, 2, 3), "solver.c": (0.1, 0.5)}
GRID = [dict(zip(VALUES, values, strict=True)) for values in itertools.product(*VALUES.values())]


def analysis_for(gaps):
    """Of one run for each instance and configuration, with these gaps to a best known value of 100."""
    results = {
        (f"set#{i}", 1, tuple(one.items())): [100 - gaps[i, j]] for i in range(len(gaps)) for j, one in enumerate(GRID)
    }
    for facts in (study := made_up(results)).instances.values():
        facts["best_known"] = {"1": 100}
    return analysis_of(Summary(study))


def planted(quality, cases=tuple((f"set#{i}", 1) for i in range(8)), grid=GRID, runs=3, seed=0):
    """`quality` gives the mean objective for an instance, a k and the options."""
    dice = np.random.default_rng(seed)
    results = {
        (name, k, tuple(one.items())): 100 + quality(name, k, *one.values()) + dice.normal(size=runs)
        for name, k in cases
        for one in grid
    }
    return made_up(results)


def terms_of(study, query="share >= 0"):
    return conclusions_of(study, 0.05).effects.query(query)["term"].tolist()


def test_shares_are_statsmodels_sums_of_squares():
    gaps = np.random.default_rng(1).normal(5, size=(6, len(GRID)))
    table = pd.DataFrame(GRID).set_axis(list("abc"), axis=1).assign(gap=gaps.mean(axis=0))
    squares = anova_lm(ols("gap ~ (C(a) + C(b) + C(c)) ** 2", table).fit(), typ=2)["sum_sq"].drop("Residual")
    expected = squares.rename(lambda term: term.replace("C(", "solver.").replace(")", "")) / table["gap"].var(ddof=0)
    found = conclusions_of(analysis_for(gaps).summary.study, 0.05).effects.set_index("term")["share"]
    assert found.to_dict() == pytest.approx((expected / len(GRID)).to_dict())


def test_p_values_are_statsmodels_repeated_measures_with_greenhouse_and_geissers_correction():
    gaps = np.random.default_rng(2).normal(5, size=(7, len(GRID))) + np.linspace(0, 1, len(GRID))
    rows = [(i, *one.values(), gaps[i, j]) for i in range(7) for j, one in enumerate(GRID)]
    table = AnovaRM(pd.DataFrame(rows, columns=["i", *"abc", "gap"]), "gap", "i", list("abc")).fit().anova_table
    ours = (analysis := analysis_for(gaps)).ranking.gaps
    for effect in analysis.effects.terms:
        statistic, above, below, _ = table.loc[":".join(factor.key[-1] for factor in effect.factors)]
        spread = np.linalg.eigvalsh(np.atleast_2d(np.cov((ours.by_instance @ effect.contrasts).T)))
        epsilon = spread.sum() ** 2 / (spread**2).sum() / above
        expected = stats.f.sf(statistic, epsilon * above, epsilon * below)
        assert ours.anova_p_value(effect.contrasts, OTHER_INSTANCES) == pytest.approx(expected)


@pytest.mark.slow
def test_an_idle_option_is_rarely_significant_where_instances_differ_and_a_shares_interval_covers():
    dice, alarms, covered = np.random.default_rng(4), [], []
    real = np.array([(one["solver.a"] == "x") + one["solver.b"] for one in GRID])
    for _ in range(200):  # the instances differ in difficulty, in noise, and in how much the real settings matter
        noise = dice.normal(size=(6, len(GRID))) * dice.uniform(0.2, 1, (6, 1))
        effects = analysis_for(dice.normal(30, 5, (6, 1)) + real * dice.normal(1, 0.2, (6, 1)) + noise).effects
        alarms.append(
            any(one.significant[OTHER_INSTANCES] for one in effects.terms if one.factors[-1].key == "solver.c")
        )
        covered.append(effects.main[0].low <= (2 / 3) / real.var() <= effects.main[0].high)
    assert np.mean(alarms) <= 0.05 and np.mean(covered) > 0.88


def test_planted_effects_are_found_and_said():
    study = planted(lambda name, k, a, b, c: 4 * b + (3 if (a == "x") == (c == 0.1) else 0))
    assert terms_of(study, "significant") == terms_of(study, "significant_here") == ["solver.b", "solver.a:solver.c"]
    first, dependence = said_of(study)
    assert "solver.b (8" in first and "best at 3" in first and "Picking the best of 12 overstates" in first
    assert "The best solver.c depends on solver.a: 0.1 with x, 0.5 with y (on these instances)" in dependence
    assert set(conclusions_of(study, 0.05).configurations.query("in_best_group")["solver.b"]) == {3}


def test_with_one_instance_the_runs_are_the_sample():
    study = planted(lambda name, k, a, b, c: 2 * b, [("only", 1)], runs=10)
    assert terms_of(study, "significant") == terms_of(study, "significant_here") == ["solver.b"]
    assert "on this instance" in headline(study) and "other instances" not in headline(study)
    study = planted(lambda name, k, a, b, c: 2 * b, [("only", 1)], runs=1)
    assert not terms_of(study, "significant") and "too few runs" in headline(study)


def test_an_effect_that_changes_with_the_set_or_with_k_is_found():
    cases = [(f"{name}#{i}", k) for name in "pq" for i in range(6) for k in (2, 5)]
    study = planted(lambda name, k, a, b, c: 3 * b * (name[0] == "p") + k * (a == "x"), cases)
    found = {(change.factor.key, change.by) for change in analysis_of(Summary(study)).changes if change.significant}
    assert found == {("solver.b", "instance set"), ("solver.a", "k")}


def test_settings_that_change_only_together_get_no_share():
    grid = [one for one in GRID if (one["solver.a"] == "x") == (one["solver.c"] == 0.1)]
    study = planted(lambda name, k, a, b, c: b + 9 * c, grid=grid)
    assert terms_of(study) == ["solver.b"] and "solver.a and solver.c" in " ".join(said_of(study))


def test_a_setting_that_only_some_have_is_compared_among_those():
    sweep = "solver=ga,greedy", "selection=random,tournament", "selection.size=2,5", "population=10,40", "generations=5"
    analysis = analysis_of(Summary(study := study_of(*sweep, "runs=3")))
    assert {one.factors[0].key for one in analysis.effects.main} == {
        "solver",
        "population",
        "selection",
        "selection.size",
    }
    assert levels_frame(analysis).query("setting == 'selection.size'")["configurations"].tolist() == [2, 2]
    assert "Effort differs between the values of" in headline(study)


@pytest.mark.slow
def test_the_papers_best_repair_depends_on_the_encoding(orlib_folder):
    matrix = "encoding=binary,integer", "crossover=onepoint,uniform", "repair=random,conservative"
    said = " ".join(said_of(study_of(*matrix, "instances=paper", "runs=3", f"data_dir={orlib_folder}")))
    assert (
        "With uniform crossover, the best repair depends on the encoding: random with binary, conservative with integer"
        in said
    )
