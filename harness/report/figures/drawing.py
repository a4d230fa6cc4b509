"""Drawing figures one column wide, as PDF and PNG. It uses no pyplot, so a user's own plots are undisturbed."""

import io
import warnings
from functools import singledispatch
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D

from harness.report.figures.canvas import LINE, add_legend, legend_height, look_of, new_canvas, wrapped
from harness.report.figures.profiles import draw_profiles
from harness.report.figures.specs import (
    Anytime,
    Bars,
    Convergence,
    CriticalDifferences,
    Distribution,
    Figure,
    Profiles,
    Scatter,
    Series,
    Style,
    TradeOff,
)

_LOOK: Any = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both come with matplotlib
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # fixed, which saves measuring every tick again
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.labelspacing": 0.3,
    "legend.handlelength": 3,
    "hatch.linewidth": 0.4,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "text.parse_math": False,  # a $ in a name is a $
}
_CURVES = {"best": (), "mean": (4, 1.5), "worst": (1, 1.2)}


def render(figure: Figure) -> tuple[str, bytes, bytes]:
    """Its name, its PDF and its PNG."""
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        mpl.rcdefaults()
        mpl.rcParams.update(_LOOK)
        canvas = draw(figure)
        pdf, png = io.BytesIO(), io.BytesIO()
        layout: Any = canvas.get_layout_engine()
        layout.execute(canvas)  # once; left to savefig it would be done for each format
        canvas.set_layout_engine(None)
        canvas.savefig(png, format="png", dpi=300, pil_kwargs={"compress_level": 1})
        canvas.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return figure.name, pdf.getvalue(), png.getvalue()


def warm_up() -> None:
    render(TradeOff("", "", "0123456789", [Series("a, b (c)", Style("k", "o", ()), np.ones(2))], ""))


@singledispatch
def draw(figure: Figure) -> Canvas:
    raise TypeError(f"no way to draw a {type(figure).__name__}")


draw.register(Profiles, draw_profiles)


@draw.register
def _(figure: Convergence) -> Canvas:
    everyone = list({one.label: one for series in figure.panels.values() for one in series}.values())
    height = 2.2 * len(figure.panels) + legend_height(everyone) + LINE * (3 if figure.population else 1)
    canvas, panels = new_canvas(height, list(figure.panels))
    measures = figure.measures or [figure.measure] * len(panels)
    for axes, series, measure in zip(panels, figure.panels.values(), measures, strict=True):
        for i, one in enumerate(series):
            generations = one.values[0, :, 0]
            spacing = max(1, len(generations) // 5)
            marks = (int(spacing * (i + 0.5) / len(series)), spacing)  # staggered, so that none hides another
            if figure.population:
                for curve, dashes in zip(one.values.mean(axis=0).T[1:], _CURVES.values(), strict=True):
                    axes.plot(generations, curve, **look_of(one, linestyle=(0, dashes), markevery=marks, linewidth=0.9))
            else:
                low, median, high = np.percentile(one.values[:, :, 1], [25, 50, 75], axis=0)
                axes.fill_between(generations, low, high, color=one.style.colour, alpha=0.15, linewidth=0)
                axes.plot(generations, median, **look_of(one, markevery=marks))
        axes.set_ylabel(measure)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, min_n_ticks=1))
    panels[-1].set_xlabel("Generation")
    if figure.population:
        curves = {name: Line2D([], [], color="0.2", linestyle=(0, dashes)) for name, dashes in _CURVES.items()}
        add_legend(canvas, everyone, [Line2D([], [], **look_of(one, linestyle="")) for one in everyone], curves)
    else:
        add_legend(canvas, everyone, [Line2D([], [], **look_of(one)) for one in everyone])
    return canvas


@draw.register
def _(figure: Anytime) -> Canvas:
    everyone = list({one.label: one for series in figure.panels.values() for one in series}.values())
    height = 1.9 * len(figure.panels) + legend_height(everyone) + 2 * LINE
    canvas, panels = new_canvas(height, [figure.title, ""][: len(figure.panels)])
    for axes, (effort, series) in zip(panels, figure.panels.items(), strict=True):
        for i, one in enumerate(series):
            efforts, *curves = one.values.T
            if len(curves) == 3:
                low, _, high = curves
                axes.fill_between(efforts, low, high, color=one.style.colour, alpha=0.15, linewidth=0, step="post")
            spacing = len(efforts) // 4
            marks = (int(spacing * (i + 0.5) / len(series)), spacing)
            axes.plot(efforts, curves[len(curves) // 2], drawstyle="steps-post", **look_of(one, markevery=marks))
        axes.set(xscale="log", xlabel=effort, ylabel=figure.measure)
        span = axes.get_xlim()[1] / axes.get_xlim()[0]
        steps = (1, 2, 5) if span < 30 else (1, 3) if span < 1000 else (1,)
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps, numticks=7))
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    add_legend(canvas, everyone, [Line2D([], [], **look_of(one)) for one in everyone])
    return canvas


@draw.register
def _(figure: Bars) -> Canvas:
    canvas, [axes] = new_canvas(0.85 + len(figure.series) * (0.15 + 0.13 * len(figure.categories)), [figure.title])
    places, handles = np.arange(len(figure.categories)), []
    thickness = 0.84 / len(figure.series)
    for i, (one, hatch) in enumerate(zip(figure.series, ("", "/////", "....."), strict=False)):
        (means, spreads), shift = one.values.T, (i + 0.5) * thickness - 0.42
        handles.append(
            axes.barh(
                places + shift, means, thickness, color=one.style.colour, hatch=hatch, edgecolor="white", linewidth=0.3
            )
        )
        axes.hlines(places + shift, means - spreads, means + spreads, color="black", linewidth=0.8)
        for place, mean, spread in zip(places + shift, means, spreads, strict=True):
            axes.text(mean + spread, place, f" {mean:.{1 if mean >= 20 else 2}f}", va="center_baseline", size=7.5)
    axes.set_yticks(places, [wrapped(name, 16) for name in figure.categories])
    axes.set_xlim(0, 1.15 * max(one.values.sum(axis=1).max() for one in figure.series))
    axes.set(xlabel=figure.measure, ylim=(len(places) - 0.4, -0.6))
    add_legend(canvas, figure.series, handles)
    return canvas


def _rows(title: str, series: list[Series], measure: str, extra: float = 0) -> tuple[Canvas, Axes]:
    """A plot with a row for each configuration, the first at the top."""
    labels = [wrapped(one.label, 24) for one in series]
    tallest = max(label.count("\n") + 1 for label in labels)
    canvas, [axes] = new_canvas(0.75 + (0.1 + 0.125 * tallest) * (len(series) + extra), [title])
    axes.set_yticks(range(len(series)), labels, size=8)
    axes.set(xlabel=measure, ylim=(len(series) - 0.4, -0.6 - extra))
    return canvas, axes


@draw.register
def _(figure: Distribution) -> Canvas:
    canvas, axes = _rows(figure.title, figure.series, figure.measure)
    for place, one in enumerate(figure.series):
        least, low, median, high, most = np.percentile(one.values, [0, 25, 50, 75, 100])
        axes.hlines([place, place], [least, high], [low, most], color=one.style.colour, linewidth=0.8)
        face = mpl.colors.to_rgba(one.style.colour, 0.2)
        axes.barh(place, high - low, 0.6, low, facecolor=face, edgecolor=one.style.colour, linewidth=0.8)
        axes.vlines(median, place - 0.3, place + 0.3, color=one.style.colour)
        axes.plot(one.values.mean(), place, **look_of(one))
    axes.use_sticky_edges = False
    return canvas


@draw.register
def _(figure: TradeOff) -> Canvas:
    legend = [one for one in figure.key or figure.series if one.label]
    canvas, [axes] = new_canvas(2.3 + legend_height(legend), [figure.title])
    clouds = [np.maximum(np.atleast_2d(one.values) * [1000, 1], [1e-3, -np.inf]) for one in figure.series]
    milliseconds = np.concatenate(clouds)[:, 0]
    for points, one in zip(clouds, figure.series, strict=True):
        axes.plot(*points.T, **look_of(one, clip_on=False, **_dots(len(milliseconds))))
    if figure.front is not None and len(figure.front) > 1:
        times, gaps = np.maximum(1000 * figure.front[:, 0], 1e-3), figure.front[:, 1]
        axes.plot(times, gaps, drawstyle="steps-post", color="black", linewidth=0.7, zorder=1 if not figure.key else 3)
    if max(milliseconds) > 30 * min(milliseconds):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        axes.set_xlim(0, 1.1 * max(milliseconds))
    axes.set(xlabel="CPU time per run (ms)", ylabel=wrapped(figure.measure, 32))
    if legend:
        add_legend(canvas, legend, [Line2D([], [], **look_of(one, linestyle="", markersize=5)) for one in legend])
    return canvas


def _dots(count: int) -> dict[str, Any]:
    size = 6 if count <= 12 else 4 if count <= 100 else 3 if count <= 1000 else 1.8
    return {"linestyle": "", "markersize": size, "markeredgewidth": 0.5, "alpha": 1 if count <= 100 else 0.6}


@draw.register
def _(figure: Scatter) -> Canvas:
    canvas, [axes] = new_canvas(2.3 + legend_height(figure.series), [figure.title])
    dots = _dots(sum(len(one.values) for one in figure.series))
    for one in figure.series:
        axes.plot(*one.values.T, **look_of(one, **({} if figure.joins_last and one is figure.series[-1] else dots)))
    axes.set(xlabel=figure.along, ylabel=wrapped(figure.measure, 32))
    add_legend(canvas, figure.series, [Line2D([], [], **look_of(one, linestyle="")) for one in figure.series])
    return canvas


@draw.register
def _(figure: CriticalDifferences) -> Canvas:
    gaps = [float(one.values[0]) for one in figure.series]
    extra = sum(0.9 + 0.35 * len(bars) for bars in figure.bars.values())
    canvas, axes = _rows(figure.title, figure.series, figure.measure, extra)
    span, height = max(gaps) - min(gaps), -0.6 - extra
    left, on_white = min(gaps) - 0.06 * span, {"color": "white", "pad": 0}
    for place, (gap, one) in enumerate(zip(gaps, figure.series, strict=True)):
        axes.plot([left, gap, gap], [place, place, height + 0.7], color=one.style.colour, linewidth=0.7)
        axes.plot(gap, place, **look_of(one, markersize=5))
        look: Any = {"textcoords": "offset points", "va": "center_baseline", "size": 7.5, "bbox": on_white}
        axes.annotate(f"{gap:.2f}", (gap, place), (4, 0), **look)
    for scope, bars in figure.bars.items():
        label = scope.capitalize() + ("" if bars else ": no bars")
        axes.text(left + 0.02 * span, height + 0.4, label, va="center", size=7.5, bbox=on_white)
        for level, (first, last) in enumerate(bars):
            axes.plot([gaps[first], gaps[last]], [height + 0.95 + 0.35 * level] * 2, color="black", linewidth=2.5)
        height += 0.9 + 0.35 * len(bars)
    axes.set_xlim(left, max(gaps) + 0.16 * span)
    return canvas
