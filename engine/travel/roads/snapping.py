"""Joins places to the nearest point of a road."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.travel.roads.chains import Roads
from depotwise.engine.travel.roads.graph import Graph
from depotwise.engine.travel.roads.segment_tree import SegmentTree, nearest_segments
from depotwise.engine.travel.roads.weights import NO_ROUTE, km_of, part_of
from depotwise.maps.arrays import Flags, Floats, Ints
from depotwise.maps.distances import great_circle_km

# A strongly connected component with less road than this is taken for a car park, a gated estate
# or a scrap at the edge of the map, and not for an island.
SMALLEST_COMPONENT_KM = 20.0
# On a small map, a component also counts if it has this share of the largest one's length.
SMALLEST_COMPONENT_SHARE = 0.1


class Snaps(NamedTuple):
    """Where places join the roads, by place. Two columns are for the road's start and its end."""

    places: Floats  # the place's own position
    positions: Floats  # its point on the road
    gap_km: Floats
    roads: Ints
    segments: Ints
    is_two_way: Flags
    forward: Ints  # as in `Roads`
    backward: Ints
    junctions: Ints  # two columns
    leaving: Ints  # two columns: the weight from the point to the junction, or NO_ROUTE
    arriving: Ints  # two columns: the weight from the junction to the point

    def take(self, rows: Ints | slice) -> "Snaps":
        """Only these places."""
        return Snaps._make(column[rows] for column in self)


def joinable_segments(roads: Roads, graph: Graph, smallest_component_km: float) -> Ints:
    """The segments with access that lie within a large strongly connected component.

    From any other, a truck could reach next to nothing, or could not come back. A network that has
    no such segment offers all that it has.
    """
    components = graph.components("strong")
    component = components[roads.starts]
    is_within = component == components[roads.ends]
    km = km_of(roads.forward[roads.first[1:] - 1])
    component_km = np.bincount(component, km * is_within)
    enough = min(smallest_component_km, SMALLEST_COMPONENT_SHARE * component_km.max())
    is_in_large = is_within & (component_km[component] >= enough)

    is_joinable = roads.has_access & np.repeat(is_in_large, np.diff(roads.first))
    if is_joinable.any():
        return np.flatnonzero(is_joinable)
    return np.delete(np.arange(len(is_joinable)), roads.first[1:] - 1)


def snap(roads: Roads, points: Floats, tree: SegmentTree, places: Floats) -> Snaps:
    """Joins each place to its nearest road. `points` are the roads' vertices on the unit sphere."""
    segments, shares = nearest_segments(tree, points, places)
    road = np.searchsorted(roads.first, segments, side="right") - 1
    last = roads.first[road + 1] - 1
    is_two_way = roads.is_two_way[road]

    from_start = _between(roads.forward, segments, shares)
    to_end = roads.forward[last] - from_start
    backward = _between(roads.backward, segments, shares)
    # On a one-way road, only a place at the very junction is spared the way round.
    to_start = np.where(is_two_way | (backward == 0), backward, NO_ROUTE)
    from_end = np.where(is_two_way | (to_end == 0), roads.backward[last] - backward, NO_ROUTE)

    x, y, z = (points[segments] + shares[:, None] * (points[segments + 1] - points[segments])).T
    positions = np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
    for share in (0, 1):
        at_vertex = shares == share
        positions[at_vertex] = roads.positions[segments[at_vertex] + share]
    return Snaps(
        places=places,
        positions=positions,
        gap_km=great_circle_km(places, positions),
        roads=road,
        segments=segments,
        is_two_way=is_two_way,
        forward=from_start,
        backward=backward,
        junctions=np.column_stack([roads.starts[road], roads.ends[road]]),
        leaving=np.column_stack([to_start, to_end]),
        arriving=np.column_stack([from_start, from_end]),
    )


def along_one_road(origins: Snaps, destinations: Snaps) -> Ints:
    """The weights of routes that pass no junction, or NO_ROUTE. The places broadcast."""
    ahead = destinations.forward - origins.forward
    behind = np.where(origins.is_two_way, origins.backward - destinations.backward, NO_ROUTE)
    weights = np.where(ahead >= 0, ahead, behind)
    return np.where(origins.roads == destinations.roads, weights, NO_ROUTE)


def _between(totals: Ints, segments: Ints, shares: Floats) -> Ints:
    return totals[segments] + part_of(totals[segments + 1] - totals[segments], shares)
