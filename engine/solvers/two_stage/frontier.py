"""The parts of the search tree that may still hold a better plan."""

from collections.abc import Iterable

import numpy as np

from depotwise.engine.model.sites import UNDECIDED
from depotwise.engine.solvers.search.node_queue import NodeQueue
from depotwise.engine.solvers.two_stage.branching import Leaf, Node
from depotwise.maps.arrays import Ints


class Frontier(NodeQueue[Node]):
    def __init__(self) -> None:
        super().__init__()
        self.leaves: list[Leaf] = []

    def add(self, nodes: Iterable[Node], leaves: Iterable[Leaf] = ()) -> None:
        super().add(nodes)
        self.leaves += leaves

    def prune(self, cutoff: float) -> float:
        """Gives the least bound that is left, or the cutoff."""
        if self.least_bound >= cutoff:
            self.nodes.clear()
        self.leaves = [leaf for leaf in self.leaves if leaf.bound < cutoff]
        return min([cutoff, self.least_bound, *(leaf.bound for leaf in self.leaves)])

    def agreed(self, root: Ints) -> Ints:
        """The state of each site, as far as all that is left agrees on it or the root
        has fixed it.
        """
        states = np.array(
            [node.state for node in self.nodes] + [leaf.sites for leaf in self.leaves] or [root],
            np.int8,
        )
        is_agreed = (states == states[0]).all(axis=0) & (states[0] != UNDECIDED)
        return np.where(is_agreed, states[0], root)
