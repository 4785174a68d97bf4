"""The graph that build_highways.py works on, and the shores that its new roads may not cross."""

import heapq
from dataclasses import dataclass
from itertools import pairwise

import numba
import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from depotwise.maps.arrays import Flags, Floats, Ints
from depotwise.maps.distances import great_circle_km
from depotwise.maps.land import land_within

WORLD = (-180, -80, 180, 85)
NO_LAND = -1
SAMPLES_A_LINE = 50


@dataclass(frozen=True)
class Graph:
    """Two-way roads. Road `n` joins the two nodes `ends[n]`, and is `km[n]` long."""

    positions: Floats
    ends: Ints
    km: Floats

    def straight_km(self, ends: Ints) -> Floats:
        """The great circle between each of these pairs of nodes."""
        return great_circle_km(self.positions[ends[:, 0]], self.positions[ends[:, 1]])

    def with_nodes(self, positions: Floats) -> "Graph":
        """With more nodes, numbered after the others."""
        return Graph(np.vstack([self.positions, positions]), self.ends, self.km)

    def with_roads(self, ends: Ints, km: Floats) -> "Graph":
        """With more roads, numbered after the others."""
        return Graph(self.positions, np.vstack([self.ends, ends]), np.concatenate([self.km, km]))

    def simplified(self) -> "Graph":
        """Without loops, and with only the shortest road between two nodes. Roads are sorted."""
        ends = np.sort(self.ends, axis=1)
        order = np.lexsort((self.km, ends[:, 1], ends[:, 0]))
        ends = ends[order]
        is_first = np.diff(ends, axis=0, prepend=-1).any(axis=1)
        kept = is_first & (ends[:, 0] != ends[:, 1])
        return Graph(self.positions, ends[kept], self.km[order][kept])

    def components(self) -> Ints:
        """The number of each node's connected component."""
        size = len(self.positions)
        matrix = coo_array((np.ones(len(self.ends)), tuple(self.ends.T)), shape=(size, size))
        return connected_components(matrix, directed=False)[1]

    def shortcuts_among(self, ends: Ints, km: Floats, limits: Floats) -> Flags:
        """Which new roads a greedy spanner takes (Althöfer and others, 1993).

        Each is taken in turn if the roads so far, with those taken, give no route within its limit.
        """
        return _greedy_spanner(
            len(self.positions),
            np.vstack([self.ends, ends]).ravel(),
            np.concatenate([self.km, km]),
            limits,
        )


@numba.njit  # type: ignore[untyped-decorator]
def _greedy_spanner(num_nodes: int, tails: Ints, km: Floats, limits: Floats) -> Flags:
    """Road `n` is the arcs `2n` and `2n + 1`. The last `len(limits)` roads are the new ones."""
    first_arc = np.full(num_nodes, -1)
    next_arc = np.full(len(tails), -1)
    settled_for = np.full(num_nodes, -1)
    num_old = len(km) - len(limits)
    taken = np.ones(len(km), np.bool_)
    for road in range(len(km)):
        queue = [(0.0, tails[2 * road])]
        while road >= num_old and taken[road] and queue:
            distance, node = heapq.heappop(queue)
            if settled_for[node] == road:
                continue
            settled_for[node] = road
            taken[road] = node != tails[2 * road + 1]
            arc = first_arc[node]
            while arc >= 0:
                further = distance + km[arc // 2]
                if further <= limits[road - num_old]:
                    heapq.heappush(queue, (further, tails[arc ^ 1]))
                arc = next_arc[arc]
        if taken[road]:
            for arc in (2 * road, 2 * road + 1):
                next_arc[arc] = first_arc[tails[arc]]
                first_arc[tails[arc]] = arc
    return taken[num_old:]


class Shores:
    """The edges of the basemap's seas and lakes."""

    def __init__(self) -> None:
        self._landmasses = shapely.get_parts(land_within(WORLD))
        rings = map(shapely.get_coordinates, shapely.get_rings(self._landmasses))
        segments = [segment for ring in rings for segment in pairwise(ring)]
        self._segments = shapely.STRtree(shapely.linestrings(np.array(segments)))

    def landmass_of(self, positions: Floats) -> Ints:
        """The number of the continent or island under each position, or NO_LAND."""
        points = shapely.STRtree(shapely.points(positions))
        landmasses, inside = points.query(self._landmasses, predicate="contains")
        numbers = np.full(len(positions), NO_LAND)
        numbers[inside] = landmasses
        return numbers

    def are_crossed_by(self, lines: Floats) -> Flags:
        """Whether each line, given as two positions, meets a shore."""
        crossing, _ = self._segments.query(shapely.linestrings(lines), predicate="intersects")
        return np.isin(np.arange(len(lines)), crossing)

    def are_near(self, positions: Floats, within_degrees: float) -> Flags:
        """Whether each position is close to a shore, on either side of it."""
        points = shapely.points(positions)
        near, _ = self._segments.query(points, predicate="dwithin", distance=within_degrees)
        return np.isin(np.arange(len(points)), near)

    def share_over_water(self, lines: Floats, offshore_degrees: float = 0) -> Floats:
        """How much of each line, given as two positions, is over water and so far from a shore."""
        steps = (np.arange(SAMPLES_A_LINE)[:, None] + 0.5) / SAMPLES_A_LINE
        samples = (lines[:, :1] + steps * (lines[:, 1:] - lines[:, :1])).reshape(-1, 2)
        is_water = self.landmass_of(samples) == NO_LAND
        if offshore_degrees:
            is_water[is_water] = ~self.are_near(samples[is_water], offshore_degrees)
        return is_water.reshape(-1, SAMPLES_A_LINE).mean(axis=1)

    def ashore(self, positions: Floats, within_degrees: float) -> Floats:
        """The positions, with those that lie just off a shore moved a little way inland."""
        afloat = np.flatnonzero(self.landmass_of(positions) == NO_LAND)
        points = shapely.points(positions[afloat])
        near, segments = self._segments.query_nearest(points, within_degrees, all_matches=False)
        lines = shapely.shortest_line(points[near], self._segments.geometries[segments])
        on_shore = shapely.get_coordinates(shapely.get_point(lines, 1))
        heading = on_shore - positions[afloat[near]]
        heading /= np.maximum(shapely.length(lines), 1e-12)[:, None]
        moved = positions.copy()
        moved[afloat[near]] = on_shore + heading * within_degrees / 50
        return moved
