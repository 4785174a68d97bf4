"""Merges edges into roads that run from junction to junction.

Most nodes of a map only give a road its shape. Searches skip them, and drawing and snapping use
them.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_kernel
from depotwise.engine.travel.roads.graph import Graph, first_rows, graph_of
from depotwise.engine.travel.roads.weights import NO_ROUTE
from depotwise.maps.arrays import Flags, Floats, Ints


class Roads(NamedTuple):
    """Road r has the vertices from `first[r]` up to `first[r + 1]`.

    Every road can be driven forward, from its start to its end. A *segment* joins a vertex to the
    next one of its road, and has that vertex's number.
    """

    # By road:
    first: Ints
    starts: Ints  # a junction
    ends: Ints
    is_two_way: Flags
    # By vertex:
    positions: Floats
    forward: Ints  # the weight from the road's start to here
    backward: Ints  # the weight from here back to the start; as `forward` on a one-way road
    has_access: Flags  # whether a segment starts here that places may join

    def graph(self) -> tuple[Graph, Ints]:
        """The graph of junctions, and each arc's road r, given as ~r if it is driven backward."""
        last = self.first[1:] - 1
        two_way = np.flatnonzero(self.is_two_way)
        tails = np.concatenate([self.starts, self.ends[two_way]])
        heads = np.concatenate([self.ends, self.starts[two_way]])
        weights = np.concatenate([self.forward[last], self.backward[last[two_way]]])
        roads = np.concatenate([np.arange(len(last)), ~two_way]).astype(np.int32)
        junctions = int(max(tails.max(), heads.max())) + 1
        graph, order = graph_of(junctions, tails, heads, weights)
        return graph, roads[order]


class _Links(NamedTuple):
    """The pairs of nodes that edges join. Link i has *sides* 2i and 2i + 1, one at each node."""

    nodes: Ints  # by side
    weights: Ints  # by side: of driving the link from there, or NO_ROUTE
    has_access: Flags  # by link


def merge_chains(
    positions: Floats, tails: Ints, heads: Ints, weights: Ints, has_access: Flags
) -> Roads:
    """The roads that these directed edges make. Of parallel edges, the lightest counts."""
    links = _links_of(len(positions), tails, heads, weights, has_access)
    onward = _onward_sides(links, len(positions))

    link_count = len(links.has_access)
    sides = np.empty(link_count, np.int64)
    begins_road = np.zeros(link_count, np.bool_)
    _walk_chains(onward, links.weights, np.zeros(link_count, np.bool_), sides, begins_road)

    # Each road has one vertex more than it has links.
    road_of_link = np.cumsum(begins_road) - 1
    road_count = int(road_of_link[-1]) + 1
    first = first_rows(road_of_link, road_count) + np.arange(road_count + 1)
    segments = np.arange(link_count) + road_of_link
    nodes = np.empty(first[-1], np.int64)
    nodes[segments] = links.nodes[sides]
    nodes[segments + 1] = links.nodes[sides ^ 1]
    segment_has_access = np.zeros(len(nodes), np.bool_)
    segment_has_access[segments] = links.has_access[sides // 2]

    forward = links.weights[sides]
    backward = links.weights[sides ^ 1]
    is_two_way = backward < NO_ROUTE
    backward = np.where(is_two_way, backward, forward)

    start_nodes = nodes[first[:-1]]
    end_nodes = nodes[first[1:] - 1]
    is_junction = np.zeros(len(positions), np.bool_)
    is_junction[start_nodes] = True
    is_junction[end_nodes] = True
    junction_of = (np.cumsum(is_junction) - 1).astype(np.int32)
    return Roads(
        first=first,
        starts=junction_of[start_nodes],
        ends=junction_of[end_nodes],
        is_two_way=is_two_way[begins_road],
        positions=positions[nodes],
        forward=_running_totals(forward, segments, first),
        backward=_running_totals(backward, segments, first),
        has_access=segment_has_access,
    )


def _links_of(size: int, tails: Ints, heads: Ints, weights: Ints, has_access: Flags) -> _Links:
    keys = np.minimum(tails, heads).astype(np.int64) * size + np.maximum(tails, heads)
    keys, link_of_edge = np.unique(keys, return_inverse=True)
    nodes = np.column_stack(np.divmod(keys, size)).ravel()
    side_weights = np.full(len(nodes), NO_ROUTE)
    np.minimum.at(side_weights, 2 * link_of_edge + (tails > heads), weights)
    link_has_access = np.zeros(len(keys), np.bool_)
    link_has_access[link_of_edge[has_access]] = True
    return _Links(nodes, side_weights, link_has_access)


def _onward_sides(links: _Links, size: int) -> Ints:
    """For each side, the other side at its node, or -1 if the node is a junction.

    A node is no junction if it has two links, and what can arrive by one can leave by the other.
    """
    first = first_rows(links.nodes, size)
    sides_by_node = np.argsort(links.nodes, kind="stable")
    rows = first[:-1][np.diff(first) == 2]
    one = sides_by_node[rows]
    other = sides_by_node[rows + 1]
    is_open = links.weights < NO_ROUTE
    passes = (is_open[one ^ 1] == is_open[other]) & (is_open[other ^ 1] == is_open[one])
    onward = np.full(len(links.nodes), -1)
    onward[one[passes]] = other[passes]
    onward[other[passes]] = one[passes]
    return onward


@inner_kernel
def _walk_chains(
    onward: Ints, weights: Ints, is_walked: Flags, sides: Ints, begins_road: Flags
) -> None:
    """Lists the side by which each link is entered, road after road.

    The first round starts from junctions. What is left for the second is rings without any.
    """
    count = 0
    for round_ in range(2):
        for start in range(len(onward)):
            if is_walked[start // 2] or weights[start] == NO_ROUTE:
                continue
            if round_ == 0 and onward[start] >= 0:
                continue
            begins_road[count] = True
            side = start
            while side >= 0 and not is_walked[side // 2]:
                is_walked[side // 2] = True
                sides[count] = side
                count += 1
                side = onward[side ^ 1]


def _running_totals(weights: Ints, segments: Ints, first: Ints) -> Ints:
    """At each vertex, the sum of the weights of its road's segments before it."""
    steps = np.zeros(first[-1], np.int64)
    steps[segments + 1] = weights
    # Each road's first vertex takes back the total of the road before.
    steps[first[1:-1]] = -np.add.reduceat(steps, first[:-1])[:-1]
    return np.cumsum(steps)
