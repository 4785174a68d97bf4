"""The parts of the search tree that may still hold a better plan."""

import heapq
from collections.abc import Iterable

import numpy as np

from depotwise.engine.numerics.choosing import UNDECIDED
from depotwise.engine.studies.two_stage.branching import Leaf, Node
from depotwise.maps.arrays import Ints

# Nodes may take this much memory. Beyond it the search goes deep, which keeps their number down.
MOST_BYTES = 400_000_000


class Frontier:
    def __init__(self) -> None:
        self.nodes: list[Node] = []  # a heap
        self.leaves: list[Leaf] = []

    @property
    def is_full(self) -> bool:
        if not self.nodes:
            return False
        start = self.nodes[0].start
        return len(self.nodes) * (2 * start.prices.nbytes + start.share.nbytes + 1000) > MOST_BYTES

    def add(self, nodes: Iterable[Node], leaves: Iterable[Leaf] = ()) -> None:
        for node in nodes:
            heapq.heappush(self.nodes, node)
        self.leaves += leaves

    def take(self, count: int) -> list[Node]:
        """Those with the least bounds; or if it is full, some with high ones, whose subtrees soon end."""
        is_full = self.is_full
        return [self.nodes.pop() if is_full else heapq.heappop(self.nodes) for _ in range(min(count, len(self.nodes)))]

    def prune(self, cutoff: float) -> float:
        """Gives the least bound that is left, or the cutoff."""
        if self.nodes and self.nodes[0].bound >= cutoff:
            self.nodes.clear()
        self.leaves = [leaf for leaf in self.leaves if leaf.bound < cutoff]
        return min([cutoff, *(node.bound for node in self.nodes[:1]), *(leaf.bound for leaf in self.leaves)])

    def agreed(self, root: Ints) -> Ints:
        """The state of each site, as far as all that is left agrees on it or the root has fixed it."""
        states = np.array([node.state for node in self.nodes] + [leaf.sites for leaf in self.leaves] or [root], np.int8)
        is_agreed = (states == states[0]).all(axis=0) & (states[0] != UNDECIDED)
        return np.where(is_agreed, states[0], root)
