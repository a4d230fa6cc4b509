"""One style for each configuration."""

import itertools
from collections.abc import Iterable

from harness.report.figures.specs import Style

# From the colour-blind-safe palettes of Okabe and Ito and of Paul Tol, without their yellows.
_COLOURS = ("#0072B2", "#E69F00", "#000000", "#56B4E9", "#D55E00", "#009E73", "#CC79A7", "#999999")
_MORE_COLOURS = ("#332288", "#999933", "#882255", "#44AA99", "#AA4499")
_MARKERS = "osD^vPX<>*hp"
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2))
_RESERVED = len(_COLOURS)


def styles(configurations: Iterable[str], places: dict[str, int]) -> dict[str, Style]:
    """`places` gives some configurations one of the reserved styles, so that they look the same in every report."""
    first = _RESERVED
    spare = itertools.chain(
        range(first, first + len(_MORE_COLOURS)),
        (i for i in range(first) if i not in places.values()),
        itertools.count(first + len(_MORE_COLOURS)),
    )
    others = {name: next(spare) for name in sorted(configurations) if name not in places}
    colours = _COLOURS + _MORE_COLOURS
    return {
        name: Style(colours[i % len(colours)], _MARKERS[i % len(_MARKERS)], _DASHES[i % len(_DASHES)])
        for name, i in (places | others).items()
    }


def style_at(colour: int, shape: int | None = None) -> Style:
    """For a figure that styles the values of settings, or just a few of many configurations."""
    colours, shape = _COLOURS + _MORE_COLOURS, colour if shape is None else shape
    return Style(colours[colour % len(colours)], _MARKERS[shape % len(_MARKERS)], _DASHES[shape % len(_DASHES)])
