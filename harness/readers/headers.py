"""What a column's title says that it holds."""

import re
from functools import cache

from harness.readers.options import ReadOptions

PARTS = " / "  # joins the parts of a title that takes several rows
# A usual title makes a column's role certain. With one of the others, such as "location", that role is a guess.
_USUAL = {
    "set": "set subset column col site facility candidate sensor",
    "element": "element row point demandpoint tract customer client requirement zone respondent response",
}
_TITLES = {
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
# These only break ties, or say that a column is none of the sets.
_HINTS = {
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


def _stems(title: str) -> set[str]:
    if PARTS in title:
        return _stems(title.partition(PARTS)[0])
    word = re.sub(r"[\s_.-]+", "", re.sub(r"[(\[].*", "", title.casefold()))
    return {word, word.removesuffix("s"), re.sub(r"(id|name|code|km|m|deg|dd|wgs84)$", "", word)}


def is_usual_header(title: str, role: str) -> bool:
    return bool(_stems(title) & set(_USUAL[role].split()))


@cache
def role_of(title: str) -> str | None:
    """What a title such as "Site ID", "DestinationName" or "distance (km)" says that its column holds."""
    stems = _stems(title)
    return next((role for role, titles in _TITLES.items() if stems & set(titles.split())), None)


def hints_at(title: str, hint: str) -> bool:
    stems = (
        _stems(title) | {re.sub(r"[\W\d_]+", "", title.casefold())} if hint in ("amount", "summary") else _stems(title)
    )
    words = set(re.findall("[a-z]+", title.casefold())) if hint in ("span", "amount", "flag") else set()
    if hint == "code":  # the last word, also of userId
        words = {word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", title)[-1:]}
    return bool((stems | words | {word.removesuffix("s") for word in words}) & set(_HINTS[hint].split()))


def are_numbered_alike(first: str, second: str) -> bool:
    """As `id_1` and `id_2`, or `UserA` and `UserB`."""
    return len(first) > 2 and first[:-1] == second[:-1] and (first[-1] + second[-1]).lower() in ("01", "12", "ab")


def is_total(name: str) -> bool:
    return bool(re.search(r"(?i)^\W*(all|sum|summe|gesamt|insgesamt|overall)\W*$|\b(sub|grand)?tota+l[es]?\b", name))


def is_known_header(row: list[str], options: ReadOptions) -> bool:
    named = (
        options.set_column,
        options.element_column,
        options.distance_column,
        options.weights,
        options.weight_column,
    )
    folded = {name.casefold() for name in (*named, options.x_column, options.y_column) if name and not name.isdecimal()}
    known = {cell.casefold() if cell.casefold() in folded else role_of(cell) for cell in row} - {None}
    known -= {"x", "y"} if options.radius is None or not {"x", "y"} <= known else set()
    return options.header != "no" and len(known) >= 2


def position_of(titles: list[str], name: str) -> int | None:
    """A column by its title in any letter case, or by its number from 1."""
    wanted = name.strip().casefold()
    for same in (name.__eq__, lambda title: title.casefold() == wanted):
        if found := [i for i, title in enumerate(titles) if same(title)]:
            return found[0]
    by_part = [i for i, title in enumerate(titles) if wanted in title.casefold().split(PARTS)]
    if len(by_part) == 1 and not name.isdecimal():
        return by_part[0]
    return int(name) - 1 if name.isdecimal() and len(name) < 9 and 0 < int(name) <= len(titles) else None
