"""`harness.analyse`: cases that mislead a careless analysis, and how often claims are false in simulation."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import harness
from benchmarks.conclusions import LEVEL, StudyDesign, claim_rates, four_gas, some_deterministic, ties, unequal
from tests.helpers import ROOT, SMALL

FILES = ROOT / "tests" / "fixtures" / "conclusions"


def analysed(name):
    return harness.analyse(pd.read_csv(FILES / f"{name}.csv"))


def runs_of(**objectives):
    """By solver, a list of runs for each instance."""
    rows = [
        (f"i{instance}", 5, solver, run, value)
        for solver, instances in objectives.items()
        for instance, values in enumerate(instances)
        for run, value in enumerate(values)
    ]
    return pd.DataFrame(rows, columns=["instance", "k", "solver", "run", "objective"])


def test_a_missing_cell_gives_an_idle_setting_no_effect():
    effects = analysed("hole").effects.query("significant or significant_here")
    assert len(effects) and not effects["term"].str.contains("solver.n", regex=False).any()


@pytest.mark.slow
def test_a_missing_cell_of_a_real_sweep_gives_stagnation_no_effect(orlib_folder):
    Path("mine/experiment").mkdir(parents=True)
    shutil.copy(FILES / "hole.yaml", "mine/experiment")
    runs = harness.run_sweep(
        "experiment=hole", "instances=scp4x", "runs=5", f"data_dir={orlib_folder}", config_dir="mine"
    )
    terms = harness.analyse(runs).effects.query("significant or significant_here")["term"]
    assert "crossover" in set(terms) and not terms.str.contains("stagnation").any()


def test_neither_the_order_of_rows_nor_the_numbers_of_runs_changes_anything():
    plain, in_order = analysed("noise"), analysed("noise_sorted")
    pd.testing.assert_frame_equal(plain.effects, in_order.effects)
    assert plain.headline == in_order.headline and not plain.effects["significant"].any()


def test_where_means_and_ranks_disagree_the_headline_says_so():
    assert "Means and ranks disagree: a run of “B" in analysed("direction").headline
    found = analysed("rank_vs_mean")
    assert found.configurations["solver"].tolist()[:2] == ["B", "A"] and found.pairs["first"][0].startswith("B")
    assert "Means and ranks disagree: “A" in found.headline


def test_a_clear_order_is_told():
    found = analysed("clear_order")
    assert found.pairs["significant_here"].all() and found.configurations["in_best_group_here"].sum() == 1


def test_the_two_questions_are_scipys_welch_and_paired_tests():
    first, second = np.random.default_rng(0).normal([[[101]], [[100]]], [[[1]], [[3]]], (2, 8, 20))
    one = harness.analyse(runs_of(a=first[:1], b=second[:1])).pairs.iloc[0]
    assert one["p"] == one["p_here"] == pytest.approx(stats.ttest_ind(first[0], second[0], equal_var=False).pvalue)
    best = np.maximum(first, second).max(axis=1)
    expected = stats.ttest_rel(100 * first.mean(axis=1) / best, 100 * second.mean(axis=1) / best)
    pair = harness.analyse(runs_of(a=first, b=second)).pairs.iloc[0]
    assert [pair["p"], pair["high"]] == pytest.approx([expected.pvalue, expected.confidence_interval().high])


def test_a_test_that_could_not_reject_is_no_tie():
    assert "too few runs" in harness.analyse(runs_of(a=[[9]], b=[[5]])).headline
    said = harness.analyse(runs_of(a=[[90, 91, 90]] * 2, b=[[50, 51, 50], [10, 11, 10]]), test="t").headline
    assert "is best" in said and "too few instances" in said and "not significantly worse" not in said


def test_deterministic_solvers_differ_here_by_any_amount_and_more_effort_is_said():
    found = harness.analyse(harness.run_sweep(*SMALL, "solver=ga,greedy"))
    assert found.pairs["significant_here"].all() and "“greedy” is best" in found.headline
    assert "had more effort" in harness.analyse(harness.run_sweep(*SMALL, "population=10,100")).headline


def test_the_readmes_command_has_a_short_headline_and_analyse_repeats_its_report():
    runs = harness.run_sweep("encoding=binary,integer", "crossover=onepoint,uniform", "output_dir=out", "figures=false")
    found = harness.analyse(runs)
    assert found.headline.count(". ") <= 2 and "“binary, uniform” is best" in found.headline
    assert "best at binary" in found.headline and "best at uniform" not in found.headline  # not so with integers
    assert "other instances" not in found.headline and "depends on the set" not in found.headline
    pd.testing.assert_frame_equal(found.effects, pd.read_csv("out/effects.csv"), rtol=1e-5)
    assert found.headline in Path("out/report.html").read_text() and not Path("out/figures").exists()


def false_claim_counts(design, trials):
    """Check one design's false and true claims, and return how often each kind of false claim was made."""
    rates = claim_rates(design, trials)
    assert design.runs == 2 or rates["power here"] > 0.5, design
    counts = (trials * rates.drop(["power here", "power beyond"])).round()
    assert counts.max() <= stats.binom.ppf(0.99, trials, LEVEL), (design, counts)
    return counts


@pytest.mark.slow
@pytest.mark.parametrize(
    "design", [StudyDesign((2, 2), 1, 2, ties), StudyDesign((2, 3), 1, 30, unequal, missing_configurations=1)], ids=str
)
def test_small_studies_with_ties_or_unequal_noise_make_few_false_claims(design):
    false_claim_counts(design, 40)


@pytest.mark.slow
def test_claims_are_false_no_more_often_than_the_level_allows_and_true_ones_are_made():
    trials_by_design = {
        StudyDesign((2,), 1, 30): 300,
        StudyDesign((2, 2), 1, 30): 300,
        StudyDesign((2, 2), 6, 10): 150,
        StudyDesign((2, 3), 5, 10, some_deterministic): 60,
        StudyDesign((2, 2), 6, 30, four_gas): 60,
        StudyDesign((2, 3, 4, 4), 1, 10, unequal): 40,
        StudyDesign((2,), 12, 5): 150,
        StudyDesign((2,), 6, 3, quantity="scaled gap"): 100,
        StudyDesign((2,), 12, 5, quantity="target"): 100,
    }
    counts = {design: false_claim_counts(design, trials) for design, trials in trials_by_design.items()}

    # One design has too few trials to tell a rate of 10% from one of 5%, but all of them together have enough.
    with_effects = [design for design in counts if len(design.values_per_setting) > 1]
    for designs in (list(counts), with_effects):
        trials = sum(trials_by_design[design] for design in designs)
        allowed = stats.binom.ppf(0.99, trials, LEVEL)
        assert stats.binom.cdf(allowed, trials, 2 * LEVEL) < 0.02
        pooled_counts = sum(counts[design] for design in designs)
        assert pooled_counts.max() <= allowed, pooled_counts
