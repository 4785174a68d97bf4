"""The shapes of routes, for drawing."""

import numpy as np

from depotwise.engine.travel.roads.chains import Roads
from depotwise.engine.travel.roads.dijkstra import Tree, trace_back
from depotwise.engine.travel.roads.snapping import Snaps, along_one_road
from depotwise.engine.travel.roads.weights import NO_ROUTE
from depotwise.maps.arrays import Floats, Ints

# Positions that differ by less than this many degrees, about a centimetre, are drawn as one.
SAME_POSITION = 9e-8


def trace_route(
    roads: Roads, arc_roads: Ints, arc_tails: Ints, tree: Tree, origin: Snaps, destination: Snaps
) -> Floats | None:
    """The positions along the route between two single places. `tree` is the origin's."""
    by_junction = tree.weights[destination.junctions[0]] + destination.arriving[0]
    direct = along_one_road(origin, destination)[0]
    if min(direct, by_junction.min()) >= NO_ROUTE:
        return None
    if direct <= by_junction.min():
        vertices = _vertices_between(origin.segments[0], destination.segments[0])
    else:
        entry = int(by_junction.argmin())
        junction = int(destination.junctions[0, entry])
        path = np.empty(len(tree.arcs), np.int32)
        arcs = path[: trace_back(tree.arcs, arc_tails, junction, path)][::-1]
        source = arc_tails[arcs[0]] if len(arcs) else junction
        exit_ = int(np.where(origin.junctions[0] == source, origin.leaving[0], NO_ROUTE).argmin())
        vertices = np.concatenate(
            [
                _vertices_to_junction(roads, origin, exit_),
                _vertices_of(roads, arc_roads[arcs]),
                _vertices_to_junction(roads, destination, entry)[::-1],
            ]
        )
    line = np.concatenate(
        [
            origin.places,
            origin.positions,
            roads.positions[vertices],
            destination.positions,
            destination.places,
        ]
    )
    moves = np.abs(np.diff(line, axis=0)).max(axis=1) > SAME_POSITION
    inner = line[1:][moves][:-1]
    return np.concatenate([origin.places, inner, destination.places])


def _vertices_between(segment: int, other: int) -> Ints:
    """The vertices passed from within one segment to within another of the same road."""
    if segment <= other:
        return np.arange(segment + 1, other + 1)
    return np.arange(segment, other, -1)


def _vertices_to_junction(roads: Roads, place: Snaps, column: int) -> Ints:
    """The vertices from a place to its road's start (column 0) or end (column 1)."""
    beyond = roads.first[place.roads[0] + column] - 1
    return _vertices_between(place.segments[0], beyond)


def _vertices_of(roads: Roads, driven: Ints) -> Ints:
    """The vertices of whole roads, one after another. Road r driven backward is given as ~r."""
    is_backward = driven < 0
    road = np.where(is_backward, ~driven, driven)
    counts = roads.first[road + 1] - roads.first[road]
    entries = np.where(is_backward, roads.first[road + 1] - 1, roads.first[road])
    directions = np.where(is_backward, -1, 1)
    steps = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(entries, counts) + np.repeat(directions, counts) * steps
