"""The offline basemap: land, water and borders as projected paths."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from depotwise.maps.arrays import Floats, Ints
from depotwise.maps.projection import project
from depotwise.resources import ROOT

# The resource files hold whole numbers of these units: about 11 m.
UNITS_PER_DEGREE = 10_000

SCALES = ("110m", "50m", "10m")

Box = tuple[float, float, float, float]  # left, bottom, right, top


@dataclass(frozen=True)
class Layer:
    """Paths laid end to end: path `n` is `points[starts[n]:starts[n + 1]]`."""

    points: Floats
    starts: Ints
    low: Floats
    high: Floats

    def touching(self, box: Box, larger_than: float = 0) -> Iterator[Floats]:
        touches = (self.high >= box[:2]).all(axis=1) & (self.low <= box[2:]).all(axis=1)
        for index in np.flatnonzero(touches & ((self.high - self.low).max(axis=1) > larger_than)):
            yield self.points[self.starts[index] : self.starts[index + 1]]

    def visible(self, box: Box, pixel: float) -> Iterator[Floats]:
        """The paths that touch `box`, without the detail that lies outside it or within one `pixel`."""
        return (thinned(path, box, pixel) for path in self.touching(box, pixel))


def thinned(path: Floats, box: Box, pixel: float) -> Floats:
    if len(path) < 50:
        return path
    # Outside the box, each of the eight regions around it counts as a single cell. A chord between
    # two points of one region stays in that region, so what is drawn inside the box is unchanged.
    side = (path > box[2:]).astype(np.int8) - (path < box[:2])
    outside = (side[:, 0] | side[:, 1]) != 0
    cell = np.where(outside[:, None], side + 0.5, np.floor(path / pixel))
    moved = (cell[1:, 0] != cell[:-1, 0]) | (cell[1:, 1] != cell[:-1, 1])
    keep = np.ones(len(path), bool)
    keep[1:-1] = moved[:-1] | (moved[1:] & outside[1:-1])
    return path[keep]


def scale_for(pixel: float) -> str:
    """The coarsest source scale that looks smooth when a pixel spans `pixel` degrees."""
    return "110m" if pixel > 0.2 else "50m" if pixel > 0.025 else "10m"


@cache
def layer(name: str) -> Layer:
    """`lakes`, `rivers`, `states`; or `land`, `coast` or `borders` with a scale, as in `land_50m`."""
    with np.load(ROOT / "geography" / "basemap.npz") as archive:
        points = project(np.cumsum(archive[f"{name}_steps"], axis=1).T / UNITS_PER_DEGREE)
        starts = archive[f"{name}_starts"]
    low, high = np.minimum.reduceat(points, starts[:-1]), np.maximum.reduceat(points, starts[:-1])
    return Layer(points, starts, low, high)
