import itertools

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.classical_tests import (
    blocked_rank_test,
    friedman_test,
    mean_difference,
    welch_test,
)
from harness.report.statistics.significance import holm_adjust
from harness.report.statistics.summary import Summary
from tests.studies import made_up


def test_one_instance_agrees_with_scipys_tests():
    dice = np.random.default_rng(0)
    for sizes in [(30, 30), (12, 41), (4, 5)]:
        first, second = (dice.normal(shift, 2 + shift, size).round() for shift, size in enumerate(sizes))
        reference = stats.ttest_ind(first, second, equal_var=False)
        assert welch_test(first, second) == pytest.approx(reference.pvalue)
        assert mean_difference([(first, second)])[1] == pytest.approx(tuple(reference.confidence_interval()))
        p, a12 = blocked_rank_test([(first, second)])
        assert a12 == pytest.approx(np.mean([(a > b) + (a == b) / 2 for a, b in itertools.product(first, second)]))
        if sizes[0] > 10:
            assert p == pytest.approx(stats.mannwhitneyu(first, second, use_continuity=False).pvalue)


def test_small_samples_get_exact_p_values():
    first, second = np.array([1.0, 5, 7, 8]), np.array([0.0, 2, 3, 4, 6])
    assert blocked_rank_test([(first, second)])[0] == pytest.approx(stats.mannwhitneyu(first, second).pvalue)
    one_run_each = [(np.array([i + (i < 8)]), np.array([i + 0.5])) for i in range(10)]
    assert blocked_rank_test(one_run_each)[0] == pytest.approx(stats.binomtest(8, 10).pvalue)


def test_van_elteren_agrees_with_permuting_inside_instances():
    dice = np.random.default_rng(1)
    blocks = [
        (dice.normal(mean + 0.5, 1, n).round(), dice.normal(mean, 1, 9).round()) for mean, n in [(0, 8), (50, 20)]
    ]
    observed, permuted = 0, 0
    for first, second in blocks:
        ranks = stats.rankdata([*first, *second]) / (len(first) + len(second) + 1) - 0.5
        observed += ranks[: len(first)].sum()
        permuted += dice.permuted(np.tile(ranks, (40_000, 1)), axis=1)[:, : len(first)].sum(axis=1)
    assert blocked_rank_test(blocks)[0] == pytest.approx(np.mean(abs(permuted) >= abs(observed)), abs=0.01)


@pytest.mark.slow
def test_equal_configurations_are_told_apart_one_time_in_twenty():
    dice, rejections = np.random.default_rng(2), []
    for _ in range(2000):
        blocks = [tuple(dice.binomial(20, 0.6, size) + 15.0 * i for size in (10, 14)) for i in range(4)]
        low, high = mean_difference(blocks)[1]
        of_ranks = friedman_test(dice.normal(size=(30, 4)))[1]
        rejections.append(
            [welch_test(*blocks[0]) < 0.05, blocked_rank_test(blocks)[0] < 0.05, low * high > 0, of_ranks < 0.05]
        )
    assert np.mean(rejections, axis=0) == pytest.approx([0.05] * 4, abs=0.015)  # three standard errors


def test_blocking_finds_what_pooling_hides():
    dice = np.random.default_rng(3)
    blocks = [(dice.normal(100 * i + 1, 1, 30), dice.normal(100 * i, 1, 30)) for i in range(5)]
    assert welch_test(*map(np.concatenate, zip(*blocks, strict=True))) > 0.9 and blocked_rank_test(blocks)[0] < 1e-9


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [([1], [1, 2, 3], "one run"), ([0.1] * 7, [0.1] * 30, "identical"), ([3, 3], [4, 4, 4], "constant")],
)
def test_degenerate_samples_get_words_and_not_numbers(first, second, words):
    block = np.array(first, float), np.array(second, float)
    assert (welch_test(*block), blocked_rank_test([block])[0], mean_difference([block])[1]) == (words, words, None)


def test_holm_agrees_with_statsmodels():
    p = (np.random.default_rng(4).random(12) ** 4).tolist()
    expected = [*multipletests(p, method="holm")[1], np.nan]
    assert holm_adjust([*p, np.nan]) == pytest.approx(expected, nan_ok=True)
    assert holm_adjust(p, untested=3) == pytest.approx(multipletests([*p, 1, 1, 1], method="holm")[1][:12])


def test_the_overall_test_is_exact_for_few_instances_and_silent_for_ties():
    assert friedman_test(np.array([[3, 2, 1]] * 3))[1] == pytest.approx(1 / 36)
    assert friedman_test(np.array([[2, 1]] * 6))[1] == pytest.approx(2 / 64)
    assert friedman_test(np.ones((4, 3)))[1] is None


def test_an_instance_at_three_k_counts_once():
    results = {
        (name, k, solver): [9, 9] if solver == "a" else [8, 8] for name in "xy" for k in (1, 2, 3) for solver in "ab"
    }
    summary = Summary(made_up(results | {("x", 1, "rare"): [10]}))
    ranking = (analysis := analysis_of(summary)).ranking
    assert (ranking.instance_count, ranking.wins_ties_losses(1), analysis.mean_ranks.tolist()) == (2, (0, 0, 2), [1, 2])
    assert "6 pairs of instance and k count as 2 instances" in ranking.counting_note()
    assert list(map(summary.label, ranking.left_out)) == ["rare"]


def test_friedmans_test_is_scipys():
    scores = np.random.default_rng(0).integers(0, 4, (40, 5))
    assert friedman_test(scores)[1] == pytest.approx(stats.friedmanchisquare(*scores.T).pvalue)
