"""Present an answer as DataFrames, which are also the contents of its CSV files."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from harness.answer.record import Answer
from harness.answer.tables import cumulative_shares, weights_covered_alone
from harness.readers.layout import Geometry


def chosen_frame(solution: Answer) -> pd.DataFrame:
    """Return the contents of chosen.csv, with one row for each chosen set."""
    question = solution.question
    instance = question.instance
    indices = solution.indices
    costs = [np.nan if question.costs is None else question.costs.sum([column]) for column in indices]
    data = {
        "set": pd.Series(solution.columns, dtype=object),
        "cost": _as_integers_if_possible(np.array(costs, float)),
        "adds": solution.gains,
        "alone": weights_covered_alone(solution),
        "covers": [instance.weight_of(instance.rows_of(column)) for column in indices],
        "share": cumulative_shares(solution),
        "kept": np.arange(len(indices)) < len(question.keep),
    }
    geometry = question.geometry
    if geometry:
        data |= _coordinate_columns(geometry, geometry.sites[indices])
    return pd.DataFrame(data)


def elements_frame(solution: Answer) -> pd.DataFrame:
    """Return the contents of elements.csv, with one row for each element of the instance."""
    instance = solution.question.instance
    distances_between = instance.source.distances if instance.source else None

    # A pair is an element and a chosen set that covers it. The set is identified by its position in the solution.
    rows_per_set = [instance.rows_of(column) for column in solution.indices]
    pair_rows = np.concatenate([np.zeros(0, int), *rows_per_set])
    pair_positions = np.repeat(np.arange(len(rows_per_set)), [len(rows) for rows in rows_per_set])
    if distances_between:
        pair_distances = distances_between(pair_rows, np.array(solution.indices, int)[pair_positions])
    else:
        pair_distances = np.zeros(len(pair_rows))

    # In this order the pairs of each element form one slice, which starts with the nearest set.
    order = np.lexsort((pair_positions, pair_distances, pair_rows))
    times_covered = np.bincount(pair_rows, minlength=instance.n_rows)
    ends = times_covered.cumsum()
    starts = ends - times_covered
    set_names = np.array([_quote_for_list(name) for name in solution.columns], object)
    pair_names = set_names[pair_positions[order]].tolist()

    weights = np.ones(instance.n_rows, int) if instance.weights is None else _as_integers_if_possible(instance.weights)
    data = {
        "element": pd.Series(instance.names_of_rows(range(instance.n_rows)), dtype=object),
        "weight": weights,
        "covered": times_covered > 0,
        "sets": ["; ".join(pair_names[start:end]) for start, end in zip(starts.tolist(), ends.tolist(), strict=True)],
    }
    if distances_between:
        nearest = np.append(pair_distances[order], 0)[starts]  # an empty slice may start after the last pair
        data["distance"] = np.where(times_covered > 0, nearest, np.nan)
    geometry = solution.question.geometry
    if geometry:
        data |= _coordinate_columns(geometry, geometry.points)
    return pd.DataFrame(data)


def series_frame(solutions: Sequence[Answer]) -> pd.DataFrame:
    """Return the contents of by_k.csv, with one row for each k of a range."""
    rows = [
        {
            "k": solution.k,
            "objective": solution.objective,
            "share": solution.share,
            "cost": solution.cost,
            "upper_bound": solution.upper_bound,
            "optimal": solution.optimal,
            "sets": "; ".join(map(_quote_for_list, solution.columns)),
        }
        for solution in solutions
    ]
    return pd.DataFrame(rows)


def _as_integers_if_possible(values: np.ndarray) -> np.ndarray:
    """Convert floats to int64 if all of them are exact integers, so that they print without a decimal point."""
    are_exact_integers = (values % 1 == 0).all() and (values < 2**53).all()
    return values.astype(np.int64) if are_exact_integers else values


def _coordinate_columns(geometry: Geometry, places: np.ndarray) -> dict[str, np.ndarray]:
    """Return the coordinates of the places as two columns: longitude and latitude, or x and y."""
    headers = ("longitude", "latitude") if geometry.in_degrees else ("x", "y")
    return dict(zip(headers, places.T, strict=True))


def _quote_for_list(name: Any) -> str:
    """Return the name as text, in JSON's quotes if it would be ambiguous in a list separated by semicolons."""
    text = str(name)
    if ";" in text or text.startswith('"'):
        return json.dumps(text, ensure_ascii=False)
    return text
