"""A study's conclusions for a program, with no file written."""

from dataclasses import dataclass

import pandas as pd

from harness.report.csv_files import configurations_frame, effects_frame, pairs_frame
from harness.report.findings import findings
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.summary import Summary
from harness.study.record import Study
from solvers.errors import InputError


@dataclass(frozen=True)
class Conclusions:
    """The DataFrames have the rows of the report's CSV files of those names."""

    headline: str
    configurations: pd.DataFrame
    pairs: pd.DataFrame
    effects: pd.DataFrame
    details: str  # the report's further sentences


def conclusions_of(study: Study, level: float) -> Conclusions:
    if len(study.problems) > 1:
        raise InputError(f"These runs are of different problems, {' and '.join(study.problems)}. Analyse each alone.")
    analysis = analysis_of(summary := Summary(study, level))
    headline, *details = findings(summary, analysis)
    if analysis is None:
        raise InputError(headline)
    frames = configurations_frame(analysis), pairs_frame(analysis), effects_frame(analysis)
    return Conclusions(headline, *frames, " ".join(details))
