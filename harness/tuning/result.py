"""The result of a tuning, as `harness.tune` returns it, and its tables of candidates and of progress."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from harness.report.runs_table import runs_table
from harness.study.record import Study
from harness.tuning.candidates import Candidate
from harness.tuning.dimensions import Dimension
from harness.tuning.race import RaceSummary
from harness.tuning.training import TrainingEvaluator


@dataclass(frozen=True)
class Tuning:
    """The result of a tuning: the best settings that were found, and how they did against the untuned configuration.

    The untuned configuration is the same command without the tuned keys, which then take their defaults. The test runs
    both on the held-out instances. If none was held out, it runs them on the training instances with fresh seeds.

    Attributes
    ----------
    winner : dict
        The chosen value of each tuned key. A key that does not apply to the winner is left out.
    headline : str
        What the test shows, in a few sentences.
    gain : float or None
        The mean gap of the untuned configuration minus that of the winner, in percentage points, so a positive gain
        means that tuning helped. It is None if either configuration failed the test.
    interval : tuple of (float, float) or None
        The 95% confidence interval of the gain. It is None if there is no gain to state, if the untuned configuration
        won, or if the test has too few instances.
    split : pandas.DataFrame
        The rows of split.csv: each ``instance``, and its ``part``, which is "train" or "test".
    trials : pandas.DataFrame
        The rows of trials.csv, one for each candidate that was tried. The columns are its number (``candidate``), the
        tuned keys, the number of its training ``runs``, their mean ``gap``, the ``estimate`` that corrects this gap for
        the cases that the candidate met, the runs spent by the end of its first race (``after_runs``), whether it is
        the ``winner``, and the ``fault`` that disqualified it, if any.
    progress : pandas.DataFrame
        One row for each race, with the training ``runs`` spent by its end and the ``estimate`` of its leader's gap.
    study : Study
        The record of the test, from which its report is written.
    ablation : pandas.DataFrame
        The rows of ablation.csv, which lead from the untuned configuration to the winner. Each has the ``step``, the
        ``setting`` that changes, its new ``value``, and the ``gap`` in the test after that step. It is empty if a run
        of the test failed.
    training : Study or None
        The record of the runs of the races and the ablation.
    compared : tuple
        The full solver settings of the winner, and those of the untuned configuration.
    runs : pandas.DataFrame
        The rows of test/runs.csv, one for each run of the test.

    Examples
    --------
    >>> from harness import tune
    >>> tuning = tune("crossover=onepoint,uniform", "mutation=interval(0,1)", "tune.runs=200")
    >>> sorted(tuning.winner)
    ['crossover', 'mutation']
    >>> best_five = tuning.trials.sort_values("estimate").head(5)
    """

    winner: dict[str, Any]
    headline: str
    gain: float | None
    interval: tuple[float, float] | None
    split: pd.DataFrame
    trials: pd.DataFrame
    progress: pd.DataFrame
    study: Study
    ablation: pd.DataFrame = field(default_factory=pd.DataFrame)
    training: Study | None = None
    compared: tuple[Any, ...] = ()

    @property
    def runs(self) -> pd.DataFrame:
        """The rows of test/runs.csv, one for each run of the test."""
        return runs_table(self.study)


def tabulate_trials(
    candidates: Sequence[Candidate],
    dimensions: Sequence[Dimension],
    history: Sequence[RaceSummary],
    evaluator: TrainingEvaluator,
) -> pd.DataFrame:
    """Return the rows of trials.csv, one for each candidate. `Tuning.trials` describes the columns."""
    winner = history[-1].leader
    runs_after_first_race = {candidate: race.runs_spent for race in history for candidate in race.new_candidates}
    rows = [
        {
            "candidate": number,
            **{dimension.key: candidate.values.get(dimension.key) for dimension in dimensions},
            "runs": candidate.run_count,
            "gap": evaluator.mean_gap(candidate),
            "estimate": None if candidate.fault else evaluator.estimated_gap(candidate),
            "after_runs": runs_after_first_race.get(candidate),
            "winner": candidate is winner,
            "fault": candidate.fault or None,
        }
        for number, candidate in enumerate(candidates, 1)
    ]
    # pandas would turn a column of integers with missing values into floats.
    nullable_integers = [column for column in rows[0] if {type(row[column]) for row in rows} == {int, type(None)}]
    return pd.DataFrame(rows).astype(dict.fromkeys(nullable_integers, "Int64"))


def tabulate_progress(history: Sequence[RaceSummary], evaluator: TrainingEvaluator) -> pd.DataFrame:
    """Return a row for each race, with the runs spent by its end and the final estimate of its leader's gap."""
    rows = [(race.runs_spent, evaluator.estimated_gap(race.leader)) for race in history]
    return pd.DataFrame(rows, columns=["runs", "estimate"])
