"""Where the world's postcodes lie, and the areas that their first digits name."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from depotwise.maps.arrays import Array, Floats
from depotwise.maps.basemap import UNITS_PER_DEGREE
from depotwise.maps.distances import EARTH_RADIUS_KM, on_unit_sphere
from depotwise.maps.gazetteer import towns
from depotwise.maps.place_index import Match, country_name
from depotwise.maps.postcode_forms import (
    COUNTRIES,
    MASKED,
    compact,
    known_part,
    postal_system,
    with_lost_zeros,
)
from depotwise.resources import ROOT

# A code may be in a region if one of the region's towns is this near.
REACH_KM = 100
# In these countries and regions, towns may be much further apart.
THINLY_SETTLED = ("US.AK", "AU", "CA", "RU")
THINLY_SETTLED_REACH_KM = 1000
# Here GeoNames lists the first code of each municipality. The codes that follow it belong to that
# municipality or to one nearby, as long as they share this many digits with it.
SHARED_DIGITS = {"BR": 1, "CL": 3, "CN": 3}
# Portugal's codes are often given without their last three digits.
PORTUGUESE_DISTRICT_DIGITS = 4


class PostcodeTable(NamedTuple):
    """The codes of one postal system."""

    codes: Array  # compact, as bytes, and sorted
    positions: Floats  # (lon, lat)


@cache
def _table(country: str) -> PostcodeTable:
    """It is read on first use. packaging/build_postcodes.py describes how it is packed."""
    with np.load(ROOT / "geography" / "postcodes.npz") as archive:
        characters = np.ascontiguousarray(archive[f"{country}_codes"].T)
        step_bytes = np.ascontiguousarray(archive[f"{country}_steps"].T)
    codes = characters.view(f"S{characters.shape[1]}")[:, 0]
    positions = np.cumsum(step_bytes.view("<i4"), axis=0) / UNITS_PER_DEGREE
    return PostcodeTable(codes, positions)


def place_of(country: str, code: str) -> Match | None:
    """Where a code in capitals lies, if the country has it. Lost leading zeros are restored."""
    if country not in COUNTRIES:
        return None
    code = compact(code)
    masked = MASKED.fullmatch(code)
    if masked and not known_part(country, code):  # In the Dutch 1012XX the letters are no mask.
        return _area(country, masked[1])
    code = with_lost_zeros(country, code)
    known = known_part(country, code)
    if not known:
        return None
    if country == "PT" and len(known) == PORTUGUESE_DISTRICT_DIGITS:
        return _area(country, known)
    if country == "GB" and code.isalpha():  # LS stands for LS1 to LS99, and L not for those.
        return _middle(country, f"{code}0", f"{code}9Z", code)
    table = _table(country)
    row = int(table.codes.searchsorted(known.encode(), side="right")) - 1
    listed = table.codes[row].decode() if row >= 0 else ""
    if listed != known:
        return _enclosing_place(country, known, listed, row)
    lon, lat = table.positions[row].tolist()
    # The last four digits of a ZIP+4 code add little, so it counts as exact.
    extent = "district" if known != code and country != "US" else "code"
    if country in SHARED_DIGITS or (country == "CA" and known[1] == "0"):  # 0 marks the countryside
        extent = "area"
    return Match(f"{known}, {country_name(country)}", lat, lon, 0, country, extent)


def _enclosing_place(country: str, code: str, previous: str, row: int) -> Match | None:
    """For a code that is not listed. `previous` is the listed one before it, in this row."""
    if country in SHARED_DIGITS and previous.startswith(code[: SHARED_DIGITS[country]]):
        lon, lat = _table(country).positions[row].tolist()
        return Match(f"{previous}, {country_name(country)}", lat, lon, 0, country, "area")
    if country == "PT":
        return _area(country, code[:PORTUGUESE_DISTRICT_DIGITS])
    if country == "GB" and code[-1].isalpha():  # London's EC1A is a part of EC1.
        district = place_of(country, code[:-1])
        return district._replace(extent="district") if district else None
    return None


def _area(country: str, prefix: str) -> Match | None:
    """The middle of the codes that begin so."""
    missing = _table(country).codes.itemsize - len(prefix)
    if missing <= 0:
        return place_of(country, prefix) if missing == 0 else None
    return _middle(country, prefix, prefix + "Z" * missing, prefix + "x" * missing)


@lru_cache(maxsize=4096)
def _middle(country: str, lowest: str, highest: str, name: str) -> Match | None:
    """The median position of a range of codes."""
    table = _table(country)
    first = table.codes.searchsorted(lowest.encode())
    last = table.codes.searchsorted(highest.encode(), side="right")
    if first == last:
        return None
    lon, lat = np.median(table.positions[first:last], axis=0).tolist()
    return Match(f"{name}, {country_name(country)}", lat, lon, 0, country, "area")


@cache
def _towns_in(area: str) -> Floats:
    country, _, region = area.partition(".")
    is_inside = towns().country == country.encode()
    if region:
        is_inside &= towns().region == region.encode()
    return on_unit_sphere(towns().positions[is_inside])


def lies_in(place: Match, area: str) -> bool:
    """Whether a postcode's place is in this country or region, or at its border."""
    if postal_system(area) != place.country:
        return False
    if area == place.country:
        return True
    point = on_unit_sphere(np.array([place.lon, place.lat]))
    nearest = (_towns_in(area) @ point).max(initial=-1)
    reach_km = THINLY_SETTLED_REACH_KM if area.startswith(THINLY_SETTLED) else REACH_KM
    return bool(nearest >= np.cos(reach_km / EARTH_RADIUS_KM))
