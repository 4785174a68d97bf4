"""The index of names: of towns, of countries and regions, and of US ZIP codes."""

import json
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from depotwise.maps.arrays import Floats, Ints
from depotwise.maps.basemap import UNITS_PER_DEGREE
from depotwise.maps.names import fold_place
from depotwise.resources import ROOT

# The USA, and the territories that its ZIP codes serve.
ZIP_COUNTRIES = ("US", "PR", "VI", "GU", "AS", "MP", "FM", "MH", "PW")


class Match(NamedTuple):
    """A place that a text may name."""

    label: str
    lat: float
    lon: float
    population: int
    country: str


@dataclass(frozen=True)
class PlaceIndex:
    """What the resource file holds."""

    names: list[str]  # folded and sorted, with a town's other names among them
    towns: Ints
    areas: dict[str, list[str]]  # a folded name to countries ("DE") and regions ("DE.02")
    labels: dict[str, str]
    zip_codes: Ints
    zip_positions: Floats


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
            zip_codes=archive["zip_codes"],
            zip_positions=archive["zip_positions"].T / UNITS_PER_DEGREE,
        )


def areas_named(text: str) -> list[str]:
    """The countries and regions that have this name or code."""
    return place_index().areas.get(fold_place(text), [])


def has_zip_codes(area: str) -> bool:
    """Whether a country or region is served by the US post."""
    return area.partition(".")[0] in ZIP_COUNTRIES


def is_foreign_country(text: str) -> bool:
    """Whether it names a country without ZIP codes. It may name a US state too, as DE does."""
    return any("." not in area and not has_zip_codes(area) for area in areas_named(text))


def is_american(text: str) -> bool:
    """Whether it may name the USA, or one of its states or territories."""
    return any(map(has_zip_codes, areas_named(text)))
