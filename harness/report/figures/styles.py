"""One style for each configuration. The paper's eight have theirs in every report."""

import itertools

from harness.report.figures.specs import Style
from harness.report.paper_view import PaperView

# From the colour-blind-safe palettes of Okabe and Ito and of Paul Tol, without their yellows.
_COLOURS = ("#0072B2", "#E69F00", "#000000", "#56B4E9", "#D55E00", "#009E73", "#CC79A7", "#999999")
_MORE_COLOURS = ("#332288", "#999933", "#882255", "#44AA99", "#AA4499")
_MARKERS = "osD^vPX<>*hp"
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2))
_PAPERS_EIGHT = (
    ("binary", "uniform", "random"),
    ("integer", "uniform", "conservative"),
    ("binary", "uniform", "conservative"),
    ("integer", "onepoint", "random"),
    ("integer", "uniform", "random"),
    ("binary", "onepoint", "conservative"),
    ("binary", "onepoint", "random"),
    ("integer", "onepoint", "conservative"),
)


def styles(view: PaperView) -> dict[str, Style]:
    places = {view.configurations[one]: i for i, one in enumerate(_PAPERS_EIGHT) if one in view.configurations}
    first = len(_PAPERS_EIGHT)
    spare = itertools.chain(
        range(first, first + len(_MORE_COLOURS)),
        (i for i in range(first) if i not in places.values()),
        itertools.count(first + len(_MORE_COLOURS)),
    )
    others = {name: next(spare) for name in sorted(view.summary.configurations) if name not in places}
    colours = _COLOURS + _MORE_COLOURS
    return {
        name: Style(colours[i % len(colours)], _MARKERS[i % len(_MARKERS)], _DASHES[i % len(_DASHES)])
        for name, i in (places | others).items()
    }
