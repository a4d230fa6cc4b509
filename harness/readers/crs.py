"""The coordinate reference system (CRS) that a GeoJSON file names, as far as the meaning of a radius depends on it.

Each function takes the file's `crs` member, or None if it has none.
"""

import json
import re
from typing import Any

MAX_LONGITUDE = 360  # some files count from 0 to 360 rather than from -180 to 180
MAX_LATITUDE = 90
MERCATOR_RADIUS = 6_378_137  # metres

_WGS_84 = 4326
# EPSG numbers most systems in degrees from 4001 to 4999. These are later ones in wide use.
_LATER_CODES_IN_DEGREES = {3824, 3906, 5340, 5360, 6318, 6365, 6668, 6706, 6783, 7683, 7844, 8252, 9057, 9755}
_MERCATOR_CODES = {3857, 3785, 3395, 900913, 102100, 102113}


def epsg_code(crs: Any) -> int | None:
    """Return the system's EPSG code, or None if its name has none. GeoJSON that names no system is in WGS 84."""
    name = json.dumps(crs or "CRS84")
    if re.search(r"CRS:?(84|83|27)", name):
        return _WGS_84
    numbers = re.findall(r"\d{4,6}", name)
    return int(numbers[-1]) if numbers else None


def may_be_in_degrees(crs: Any) -> bool:
    """Return whether the system's code is among those that usually mean longitude and latitude."""
    code = epsg_code(crs)
    return code is not None and (4000 < code < 5000 or code in _LATER_CODES_IN_DEGREES)


def is_mercator(crs: Any) -> bool:
    """Return whether the system is a Mercator projection, whose unit is a metre only at the equator."""
    return epsg_code(crs) in _MERCATOR_CODES
