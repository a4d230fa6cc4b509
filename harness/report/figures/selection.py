"""Which figures a study gets, and the data of each."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from harness.report.figures.specs import (
    Anytime,
    Convergence,
    CriticalDifferences,
    Distribution,
    Figure,
    Scatter,
    Series,
    Style,
    TradeOff,
)
from harness.report.figures.styles import style_at, styles
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.anytime import BEST, EVALUATIONS, SECONDS, TARGET_GAPS, attempts_of, trajectories_of
from harness.report.statistics.pairs import Pairs
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import FEW, sentences, storage_note, winners_note
from harness.report.tables.results import uses_codes
from harness.study.histories import RUNS_WITH_HISTORY, unpack
from harness.system.console import counted, join_names

_MOST_SERIES = 12
_MOST_PANELS = 2
_MOST_RECORDED = 3
_POINTS = 120
_MOST_VALUES = 6  # of a setting that colours or markers show
_GREY = Style("#999999", "o", ())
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
        is_generated = self._study.instances[instance]["origin"] == "generated"
        return f"{instance}{' (generated)' if is_generated else ''}, k = {k}"


class FigureChooser(FigureSource):
    def __init__(self, analysis: Analysis, reserved_styles: dict[str, int]) -> None:
        self._analysis, summary, ranking = analysis, analysis.summary, analysis.ranking
        super().__init__(summary, reserved_styles)
        self._ranking, self._shown, self._key = ranking, ranking.configurations, ""
        self._has_codes = uses_codes(summary, ranking)
        if (count := len(self._shown)) > _MOST_SERIES:
            places = [*range(FEW // 2 - 1), *np.linspace(FEW // 2 - 1, count - 1, FEW // 2 + 1).round().astype(int)]
            self._shown = [ranking.configurations[place] for place in places]
            self._key = f"Of {count:,} configurations, these are the best {FEW // 2} and an even spread of the rest."
        if self._has_codes:
            self._styles |= {name: style_at(place) for place, name in enumerate(self._shown)}
            codes = "; ".join(f"{ranking.code(name)} is {summary.label(name)}" for name in self._shown)
            self._key = sentences(self._key, f"Key: {codes}.")

    def figures(self) -> list[Figure]:
        ranking = self._ranking
        by_effort = [*self._convergence(ranking), *self._recordings(), *self._anytime(ranking)]
        return [*by_effort, *self._distribution(ranking), *self._quality_time(ranking), *self._differences(ranking)]

    def _series(self, configuration: str, values: object) -> Series:
        series = super()._series(configuration, values)
        return series._replace(label=self._ranking.code(configuration)) if self._has_codes else series

    def _anytime(self, ranking: Ranking) -> Iterator[Figure]:
        attempts = attempts_of(self._summary, ranking, self._shown)
        if not attempts:
            return
        case, curves, shares = next(iter(ranking.cases)), {}, {}
        for effort, (axis, scale, least) in _EFFORTS.items():
            names = [name for name, one in attempts.items() if one.has_comparable_evaluations or effort == SECONDS]
            if names:
                runs = {name: trajectories_of(self._summary, ranking, case, name) for name in names}
                curves[axis] = [
                    self._series(name, _band(runs[name], effort, least) * [scale, 1, 1, 1]) for name in names
                ]
                start = min(attempts[name].effort_to_target[:, :, effort].min() for name in names)
                end = max(attempts[name].total_effort[:, effort].max() for name in names)
                grid = np.geomspace(max(least, min(start, end) / 2), max(end, 2 * least), _POINTS)
                shares[axis] = [
                    self._series(name, np.column_stack([scale * grid, 100 * attempts[name].ecdf(grid, effort)]))
                    for name in names
                ]
        whole = all(one.has_comparable_evaluations for one in attempts.values())
        notes = sentences(
            "" if whole else "Solvers not comparable in evaluations are shown by time alone.", self._key, self._origin
        )
        count = counted(max(len(trajectories_of(self._summary, ranking, case, name)) for name in attempts), "run")
        caption = sentences(f"The best so far against effort: median and quartiles of the first {count}.", notes)
        yield Anytime("best_so_far", caption, self._title(*case), curves, self._objective)
        caption = sentences(
            f"The share of pairs of run and target that are reached by each effort. The {len(TARGET_GAPS)} targets are",
            f"gaps from {TARGET_GAPS[0]:g}% to 0% to the {ranking.reference_name}.",
            notes,
        )
        yield Anytime("ecdf", caption, ranking.describe_instances(), shares, "Targets reached (%)")

    def _convergence(self, ranking: Ranking) -> Iterator[Figure]:
        first_of_each_set = {self._study.instances[case[0]]["set"]: case for case in reversed(ranking.cases)}
        cases = [first_of_each_set[name] for name in self._summary.sets if name in first_of_each_set]
        shown, panels = self._shown, {}
        for case in cases[:: math.ceil(len(cases) / _MOST_PANELS)]:
            series = [self._series(name, self._histories(ranking.cases[case][name].cell)) for name in shown]
            if recorded := [one for one in series if len(one.values)]:
                panels[self._title(*case)] = recorded
        if panels:
            runs = counted(max(len(one.values) for series in panels.values() for one in series), "run")
            caption = f"The best individual by generation: median and quartiles of the first {runs}."
            yield Convergence(
                "convergence", sentences(caption, self._key, self._origin), panels, self._objective, False
            )

    def _recordings(self) -> Iterator[Figure]:
        diversities = {run: {"Diversity": points} for run, points in self._study.diversities.items()}
        about = "Diversity by generation: the mean share of an individual's columns that another lacks."
        yield from self._under_convergence("diversity", diversities, about)
        yield from self._under_convergence("series", self._study.series, "What the controller recorded, by generation.")

    def _under_convergence(self, figure: str, of_runs: Mapping[Any, Any], about: str) -> Iterator[Figure]:
        """Of the first case that has recorded something."""
        recorded: dict[str, dict[str, list[np.ndarray]]] = {}
        for (cell, _), named in of_runs.items():
            for title, points in named.items():
                recorded.setdefault(cell, {}).setdefault(title, []).extend([points] if len(points) else [])
        for case, parts in self._ranking.cases.items():
            runs = {name: recorded.get(parts[name].cell, {}) for name in self._shown}
            if titles := list(dict.fromkeys(title for named in runs.values() for title in named if named[title])):
                curves = [self._series(name, self._histories(parts[name].cell)) for name in runs if runs[name]]
                above = [(self._objective, some) for some in [[one for one in curves if len(one.values)]] if some]
                below = [
                    (
                        self._summary.names.titles.get(title, title),
                        [
                            self._series(name, _on_common_generations(runs[name][title]))
                            for name in runs
                            if runs[name].get(title)
                        ],
                    )
                    for title in titles[:_MOST_RECORDED]
                ]
                measures, drawn = zip(*above, *below, strict=True)
                panels = {" " * place or self._title(*case): series for place, series in enumerate(drawn)}
                caption = sentences(
                    about,
                    f"The median and quartiles of {counted(max(len(one.values) for one in drawn[-1]), 'run')}.",
                    "Above it is the best individual." if above else "",
                    f"series.csv has all {len(titles)} names." if titles[_MOST_RECORDED:] else "",
                    self._key,
                    self._origin,
                )
                yield Convergence(figure, caption, panels, measures[-1], False, list(measures))
                return

    def _distribution(self, ranking: Ranking) -> Iterator[Figure]:
        names = [name for name in self._shown if not ranking.has_means(name)]
        if gaps := [self._series(name, np.concatenate(ranking.gaps_of_runs(name))) for name in names]:
            caption = sentences(
                f"The gap of each run to the {ranking.reference_name}.",
                "A box spans the quartiles, its whiskers the whole range; the marker is the mean.",
                "" if names == self._shown else "Published means have no runs to show.",
                self._key,
                self._origin,
            )
            yield Distribution("distribution", caption, ranking.describe_instances(), gaps, _gap(ranking))

    def _quality_time(self, ranking: Ranking) -> Iterator[Figure]:
        points, is_timed = np.column_stack([ranking.seconds, ranking.gaps.mean]), ~np.isnan(ranking.seconds)
        if not is_timed.any():
            return
        front = points[[ranking.places[name] for name in ranking.pareto_front]]
        if len(points) > _MOST_SERIES:
            series, legend = self._by_settings(points, is_timed)
            front_names = join_names(list(map(ranking.code, ranking.pareto_front)), 12, with_and=True)
            key = f"On the front, from the fastest: {front_names}."
        else:
            series = [self._series(name, points[place]) for name, place in ranking.places.items() if is_timed[place]]
            legend, key = [], self._key
        caption = sentences(
            "Mean quality against mean CPU time. Lower and further left is better; the line is the Pareto front.",
            "Times come from different machines." if self._study.runs["machine"].nunique() > 1 else "",
            key,
            self._origin,
            storage_note(self._summary.configurations.values()),
        )
        title = ranking.describe_instances()
        yield TradeOff("quality_time", caption, title, series, _gap(ranking), front, legend)

    def _by_settings(self, points: np.ndarray, is_timed: np.ndarray) -> tuple[list[Series], list[Series]]:
        """The series and their legend: colour for the setting that matters most, and markers for the next."""
        effects = self._analysis.effects
        factors = [one.factors[0] for one in (effects.main if effects else ())]
        factors = [factor for factor in factors if len(factor.values) <= _MOST_VALUES][:2]
        codes = np.array([*(factor.codes for factor in factors), *np.zeros((2 - len(factors), len(points)), int)]).T
        series, legend = [], []
        for colour, shape in np.unique(codes[is_timed], axis=0).tolist():
            style = style_at(colour, max(0, shape)) if colour >= 0 else _GREY
            series.append(Series("", style, points[is_timed & (codes == (colour, shape)).all(axis=1)]))
        for factor in factors:
            for code in range(len(factor.values)):
                style = style_at(code, 0) if factor is factors[0] else style_at(0, code)._replace(colour="0.3")
                legend.append(Series(f"{factor.title} {factor.value_label(code)}", style, np.zeros(0)))
        return series, legend + ([Series("others", _GREY, np.zeros(0))] if codes[:, 0].min() < 0 else [])

    def _differences(self, ranking: Ranking) -> Iterator[Figure]:
        analysis, count, title = self._analysis, len(ranking.configurations), ranking.describe_instances()
        pairs = {analysis.describe_scopes([one]): analysis.pairs[one] for one in analysis.scopes}
        pairs = {scope: tests for scope, tests in pairs.items() if not np.isnan(tests.p_holm).all()}
        if count < 3 or not any(tests.significant.any() for tests in pairs.values()):
            return
        method = f"at {analysis.level:g}, with Holm's correction for all pairs."
        notes = sentences(*winners_note(analysis, 1), self._origin)
        if count > _MOST_SERIES:
            scope, leads = next((scope, tests.in_best_group) for scope, tests in pairs.items())
            points = np.column_stack([analysis.mean_ranks, ranking.gaps.mean])
            series = [
                Series(f"significantly worse ({count - leads.sum():,})", _GREY._replace(marker="x"), points[~leads]),
                Series(f"best group ({leads.sum():,})", style_at(0), points[leads]),
            ]
            caption = sentences(
                f"The mean rank and gap of all {count:,} configurations. One is in the best group unless another",
                f"has a significantly smaller mean gap {scope}, {method}",
                notes,
            )
            yield Scatter("critical_difference", caption, title, series, "Mean rank (1 is best)", _gap(ranking))
            return
        gaps = [self._series(name, [gap]) for name, gap in zip(self._shown, ranking.gaps.mean, strict=True)]
        caption = f"Mean gaps. A thick bar joins configurations of which no two differ significantly, {method}"
        bars = {scope: cliques(tests) for scope, tests in pairs.items()}
        yield CriticalDifferences(
            "critical_difference", sentences(caption, self._key, notes), title, gaps, _gap(ranking), bars
        )


def cliques(pairs: Pairs) -> list[tuple[int, int]]:
    """The first and last place of each longest run of configurations of which no two differ."""
    ends: list[int] = []
    for start in range(pairs.count):
        end = start
        while end + 1 < pairs.count and not any(pairs.differ(one, end + 1) for one in range(start, end + 1)):
            end += 1
        ends.append(end)
    return [(start, end) for start, end in enumerate(ends) if end > start and end not in ends[:start]]


def _gap(ranking: Ranking) -> str:
    return f"Gap to the {ranking.reference_name} (%)"


def _on_common_generations(runs: list[np.ndarray]) -> np.ndarray:
    """Those of the shortest run, as a time limit ends runs at different generations."""
    generations = min(runs, key=lambda points: points[-1, 0])[:, 0]
    generations = generations[:: math.ceil(len(generations) / (4 * _POINTS))]
    return np.array([np.column_stack([generations, np.interp(generations, *points.T)]) for points in runs])


def _band(runs: list[tuple[np.ndarray, np.ndarray]], effort: int, least: float) -> np.ndarray:
    """Rows of effort and the quartiles of the best so far, from where every run has an answer."""
    start = max(least, *(points[0, effort] for points, _ in runs))
    grid = np.geomspace(start, max(start, *(total[effort] for _, total in runs)), _POINTS)
    best = [points[np.searchsorted(points[:, effort], grid * (1 + 1e-9), "right") - 1, BEST] for points, _ in runs]
    return np.column_stack([grid, *np.percentile(best, [25, 50, 75], axis=0)])
