"""What a column's header says about its content.

Each table below lists words, separated by spaces, that are compared with the stems of a header.
"""

import re
from functools import cache

from harness.readers.options import ReadOptions

HEADER_JOINER = " / "  # joins the parts of a header that takes several rows

# A usual header makes a column's role certain. With any other header, such as "location", the role is a guess.
_USUAL_HEADERS = {
    "set": "set subset column col site facility candidate sensor",
    "element": "element row point demandpoint tract customer client requirement zone respondent response",
}
_HEADERS_OF_ROLE = {
    "set": "set subset column col site facility candidate store sensor test document doc origin "
    "source location station",
    "element": "element item row point demandpoint destination dest target tract customer client "
    "requirement topic zone",
    "distance": "distance dist traveltime",
    "weight": "weight",
    "x": "x lon lng long longitude easting xcoord xcoordinate coordx pointx centroidx intptlon intptlong"
    " longitud longitudine länge laenge längengrad lengtegraad",
    "y": "y lat latitude northing ycoord ycoordinate coordy pointy centroidy intptlat latitud latitudine breite"
    " breitengrad breedtegraad",
}
# Hints are weaker than roles. They only break ties, or say that a column is not one of the sets.
_WORDS_OF_HINT = {
    "person": "respondent resp response participant person subject panelist caseid user timestamp email household",
    "start": "origin source src from start fromnode node1 u input",
    "end": "destination dest target dst to end tonode node2 v",
    "id": "id fid objectid oid gid index idx no nr number unnamed:0",
    "code": "id no nr num number code key transaction invoice order basket receipt member user sku entrez",
    "group": "pathway term geneset",
    "span": "time duration minute min second sec hour km kilometre kilometer metre meter mile length cost totalcost",
    "flag": "covered cover coverage iscovered reachable reach reached inrange within hit present member selected flag",
    "amount": "wgt wt wght weighting sampleweight surveyweight finalweight demand population pop people resident",
    "price": "cost price",
    "about": "complete completed finished consent valid status progress eligible qualified screened sex gender male "
    "female age wave const constant intercept count",
    "summary": "total sum grandtotal subtotal all overall gesamt summe totaal totale average mean avg median min max "
    "minimum maximum nearest",
}


def _stems(header: str) -> set[str]:
    """Return the forms of a header to look up: as it is, without a plural s, and without a suffix such as "id".

    Letter case, separators and anything from a bracket on are ignored, so "Site_ID (new)" gives "siteid" and "site".
    Of a header that takes several rows, only the top row counts.
    """
    top_row = header.partition(HEADER_JOINER)[0]
    before_bracket = re.sub(r"[(\[].*", "", top_row.casefold())
    word = re.sub(r"[\s_.-]+", "", before_bracket)
    return {word, word.removesuffix("s"), re.sub(r"(id|name|code|km|m|deg|dd|wgs84)$", "", word)}


def is_usual_header(header: str, role: str) -> bool:
    """Return whether the header makes it certain that its column has the role, which is "set" or "element"."""
    return not _stems(header).isdisjoint(_USUAL_HEADERS[role].split())


@cache
def role_of(header: str) -> str | None:
    """Return the role that a header such as "Site ID" or "distance (km)" suggests for its column, or None.

    The roles are "set", "element", "distance", "weight", "x" and "y".
    """
    stems = _stems(header)
    return next((role for role, headers in _HEADERS_OF_ROLE.items() if not stems.isdisjoint(headers.split())), None)


def hints_at(header: str, hint: str) -> bool:
    """Return whether the header has a word of this kind, such as "price". `hint` is a key of `_WORDS_OF_HINT`."""
    forms = _stems(header)
    if hint in ("amount", "summary"):  # only the letters, so that "pop2020" matches
        forms.add(re.sub(r"[\W\d_]+", "", header.casefold()))
    words = []
    if hint in ("span", "amount", "flag"):  # any word of the header
        words = re.findall("[a-z]+", header.casefold())
    elif hint == "code":  # the last word, also in camel case such as "userId"
        words = [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", header)[-1:]]
    forms.update(words, (word.removesuffix("s") for word in words))
    return not forms.isdisjoint(_WORDS_OF_HINT[hint].split())


def are_numbered_alike(first: str, second: str) -> bool:
    """Return whether two headers differ only by a final count, as `id_1` and `id_2` or `UserA` and `UserB` do."""
    return len(first) > 2 and first[:-1] == second[:-1] and (first[-1] + second[-1]).lower() in ("01", "12", "ab")


def is_total(name: str) -> bool:
    """Return whether the name of a row or column calls it a total, as "Sum" or "Grand total" does."""
    return bool(re.search(r"(?i)^\W*(all|sum|summe|gesamt|insgesamt|overall)\W*$|\b(sub|grand)?tota+l[es]?\b", name))


def is_known_header(row: list[str], options: ReadOptions) -> bool:
    """Return whether the row is a header, because it names at least two roles or columns that the options mention."""
    if options.header == "no":
        return False
    column_options = (
        options.set_column,
        options.element_column,
        options.distance_column,
        options.weights,
        options.weight_column,
        options.x_column,
        options.y_column,
    )
    requested = {name.casefold() for name in column_options if name and not name.isdecimal()}
    recognised = {cell.casefold() if cell.casefold() in requested else role_of(cell) for cell in row} - {None}
    has_coordinates = options.radius is not None and {"x", "y"} <= recognised
    if not has_coordinates:  # x and y are also common as names and as marks
        recognised -= {"x", "y"}
    return len(recognised) >= 2


def position_of(headers: list[str], name: str) -> int | None:
    """Return the index of the column or sheet that the user means by `name`, or None if there is none.

    In order of preference, `name` is a header exactly, a header in another letter case, one row of a header that takes
    several rows, or a number counted from 1.
    """
    if name in headers:
        return headers.index(name)
    folded_name = name.strip().casefold()
    folded_headers = [header.casefold() for header in headers]
    if folded_name in folded_headers:
        return folded_headers.index(folded_name)
    if name.isdecimal():
        is_in_range = len(name) < 9 and 0 < int(name) <= len(headers)
        return int(name) - 1 if is_in_range else None
    partial_matches = [i for i, header in enumerate(folded_headers) if folded_name in header.split(HEADER_JOINER)]
    return partial_matches[0] if len(partial_matches) == 1 else None
