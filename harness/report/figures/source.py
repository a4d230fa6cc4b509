"""The base classes of the code that describes a study's figures. They give each configuration its label and style."""

from collections.abc import Iterable

import numpy as np

from harness.instances.facts import is_generated
from harness.report.figures.specs import Series
from harness.report.figures.styles import assign_styles, style_at
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.quantities import Case
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import MAX_NAMED_CONFIGURATIONS, caption_of, join_sentences, uses_codes
from harness.study.histories import RUNS_WITH_HISTORY, unpack

MAX_SERIES = 12  # the most configurations that a figure shows one by one
_LEADERS_IN_SELECTION = MAX_NAMED_CONFIGURATIONS // 2  # of more, it shows so many of the best and as many others


class FigureSource:
    """The base class of whatever describes figures of a study, with the helpers that all such figures need.

    `reserved_styles` holds the index of a fixed style for some configurations, as `assign_styles` explains.
    """

    def __init__(self, summary: Summary, reserved_styles: dict[str, int]) -> None:
        """Give each configuration the style that it has in every figure."""
        self._summary = summary
        self._study = summary.study
        self._styles = assign_styles(summary.configurations, reserved_styles)
        self._objective_name = summary.objective_name

    def _series(self, configuration: str, values: object) -> Series:
        """Return these values as a series with the configuration's label and style."""
        return Series(self._summary.label(configuration), self._styles[configuration], np.asarray(values))

    def _histories(self, cell_id: str) -> np.ndarray:
        """Return the histories of a cell's first runs as the values of a `ConvergenceFigure`, or an empty array.

        All are cut to the length of the shortest, since a time limit ends runs at different generations.
        """
        packed_histories = [self._study.histories.get((cell_id, run)) for run in range(RUNS_WITH_HISTORY)]
        histories = [unpack(packed) for packed in packed_histories if packed]
        length = min((len(history) for history in histories), default=0)
        return np.array([history[:length] for history in histories])

    def _case_title(self, instance: str, k: int) -> str:
        """Return the title of a panel that shows one case, such as "gen41 (generated), k = 40"."""
        suffix = " (generated)" if is_generated(self._study.instances[instance]) else ""
        return f"{instance}{suffix}, k = {k}"


class RankedFigureSource(FigureSource):
    """The base class for figures of the ranked configurations, which copes with many of them and with long labels.

    `_shown` holds the configurations to draw, with the best first. `_key_note` is the part of a caption that says how
    they were selected and what their codes mean. It is empty if all are shown under their labels.
    """

    def __init__(self, analysis: Analysis, reserved_styles: dict[str, int]) -> None:
        """Choose the configurations to show, and whether codes stand for their labels."""
        super().__init__(analysis.summary, reserved_styles)
        ranking = analysis.ranking
        self._analysis = analysis
        self._ranking = ranking
        self._shown, self._key_note = _select_configurations(ranking)
        self._uses_codes = uses_codes(self._summary, ranking)
        if self._uses_codes:
            self._styles |= {name: style_at(index) for index, name in enumerate(self._shown)}
            code_meanings = "; ".join(f"{ranking.code(name)} is {self._summary.label(name)}" for name in self._shown)
            self._key_note = join_sentences(self._key_note, f"Key: {code_meanings}.")

    def _series(self, configuration: str, values: object) -> Series:
        """Return these values as a series with the configuration's style, and its code if codes replace labels."""
        series = super()._series(configuration, values)
        if self._uses_codes:
            return series._replace(label=self._ranking.code(configuration))
        return series

    def _caption(
        self,
        subject: str,
        *sentences: str,
        configurations: Iterable[str],
        cases: Iterable[Case] | None = None,
        with_runs: bool = True,
    ) -> str:
        """Return `caption_of` these ranked configurations, by default on all the cases that the ranking shares."""
        cases = self._ranking.cases if cases is None else cases
        return caption_of(
            self._summary, subject, *sentences, cases=cases, configurations=configurations, with_runs=with_runs
        )


def _select_configurations(ranking: Ranking) -> tuple[list[str], str]:
    """Return the configurations that figures show, and the sentence that says which they are, or "" if they are all.

    Of more than `MAX_SERIES`, they are the best few and an even spread of the rest, down to the worst.
    """
    count = len(ranking.configurations)
    if count <= MAX_SERIES:
        return ranking.configurations, ""
    last_leader = _LEADERS_IN_SELECTION - 1
    spread = np.linspace(last_leader, count - 1, _LEADERS_IN_SELECTION + 1).round().astype(int)
    places = [*range(last_leader), *spread]
    note = f"Of {count:,} configurations, these are the best {_LEADERS_IN_SELECTION} and an even spread of the rest."
    return [ranking.configurations[place] for place in places], note
