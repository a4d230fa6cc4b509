"""Which figures a study gets, and the data of each."""

import math
from collections.abc import Iterator

import numpy as np

from harness.report.figures.specs import (
    Anytime,
    Convergence,
    CriticalDifference,
    Distribution,
    Figure,
    Series,
    TradeOff,
)
from harness.report.figures.styles import styles
from harness.report.statistics.anytime import BEST, EVALUATIONS, GAPS, SECONDS, attempts_of, trajectories_of
from harness.report.statistics.ranking import Ranking, critical_difference, differences_shown
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import sentences, storage_note
from harness.study.histories import RUNS_WITH_HISTORY, unpack
from harness.system.console import counted

_MOST_SERIES = 12
_MOST_PANELS = 2
_POINTS = 120
_EFFORTS = {EVALUATIONS: ("Evaluations", 1, 1), SECONDS: ("CPU time (ms)", 1000, 1e-6)}  # title, scale, least value


class FigureSource:
    """What all figures of a study share."""

    def __init__(self, summary: Summary, reserved_styles: dict[str, int]) -> None:
        self._summary, self._study = summary, summary.study
        self._styles = styles(summary.configurations, reserved_styles)
        self._objective = self._summary.measure
        self._origin = self._summary.origin_note(self._summary.sets)

    def _series(self, configuration: str, values: object) -> Series:
        return Series(self._summary.label(configuration), self._styles[configuration], np.asarray(values))

    def _histories(self, cell: str) -> np.ndarray:
        """Cut to the shortest, as a time limit ends runs at different generations."""
        packed = [self._study.histories.get((cell, run)) for run in range(RUNS_WITH_HISTORY)]
        histories = [unpack(one) for one in packed if one]
        return np.array([history[: min(map(len, histories))] for history in histories])

    def _title(self, instance: str, k: int) -> str:
        return f"{instance}{' (generated)' * (self._study.instances[instance]['origin'] == 'generated')}, k = {k}"

    def _shown(self, ranking: Ranking) -> tuple[list[str], str]:
        cut = len(ranking.configurations) > _MOST_SERIES
        return ranking.configurations[:_MOST_SERIES], f"Only the {_MOST_SERIES} best configurations are shown." * cut


class FigureChooser(FigureSource):
    def figures(self, ranking: Ranking) -> list[Figure]:
        return [*self._convergence(ranking), *self._anytime(ranking), *self._across_instances(ranking)]

    def _anytime(self, ranking: Ranking) -> Iterator[Figure]:
        shown, cut_note = self._shown(ranking)
        attempts = {name: one for name, one in attempts_of(self._summary, ranking).items() if name in shown}
        if not attempts:
            return
        case, curves, shares = next(iter(ranking.cases)), {}, {}
        for effort, (axis, scale, least) in _EFFORTS.items():
            names = [name for name, one in attempts.items() if one.counted_whole or effort == SECONDS]
            if names:
                runs = {name: trajectories_of(self._summary, ranking, case, name) for name in names}
                curves[axis] = [
                    self._series(name, _band(runs[name], effort, least) * [scale, 1, 1, 1]) for name in names
                ]
                start = min(attempts[name].reached[:, :, effort].min() for name in names)
                end = max(attempts[name].spent[:, effort].max() for name in names)
                grid = np.geomspace(max(least, min(start, end) / 2), max(end, 2 * least), _POINTS)
                shares[axis] = [
                    self._series(
                        name, np.column_stack([scale * grid, 100 * attempts[name].share_reached(grid, effort)])
                    )
                    for name in names
                ]
        whole = all(one.counted_whole for one in attempts.values())
        notes = sentences(
            "Solvers not comparable in evaluations are shown by time alone." * (not whole), cut_note, self._origin
        )
        count = counted(max(len(trajectories_of(self._summary, ranking, case, name)) for name in attempts), "run")
        caption = sentences(f"The best so far against effort: median and quartiles of the first {count}.", notes)
        yield Anytime("best_so_far", caption, self._title(*case), curves, self._objective)
        caption = sentences(
            f"The share of pairs of run and target that are reached by each effort. The {len(GAPS)} targets lie from",
            f"{GAPS[0]:g}% to 0% below the {ranking.reference_name}.",
            notes,
        )
        yield Anytime("ecdf", caption, ranking.describe_instances(self._summary), shares, "Targets reached (%)")

    def _convergence(self, ranking: Ranking) -> Iterator[Figure]:
        first_of_each_set = {self._study.instances[case[0]]["set"]: case for case in reversed(ranking.cases)}
        cases = [first_of_each_set[name] for name in self._summary.sets if name in first_of_each_set]
        shown, cut_note = self._shown(ranking)
        panels = {}
        for case in cases[:: math.ceil(len(cases) / _MOST_PANELS)]:
            series = [self._series(name, self._histories(ranking.cases[case][name].cell)) for name in shown]
            if recorded := [one for one in series if len(one.values)]:
                panels[self._title(*case)] = recorded
        if panels:
            runs = counted(max(len(one.values) for series in panels.values() for one in series), "run")
            caption = f"The best individual by generation: median and quartiles of the first {runs}."
            yield Convergence("convergence", sentences(caption, cut_note, self._origin), panels, self._objective, False)

    def _across_instances(self, ranking: Ranking) -> Iterator[Figure]:
        shown, cut_note = self._shown(ranking)
        notes, measure = sentences(cut_note, self._origin), f"Gap to the {ranking.reference_name} (%)"
        title = ranking.describe_instances(self._summary)
        gaps = [self._series(name, np.concatenate(ranking.gaps(name))) for name in shown]
        caption = "All runs. A box spans the quartiles, its whiskers the whole range; the marker is the mean."
        yield Distribution("distribution", sentences(caption, notes), title, gaps, measure)
        points = [
            self._series(name, [ranking.mean_seconds(name), ranking.mean_gap(name)])
            for name in shown
            if ranking.mean_seconds(name) is not None
        ]
        machines = "Times come from different machines." * (self._study.runs["machine"].nunique() > 1)
        caption = sentences("Mean quality against mean CPU time. Lower and further left is better.", machines, notes)
        if points:
            yield TradeOff(
                "quality_time",
                sentences(caption, storage_note(self._summary.configurations.values())),
                title,
                points,
                measure,
            )
        count = len(ranking.configurations)
        if count > 2 and differences_shown(ranking):
            difference = critical_difference(ranking.instances, count)
            ranks = [self._series(name, [rank]) for name, rank in zip(shown, ranking.mean_ranks, strict=False)]
            caption = sentences(
                f"Mean ranks. A thick bar joins those closer than the critical difference, CD = {difference:.2f},",
                "which Nemenyi's test cannot tell apart at the 5% level.",
                ranking.counting_note(),
                notes,
            )
            yield CriticalDifference("critical_difference", caption, title, ranks, difference)


def _band(runs: list[tuple[np.ndarray, np.ndarray]], effort: int, least: float) -> np.ndarray:
    """Rows of effort and the quartiles of the best so far, from where every run has an answer."""
    start = max(least, *(points[0, effort] for points, _ in runs))
    grid = np.geomspace(start, max(start, *(total[effort] for _, total in runs)), _POINTS)
    best = [points[np.searchsorted(points[:, effort], grid * (1 + 1e-9), "right") - 1, BEST] for points, _ in runs]
    return np.column_stack([grid, *np.percentile(best, [25, 50, 75], axis=0)])
