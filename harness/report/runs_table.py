"""The rows of runs.csv: what a study recorded of each run, and what a report derives from that.

The derived columns depend on the whole study, since a label tells a configuration from the others and a gap may be to
the best run. They are therefore computed whenever the rows are written, and are never read back.
"""

import numpy as np
import pandas as pd

from harness.instances.best_known import best_known_at
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.anytime import seconds_to_best
from harness.report.statistics.ranking import Ranking, rank_configurations
from harness.report.statistics.summary import Summary
from harness.study.columns import DERIVED_COLUMNS
from harness.study.record import Study, as_integers_if_possible
from harness.study.subset import split_by_problem


def runs_table(study: Study, analysis: Analysis | None = None) -> pd.DataFrame:
    """Return the rows of runs.csv. Giving the `analysis` of a study of one problem saves ranking it again."""
    rankings: list[tuple[Summary, Ranking | None]]
    if analysis:
        rankings = [(analysis.summary, analysis.ranking)]
    else:
        summaries = [Summary(part) for part in split_by_problem(study).values()]
        rankings = [(summary, rank_configurations(summary)) for summary in summaries]

    runs = study.runs
    derived = {column.name: np.full(len(runs), np.nan, column.dtype) for column in DERIVED_COLUMNS}
    rows_by_cell = runs.groupby("cell", sort=False).indices
    objectives = runs["objective"].to_numpy()
    for summary, ranking in rankings:
        labels = {name: summary.label_in_csv(name) for name in summary.configurations}
        for cell_id, cell in summary.study.cells.items():
            if cell_id not in rows_by_cell:
                continue
            rows = rows_by_cell[cell_id]
            best_known = best_known_at(summary.study.instances[cell.instance], cell.k)
            derived["label"][rows] = labels[summary.configuration_of(cell)]
            if best_known is not None:
                derived["best_known"][rows] = best_known
            if ranking:
                derived["gap_percent"][rows] = ranking.as_gaps((cell.instance, cell.k), objectives[rows])
            elif best_known is not None:
                derived["gap_percent"][rows] = summary.study.sense.gap(objectives[rows], best_known)
    derived["gap_percent"] += 0.0  # turns -0.0 into 0.0
    derived["seconds_to_best"] = seconds_to_best(study, runs["cell"].tolist(), runs["run"].tolist())

    table = study.table_of_runs().assign(**derived)
    return table.assign(best_known=as_integers_if_possible(table["best_known"]))
