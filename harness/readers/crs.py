"""The coordinate reference system that a GeoJSON file names, as far as a radius depends on it."""

import json
import re
from typing import Any

# EPSG numbers most systems in degrees from 4001 to 4999. These are later ones in wide use.
_LATER_IN_DEGREES = {3824, 3906, 5340, 5360, 6318, 6365, 6668, 6706, 6783, 7683, 7844, 8252, 9057, 9755}
_MERCATOR = {3857, 3785, 3395, 900913, 102100, 102113}
MERCATOR_RADIUS = 6_378_137  # metres


def code_of(crs: Any) -> int | None:
    """Without a system, GeoJSON is in WGS 84."""
    name = json.dumps(crs or "CRS84")
    if re.search(r"CRS:?(84|83|27)", name):
        return 4326
    return int(numbers[-1]) if (numbers := re.findall(r"\d{4,6}", name)) else None


def may_be_in_degrees(crs: Any) -> bool:
    code = code_of(crs) or 0
    return 4000 < code < 5000 or code in _LATER_IN_DEGREES


def is_mercator(crs: Any) -> bool:
    return code_of(crs) in _MERCATOR
