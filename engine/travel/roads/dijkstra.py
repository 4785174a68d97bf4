"""Dijkstra's algorithm, from a place that lies between two junctions."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_kernel
from depotwise.engine.travel.roads.graph import Graph
from depotwise.engine.travel.roads.heap import pop, push
from depotwise.engine.travel.roads.weights import NO_ROUTE
from depotwise.maps.arrays import Flags, Ints


class Tree(NamedTuple):
    """The lightest routes from one place, by node."""

    weights: Ints  # NO_ROUTE where the search did not get
    arcs: Ints  # the arc by which a reached node is entered, or -1 at a source


def shortest_paths(graph: Graph, sources: Ints, offsets: Ints, targets: Ints | None = None) -> Tree:
    """Searches from `sources`, which start with the weights `offsets`.

    The search ends once all `targets` are settled, and only their routes are sure to be lightest.
    Without targets it settles all that it can reach.
    """
    tree = Tree(np.full(graph.size, NO_ROUTE), np.empty(graph.size, np.int32))
    is_target = np.zeros(graph.size, np.bool_)
    unsettled = -1
    if targets is not None:
        is_target[targets] = True
        unsettled = int(np.count_nonzero(is_target))
    # A node enters the heap at most once for each arc.
    keys = np.empty(len(graph.heads) + len(sources), np.int64)
    items = np.empty(len(keys), np.int32)
    _search(*graph, sources, offsets, is_target, unsettled, *tree, keys, items)
    return tree


@inner_kernel
def _search(
    first: Ints,
    heads: Ints,
    arc_weights: Ints,
    sources: Ints,
    offsets: Ints,
    is_target: Flags,
    unsettled: int,
    weights: Ints,
    arcs: Ints,
    keys: Ints,
    items: Ints,
) -> None:
    size = 0
    for row in range(len(sources)):
        source = sources[row]
        if offsets[row] < weights[source]:
            weights[source] = offsets[row]
            arcs[source] = -1
            size = push(keys, items, size, offsets[row], source)
    while size > 0 and unsettled != 0:
        weight = keys[0]
        node = items[0]
        size = pop(keys, items, size)
        if weight > weights[node]:
            continue
        unsettled -= is_target[node]
        for arc in range(first[node], first[node + 1]):
            head = heads[arc]
            onward = weight + arc_weights[arc]
            if onward < weights[head]:
                weights[head] = onward
                arcs[head] = arc
                size = push(keys, items, size, onward, head)


@inner_kernel
def trace_back(arcs: Ints, tails: Ints, node: int, path: Ints) -> int:
    """Writes the arcs of a tree's route to `node` into `path`, last first, and counts them."""
    count = 0
    while arcs[node] >= 0:
        path[count] = arcs[node]
        node = tails[arcs[node]]
        count += 1
    return count
