"""Which part of the map is on screen."""

import math
from dataclasses import dataclass, replace

import numpy as np

from depotwise.maps.arrays import Floats, Ints
from depotwise.maps.basemap import Box
from depotwise.maps.distances import EARTH_RADIUS_KM
from depotwise.maps.projection import WORLD_WIDTH


@dataclass(frozen=True)
class Viewport:
    """The centre in map coordinates, the map length of one pixel, and the size in pixels.

    North is up.
    """

    x: float
    y: float
    pixel: float
    width: int
    height: int

    def box(self, margin: float = 0) -> Box:
        across = (self.width / 2 + margin) * self.pixel
        up = (self.height / 2 + margin) * self.pixel
        return self.x - across, self.y - up, self.x + across, self.y + up

    def to_screen(self, points: Floats) -> Floats:
        # By column, which numpy does several times faster than by row of two.
        places = np.empty(points.shape)
        places[..., 0] = (points[..., 0] - self.x) / self.pixel + self.width / 2
        places[..., 1] = (self.y - points[..., 1]) / self.pixel + self.height / 2
        return places

    def to_map(self, x: float, y: float) -> Floats:
        return np.array(
            [
                self.x + (x - self.width / 2) * self.pixel,
                self.y - (y - self.height / 2) * self.pixel,
            ]
        )

    def km_per_pixel(self, y: float) -> float:
        """On the globe, at this height of the map."""
        return (
            self.pixel * math.radians(EARTH_RADIUS_KM) / math.cosh(math.radians(min(abs(y), 180)))
        )

    def on_screen(self, points: Floats, globe: bool) -> tuple[Ints, Floats]:
        """The rows that show, and where. A row repeats if several copies of the world show it."""
        x, y = points.T
        rows = []
        places = []
        for copy in self.copies(globe):
            left, bottom, right, top = copy.box(margin=15)
            rows.append(np.flatnonzero((x > left) & (x < right) & (y > bottom) & (y < top)))
            places.append(copy.to_screen(points.take(rows[-1], axis=0)))
        return np.concatenate(rows), np.concatenate(places)

    def lines_on_screen(self, start: Floats, end: Floats, globe: bool) -> tuple[Ints, Floats]:
        """The lines that may show, and their ends as x, y, x, y."""
        west, south = np.minimum(start, end).T
        east, north = np.maximum(start, end).T
        rows = []
        ends = []
        for copy in self.copies(globe):
            left, bottom, right, top = copy.box()
            rows.append(
                np.flatnonzero((east > left) & (west < right) & (north > bottom) & (south < top))
            )
            ends.append(
                np.hstack([copy.to_screen(each.take(rows[-1], axis=0)) for each in (start, end)])
            )
        return np.concatenate(rows), np.concatenate(ends)

    def panned(self, right: float, down: float) -> "Viewport":
        """With the map dragged by so many pixels."""
        return replace(self, x=self.x - right * self.pixel, y=self.y + down * self.pixel)

    def zoomed(self, pixel: float, at_x: float, at_y: float) -> "Viewport":
        """At a new scale, with the place under a screen point staying there."""
        right = at_x - self.width / 2
        down = at_y - self.height / 2
        return replace(self.panned(-right, -down), pixel=pixel).panned(right, down)

    def copies(self, globe: bool) -> list["Viewport"]:
        """One viewport for each copy of the world that may show.

        Shapes can overhang a copy by half a world.
        """
        left, _, right, _ = self.box()
        turns = (
            range(math.floor(left / WORLD_WIDTH), math.ceil(right / WORLD_WIDTH) + 1)
            if globe
            else [0]
        )
        return [replace(self, x=self.x - turn * WORLD_WIDTH) for turn in turns]


# In pixels, across and up. They keep the outermost sites clear of the search box and of notes.
MARGINS = 120, 100


def fitting(points: Floats, width: int, height: int, least_span: float) -> Viewport:
    low = points.min(axis=0)
    high = points.max(axis=0)
    span = high - low if (high > low).any() else np.full(2, least_span)
    pixel = (span / (max(width - MARGINS[0], 40), max(height - MARGINS[1], 40))).max()
    return Viewport(
        float(low[0] + high[0]) / 2, float(low[1] + high[1]) / 2, float(pixel), width, height
    )


def round_step(at_most: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that does not exceed `at_most`."""
    power = 10.0 ** math.floor(math.log10(at_most))
    return max((factor * power for factor in (1, 2, 5) if factor * power <= at_most), default=power)
