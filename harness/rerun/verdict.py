"""What a rerun found: whether the runs agree, in sentences and in rerun.csv."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from harness.markup.table import format_p_value
from harness.rerun.comparison import ALTERED, DIFFERS, FAILED, IDENTICAL, NOT_MADE, SAMPLED, RunComparison
from harness.rerun.restoration import Restoration
from harness.rerun.timed_runs import LEVEL, Samples, compare_samples
from harness.study.columns import ELSEWHERE
from harness.study.labels import Labels
from harness.study.record import Study
from harness.system.console import counted, join_names, printable

_MOST_LINES = 10  # for one cause


@dataclass
class RerunVerdict:
    study: Study  # the folder's
    again: Study
    restoration: Restoration
    pairs: list[RunComparison]

    @cached_property
    def samples(self) -> list[Samples]:
        return compare_samples(self.study, self.pairs)

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(pair.verdict for pair in self.pairs)

    @property
    def disagrees(self) -> bool:
        has_faults = self.counts[DIFFERS] or self.counts[ALTERED] or self.restoration.faults
        return bool(has_faults or any(one.differ for one in self.samples))

    @property
    def agrees(self) -> bool:
        return not (self.disagrees or self.restoration.obstacles)

    @cached_property
    def _labels(self) -> Labels:
        return Labels(cell.settings | {"base_seed": None} for cell in self.study.cells.values())

    def _label(self, cell: str) -> str:
        return f"“{self._labels.of(self.study.cells[cell].settings)}”"

    def lines(self) -> list[str]:
        parts = self._counts(), self._listed(ALTERED), self._listed(DIFFERS), self._samples(), self._remarks()
        return [printable(line) for part in (*parts, [self._verdict()]) for line in part]

    def _counts(self) -> Iterator[str]:
        kinds = {
            DIFFERS: "different",
            ALTERED: "altered",
            SAMPLED: "bound by a time limit",
            FAILED: "failed both times",
        }
        counts = [f"{self.counts[kind]:,} {text}" for kind, text in kinds.items() if self.counts[kind]]
        compared = len(self.pairs) - self.counts[NOT_MADE]
        yield ", ".join([f"{self.counts[IDENTICAL]:,} of {counted(compared, 'run')} identical", *counts]) + "."

    def _listed(self, verdict: str) -> Iterator[str]:
        by_cause: dict[str, dict[str, list[RunComparison]]] = {}
        for pair in (pair for pair in self.pairs if pair.verdict == verdict):
            by_cause.setdefault(pair.cause, {}).setdefault(pair.cell, []).append(pair)
        for cause, cells in list(by_cause.items())[:_MOST_LINES]:
            yield f"Altered: {cause}." if verdict == ALTERED else f"Different. The likely cause: {cause}."
            for name, pairs in list(cells.items())[:_MOST_LINES]:
                cell, runs = self.study.cells[name], join_names([_described(pair) for pair in pairs], 4)
                yield f"  {self._label(name)} on {cell.instance} at k = {cell.k}: {runs}"
            if len(cells) > _MOST_LINES:
                yield f"  and {len(cells) - _MOST_LINES:,} more such cases; -o OUT lists all runs in rerun.csv"
        if len(by_cause) > _MOST_LINES:
            yield f"There are {len(by_cause) - _MOST_LINES:,} more causes; -o OUT lists all runs in rerun.csv."

    def _samples(self) -> Iterator[str]:
        if self.samples:
            yield (
                "A run with a time limit depends on the machine's speed, so those are compared as samples "
                f"(van Elteren's test with Holm's correction, at {LEVEL:g}):"
            )
        shown = [one for one in self.samples if one.differ]
        shown += [one for one in self.samples if not one.differ][: max(0, _MOST_LINES - len(shown))]
        for one in shown:
            change = f"{abs(one.gain):.2f}% {'better' if one.gain > 0 else 'worse'}" if one.gain else "the same"
            speed = "" if math.isnan(one.speed) else f", with {one.speed:.2f} times the evaluations"
            found = "They differ significantly" if one.differ else "No difference is shown"
            found = "They are too few for a test" if math.isnan(one.p) else f"{found} (p = {format_p_value(one.p)})"
            who = f"{self._label(one.cell)}, {counted(one.runs, 'run')}"
            yield f"  {who}: the mean is now {change}{speed}. {found}."
        if more := len(self.samples) - len(shown):
            yield f"  and {more:,} more, in which no difference is shown"

    def _remarks(self) -> Iterator[str]:
        said = {pair.cause for pair in self.pairs}
        changes = (change for one in self.restoration.cells.values() for change in one.changes)
        for change in dict.fromkeys([*self.restoration.faults, *changes]):
            if not any(change in cause for cause in said):
                yield f"Not as in the sweep: {change}."
        blocked = Counter(self.restoration.obstacles.get(pair.cell) for pair in self.pairs if pair.verdict == NOT_MADE)
        if spared := blocked.pop(None, 0):
            yield f"Not made again, because of --runs: {counted(spared, 'run')}. Their solutions were recounted."
        for obstacle, count in blocked.items():
            yield f"Not made again: {counted(count, 'run')}. {obstacle}"
        if theirs := sum(cell.runs for cell in self.study.cells.values() if cell.version == ELSEWHERE):
            yield f"Results from elsewhere cannot be made again, and are not checked: {counted(theirs, 'row')}."

    def _verdict(self) -> str:
        if self.disagrees:
            return "The rerun does not agree with the folder."
        if self.restoration.obstacles:
            return "The rerun is incomplete. The runs that were made again agree with the folder."
        if any(math.isnan(one.p) for one in self.samples):
            return "The rerun agrees with the folder, as far as so few runs with a time limit can tell."
        return "The rerun agrees with the folder."

    def frame(self) -> pd.DataFrame:
        """The rows of rerun.csv."""
        rows = [
            (
                (cell := self.study.cells[pair.cell]).instance,
                cell.k,
                self._labels.of(cell.settings),
                *pair[:4],
                *(side and side.objective for side in (pair.then, pair.now)),
            )
            for pair in self.pairs
        ]
        titles = "instance", "k", "configuration", "cell", "run", "verdict", "cause", "objective", "objective_now"
        return pd.DataFrame(rows, columns=list(titles))


def _described(pair: RunComparison) -> str:
    if not (pair.then and pair.now):
        return f"run {pair.run}"
    then, now = (f"{side.objective:.12g}" for side in (pair.then, pair.now))
    if then == now:
        return f"run {pair.run}" + ("" if pair.then.solution == pair.now.solution else " (another solution)")
    return f"run {pair.run} ({then} in the folder, {now} now)"
