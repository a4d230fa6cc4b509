"""Drawing figures one column wide, as PDF and PNG. It uses no pyplot, so a user's own plots are undisturbed."""

import io
import textwrap
import warnings
from functools import singledispatch
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D

from harness.report.figures.specs import (
    Anytime,
    Bars,
    Convergence,
    CriticalDifference,
    Distribution,
    Figure,
    Series,
    Style,
    TradeOff,
)
from harness.system.console import printable

_WIDTH = 3.4  # inches
_LINE = 0.15  # the height of a line of a legend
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


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, max_lines=4, placeholder=" ...")


def _lines_of(series: list[Series], width: int) -> int:
    return sum(_wrapped(one.label, width).count("\n") + 1 for one in series)


def _canvas(height: float, titles: list[str]) -> tuple[Canvas, list[Axes]]:
    canvas = Canvas((_WIDTH, height), layout="constrained")
    panels = list(canvas.subplots(len(titles), squeeze=False)[:, 0])
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(_wrapped(title, 40))
    return canvas, panels


def _key(series: Series, **changes: Any) -> dict[str, Any]:
    style = series.style
    return {"color": style.colour, "marker": style.marker, "linestyle": (0, style.dashes)} | changes


def _legend(canvas: Canvas, series: list[Series], handles: list[Any], more: dict[str, Any] | None = None) -> None:
    labels = [_wrapped(one.label, 48) for one in series]
    if more:  # in a second column
        blanks = len(more) - len(series)
        handles = [*handles, *[Line2D([], [], linestyle="")] * blanks, *more.values()]
        labels = [*labels, *[""] * blanks, *more]
    canvas.legend(handles, labels, loc="outside lower center", ncols=2 if more else 1)


@draw.register
def _(figure: Convergence) -> Canvas:
    everyone = list({one.label: one for series in figure.panels.values() for one in series}.values())
    height = 2.2 * len(figure.panels) + _LINE * (_lines_of(everyone, 48) + 1)
    canvas, panels = _canvas(height, list(figure.panels))
    for axes, series in zip(panels, figure.panels.values(), strict=True):
        for i, one in enumerate(series):
            generations = one.values[0, :, 0]
            spacing = max(1, len(generations) // 5)
            marks = (int(spacing * (i + 0.5) / len(series)), spacing)  # staggered, so that none hides another
            if figure.population:
                for curve, dashes in zip(one.values.mean(axis=0).T[1:], _CURVES.values(), strict=True):
                    axes.plot(generations, curve, **_key(one, linestyle=(0, dashes), markevery=marks, linewidth=0.9))
            else:
                low, median, high = np.percentile(one.values[:, :, 1], [25, 50, 75], axis=0)
                axes.fill_between(generations, low, high, color=one.style.colour, alpha=0.15, linewidth=0)
                axes.plot(generations, median, **_key(one, markevery=marks))
        axes.set_ylabel(figure.measure)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, min_n_ticks=1))
    panels[-1].set_xlabel("Generation")
    if figure.population:
        curves = {name: Line2D([], [], color="0.2", linestyle=(0, dashes)) for name, dashes in _CURVES.items()}
        _legend(canvas, everyone, [Line2D([], [], **_key(one, linestyle="")) for one in everyone], curves)
    else:
        _legend(canvas, everyone, [Line2D([], [], **_key(one)) for one in everyone])
    return canvas


@draw.register
def _(figure: Anytime) -> Canvas:
    everyone = list({one.label: one for series in figure.panels.values() for one in series}.values())
    height = 1.9 * len(figure.panels) + _LINE * (_lines_of(everyone, 48) + 2)
    canvas, panels = _canvas(height, [figure.title, ""][: len(figure.panels)])
    for axes, (effort, series) in zip(panels, figure.panels.items(), strict=True):
        for i, one in enumerate(series):
            efforts, *curves = one.values.T
            if len(curves) == 3:
                low, _, high = curves
                axes.fill_between(efforts, low, high, color=one.style.colour, alpha=0.15, linewidth=0, step="post")
            spacing = len(efforts) // 4
            marks = (int(spacing * (i + 0.5) / len(series)), spacing)
            axes.plot(efforts, curves[len(curves) // 2], drawstyle="steps-post", **_key(one, markevery=marks))
        axes.set(xscale="log", xlabel=effort, ylabel=figure.measure)
        span = axes.get_xlim()[1] / axes.get_xlim()[0]
        steps = (1, 2, 5) if span < 30 else (1, 3) if span < 1000 else (1,)
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps, numticks=7))
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    _legend(canvas, everyone, [Line2D([], [], **_key(one)) for one in everyone])
    return canvas


@draw.register
def _(figure: Bars) -> Canvas:
    canvas, [axes] = _canvas(0.85 + len(figure.series) * (0.15 + 0.13 * len(figure.categories)), [figure.title])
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
    axes.set_yticks(places, [_wrapped(name, 16) for name in figure.categories])
    axes.set_xlim(0, 1.15 * max(one.values.sum(axis=1).max() for one in figure.series))
    axes.set(xlabel=figure.measure, ylim=(len(places) - 0.4, -0.6))
    _legend(canvas, figure.series, handles)
    return canvas


def _rows(title: str, series: list[Series], measure: str, extra: float = 0) -> tuple[Canvas, Axes]:
    """A plot with a row for each configuration, the first at the top."""
    labels = [_wrapped(one.label, 24) for one in series]
    tallest = max(label.count("\n") + 1 for label in labels)
    canvas, [axes] = _canvas(0.75 + (0.1 + 0.125 * tallest) * (len(series) + extra), [title])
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
        axes.plot(one.values.mean(), place, **_key(one))
    axes.use_sticky_edges = False
    return canvas


@draw.register
def _(figure: TradeOff) -> Canvas:
    canvas, [axes] = _canvas(2.3 + _LINE * _lines_of(figure.series, 48), [figure.title])
    milliseconds = [max(1000 * one.values[0], 1e-3) for one in figure.series]
    handles = [
        axes.plot(time, one.values[1], **_key(one, linestyle="", markersize=6, clip_on=False))[0]
        for time, one in zip(milliseconds, figure.series, strict=True)
    ]
    if max(milliseconds) > 30 * min(milliseconds):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        axes.set_xlim(0, 1.1 * max(milliseconds))
    axes.set(xlabel="CPU time a run (ms)", ylabel=figure.measure)
    _legend(canvas, figure.series, handles)
    return canvas


def cliques(ranks: list[float], difference: float) -> list[tuple[int, int]]:
    """The first and last index of each longest run of ascending ranks that lie within the difference."""
    ends = [max(j for j, other in enumerate(ranks) if other - rank <= difference) for rank in ranks]
    return [(i, end) for i, end in enumerate(ends) if end > i and (i == 0 or end > ends[i - 1])]


@draw.register
def _(figure: CriticalDifference) -> Canvas:
    ranks = [float(one.values[0]) for one in figure.series]
    joined = cliques(ranks, figure.difference)
    top = -0.7 - 0.35 * len(joined)
    canvas, axes = _rows(figure.title, figure.series, "Mean rank (1 is best)", 0.5 - top)
    for place, (rank, one) in enumerate(zip(ranks, figure.series, strict=True)):
        axes.plot([0.7, rank, rank], [place, place, top + 0.2], color=one.style.colour, linewidth=0.7)
        axes.plot(rank, place, **_key(one, markersize=5))
        axes.annotate(
            f"{rank:.2f}",
            (rank, place),
            (4, 0),
            textcoords="offset points",
            va="center_baseline",
            size=7.5,
            bbox={"color": "white", "pad": 0},
        )
    for level, (first, last) in enumerate(joined):
        axes.plot([ranks[first], ranks[last]], [-0.7 - 0.35 * level] * 2, color="black", linewidth=2.5)
    axes.plot([1, 1 + figure.difference], [top - 0.2] * 2, color="black", marker="|", linewidth=0.8)
    axes.text(1 + figure.difference / 2, top - 0.3, "CD", ha="center", va="bottom", size=8)
    axes.set_xlim(0.7, 1.12 * max(*ranks, 1 + figure.difference))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=True))
    return canvas
