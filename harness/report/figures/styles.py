"""The colours, markers and dashes that tell the series of a figure apart."""

import itertools
from collections.abc import Iterable

from harness.report.figures.specs import Style

# The colours are from the colour-blind-safe palettes of Okabe and Ito and of Paul Tol, without their yellows.
_RESERVABLE_COLOURS = ("#0072B2", "#E69F00", "#000000", "#56B4E9", "#D55E00", "#009E73", "#CC79A7", "#999999")
_COLOURS = (*_RESERVABLE_COLOURS, "#332288", "#999933", "#882255", "#44AA99", "#AA4499")
_MARKERS = "osD^vPX<>*hp"
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2))


def assign_styles(configurations: Iterable[str], reserved_indices: dict[str, int]) -> dict[str, Style]:
    """Return a different style for each configuration.

    `reserved_indices` gives some configurations one of the first eight styles, so that they look the same in every
    report. The others take first the colours that cannot be reserved, then the unused reservable ones, and then repeat
    colours with other markers.
    """
    free_indices = itertools.chain(
        range(len(_RESERVABLE_COLOURS), len(_COLOURS)),
        (index for index in range(len(_RESERVABLE_COLOURS)) if index not in reserved_indices.values()),
        itertools.count(len(_COLOURS)),
    )
    other_indices = {name: next(free_indices) for name in sorted(configurations) if name not in reserved_indices}
    return {name: style_at(index) for name, index in (reserved_indices | other_indices).items()}


def style_at(colour_index: int, shape_index: int | None = None) -> Style:
    """Return the style with this colour and this shape, which is the marker and the dashes.

    By default the shape has the same index as the colour. An index beyond the end of a palette wraps around.
    """
    if shape_index is None:
        shape_index = colour_index
    return Style(
        colour=_COLOURS[colour_index % len(_COLOURS)],
        marker=_MARKERS[shape_index % len(_MARKERS)],
        dashes=_DASHES[shape_index % len(_DASHES)],
    )
