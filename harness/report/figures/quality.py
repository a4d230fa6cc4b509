"""The figures that compare the final results of runs: `distribution`, `quality_time` and `critical_difference`."""

import numpy as np

from harness.report.figures.source import MAX_SERIES, RankedFigureSource
from harness.report.figures.specs import (
    CriticalDifferenceFigure,
    DistributionFigure,
    Figure,
    QualityTimeFigure,
    ScatterFigure,
    Series,
    Style,
)
from harness.report.figures.styles import style_at
from harness.report.statistics.factors import ABSENT, Factor
from harness.report.statistics.gaps import Scope
from harness.report.statistics.pairs import Pairs
from harness.report.tables.captions import join_sentences, storage_note, tests_note, winner_warning_notes
from harness.system.console import join_names

_MAX_STYLED_VALUES = 6  # colours or markers can show a setting with at most so many values
_MIN_CONFIGURATIONS_FOR_CRITICAL_DIFFERENCE = 3
_GREY_DOT = Style("#999999", "o", ())
_GREY_CROSS = Style("#999999", "x", ())
_DARK_GREY = "0.3"


class QualityFigures(RankedFigureSource):
    """The descriptions of the figures that compare the ranked configurations' gaps."""

    def figures(self) -> list[Figure]:
        """Return those of the figures for which the study has data."""
        figures = [self._distribution_figure(), self._quality_time_figure(), self._critical_difference_figure()]
        return [figure for figure in figures if figure]

    def _distribution_figure(self) -> Figure | None:
        """Return box plots of the gaps of single runs, or None if every shown configuration has published means."""
        ranking = self._ranking
        names = [name for name in self._shown if not ranking.has_means(name)]
        if not names:
            return None
        series = [self._series(name, np.concatenate(ranking.gaps_of_runs(name))) for name in names]
        caption = self._caption(
            f"Distribution of the runs' {ranking.gap.name}s to the {ranking.reference_name}",
            "A box spans the quartiles, and its whiskers the range. Its line is the median, and the marker the mean.",
            "" if names == self._shown else "Published means have no runs to show.",
            self._key_note,
            configurations=names,
        )
        title = ranking.describe_instances()
        return DistributionFigure("distribution", caption, title, series, ranking.gap.axis_title)

    def _quality_time_figure(self) -> Figure | None:
        """Return the mean gap against the mean CPU time of all ranked configurations, or None if none has a time."""
        ranking = self._ranking
        is_timed = ~np.isnan(ranking.seconds)
        if not is_timed.any():
            return None
        points = np.column_stack([ranking.seconds, ranking.gaps.mean])
        if len(points) > MAX_SERIES:
            factors = self._factors_to_style()
            series = _series_by_settings(points, is_timed, factors)
            legend = _legend_of_settings(factors)
            front_codes = [ranking.code(name) for name in ranking.pareto_front]
            key_note = f"On the front, from the fastest: {join_names(front_codes, max_shown=12, with_and=True)}."
        else:
            series = [self._series(name, points[place]) for name, place in ranking.places.items() if is_timed[place]]
            legend = []
            key_note = self._key_note
        time_name = self._summary.time_name
        timed = [name for name, place in ranking.places.items() if is_timed[place]]
        caption = self._caption(
            f"Mean {ranking.gap.description} against mean {time_name} per run",
            "Lower and further left is better.",
            "The line is the Pareto front." if len(ranking.pareto_front) > 1 else "",
            "" if is_timed.all() else "Results without times are left out.",
            "Times come from different machines." if self._study.runs["machine"].nunique() > 1 else "",
            key_note,
            storage_note(self._summary.configurations[name] for name in timed),
            configurations=timed,
        )
        front = points[[ranking.places[name] for name in ranking.pareto_front]]
        title = ranking.describe_instances()
        x_label = f"{time_name[0].upper()}{time_name[1:]} per run (ms)"
        return QualityTimeFigure("quality_time", caption, title, series, ranking.gap.axis_title, front, legend, x_label)

    def _factors_to_style(self) -> list[Factor]:
        """Return up to two settings with few values and the largest effects: one for colours, and one for markers."""
        effects = self._analysis.effects
        if not effects:
            return []
        factors = [effect.factors[0] for effect in effects.main]
        return [factor for factor in factors if len(factor.values) <= _MAX_STYLED_VALUES][:2]

    def _critical_difference_figure(self) -> Figure | None:
        """Return the figure of which configurations differ significantly, or None if none do or under three are ranked.

        Its best groups are those of the overview table. With many configurations, it shows nothing else.
        """
        analysis = self._analysis
        ranking = self._ranking
        pairs_by_scope = {analysis.describe_scopes([scope]): analysis.pairs[scope] for scope in analysis.scopes}
        has_difference = any(pairs.significant.any() for pairs in pairs_by_scope.values())
        if len(ranking.configurations) < _MIN_CONFIGURATIONS_FOR_CRITICAL_DIFFERENCE or not has_difference:
            return None
        notes = join_sentences(*winner_warning_notes(analysis, leader_count=1))
        if len(ranking.configurations) > MAX_SERIES:
            return self._best_group_figure(analysis.scopes[0], notes)

        series = [self._series(name, [score]) for name, score in zip(self._shown, ranking.scores.mean, strict=True)]
        bars = {scope: _find_cliques(pairs) for scope, pairs in pairs_by_scope.items()}
        caption = self._caption(
            f"Mean {ranking.quantity.description} of each configuration",
            "Squares mark the best group: the configurations that no other beats significantly.",
            "Filled squares hold {}, and open ones {}.".format(*pairs_by_scope) if len(pairs_by_scope) > 1 else "",
            "A grey bar joins others of which no two differ significantly." if any(bars.values()) else "",
            tests_note(analysis),
            self._key_note,
            notes,
            configurations=self._shown,
        )
        return CriticalDifferenceFigure(
            "critical_difference",
            caption,
            title=ranking.describe_instances(),
            series=series,
            x_label=ranking.quantity.axis_title,
            bars=bars,
            best_groups={scope: pairs.shown_best_group for scope, pairs in pairs_by_scope.items()},
            decimals=ranking.decimals,
        )

    def _best_group_figure(self, scope: Scope, notes: str) -> Figure:
        """Return a scatter plot of each configuration's mean rank and score, in which a scope's best group stands out.

        `notes` ends the caption.
        """
        analysis = self._analysis
        ranking = self._ranking
        pairs = analysis.pairs[scope]
        points = np.column_stack([analysis.mean_ranks, ranking.scores.mean])
        kinds = [
            ("significantly worse", _GREY_CROSS, points[~pairs.in_best_group]),
            ("no test", _GREY_DOT, points[pairs.is_untested]),
            ("best group", style_at(0), points[pairs.shown_best_group]),
        ]
        series = [Series(f"{label} ({len(values):,})", style, values) for label, style, values in kinds if len(values)]
        caption = self._caption(
            f"Mean rank and mean {ranking.quantity.description} of all {len(points):,} configurations",
            f"One is in the best group unless another is significantly better {analysis.describe_scopes([scope])}",
            f"({pairs.test.value} at {analysis.level:g}, with Holm's correction for all pairs).",
            notes,
            configurations=ranking.configurations,
        )
        title = ranking.describe_instances()
        x_label = "Mean rank (1 is best)"
        return ScatterFigure("critical_difference", caption, title, series, x_label, ranking.quantity.axis_title)


def _series_by_settings(points: np.ndarray, is_timed: np.ndarray, factors: list[Factor]) -> list[Series]:
    """Split the timed configurations' points into unlabelled series, by their values of up to two settings.

    The first setting chooses the colour, and the second the marker. Points to which the first does not apply are grey.
    """
    codes = np.zeros((len(points), 2), int)
    for column, factor in enumerate(factors):
        codes[:, column] = factor.codes
    all_series = []
    for colour_code, shape_code in np.unique(codes[is_timed], axis=0).tolist():
        shape_index = 0 if shape_code == ABSENT else shape_code
        style = _GREY_DOT if colour_code == ABSENT else style_at(colour_code, shape_index)
        has_values = (codes == (colour_code, shape_code)).all(axis=1)
        all_series.append(Series("", style, points[is_timed & has_values]))
    return all_series


def _legend_of_settings(factors: list[Factor]) -> list[Series]:
    """Return the legend's entries, as series without values, for the colours and markers of `_series_by_settings`."""
    no_values = np.zeros(0)
    legend = []
    for factor in factors:
        chooses_colour = factor is factors[0]
        for code in range(len(factor.values)):
            style = style_at(code, 0) if chooses_colour else style_at(0, code)._replace(colour=_DARK_GREY)
            legend.append(Series(f"{factor.title} {factor.value_label(code)}", style, no_values))
    if factors and ABSENT in factors[0].codes:
        legend.append(Series("others", _GREY_DOT, no_values))
    return legend


def _find_cliques(pairs: Pairs) -> list[tuple[int, int]]:
    """Return the first and the last place of each clique of two or more configurations that is not inside another.

    A clique is a range of consecutive places in the ranking, among which no two configurations differ significantly.
    Those that start at the first place or lie within the best group are left out, since that group is drawn instead.
    """
    cliques = []
    earlier_ends = set()
    for start in range(pairs.count):
        end = start
        while end + 1 < pairs.count and all(pairs.are_alike(place, end + 1) for place in range(start, end + 1)):
            end += 1
        is_in_best_group = pairs.in_best_group[start : end + 1].all()
        if 0 < start < end and end not in earlier_ends and not is_in_best_group:
            cliques.append((start, end))
        earlier_ends.add(end)
    return cliques
