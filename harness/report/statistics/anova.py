"""An analysis of variance with repeated measures, for designs that need not be full grids."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
from scipy import special

from harness.report.statistics.significance import margin_of

Term = TypeVar("Term", bound=tuple)
_NOTHING = 1e-7


def own_spaces(columns: Mapping[Term, np.ndarray]) -> dict[Term, np.ndarray]:
    """For each term, an orthonormal basis of what it adds to the terms that do not contain it (type II).

    A term is a tuple of factors. One that others account for gets a basis with no columns.
    """
    centred = {term: values - values.mean(axis=0) for term, values in columns.items()}
    design = np.hstack(list(centred.values()))
    gram, owners = design.T @ design, np.repeat(range(len(centred)), [one.shape[1] for one in centred.values()])
    spaces = {}
    for place, (term, values) in enumerate(centred.items()):
        others = np.flatnonzero(np.isin(owners, [i for i, other in enumerate(centred) if not {*term} <= {*other}]))
        overlap = gram[np.ix_(others, owners == place)]
        if abs(overlap).max(initial=0) > _NOTHING:  # never on a full grid
            inverse = np.linalg.pinv(gram[np.ix_(others, others)], 1e-10, hermitian=True)
            values = values - design[:, others] @ (inverse @ overlap)
        basis, sizes, _ = np.linalg.svd(values, full_matrices=False)
        spaces[term] = basis[:, sizes > 100 * _NOTHING]
    return spaces


def share_of(basis: np.ndarray, replicates: np.ndarray) -> tuple[float, float, float]:
    """The part of the variance among the columns' means that lies in a space, and its 95% interval.

    That is the jackknife's, on the arcsine scale. It is NaN for a single replicate.
    """
    count, centred = len(replicates), replicates - replicates.mean(axis=1, keepdims=True)
    left_out = (centred.sum(axis=0) - centred) / max(1, count - 1)
    means = np.vstack([centred.mean(axis=0), left_out])
    shares = (((means @ basis) ** 2).sum(axis=1) / np.maximum((means**2).sum(axis=1), 1e-18)).clip(0, 1).round(14)
    angles = np.arcsin(np.sqrt(shares))
    margin = margin_of((count - 1) * angles[1:])
    low, high = np.sin(np.clip([angles[0] - margin, angles[0] + margin], 0, np.pi / 2)) ** 2
    return float(shares[0]), float(np.minimum(low, shares[0])), float(np.maximum(high, shares[0]))


def p_of_means(groups: Sequence[np.ndarray]) -> float | None:
    """The p-value that one group's rows have the mean 0, or that several groups have the same mean.

    For one group this is the repeated-measures F-test with Greenhouse and Geisser's correction. For several it is
    Brunner's ANOVA-type test, which lets their variances differ. None if a group has a single row.
    """
    counts, means = np.array([len(group) for group in groups]), np.array([group.mean(axis=0) for group in groups])
    if counts.min() < 2:
        return None
    centring = np.eye(len(groups)) - (1 / len(groups) if len(groups) > 1 else 0)
    covariances = np.array([np.atleast_2d(np.cov(group.T)).ravel() / len(group) for group in groups])
    traces = np.array([group.var(axis=0, ddof=1).sum() / len(group) for group in groups])
    signal, noise = ((centring @ means) ** 2).sum(), centring.diagonal() @ traces
    if noise < 1e-18:  # no variance to go by, which leaves the sign test
        return 1.0 if signal < 1e-18 else 2.0 ** (1 - int(counts.min()))
    products = covariances @ covariances.T
    freedoms = noise**2 / (centring**2 * products).sum(), traces.sum() ** 2 / (products.diagonal() / (counts - 1)).sum()
    return float(special.fdtrc(*freedoms, signal / noise))
