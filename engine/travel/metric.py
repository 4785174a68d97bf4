"""How far apart places are, in a scenario's unit of distance.

A distance goes by road, or is `circuity` times the straight line: the great circle on the globe, or
the Euclidean distance on a plane. A *position* is (lon, lat) or (x, y). Solvers that move sites
freely work with *points* of three coordinates, on the unit sphere or at (x, y, 0), and with the
*separation* of two points, which is an angle on the sphere and a straight line on the plane.
"""

import threading
from typing import NamedTuple

import numpy as np

from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import goes_by_road
from depotwise.engine.travel.sources import roads_of
from depotwise.maps.arrays import Floats
from depotwise.maps.distances import (
    EARTH_RADIUS_KM,
    KM_PER_UNIT,
    euclidean,
    great_circle_km,
    on_unit_sphere,
)

# A matrix is filled in blocks of this many cells, whose temporary arrays stay in the cache.
CELLS_AT_ONCE = 100_000


class MapTrips(NamedTuple):
    """Origins by destinations. A time is NaN unless the map gives it, and may be read-only."""

    distance: Floats
    time: Floats


class Metric:
    """A scenario's way of measuring.

    A distance is NaN where either place has no position, or where no road joins them. `trips` and
    `matrix` go by road if the scenario does. All else is about straight lines.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.is_geographic = scenario.is_geographic
        self.goes_by_road = goes_by_road(scenario)
        self.circuity: float = 1.0 if self.goes_by_road else scenario.setting("circuity")
        self._scenario = scenario
        self._km_per_unit = 1.0
        if self.is_geographic:
            self._km_per_unit = KM_PER_UNIT[scenario.setting("distance_unit")]

    @property
    def scale(self) -> float:
        """The distance between two points whose separation is 1."""
        radius = EARTH_RADIUS_KM / self._km_per_unit if self.is_geographic else 1.0
        return radius * self.circuity

    def between(self, start: Floats, end: Floats) -> Floats:
        """The straight distances between positions. The arguments broadcast."""
        straight_line = great_circle_km if self.is_geographic else euclidean
        return self.circuity / self._km_per_unit * straight_line(start, end)

    def trips(
        self, origins: Floats, destinations: Floats, stop: threading.Event | None = None
    ) -> MapTrips:
        """The trip from every origin to every destination."""
        if not self.goes_by_road:
            return self.straight_trips(origins, destinations)
        km, minutes = roads_of(self._scenario).table(origins, destinations, stop)
        km /= self._km_per_unit
        return MapTrips(km, minutes)

    def matrix(self, origins: Floats, destinations: Floats) -> Floats:
        """The distance from every origin to every destination."""
        return self.trips(origins, destinations).distance

    def straight_trips(self, origins: Floats, destinations: Floats) -> MapTrips:
        """As `trips`, but in straight lines."""
        distances = np.empty((len(origins), len(destinations)))
        width = max(1, CELLS_AT_ONCE // max(1, len(origins)))
        for first in range(0, len(destinations), width):
            block = slice(first, first + width)
            distances[:, block] = self.between(origins[:, None], destinations[None, block])
        return MapTrips(distances, np.broadcast_to(np.nan, distances.shape))

    def points(self, positions: Floats) -> Floats:
        """The points at these positions."""
        if self.is_geographic:
            return on_unit_sphere(positions)
        return np.column_stack([positions, np.zeros(len(positions))])

    def positions(self, points: Floats) -> Floats:
        """The positions of these points."""
        x, y, z = points.T
        if self.is_geographic:
            return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
        return np.column_stack([x, y])


def separation(start: Floats, end: Floats, is_geographic: bool) -> Floats:
    """The separation of points. The arguments broadcast."""
    chord = euclidean(start, end)
    return 2 * np.arcsin(np.minimum(chord / 2, 1)) if is_geographic else chord
