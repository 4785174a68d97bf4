"""The offline basemap: land, water and borders as projected paths."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from depotwise.maps.arrays import Flags, Floats, Ints
from depotwise.maps.projection import project
from depotwise.resources import ROOT

# The resource files hold whole numbers of these units: about 11 m.
UNITS_PER_DEGREE = 10_000

SCALES = ("110m", "50m", "10m")
BATCH = 8000  # points

Box = tuple[float, float, float, float]  # left, bottom, right, top


@dataclass(frozen=True)
class Layer:
    """Paths laid end to end: path `n` is `points[starts[n]:starts[n + 1]]`."""

    points: Floats
    starts: Ints
    low: Floats
    high: Floats

    def _touching(self, box: Box, larger_than: float) -> Ints:
        left, bottom = self.low.T
        right, top = self.high.T
        touches = (right >= box[0]) & (top >= box[1]) & (left <= box[2]) & (bottom <= box[3])
        return np.flatnonzero(touches & (np.maximum(right - left, top - bottom) > larger_than))

    def touching(self, box: Box) -> Iterator[Floats]:
        return (
            self.points[self.starts[index] : self.starts[index + 1]]
            for index in self._touching(box, 0)
        )

    def visible(self, box: Box, pixel: float) -> Iterator[tuple[Floats, Flags]]:
        """The paths that touch `box`, without the detail that lies outside it or within one
        `pixel`.

        They come in batches, laid end to end, with a flag on the last point of each.
        """
        paths = self._touching(box, pixel)
        sizes = self.starts[paths + 1] - self.starts[paths]
        cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // BATCH)) + 1
        for some, counts in (
            zip(np.split(paths, cuts), np.split(sizes, cuts), strict=True) if len(paths) else ()
        ):
            ends = np.cumsum(counts)
            points = self.points.take(
                np.arange(ends[-1]) + np.repeat(self.starts[some + 1] - ends, counts), axis=0
            )
            is_last = np.zeros(len(points), bool)
            is_last[ends - 1] = True
            kept = np.flatnonzero(telling(points, box, pixel) | is_last | np.roll(is_last, 1))
            yield points.take(kept, axis=0), is_last[kept]


def telling(path: Floats, box: Box, pixel: float) -> Flags:
    """The points of a path that make a difference to how it looks in the box."""
    # Outside the box, each of the eight regions around it counts as a single cell. A chord between
    # two points of one region stays in that region, so what is drawn inside the box is unchanged.
    x, y = path.T
    region = 3 * ((x > box[2]).view(np.int8) - (x < box[0])) + (
        (y > box[3]).view(np.int8) - (y < box[1])
    )
    outside = region != 0
    across = np.floor(x / pixel)
    up = np.floor(y / pixel)
    moved = (region[1:] != region[:-1]) | (
        ~outside[1:] & ((across[1:] != across[:-1]) | (up[1:] != up[:-1]))
    )
    keep = np.ones(len(path), bool)
    keep[1:-1] = moved[:-1] | (moved[1:] & outside[1:-1])
    return keep


def scale_for(pixel: float) -> str:
    """The coarsest source scale that looks smooth when a pixel spans `pixel` degrees."""
    return "110m" if pixel > 0.2 else "50m" if pixel > 0.025 else "10m"


@cache
def layer(name: str) -> Layer:
    """`lakes`, `rivers`, `states`; or `land`, `coast` or `borders` with a scale, as in
    `land_50m`.
    """
    with np.load(ROOT / "geography" / "basemap.npz") as archive:
        points = project(np.cumsum(archive[f"{name}_steps"], axis=1).T / UNITS_PER_DEGREE)
        starts = archive[f"{name}_starts"]
    low = np.minimum.reduceat(points, starts[:-1])
    high = np.maximum.reduceat(points, starts[:-1])
    return Layer(points, starts, low, high)
