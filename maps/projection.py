"""Web Mercator, in degrees of longitude on both axes, with north up."""

import numpy as np

from depotwise.maps.arrays import Floats

WORLD_WIDTH = 360.0
MAX_LATITUDE = 85.0511287798


def project(positions: Floats) -> Floats:
    """Map (lon, lat) rows to map coordinates. The poles go to the map's edge."""
    lat = np.radians(np.clip(positions[..., 1], -MAX_LATITUDE, MAX_LATITUDE))
    return np.stack([positions[..., 0], np.degrees(np.log(np.tan(lat / 2 + np.pi / 4)))], axis=-1)


def unproject(points: Floats) -> Floats:
    """The inverse of `project`. Longitudes stay in their copy of the world."""
    lat = np.degrees(np.arctan(np.sinh(np.radians(np.clip(points[..., 1], -180, 180)))))
    return np.stack([points[..., 0], lat], axis=-1)


def nearest_copy(x: Floats, centre: Floats | float) -> Floats:
    """The world repeats sideways: move each x by whole worlds to lie nearest to `centre`."""
    return x - WORLD_WIDTH * np.round((x - centre) / WORLD_WIDTH)


def central_meridian(longitudes: Floats) -> float:
    """The middle of the shortest span that holds all the longitudes, across the date line if need
    be.
    """
    if (west := longitudes.min()) + WORLD_WIDTH / 2 > (east := longitudes.max()):
        return float(west + east) / 2
    ordered = np.sort(longitudes % WORLD_WIDTH)
    gaps = np.diff(ordered, append=ordered[0] + WORLD_WIDTH)
    widest = int(np.argmax(gaps))
    return float((ordered[widest] + gaps[widest] / 2) % WORLD_WIDTH - WORLD_WIDTH / 2)
