"""Turning the description of any figure into a PDF and a PNG.

Nothing here uses pyplot or leaves matplotlib's settings changed, so a user's own plots are undisturbed.
"""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure as Canvas

from harness.report.figures.curve_plots import draw_anytime, draw_convergence
from harness.report.figures.effect_plots import draw_effects
from harness.report.figures.lettering import FONT_FAMILIES
from harness.report.figures.row_plots import draw_bars, draw_critical_difference, draw_distribution
from harness.report.figures.scatter_plots import draw_quality_time, draw_scatter
from harness.report.figures.specs import (
    AnytimeFigure,
    BarFigure,
    ConvergenceFigure,
    CriticalDifferenceFigure,
    DistributionFigure,
    EffectsFigure,
    Figure,
    QualityTimeFigure,
    ScatterFigure,
    Series,
    Style,
)

_DRAWING_FUNCTIONS: dict[type[Figure], Callable[[Any], Canvas]] = {
    AnytimeFigure: draw_anytime,
    BarFigure: draw_bars,
    ConvergenceFigure: draw_convergence,
    CriticalDifferenceFigure: draw_critical_difference,
    DistributionFigure: draw_distribution,
    EffectsFigure: draw_effects,
    QualityTimeFigure: draw_quality_time,
    ScatterFigure: draw_scatter,
}
_RC_PARAMS: Any = {
    "font.family": FONT_FAMILIES,
    "axes.titley": 1.0,  # a fixed position saves measuring every tick again
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "hatch.linewidth": 0.4,
    "pdf.fonttype": 42,  # TrueType, since publishers refuse the default, Type 3
    "text.hinting": "no_hinting",  # at 300 dpi hinting does not show, and it takes a quarter of the time of drawing
    "text.parse_math": False,  # a $ in a name does not start a formula
}


def render(figure: Figure) -> tuple[str, bytes, bytes]:
    """Draw the figure in the report's own look, and return its name, its PDF and its PNG."""
    pdf = io.BytesIO()
    png = io.BytesIO()
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        mpl.rcdefaults()
        mpl.rcParams.update(_RC_PARAMS)
        canvas = draw(figure)
        canvas.savefig(png, format="png", dpi=300, pil_kwargs={"compress_level": 1})
        canvas.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return figure.name, pdf.getvalue(), png.getvalue()


def draw(figure: Figure) -> Canvas:
    """Draw any kind of figure on a new canvas, with matplotlib's current settings."""
    if type(figure) not in _DRAWING_FUNCTIONS:
        raise TypeError(f"There is no drawing function for a {type(figure).__name__}.")
    return _DRAWING_FUNCTIONS[type(figure)](figure)


def warm_up() -> None:
    """Render a small figure and discard it, to load the fonts and both file formats before they are needed."""
    series = Series("a, b (c)", Style("k", "o", ()), np.ones(2))
    render(QualityTimeFigure(name="", caption="", title="0123456789", series=[series], y_label=""))
