"""The world's towns, from GeoNames."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from depotwise.maps.arrays import Array, Floats, Ints
from depotwise.maps.basemap import UNITS_PER_DEGREE, Box
from depotwise.maps.projection import project
from depotwise.resources import ROOT


@dataclass(frozen=True)
class Gazetteer:
    """Towns in falling order of population. Names stay encoded until asked for, which loads faster."""

    positions: Floats
    population: Ints
    country: Array
    region: Array
    encoded_names: bytes
    name_starts: Ints

    def name(self, town: int) -> str:
        return self.encoded_names[self.name_starts[town] : self.name_starts[town + 1] - 1].decode()

    @cached_property
    def projected(self) -> Floats:
        return np.asfortranarray(project(self.positions))

    def largest_within(self, box: Box, count: int) -> Ints:
        """The most populous towns in a box of map coordinates."""
        x, y = self.projected.T
        return np.flatnonzero((x >= box[0]) & (y >= box[1]) & (x <= box[2]) & (y <= box[3]))[:count]


@cache
def towns() -> Gazetteer:
    with np.load(ROOT / "geography" / "towns.npz") as archive:
        names = archive["names"]
        return Gazetteer(
            positions=np.column_stack([archive["lon"], archive["lat"]]) / UNITS_PER_DEGREE,
            population=archive["population"],
            country=archive["country"],
            region=archive["region"],
            encoded_names=names.tobytes(),
            name_starts=np.concatenate([[0], np.flatnonzero(names == ord("\n")) + 1]),
        )
