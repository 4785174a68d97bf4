"""Where new sites may go, and the way between positions and the points of weber.py."""

from functools import cached_property

import numpy as np
import shapely

from depotwise.engine.scenario.placing import outlines
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.travel.metric import Metric
from depotwise.maps import zones
from depotwise.maps.arrays import Flags, Floats

EDGE_POINTS = 3000


class FeasibleRegion(Metric):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.allowed = outlines(scenario, "allowed")
        self.forbidden = outlines(scenario, "forbidden")
        self.has_zones = bool(self.allowed or self.forbidden)

    def permits(self, points: Floats) -> Flags:
        return (
            self.contains(self.positions(points)) if self.has_zones else np.ones(len(points), bool)
        )

    def contains(self, positions: Floats) -> Flags:
        is_allowed = (
            zones.contains(self.allowed, positions, self.is_geographic) if self.allowed else True
        )
        return is_allowed & ~zones.contains(self.forbidden, positions, self.is_geographic)

    @cached_property
    def _rim(self) -> tuple[Floats, float]:
        if not self.has_zones:
            return np.empty((0, 3)), 0.0
        forbidden = shapely.union_all(self.forbidden)
        parts = shapely.get_parts(
            shapely.union_all(self.allowed).difference(forbidden) if self.allowed else forbidden
        )
        spacing = shapely.length(parts).sum() / EDGE_POINTS
        hair = np.minimum(
            1e-4 * spacing, 1e-2 * shapely.area(parts) / np.maximum(shapely.length(parts), 1e-300)
        )
        inside = shapely.buffer(parts, -hair if self.allowed else hair, join_style="mitre")
        points = self.points(shapely.get_coordinates(shapely.segmentize(inside, spacing or 1.0)))
        return points[self.permits(points)], float(
            np.radians(spacing) if self.is_geographic else spacing
        )

    @property
    def edge(self) -> Floats:
        """Permitted points along the edges of what is permitted."""
        return self._rim[0]

    @property
    def edge_spacing(self) -> float:
        return self._rim[1]

    def around(self, point: Floats, radius: float, angles: Floats) -> Floats:
        east, north = np.array([1.0, 0, 0]), np.array([0, 1.0, 0])
        if self.is_geographic:
            lon = np.arctan2(point[1], point[0])
            east = np.array([-np.sin(lon), np.cos(lon), 0])
            north = np.array(
                [-point[2] * east[1], point[2] * east[0], np.hypot(point[0], point[1])]
            )
        ring = point + radius * (np.cos(angles)[:, None] * east + np.sin(angles)[:, None] * north)
        return ring / np.linalg.norm(ring, axis=1, keepdims=True) if self.is_geographic else ring
