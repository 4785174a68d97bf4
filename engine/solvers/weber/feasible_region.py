"""The feasible region in terms of points, with a sample of its boundary."""

from functools import cached_property

import numpy as np
import shapely

from depotwise.engine.model.feasible_region import FeasibleRegion
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.travel.metric import Metric
from depotwise.maps.arrays import Array, Flags, Floats

# The boundary is sampled at about so many points. A pattern search refines what they miss.
BOUNDARY_POINTS = 3000
# They lie on the feasible side, by the lesser of these shares of their spacing and of the zone's
# thickness, so that rounding does not make them infeasible.
INSET_OF_SPACING = 1e-4
INSET_OF_THICKNESS = 1e-2


class Region(FeasibleRegion):
    """Where new sites may go."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.metric = Metric(scenario)

    def contains_points(self, points: Floats) -> Flags:
        """Which points are feasible."""
        if not self.has_zones:
            return np.ones(len(points), bool)
        return self.contains(self.metric.positions(points))

    @cached_property
    def boundary(self) -> Floats:
        """Feasible points along the region's boundary. Without zones there are none."""
        parts = self._polygons
        thickness = shapely.area(parts) / np.maximum(shapely.length(parts), np.finfo(float).tiny)
        inset = np.minimum(INSET_OF_SPACING * self._map_spacing, INSET_OF_THICKNESS * thickness)
        outlines = shapely.buffer(parts, -inset if self.allowed else inset, join_style="mitre")
        outlines = shapely.segmentize(outlines, self._map_spacing or 1.0)
        points = self.metric.points(shapely.get_coordinates(outlines))
        return points[self.contains_points(points)]

    @property
    def boundary_spacing(self) -> float:
        """The greatest separation of neighbouring points of `boundary`."""
        return float(np.radians(self._map_spacing)) if self.is_geographic else self._map_spacing

    @property
    def _map_spacing(self) -> float:
        return float(shapely.length(self._polygons).sum() / BOUNDARY_POINTS)

    @cached_property
    def _polygons(self) -> Array:
        """The parts of the region, or without allowed zones the parts of what lies outside it."""
        forbidden = shapely.union_all(self.forbidden)
        if not self.allowed:
            return shapely.get_parts(forbidden)
        return shapely.get_parts(shapely.union_all(self.allowed).difference(forbidden))
