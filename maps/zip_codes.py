"""US ZIP codes, and the areas that their first three digits name."""

import re
from functools import cache

import numpy as np

from depotwise.maps.arrays import Floats
from depotwise.maps.distances import EARTH_RADIUS_KM, on_unit_sphere
from depotwise.maps.gazetteer import towns
from depotwise.maps.place_index import Match, has_zip_codes, place_index

# Five digits, perhaps with four more, or three digits and a mask, as in 606xx. After "D-" or
# before "-100" they are another country's.
ZIP_CODE = re.compile(
    r"(?<!\w)(?<![A-Z]-)(?:(?P<code>\d{5})(?:[- ]?\d{4})?|(?P<prefix>\d{3})[xX*]{2})(?![\w-])",
    re.ASCII,
)
# A code may be in a state if one of the state's towns is this near. Alaska's are far apart.
REACH_KM = 100
ALASKAN_REACH_KM = 1000


def place_of(code: re.Match[str]) -> Match | None:
    """Where a match of `ZIP_CODE` lies, if there is such a code. For a prefix it is the middle."""
    index = place_index()
    lowest = int(code["code"] or f"{code['prefix']}00")
    highest = int(code["code"] or f"{code['prefix']}99")
    first, last = np.searchsorted(index.zip_codes, [lowest, highest + 1])
    if first == last:
        return None
    lon, lat = np.median(index.zip_positions[first:last], axis=0).tolist()
    return Match(f"ZIP {code['code'] or code['prefix'] + 'xx'}", lat, lon, 0, "US")


@cache
def _towns_in(area: str) -> Floats:
    country, _, region = area.partition(".")
    is_inside = towns().country == country.encode()
    if region:
        is_inside &= towns().region == region.encode()
    return on_unit_sphere(towns().positions[is_inside])


def lies_in(place: Match, area: str) -> bool:
    """Whether a ZIP code's place is in this country or state, or at its border."""
    if not has_zip_codes(area):
        return False
    if area == "US":
        return True
    point = on_unit_sphere(np.array([place.lon, place.lat]))
    nearest = (_towns_in(area) @ point).max(initial=-1)
    reach_km = ALASKAN_REACH_KM if area == "US.AK" else REACH_KM
    return bool(nearest >= np.cos(reach_km / EARTH_RADIUS_KM))
