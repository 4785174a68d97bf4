"""Land and water, by the basemap."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from depotwise.maps import basemap
from depotwise.maps.arrays import Flags, Floats
from depotwise.maps.projection import WORLD_WIDTH, project, unproject


def _areas(name: str, box: basemap.Box) -> Iterator[Any]:
    """Those of a layer of the basemap that touch a box of (lon, lat), in the box's copy of the
    world.
    """
    (left, bottom), (right, top) = project(np.reshape(box, (2, 2)))
    for turn in (-WORLD_WIDTH, 0, WORLD_WIDTH):
        for path in basemap.layer(name).touching((left - turn, bottom, right - turn, top)):
            if len(path) > 3:
                yield shapely.Polygon(unproject(path) + np.array([turn, 0]))


def on_land(positions: Floats) -> Flags:
    """To within the few kilometres of the basemap."""
    if not len(positions):
        return np.zeros(0, bool)
    box = (*positions.min(axis=0), *positions.max(axis=0))
    on = {name: np.zeros(len(positions), bool) for name in ("land_10m", "lakes")}
    for name, flags in on.items():
        for area in _areas(name, box):
            flags |= shapely.intersects_xy(area, positions)
    return on["land_10m"] & ~on["lakes"]


def land_within(box: basemap.Box) -> Any:
    """Where `on_land` holds."""
    frame = shapely.box(*box).buffer(0.01, join_style="mitre")
    land, lakes = (
        [
            shapely.make_valid(area, method="structure").intersection(frame)
            for area in _areas(name, box)
        ]
        for name in ("land_10m", "lakes")
    )
    return shapely.union_all(land).difference(shapely.union_all(lakes))
