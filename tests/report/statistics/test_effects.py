import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM, anova_lm

from harness.report.findings import findings
from harness.report.statistics.anova import p_of_means
from harness.report.statistics.changes import changes_of
from harness.report.statistics.effects import Effects, effects_of
from harness.report.statistics.factors import factors_of
from harness.report.statistics.pairs import best_group, pair_tests
from harness.report.statistics.ranking import rank
from harness.report.statistics.summary import Summary
from tests.helpers import study_of
from tests.studies import made_up

VALUES = {"solver.a": "xy", "solver.b": (1, 2, 3), "solver.c": (0.1, 0.5)}
GRID = [dict(zip(VALUES, values, strict=True)) for values in itertools.product(*VALUES.values())]


def effects_for(grid, gaps, level=0.05):
    return Effects(factors_of([{"solver": "mine"} | one for one in grid]), gaps, level)


def planted(quality, cases=tuple((f"set#{i}", 1) for i in range(8)), grid=GRID, runs=3, seed=0):
    """`quality` gives the mean objective for an instance, a k and the options."""
    dice = np.random.default_rng(seed)
    results = {
        (name, k, tuple(one.items())): 100 + quality(name, k, *one.values()) + dice.normal(size=runs)
        for name, k in cases
        for one in grid
    }
    summary = Summary(made_up(results))
    return summary, rank(summary)


@pytest.mark.parametrize("missing", [[], [3]], ids=["full", "with a hole"])
def test_shares_are_statsmodels_sums_of_squares(missing):
    grid = [one for place, one in enumerate(GRID) if place not in missing]
    gaps = np.random.default_rng(1).normal(size=(6, len(grid)))
    table = pd.DataFrame(grid).set_axis(list("abc"), axis=1).assign(gap=gaps.mean(axis=0))
    squares = anova_lm(ols("gap ~ (C(a) + C(b) + C(c)) ** 2", table).fit(), typ=2)["sum_sq"].drop("Residual")
    expected = squares.rename(lambda term: term.replace("C(", "solver.").replace(")", "")) / table["gap"].var(ddof=0)
    found = effects_for(grid, gaps).frame().set_index("term")["share"]
    assert found.to_dict() == pytest.approx((expected / len(grid)).to_dict())


def test_p_values_are_statsmodels_repeated_measures_with_greenhouse_and_geissers_correction():
    gaps = np.random.default_rng(2).normal(size=(7, len(GRID))) + np.linspace(0, 1, len(GRID))
    rows = [(i, *one.values(), gaps[i, j]) for i in range(7) for j, one in enumerate(GRID)]
    table = AnovaRM(pd.DataFrame(rows, columns=["i", *"abc", "gap"]), "gap", "i", list("abc")).fit().anova_table
    for effect in effects_for(GRID, gaps).terms:
        statistic, above, below, _ = table.loc[":".join(factor.key[-1] for factor in effect.factors)]
        spread = np.linalg.eigvalsh(np.atleast_2d(np.cov((gaps @ effect.basis).T)))
        epsilon = spread.sum() ** 2 / (spread**2).sum() / above
        assert p_of_means([gaps @ effect.basis]) == pytest.approx(
            stats.f.sf(statistic, epsilon * above, epsilon * below)
        )


def test_two_sets_are_compared_as_welch_does():
    first, second = np.random.default_rng(3).normal(size=(2, 9)) * [[1], [4]]
    expected = stats.ttest_ind(first, second[:5], equal_var=False).pvalue
    assert p_of_means([first[:, None], second[:5, None]]) == pytest.approx(expected)


def test_an_option_that_does_nothing_is_significant_no_more_often_than_the_level_allows():
    dice, alarms, covered = np.random.default_rng(4), [], []
    real = np.array([(one["solver.a"] == "x") + one["solver.b"] for one in GRID])
    for _ in range(400):  # the instances differ in difficulty, in noise, and in how much the real settings matter
        noise = dice.normal(size=(6, len(GRID))) * dice.uniform(0.2, 1, (6, 1))
        effects = effects_for(GRID, dice.normal(0, 5, (6, 1)) + real * dice.normal(1, 0.2, (6, 1)) + noise)
        alarms.append(any(one.significant for one in effects.terms if one.factors[-1].key == "solver.c"))
        covered.append(effects.main[0].low <= (2 / 3) / real.var() <= effects.main[0].high)
    assert np.mean(alarms) <= 0.05 and np.mean(covered) > 0.88


def test_planted_effects_are_found_and_said():
    summary, ranking = planted(lambda name, k, a, b, c: 4 * b + (3 if (a == "x") == (c == 0.1) else 0))
    frame = effects_of(summary, ranking).frame()
    assert frame.query("significant")["term"].tolist() == ["solver.b", "solver.a:solver.c"]
    headline, dependence = findings(summary, ranking)
    assert "solver.b (8" in headline and "best at 3" in headline and "flattered" in headline
    assert "The best solver.c depends on the solver.a: 0.1 with x, 0.5 with y." in dependence
    assert {summary.configurations[one]["solver.b"] for one in best_group(summary, ranking)} == {3}


def test_with_one_instance_the_runs_are_the_sample():
    summary, ranking = planted(lambda name, k, a, b, c: 2 * b, [("only", 1)], runs=10)
    assert effects_of(summary, ranking).frame().query("significant")["term"].tolist() == ["solver.b"]
    assert "judged by the runs" in findings(summary, ranking)[0]
    summary, ranking = planted(lambda name, k, a, b, c: 2 * b, [("only", 1)], runs=1)
    assert not effects_of(summary, ranking).frame()["significant"].any()


def test_an_effect_that_changes_with_the_set_or_with_k_is_found():
    cases = [(f"{name}#{i}", k) for name in "pq" for i in range(6) for k in (2, 5)]
    summary, ranking = planted(lambda name, k, a, b, c: 3 * b * (name[0] == "p") + k * (a == "x"), cases)
    found = {(change.factor.key, change.by) for change in changes_of(summary, ranking) if change.significant}
    assert found == {("solver.b", "instance set"), ("solver.a", "k")}


def test_settings_that_change_only_together_get_no_share():
    grid = [one for one in GRID if (one["solver.a"] == "x") == (one["solver.c"] == 0.1)]
    summary, ranking = planted(lambda name, k, a, b, c: b + 9 * c, grid=grid)
    assert effects_of(summary, ranking).frame()["term"].tolist() == ["solver.b"]
    assert "only together with other settings: solver.a and solver.c" in findings(summary, ranking)[0]


def test_a_setting_that_only_some_have_is_compared_among_those():
    sweep = "solver=ga,greedy", "selection=random,tournament", "selection.size=2,5", "population=10,40", "generations=5"
    summary = Summary(study_of(*sweep, "runs=3"))
    effects = effects_of(summary, ranking := rank(summary))
    assert {one.factors[0].key for one in effects.main} == {"solver", "population", "selection", "selection.size"}
    assert effects.levels_frame().query("setting == 'selection.size'")["configurations"].tolist() == [2, 2]
    assert not effects.confounded and "Effort differs between the values of" in findings(summary, ranking)[0]


def test_pairs_are_scipys_paired_tests():
    summary, ranking = planted(lambda name, k, a, b, c: b / 2)
    tests = pair_tests(summary, ranking)
    first, second = (100 * ranking.scores[:, ranking.places[name]] for name in tests[20][:2])
    expected = stats.ttest_rel(first, second)
    assert len(tests) == 66 and tests[20].p == pytest.approx(expected.pvalue)
    assert tests[20].advantage + tests[20].margin == pytest.approx(expected.confidence_interval().high)


@pytest.mark.parametrize(("count", "instances"), [(5, 1), (20, 1), (20, 5), (70, 1), (70, 6)])
def test_equals_are_told_apart_no_more_often_than_the_level_allows(count, instances):
    cases, grid = [(f"set#{i}", 1) for i in range(instances)], [{"solver.a": i} for i in range(count)]
    studies = [planted(lambda *_: 0, cases, grid, runs=9, seed=seed) for seed in range(200 if count == 5 else 30)]
    level = [one for one in studies if len(best_group(*one)) == count]
    assert stats.binomtest(len(studies) - len(level), len(studies), 0.05, alternative="greater").pvalue > 0.05
    headline = findings(*level[0])[0]
    assert "None of the others can be told from the best" in headline
    assert count > 5 or ("No winner is shown" in headline and "rank test over runs, Holm's p" in headline)


@pytest.mark.slow
def test_the_papers_best_repair_depends_on_the_encoding(orlib_folder):
    matrix = "encoding=binary,integer", "crossover=onepoint,uniform", "repair=random,conservative"
    summary = Summary(study_of(*matrix, "instances=paper", "runs=3", f"data_dir={orlib_folder}"))
    said = " ".join(findings(summary, rank(summary)))
    assert "The best repair depends on the encoding: random with binary, conservative with integer." in said
