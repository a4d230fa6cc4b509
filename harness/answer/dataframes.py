"""An answer as DataFrames, which are also its CSV files."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from harness.answer.record import Answer
from harness.answer.tables import alone, shares
from solvers.problems.coverage.instance import Instance


def _whole_if_possible(values: np.ndarray) -> np.ndarray:
    return values.astype(np.int64) if (values % 1 == 0).all() and (values < 2**53).all() else values


def _coordinates(instance: Instance, which: str, rows: Any) -> dict[str, np.ndarray]:
    if not (instance.source and (geometry := instance.source.geometry)):
        return {}
    titles = ("longitude", "latitude") if geometry.in_degrees else ("x", "y")
    return dict(zip(titles, getattr(geometry, which)[rows].T, strict=True))


def _quoted(name: Any) -> str:
    """So that a list parted by semicolons can be told apart."""
    return json.dumps(str(name), ensure_ascii=False) if ";" in str(name) or str(name).startswith('"') else str(name)


def chosen_frame(solution: Answer) -> pd.DataFrame:
    instance, costs, indices = solution.question.instance, solution.question.costs, solution.indices
    columns = {
        "set": pd.Series(solution.columns, dtype=object),
        "cost": _whole_if_possible(np.array([np.nan if costs is None else costs.sum([j]) for j in indices], float)),
        "adds": solution.gains,
        "alone": alone(solution),
        "covers": [instance.weight_of(instance.rows_of(column)) for column in indices],
        "share": shares(solution),
        "kept": np.arange(len(indices)) < len(solution.question.keep),
    }
    return pd.DataFrame(columns | _coordinates(instance, "sites", indices))


def elements_frame(solution: Answer) -> pd.DataFrame:
    instance, distances = solution.question.instance, getattr(solution.question.instance.source, "distances", None)
    members = list(map(instance.rows_of, solution.indices))
    rows, places = (
        np.concatenate([np.zeros(0, int), *members]),
        np.repeat(np.arange(len(members)), list(map(len, members))),
    )
    lengths = distances(rows, np.array(solution.indices, int)[places]) if distances else np.zeros(len(rows))
    order, counts = np.lexsort((places, lengths, rows)), np.bincount(rows, minlength=instance.n_rows)
    names, ends = np.array(list(map(_quoted, solution.columns)), object)[places[order]].tolist(), counts.cumsum()
    columns = {
        "element": pd.Series(instance.names_of_rows(range(instance.n_rows)), dtype=object),
        "weight": np.ones(instance.n_rows, int) if instance.weights is None else _whole_if_possible(instance.weights),
        "covered": counts > 0,
        "sets": [
            "; ".join(names[end - count : end]) for end, count in zip(ends.tolist(), counts.tolist(), strict=True)
        ],
    }
    if distances:
        columns["distance"] = np.where(counts > 0, np.append(lengths[order], 0)[ends - counts], np.nan)
    return pd.DataFrame(columns | _coordinates(instance, "points", slice(None)))


def series_frame(solutions: Sequence[Answer]) -> pd.DataFrame:
    names = "k", "objective", "share", "cost", "upper_bound", "optimal"
    rows = [
        {name: getattr(one, name) for name in names} | {"sets": "; ".join(map(_quoted, one.columns))}
        for one in solutions
    ]
    return pd.DataFrame(rows)
