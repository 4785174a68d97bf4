"""Finds routes and service areas in map coordinates, and remembers them."""

import threading
from functools import lru_cache

import numpy as np
import shapely

from depotwise.engine.travel.roads.network import RoadNetwork
from depotwise.maps.arrays import Floats
from depotwise.maps.projection import WORLD_WIDTH, nearest_copy, project, unproject

# Routes are forgotten when they have this many points in all, which take 80 MB.
MOST_POINTS = 5_000_000
MOST_AREAS = 1000
# Routes are asked for so many at a time, so that a search which is stopped loses little.
ROUTES_AT_ONCE = 1000


def _positions(points: Floats) -> Floats:
    positions = unproject(points)
    positions[..., 0] = nearest_copy(positions[..., 0], 0)
    return positions


def _from_end_to_end(positions: Floats | None, ends: Floats) -> Floats:
    """A route on the map, joined to its two sites, and unbroken at the date line."""
    road = np.empty((0, 2)) if positions is None else project(positions)
    points = np.vstack([ends[:2], road, ends[2:]])
    points[:, 0] = np.unwrap(points[:, 0], period=WORLD_WIDTH)
    return points


class Atlas:
    """The routes and areas of one road network. Several threads may use it at once."""

    def __init__(self, network: RoadNetwork) -> None:
        self.network = network
        self._routes: dict[bytes, Floats] = {}
        self._point_count = 0
        self.area = lru_cache(MOST_AREAS)(self._area)

    def routes(self, ends: Floats, stop: threading.Event) -> list[Floats]:
        """A row of `ends` is x, y, x, y. A pair that no road joins gets a straight line."""
        if self._point_count > MOST_POINTS:
            self._routes = {}
            self._point_count = 0
        known = self._routes
        keys = [pair.tobytes() for pair in ends]
        missing = np.flatnonzero([key not in known for key in keys])
        # Routes from one site share their search, so they are asked for together.
        missing = missing[np.lexsort(ends[missing, :2].T)]
        for first in range(0, len(missing), ROUTES_AT_ONCE):
            rows = missing[first : first + ROUTES_AT_ONCE]
            origins = _positions(ends[rows, :2])
            found = self.network.routes(origins, _positions(ends[rows, 2:]), stop)
            for row, positions in zip(rows, found, strict=True):
                known[keys[row]] = _from_end_to_end(positions, ends[row])
                self._point_count += len(known[keys[row]])
        return [known[key] for key in keys]

    def _area(self, x: float, y: float, km: float | None, minutes: float | None) -> list[Floats]:
        """The rings, holes included, of all that is within both limits of a point."""
        parts = shapely.get_parts(self.network.reach(_positions(np.array([x, y])), km, minutes))
        rings = [project(shapely.get_coordinates(ring)) for ring in shapely.get_rings(parts)]
        for ring in rings:
            ring[:, 0] = nearest_copy(ring[:, 0], x)
        return rings


@lru_cache(maxsize=1)
def atlas_of(network: RoadNetwork) -> Atlas:
    """That of the network which was last asked for is kept."""
    return Atlas(network)
