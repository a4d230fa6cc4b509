"""The outcome of a rerun: whether the runs agree, as sentences for the terminal and as the rows of rerun.csv."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from harness.markup.table import format_p_value
from harness.rerun.comparison import ALTERED, DIFFERS, FAILED, IDENTICAL, NOT_MADE, SAMPLED, RunComparison
from harness.rerun.restoration import Restoration
from harness.rerun.timed_runs import SIGNIFICANCE_LEVEL, TimedRunsComparison, compare_samples
from harness.study.columns import EXTERNAL
from harness.study.labels import Labels
from harness.study.record import Study
from harness.system.console import counted, join_names, printable

_MAX_LIST_LENGTH = 10  # of the causes, of the cells under one cause, and of the timed configurations
_MAX_RUNS_PER_LINE = 4
_COUNT_PHRASES = {
    DIFFERS: "different",
    ALTERED: "altered",
    SAMPLED: "bound by a time limit",
    FAILED: "failed both times",
}
_CSV_HEADERS = ["instance", "k", "configuration", "cell", "run", "verdict", "cause", "objective", "objective_now"]


@dataclass
class RerunVerdict:
    """Everything that a rerun found. An incomplete rerun may neither agree nor disagree."""

    study: Study  # the folder's runs
    new_study: Study  # the runs that were made again
    restoration: Restoration
    comparisons: list[RunComparison]

    @cached_property
    def timed_comparisons(self) -> list[TimedRunsComparison]:
        """The result of the statistical test for each configuration that has SAMPLED runs."""
        return compare_samples(self.study, self.comparisons)

    @cached_property
    def counts(self) -> Counter[str]:
        """The number of runs with each verdict."""
        return Counter(comparison.verdict for comparison in self.comparisons)

    @property
    def disagrees(self) -> bool:
        """Whether a run differs or was altered, an input was edited, or timed runs differ significantly."""
        if self.counts[DIFFERS] or self.counts[ALTERED] or self.restoration.edited_inputs:
            return True
        return any(timed.is_significant for timed in self.timed_comparisons)

    @property
    def agrees(self) -> bool:
        """Whether every cell could be run again, and nothing disagrees with the folder."""
        return not self.disagrees and not self.restoration.obstacles

    def summary_lines(self) -> list[str]:
        """Return the text for the terminal, from the counts of the verdicts to the conclusion."""
        lines = [
            self._counts_line(),
            *self._lines_by_cause(ALTERED),
            *self._lines_by_cause(DIFFERS),
            *self._timed_run_lines(),
            *self._unmentioned_change_lines(),
            *self._not_made_lines(),
            self._conclusion(),
        ]
        return [printable(line) for line in lines]

    def to_dataframe(self) -> pd.DataFrame:
        """Return the table of rerun.csv, which has a row for each run."""
        rows = []
        for comparison in self.comparisons:
            record = self.study.cells[comparison.cell]
            rows.append(
                (
                    record.instance,
                    record.k,
                    self._labels.label_of(record.settings),
                    comparison.cell,
                    comparison.run,
                    comparison.verdict,
                    comparison.cause,
                    None if comparison.stored is None else comparison.stored.objective,
                    None if comparison.new is None else comparison.new.objective,
                )
            )
        return pd.DataFrame(rows, columns=_CSV_HEADERS)

    @cached_property
    def _labels(self) -> Labels:
        """The names of the configurations, in which base seeds play no part."""
        return Labels(record.settings | {"base_seed": None} for record in self.study.cells.values())

    def _quoted_label(self, cell_id: str) -> str:
        """Return the label of a cell's configuration, in quotation marks."""
        return f"“{self._labels.label_of(self.study.cells[cell_id].settings)}”"

    def _counts_line(self) -> str:
        """Return a sentence such as "7 of 8 runs identical, 1 altered."."""
        compared_count = len(self.comparisons) - self.counts[NOT_MADE]
        parts = [f"{self.counts[IDENTICAL]:,} of {counted(compared_count, 'run')} identical"]
        for verdict, phrase in _COUNT_PHRASES.items():
            if self.counts[verdict]:
                parts.append(f"{self.counts[verdict]:,} {phrase}")
        return ", ".join(parts) + "."

    def _lines_by_cause(self, verdict: str) -> Iterator[str]:
        """List the runs that are ALTERED, or those that DIFFER: a heading for each cause, and a line for each cell."""
        causes: dict[str, dict[str, list[RunComparison]]] = {}
        for comparison in self.comparisons:
            if comparison.verdict == verdict:
                cells = causes.setdefault(comparison.cause, {})
                cells.setdefault(comparison.cell, []).append(comparison)

        for cause, cells in list(causes.items())[:_MAX_LIST_LENGTH]:
            yield f"Altered: {cause}." if verdict == ALTERED else f"Different. The likely cause: {cause}."
            for cell_id, comparisons in list(cells.items())[:_MAX_LIST_LENGTH]:
                record = self.study.cells[cell_id]
                runs = join_names([_describe_run(comparison) for comparison in comparisons], _MAX_RUNS_PER_LINE)
                yield f"  {self._quoted_label(cell_id)} on {record.instance} at k = {record.k}: {runs}"
            if len(cells) > _MAX_LIST_LENGTH:
                yield f"  and {len(cells) - _MAX_LIST_LENGTH:,} more such cases; -o OUT lists all runs in rerun.csv"
        if len(causes) > _MAX_LIST_LENGTH:
            yield f"There are {len(causes) - _MAX_LIST_LENGTH:,} more causes; -o OUT lists all runs in rerun.csv."

    def _timed_run_lines(self) -> Iterator[str]:
        """List every configuration whose timed runs differ significantly, and as many others as there is room for."""
        if not self.timed_comparisons:
            return
        yield (
            "A run with a time limit depends on the machine's speed, so those are compared as samples "
            f"(van Elteren's test with Holm's correction, at {SIGNIFICANCE_LEVEL:g}):"
        )
        significant = [timed for timed in self.timed_comparisons if timed.is_significant]
        others = [timed for timed in self.timed_comparisons if not timed.is_significant]
        room = max(0, _MAX_LIST_LENGTH - len(significant))
        for timed in significant + others[:room]:
            yield f"  {self._quoted_label(timed.cell)}, {counted(timed.runs, 'run')}: {_describe_timed_runs(timed)}"
        if len(others) > room:
            yield f"  and {len(others) - room:,} more, in which no difference is shown"

    def _unmentioned_change_lines(self) -> Iterator[str]:
        """Name each known change since the sweep that is not already given as the cause of a run's verdict."""
        causes = {comparison.cause for comparison in self.comparisons}
        cell_changes = [change for restored in self.restoration.cells.values() for change in restored.changes]
        for change in dict.fromkeys([*self.restoration.edited_inputs, *cell_changes]):
            if not any(change in cause for cause in causes):
                yield f"Not as in the sweep: {change}."

    def _not_made_lines(self) -> Iterator[str]:
        """Say how many runs were not repeated for each reason: --runs, an obstacle, or being external results."""
        counts_by_obstacle = Counter(
            self.restoration.obstacles.get(comparison.cell)
            for comparison in self.comparisons
            if comparison.verdict == NOT_MADE
        )
        skipped_count = counts_by_obstacle.pop(None, 0)
        if skipped_count:
            yield f"Not made again, because of --runs: {counted(skipped_count, 'run')}. Their solutions were recounted."
        for obstacle, count in counts_by_obstacle.items():
            yield f"Not made again: {counted(count, 'run')}. {obstacle}"
        external_count = sum(record.runs for record in self.study.cells.values() if record.version == EXTERNAL)
        if external_count:
            yield f"Results from elsewhere cannot be made again, and are not checked: {counted(external_count, 'row')}."

    def _conclusion(self) -> str:
        """Return the sentence that says whether the rerun agrees with the folder."""
        if self.disagrees:
            return "The rerun does not agree with the folder."
        if self.restoration.obstacles:
            return "The rerun is incomplete. The runs that were made again agree with the folder."
        if any(math.isnan(timed.p_value) for timed in self.timed_comparisons):
            return "The rerun agrees with the folder, as far as so few runs with a time limit can tell."
        return "The rerun agrees with the folder."


def _describe_run(comparison: RunComparison) -> str:
    """Name a run and how its result changed, as in "run 3 (190 in the folder, 188 now)"."""
    name = f"run {comparison.run}"
    if comparison.stored is None or comparison.new is None:
        return name
    stored_objective = f"{comparison.stored.objective:.12g}"
    new_objective = f"{comparison.new.objective:.12g}"
    if stored_objective != new_objective:
        return f"{name} ({stored_objective} in the folder, {new_objective} now)"
    if comparison.stored.solution != comparison.new.solution:
        return f"{name} (another solution)"
    return name


def _describe_timed_runs(timed: TimedRunsComparison) -> str:
    """Say how the mean and the evaluations of a configuration changed, and what the test found."""
    change = "the same"
    if timed.gain_percent:
        direction = "better" if timed.gain_percent > 0 else "worse"
        change = f"{abs(timed.gain_percent):.2f}% {direction}"
    if not math.isnan(timed.evaluations_ratio):
        change += f", with {timed.evaluations_ratio:.2f} times the evaluations"

    if math.isnan(timed.p_value):
        finding = "They are too few for a test"
    elif timed.is_significant:
        finding = f"They differ significantly (p = {format_p_value(timed.p_value)})"
    else:
        finding = f"No difference is shown (p = {format_p_value(timed.p_value)})"
    return f"the mean is now {change}. {finding}."
