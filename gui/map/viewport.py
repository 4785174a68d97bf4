"""Which part of the map is on screen."""

import math
from dataclasses import dataclass, replace

import numpy as np

from depotwise.maps.arrays import Floats
from depotwise.maps.basemap import Box
from depotwise.maps.projection import WORLD_WIDTH


@dataclass(frozen=True)
class Viewport:
    """The centre in map coordinates, the map length of one pixel, and the size in pixels. North is up."""

    x: float
    y: float
    pixel: float
    width: int
    height: int

    def box(self, margin: float = 0) -> Box:
        across, up = (self.width / 2 + margin) * self.pixel, (self.height / 2 + margin) * self.pixel
        return self.x - across, self.y - up, self.x + across, self.y + up

    def to_screen(self, points: Floats) -> Floats:
        return (points - (self.x, self.y)) / (self.pixel, -self.pixel) + (self.width / 2, self.height / 2)

    def panned(self, right: float, down: float) -> "Viewport":
        """With the map dragged by so many pixels."""
        return replace(self, x=self.x - right * self.pixel, y=self.y + down * self.pixel)

    def zoomed(self, pixel: float, at_x: float, at_y: float) -> "Viewport":
        """At a new scale, with the place under a screen point staying there."""
        right, down = at_x - self.width / 2, at_y - self.height / 2
        return replace(self.panned(-right, -down), pixel=pixel).panned(right, down)

    def copies(self, globe: bool) -> list["Viewport"]:
        """One viewport for each copy of the world that may show. Shapes can overhang a copy by half a world."""
        left, _, right, _ = self.box()
        turns = range(math.floor(left / WORLD_WIDTH), math.ceil(right / WORLD_WIDTH) + 1) if globe else [0]
        return [replace(self, x=self.x - turn * WORLD_WIDTH) for turn in turns]


def fitting(points: Floats, width: int, height: int, least_span: float) -> Viewport:
    low, high = points.min(axis=0), points.max(axis=0)
    span = high - low if (high > low).any() else np.full(2, least_span)
    pixel = (span / (max(width - 120, 40), max(height - 60, 40))).max()
    return Viewport(float(low[0] + high[0]) / 2, float(low[1] + high[1]) / 2, float(pixel), width, height)


def round_step(at_most: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that does not exceed `at_most`."""
    power = 10.0 ** math.floor(math.log10(at_most))
    return max((factor * power for factor in (1, 2, 5) if factor * power <= at_most), default=power)
