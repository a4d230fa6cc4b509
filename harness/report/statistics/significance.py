"""What all tests share: the significance level, Student's t distribution and Holm's correction."""

from typing import Any

import numpy as np
from scipy import special  # scipy.stats takes longer to import than a small sweep to run

DEFAULT_LEVEL = 0.05  # the significance level, unless the user chooses another
CONFIDENCE = 0.95  # the confidence level of every interval
GAP_TOLERANCE = 1e-9  # a difference of fewer points of gap is only floating-point error


def t_test_p_value(estimate: Any, standard_error: Any, degrees_of_freedom: Any) -> Any:
    """Return the two-sided p-value of a t-test that the estimated quantity is 0. Arguments may be arrays."""
    with np.errstate(divide="ignore", invalid="ignore"):
        t_statistic = np.divide(estimate, standard_error)
        return 2 * special.stdtr(degrees_of_freedom, -np.abs(t_statistic))


def t_margin(standard_error: Any, degrees_of_freedom: Any) -> Any:
    """Return the margin of error: half the width of Student's 95% confidence interval. Arguments may be arrays."""
    return special.stdtrit(degrees_of_freedom, (1 + CONFIDENCE) / 2) * standard_error


def holm_adjust(p_values: Any, untested: int = 0) -> np.ndarray:
    """Return the p-values with Holm's step-down correction for multiple tests, in their original order.

    A NaN stays NaN and is no part of the family. `untested` further hypotheses belong to the family, as if with p = 1.
    """
    adjusted = np.array(p_values, float)
    tested_count = np.count_nonzero(~np.isnan(adjusted))
    ascending = np.argsort(adjusted)[:tested_count]  # NaN sorts last
    multipliers = tested_count + untested - np.arange(tested_count)
    adjusted[ascending] = np.minimum(1, np.maximum.accumulate(adjusted[ascending] * multipliers))
    return adjusted
