"""The alternative readings that several of the detection modules propose."""

from harness.readers.columns import TableColumns
from harness.readers.readings import RADIUS_PLACEHOLDER, Reading

AS_SETS = Reading({"format": "sets"}, "if each line is a set")
AS_GRAPH = Reading({"format": "graph"}, "for edges")
AS_PAIRS = Reading({"format": "pairs"}, "for a set and an element")
AS_DISTANCES_OR_PLACES = (
    Reading({"radius": RADIUS_PLACEHOLDER, "format": "distances"}, "for distances"),
    Reading({"radius": RADIUS_PLACEHOLDER, "format": "places"}, "for coordinates"),
)
KEEP_TOTAL_ROW = Reading({"total_row": "no"}, "to keep it")


def reading_with_sides(columns: TableColumns, set_column: int, element_column: int) -> Reading:
    """Return the reading in which these two columns name the sets and the elements."""
    return Reading(
        {"set_column": columns.option_value(set_column), "element_column": columns.option_value(element_column)}
    )


def reading_with_axes(columns: TableColumns, x_column: int, y_column: int, meaning: str = "") -> Reading:
    """Return the reading in which these two columns hold the coordinates. `meaning` explains it to the user."""
    return Reading({"x_column": columns.option_value(x_column), "y_column": columns.option_value(y_column)}, meaning)
