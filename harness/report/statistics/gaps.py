"""A configuration's mean gap, with its t-tests and its analysis of variance in both scopes.

Where a study is ranked by another of the `quantities`, the scores of that quantity take the place of the gaps.
A p-value is NaN where there are too few runs or instances for a test.
"""

import math
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from harness.report.statistics.significance import GAP_TOLERANCE, t_margin, t_test_p_value

_MIN_RELIABLE_DEGREES_OF_FREEDOM = 10  # a variance that is estimated from fewer is often far too small


class Scope(Enum):
    """The instances for which a claim holds. The value is the phrase that says so in a report."""

    THESE_INSTANCES = "on these instances"  # the runs are the sample
    OTHER_INSTANCES = "on other instances like them"  # the instances are the sample

    def column(self, name: str) -> str:
        """Return the CSV column header of the quantity `name` in this scope."""
        return f"{name}_here" if self is Scope.THESE_INSTANCES else name


THESE_INSTANCES = Scope.THESE_INSTANCES
OTHER_INSTANCES = Scope.OTHER_INSTANCES


class Differences(NamedTuple):
    """The t-tests of the difference in mean gap for several pairs. Each array has an entry for each pair."""

    lead: np.ndarray  # by how many points the first of the pair has the smaller gap
    standard_error: np.ndarray
    degrees_of_freedom: np.ndarray
    p: np.ndarray  # two-sided, and not corrected for multiple tests

    @property
    def margin(self) -> np.ndarray:
        """Return half the width of each lead's 95% confidence interval.

        Without a standard error, the margin is 0 if the lead is certain (p = 0), and otherwise NaN.
        """
        margin = t_margin(self.standard_error, self.degrees_of_freedom)
        margin_without_variance = np.where(self.p == 0, 0, np.nan)
        return np.where(self.standard_error > 0, margin, margin_without_variance)


@dataclass(frozen=True)
class Gaps:
    """The mean gaps of several configurations, with all that tests need to know about their variability.

    The last axis of each array runs over the configurations.
    """

    # Mean gaps in percent, with a row for each instance.
    by_instance: np.ndarray
    # The sampling variance of the mean gap that comes from the runs. It is NaN if there are too few to estimate it.
    variance: np.ndarray
    # The denominator of the Welch-Satterthwaite equation: the sum over cells of the square of the cell's contribution
    # to `variance`, divided by the cell's degrees of freedom.
    satterthwaite_sum: np.ndarray
    # The fewest independent runs in any cell. It is infinite for a deterministic solver.
    min_runs: np.ndarray
    # The degrees of freedom of all cells together. They are infinite for a deterministic solver.
    degrees_of_freedom: np.ndarray
    # The variance that the rounding to integer objectives gives to the gap on one instance.
    rounding_variance: np.ndarray

    @property
    def mean(self) -> np.ndarray:
        """Return each configuration's mean gap over the instances."""
        return self.by_instance.mean(axis=0)

    @property
    def instance_count(self) -> int:
        """Return the number of independent instances."""
        return len(self.by_instance)

    def runs_are_the_sample(self, scope: Scope) -> bool:
        """Return whether tests in this scope are over runs, and not over instances.

        A single instance allows only the test over runs, whose result then stands for both scopes.
        """
        return scope is THESE_INSTANCES or self.instance_count == 1

    def select(self, places: Any) -> "Gaps":
        """Return the gaps of the configurations at these indices, in that order."""
        return Gaps(*(values[..., places] for values in vars(self).values()))

    def weighted_means(self, weights: np.ndarray) -> "Gaps":
        """Return the gaps of weighted means of configurations, each of which can be tested like a configuration.

        `weights` has a row for each configuration, and a column for each mean.
        """
        is_included = weights > 0

        def weighted_sum(values: np.ndarray, weight_power: int) -> np.ndarray:
            """Sum the configurations' values for each mean, with the weights raised to this power."""
            return np.where(is_included, values[:, None] * weights**weight_power, 0).sum(axis=0)

        return Gaps(
            by_instance=self.by_instance @ weights,
            variance=weighted_sum(self.variance, 2),
            satterthwaite_sum=weighted_sum(self.satterthwaite_sum, 4),
            min_runs=np.where(is_included, self.min_runs[:, None], np.inf).min(axis=0),
            degrees_of_freedom=np.where(is_included, self.degrees_of_freedom[:, None], 0).sum(axis=0),
            rounding_variance=weighted_sum(self.rounding_variance, 2),
        )

    def margins(self, scope: Scope) -> np.ndarray:
        """Return half the width of the 95% t-interval of each configuration's own mean gap."""
        if not self.runs_are_the_sample(scope):
            standard_error = self.by_instance.std(axis=0, ddof=1) / math.sqrt(self.instance_count)
            return t_margin(standard_error, self.instance_count - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            margins = t_margin(np.sqrt(self.variance), self.variance**2 / self.satterthwaite_sum)
        is_deterministic = np.isinf(self.min_runs)
        return np.where(is_deterministic, 0, margins)

    def leads(self, first: Any, second: Any) -> np.ndarray:
        """Return for each instance (row) by how much the configurations at `first` are ahead of those at `second`."""
        return self.by_instance[:, second] - self.by_instance[:, first]

    def compare(self, first: Any, second: Any, scope: Scope) -> Differences:
        """Test pairs of configurations, given as two arrays of indices, for a difference in mean gap.

        This is Welch's t-test over runs, or the paired t-test over instances. Where nothing varies, the sign test
        takes their place.
        """
        leads_by_instance = self.leads(first, second)
        lead = leads_by_instance.mean(axis=0)
        test_inputs = self._welch_inputs if self.runs_are_the_sample(scope) else self._paired_t_inputs
        standard_error, degrees_of_freedom, sign_test_p = test_inputs(leads_by_instance, first, second)
        has_no_variance = standard_error < GAP_TOLERANCE
        p = np.where(has_no_variance, sign_test_p, t_test_p_value(lead, standard_error, degrees_of_freedom))
        is_tie = (abs(lead) < GAP_TOLERANCE) & ~np.isnan(p)
        return Differences(
            lead=lead,
            standard_error=np.where(has_no_variance, 0, standard_error),
            degrees_of_freedom=degrees_of_freedom,
            p=np.where(is_tie, 1, p),
        )

    def _welch_inputs(self, leads_by_instance: np.ndarray, first: Any, second: Any) -> tuple[Any, Any, Any]:
        """Return the standard error and the degrees of freedom of Welch's t-test, and the sign test's p-value."""
        variance = self.variance[first] + self.variance[second]
        with np.errstate(divide="ignore", invalid="ignore"):
            degrees_of_freedom = variance**2 / (self.satterthwaite_sum[first] + self.satterthwaite_sum[second])

        # A few runs that happen to agree would otherwise borrow the degrees of freedom of the other side's many.
        fewer, more = np.sort([self.degrees_of_freedom[first], self.degrees_of_freedom[second]], axis=0)
        is_unbalanced = (fewer < _MIN_RELIABLE_DEGREES_OF_FREEDOM) & (more > 2 * fewer)
        degrees_of_freedom = np.where(is_unbalanced, np.minimum(degrees_of_freedom, fewer), degrees_of_freedom)

        # The runs on several instances add up for the sign test only if no two instances favour different sides.
        wins = (leads_by_instance > GAP_TOLERANCE).sum(axis=0)
        losses = (leads_by_instance < -GAP_TOLERANCE).sum(axis=0)
        agreeing_instances = np.where((wins == 0) | (losses == 0), np.maximum(1, wins + losses), 1)
        agreeing_runs = agreeing_instances * np.minimum(self.min_runs[first], self.min_runs[second])
        return np.sqrt(variance), degrees_of_freedom, unanimous_sign_test(agreeing_runs)

    def _paired_t_inputs(self, leads_by_instance: np.ndarray, first: Any, second: Any) -> tuple[Any, Any, Any]:
        """Return the standard error and the degrees of freedom of the paired t-test, and the sign test's p-value.

        A variance that is not 0 is raised to at least that of rounding. Integer objectives often differ by the same
        amount on a few instances, which is no sign of a tiny variance.
        """
        variance = leads_by_instance.var(axis=0, ddof=1)
        rounding_variance = self.rounding_variance[first] + self.rounding_variance[second]
        min_variance = np.where(variance < GAP_TOLERANCE**2, 0, rounding_variance)
        standard_error = np.sqrt(np.maximum(variance, min_variance) / self.instance_count)
        degrees_of_freedom = np.full(len(standard_error), self.instance_count - 1)
        return standard_error, degrees_of_freedom, unanimous_sign_test(self.instance_count)

    def anova_p_value(self, contrasts: np.ndarray, scope: Scope) -> float:
        """Return the p-value of the hypothesis that all these contrasts of the mean gaps are 0.

        `contrasts` has a row for each configuration, and orthonormal columns. Over runs this is the ANOVA-type test
        of Brunner, Dette and Munk. Over instances it is the repeated-measures F-test with the Greenhouse-Geisser
        correction. For one pair of configurations they are the tests of `compare`.
        """
        leverage = (contrasts**2).sum(axis=1)
        is_involved = leverage > GAP_TOLERANCE
        contrasts = contrasts[is_involved]
        leverage = leverage[is_involved]
        estimates_by_instance = self.by_instance[:, is_involved] @ contrasts

        if self.runs_are_the_sample(scope):
            covariance = contrasts.T @ (self.variance[is_involved, None] * contrasts)
            sample_size = self.min_runs[is_involved].min()
            satterthwaite_sum = leverage**2 @ self.satterthwaite_sum[is_involved]
            min_error_variance = 0
        else:
            covariance = np.atleast_2d(np.cov(estimates_by_instance.T)) / self.instance_count
            sample_size = self.instance_count
            satterthwaite_sum = (covariance**2).sum() / (self.instance_count - 1)
            min_error_variance = leverage @ self.rounding_variance[is_involved] / self.instance_count

        sum_of_squares = (estimates_by_instance.mean(axis=0) ** 2).sum()
        error_variance = covariance.trace()
        if math.isnan(error_variance):
            return math.nan
        if error_variance < GAP_TOLERANCE**2:
            return 1.0 if sum_of_squares < GAP_TOLERANCE**2 else float(unanimous_sign_test(sample_size))
        f_statistic = sum_of_squares / max(error_variance, min_error_variance)
        numerator_degrees = error_variance**2 / (covariance**2).sum()
        denominator_degrees = error_variance**2 / satterthwaite_sum
        return float(special.fdtrc(numerator_degrees, denominator_degrees, f_statistic))


def side_by_side(all_gaps: list[Gaps]) -> Gaps:
    """Concatenate gaps that have equally many instances, as if each held further configurations."""
    field_names = vars(all_gaps[0])
    return Gaps(*(np.hstack([getattr(gaps, name) for gaps in all_gaps]) for name in field_names))


def unanimous_sign_test(sample_size: Any) -> Any:
    """Return the two-sided p-value of the sign test when all of so many observations fall on one side.

    It serves for results that never vary. A deterministic solver has an infinite sample size, which gives p = 0.
    """
    return 2.0 ** (1 - np.asarray(sample_size, float))
