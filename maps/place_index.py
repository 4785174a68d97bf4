"""The index of names: of towns, countries and regions."""

import json
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from depotwise.maps.arrays import Ints
from depotwise.maps.names import fold_place
from depotwise.maps.postcode_forms import postal_system
from depotwise.resources import ROOT

# ISO 3166 leaves this code free, and it is commonly used so.
UNKNOWN_COUNTRY = "ZZ"
# The signs on vehicles, which also stand before postcodes, as in D-10115.
VEHICLE_SIGNS = {
    "A": "AT",
    "B": "BE",
    "D": "DE",
    "E": "ES",
    "F": "FR",
    "FL": "LI",
    "H": "HU",
    "I": "IT",
    "L": "LU",
    "N": "NO",
    "P": "PT",
    "S": "SE",
    "SLO": "SI",
}


class Match(NamedTuple):
    """A place that a text may name."""

    label: str
    lat: float
    lon: float
    population: int
    country: str
    # For a postcode, what the position is the middle of: the "code" itself, the "district" that
    # its first part names, or a wider "area".
    extent: str = ""


@dataclass(frozen=True)
class PlaceIndex:
    """What the resource file holds."""

    names: list[str]  # folded and sorted, with a town's other names among them
    towns: Ints
    areas: dict[str, list[str]]  # a folded name to countries ("DE") and regions ("DE.02")
    labels: dict[str, str]


@cache
def place_index() -> PlaceIndex:
    """It is read on first use."""
    with np.load(ROOT / "geography" / "places.npz") as archive:
        areas = json.loads(archive["areas"].tobytes())
        return PlaceIndex(
            names=archive["names"].tobytes().decode().split("\n"),
            towns=archive["towns"],
            areas=areas["names"],
            labels=areas["labels"],
        )


@lru_cache(maxsize=4096)
def areas_named(text: str) -> list[str]:
    """The countries and regions that have this name or code."""
    return place_index().areas.get(fold_place(text), [])


def country_named(text: str) -> str:
    """The code of the country that a text is known to stand for, or "" if it names none.

    A region stands for its country, as England does.
    """
    areas = areas_named(text)
    countries = {area for area in areas if "." not in area}
    countries = countries or {area.partition(".")[0] for area in areas}
    only = countries.pop() if len(countries) == 1 else ""
    return VEHICLE_SIGNS.get(text.strip().upper(), only)


def country_name(country: str) -> str:
    """Its name in English."""
    return place_index().labels.get(country, country)


def has_zip_codes(area: str) -> bool:
    """Whether a country or region is served by the US post."""
    return postal_system(area) == "US"


def is_foreign_country(text: str) -> bool:
    """Whether it names a country without ZIP codes. It may name a US state too, as DE does."""
    return any("." not in area and not has_zip_codes(area) for area in areas_named(text))


def is_american(text: str) -> bool:
    """Whether it may name the USA, or one of its states or territories."""
    return any(map(has_zip_codes, areas_named(text)))
