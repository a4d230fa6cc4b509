"""What all tests share: the level, Student's law and Holm's correction."""

from typing import Any

import numpy as np
from scipy import special  # scipy.stats takes longer to import than a small sweep to run

LEVEL = 0.05  # of significance, unless the user chooses another
CONFIDENCE = 0.95  # of every interval
ROUNDING = 1e-9  # points of gap below which a difference is only that


def two_sided_p(difference: Any, error: Any, freedom: Any) -> Any:
    with np.errstate(divide="ignore", invalid="ignore"):
        return 2 * special.stdtr(freedom, -np.abs(np.divide(difference, error)))


def margin_of(error: Any, freedom: Any) -> Any:
    """Half the width of Student's interval."""
    return special.stdtrit(freedom, (1 + CONFIDENCE) / 2) * error


def holm(p_values: Any, untested: int = 0) -> np.ndarray:
    """Holm's adjustment. NaN stays, and is no part of the family; `untested` further hypotheses count as p = 1."""
    adjusted = np.array(p_values, float)
    tested = np.argsort(adjusted)[: np.count_nonzero(~np.isnan(adjusted))]
    factors = len(tested) + untested - np.arange(len(tested))
    adjusted[tested] = np.minimum(1, np.maximum.accumulate(adjusted[tested] * factors))
    return adjusted
