"""The one quantity, a configuration's mean gap, and its tests under the two questions.

A p-value is NaN where there are too few runs or instances for a test.
"""

import math
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from harness.report.statistics.significance import ROUNDING, margin_of, two_sided_p

FEW_FREEDOMS = 10  # a variance from fewer degrees of freedom is often far too small


class Scope(Enum):
    HERE = "on these instances"  # the runs are the sample
    BEYOND = "on other instances like them"  # the instances are

    def column(self, name: str) -> str:
        return f"{name}_here" if self is HERE else name


HERE, BEYOND = Scope


class Differences(NamedTuple):
    size: np.ndarray  # by how many points the first has the smaller gap
    error: np.ndarray
    freedom: np.ndarray
    p: np.ndarray

    @property
    def margin(self) -> np.ndarray:
        return np.where(self.error > 0, margin_of(self.error, self.freedom), np.where(self.p == 0, 0, np.nan))


@dataclass(frozen=True)
class Gaps:
    """The last axis of each array is the configurations."""

    by_instance: np.ndarray  # mean gaps in percent, a row for each instance
    variance: np.ndarray  # of the mean gap, from run to run; NaN if the runs cannot tell
    unsteadiness: np.ndarray  # Satterthwaite's sum: each cell's part of that, squared, over its degrees of freedom
    runs: np.ndarray  # the fewest in a cell; infinite for a deterministic solver
    freedom: np.ndarray  # of all its cells together; infinite likewise
    graininess: np.ndarray  # the variance that rounding to whole objectives gives to a gap on one instance

    @property
    def mean(self) -> np.ndarray:
        return self.by_instance.mean(axis=0)

    @property
    def instances(self) -> int:
        return len(self.by_instance)

    def sample_is_runs(self, question: Scope) -> bool:
        """With one instance only the first question can be asked, and its answer stands for both."""
        return question is HERE or self.instances == 1

    def only(self, places: Any) -> "Gaps":
        return Gaps(*(values[..., places] for values in vars(self).values()))

    def pooled(self, weights: np.ndarray) -> "Gaps":
        """A weighted mean of configurations for each column of `weights`."""
        used = weights > 0

        def total(values: np.ndarray, power: int) -> np.ndarray:
            return np.where(used, values[:, None] * weights**power, 0).sum(axis=0)

        return Gaps(
            self.by_instance @ weights,
            total(self.variance, 2),
            total(self.unsteadiness, 4),
            np.where(used, self.runs[:, None], np.inf).min(axis=0),
            np.where(used, self.freedom[:, None], 0).sum(axis=0),
            total(self.graininess, 2),
        )

    def margins(self, question: Scope) -> np.ndarray:
        """Of each configuration's own mean gap."""
        if not self.sample_is_runs(question):
            return margin_of(self.by_instance.std(axis=0, ddof=1) / math.sqrt(self.instances), self.instances - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            margins = margin_of(np.sqrt(self.variance), self.variance**2 / self.unsteadiness)
        return np.where(np.isinf(self.runs), 0, margins)

    def compare(self, first: Any, second: Any, question: Scope) -> Differences:
        """Of pairs of configurations, given as two arrays of their places."""
        leads = self.by_instance[:, second] - self.by_instance[:, first]
        size = leads.mean(axis=0)
        test = self._welch if self.sample_is_runs(question) else self._paired
        error, freedom, p_without_variance = test(leads, first, second)
        p = np.where(error < ROUNDING, p_without_variance, two_sided_p(size, error, freedom))
        is_level = (abs(size) < ROUNDING) & ~np.isnan(p)
        return Differences(size, np.where(error < ROUNDING, 0, error), freedom, np.where(is_level, 1, p))

    def _welch(self, leads: np.ndarray, first: Any, second: Any) -> tuple[Any, Any, Any]:
        variance = self.variance[first] + self.variance[second]
        with np.errstate(divide="ignore", invalid="ignore"):
            freedom = variance**2 / (self.unsteadiness[first] + self.unsteadiness[second])
        # A few runs that happen to agree would else borrow the degrees of freedom of the other side's many.
        fewer, more = np.sort([self.freedom[first], self.freedom[second]], axis=0)
        freedom = np.where((fewer < FEW_FREEDOMS) & (more > 2 * fewer), np.minimum(freedom, fewer), freedom)
        ahead, behind = (leads > ROUNDING).sum(axis=0), (leads < -ROUNDING).sum(axis=0)
        agreeing = np.where(ahead * behind == 0, np.maximum(1, ahead + behind), 1)
        return np.sqrt(variance), freedom, _sign_test(agreeing * np.minimum(self.runs[first], self.runs[second]))

    def _paired(self, leads: np.ndarray, first: Any, second: Any) -> tuple[Any, Any, Any]:
        """Whole objectives often differ by the same amount on a few instances, which is no sign of a tiny variance."""
        variance = leads.var(axis=0, ddof=1)
        least = np.where(variance < ROUNDING**2, 0, self.graininess[first] + self.graininess[second])
        error = np.sqrt(np.maximum(variance, least) / self.instances)
        return error, np.full(len(error), self.instances - 1), _sign_test(self.instances)

    def p_of_space(self, basis: np.ndarray, question: Scope) -> float:
        """That the mean gaps have no part in the space of these orthonormal columns.

        Over runs this is the ANOVA-type test of Brunner, Dette and Munk, and over instances the repeated-measures
        F-test with Greenhouse and Geisser's correction. For a pair they are the tests of `compare`.
        """
        leverage = (basis**2).sum(axis=1)
        used = leverage > ROUNDING
        basis, leverage = basis[used], leverage[used]
        parts = self.by_instance[:, used] @ basis
        if self.sample_is_runs(question):
            covariance, repeats = basis.T @ (self.variance[used, None] * basis), self.runs[used].min()
            unsteadiness = leverage**2 @ self.unsteadiness[used]
        else:
            covariance, repeats = np.atleast_2d(np.cov(parts.T)) / self.instances, self.instances
            unsteadiness = (covariance**2).sum() / (self.instances - 1)
        signal, noise = (parts.mean(axis=0) ** 2).sum(), covariance.trace()
        if math.isnan(noise):
            return math.nan
        if noise < ROUNDING**2:
            return 1.0 if signal < ROUNDING**2 else float(_sign_test(repeats))
        least = 0 if self.sample_is_runs(question) else leverage @ self.graininess[used] / self.instances
        return float(
            special.fdtrc(noise**2 / (covariance**2).sum(), noise**2 / unsteadiness, signal / max(noise, least))
        )


def side_by_side(several: list[Gaps]) -> Gaps:
    """The gaps on other cases of equally many instances, as if of further configurations."""
    return Gaps(*(np.hstack([vars(one)[name] for one in several]) for name in vars(several[0])))


def _sign_test(repeats: Any) -> Any:
    """For results that never vary: the chance that so many fall on one side. It is 0 for deterministic solvers."""
    return 2.0 ** (1 - np.asarray(repeats, float))
