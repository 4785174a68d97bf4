"""Searches in a contraction hierarchy, from one place to many: restricted PHAST.

In a hierarchy, every lightest route can be had by going only up in rank and then only down. So a
small search upward from the origin is followed by one sweep, from the highest rank to the lowest,
over the nodes from which a target can be reached downward (Delling, Goldberg and Werneck, 2011).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_kernel
from depotwise.engine.travel.roads.dijkstra import shortest_paths
from depotwise.engine.travel.roads.graph import Graph
from depotwise.maps.arrays import Flags, Ints


class Hierarchy(NamedTuple):
    """Both graphs number the nodes by rank, and list each arc at its lower node."""

    ranks: Ints  # by junction
    upward: Graph
    downward: Graph  # Its `heads` are the higher nodes that the arcs come from.

    def reversed(self) -> "Hierarchy":
        """The hierarchy of the graph with every arc turned round."""
        return Hierarchy(self.ranks, self.downward, self.upward)

    def search_to(self, targets: Ints) -> Callable[[Ints, Ints], Ints]:
        """A function from sources and their offsets to the weights at the junctions `targets`."""
        target_ranks = self.ranks[targets]
        is_selected = np.zeros(len(self.ranks), np.bool_)
        is_selected[target_ranks] = True
        _select_above(self.downward.first, self.downward.heads, is_selected)
        selected = np.flatnonzero(is_selected)

        def search(sources: Ints, offsets: Ints) -> Ints:
            weights = shortest_paths(self.upward, self.ranks[sources], offsets).weights
            _sweep_down(*self.downward, selected, weights)
            return weights[target_ranks]

        return search


@inner_kernel
def _select_above(first: Ints, higher: Ints, is_selected: Flags) -> None:
    for node in range(len(is_selected)):
        if is_selected[node]:
            for arc in range(first[node], first[node + 1]):
                is_selected[higher[arc]] = True


@inner_kernel
def _sweep_down(
    first: Ints, higher: Ints, arc_weights: Ints, selected: Ints, weights: Ints
) -> None:
    for row in range(len(selected) - 1, -1, -1):
        node = selected[row]
        least = weights[node]
        for arc in range(first[node], first[node + 1]):
            least = min(least, weights[higher[arc]] + arc_weights[arc])
        weights[node] = least
