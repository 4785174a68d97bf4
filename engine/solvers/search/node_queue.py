"""The nodes of a branch-and-bound tree, and the queue of those that are still open."""

import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.model.sites import UNDECIDED
from depotwise.engine.solvers.search.multipliers import Restriction
from depotwise.maps.arrays import Flags, Ints

# Open nodes may take this much memory. Beyond it a search goes deep, which keeps their number down.
MOST_BYTES = 400_000_000
# What Python's own objects take for each node.
NODE_OVERHEAD_BYTES = 1000


class Branch(NamedTuple):
    """The decision that made a node."""

    site: int
    state: int  # OPEN or CLOSED
    distance: float  # between that state and the site's open share in the parent


@dataclass(order=True)
class Node:
    """The plans within a restriction, and a bound on their cost. Nodes compare by their bounds."""

    bound: float
    restriction: Restriction = field(compare=False)
    dual: Any = field(compare=False)  # the solver's multipliers, from which its next bound starts
    branch: Branch | None = field(default=None, compare=False)
    tie_break: int = 0


class Leaf(NamedTuple):
    """A node with every site decided, whose best plan the solver could not work out exactly."""

    bound: float
    cost: float  # of the best plan found with these sites
    sites: Flags


class NodeQueue:
    """All parts of the tree that may still hold a better plan: open nodes, and inexact leaves."""

    def __init__(self, dual_bytes: int) -> None:
        """`dual_bytes` is about how much memory the arrays of one node take."""
        self.nodes: list[Node] = []  # a heap
        self.leaves: list[Leaf] = []
        self._node_bytes = dual_bytes + NODE_OVERHEAD_BYTES

    @property
    def is_full(self) -> bool:
        """Whether the open nodes have used up their memory."""
        return len(self.nodes) * self._node_bytes > MOST_BYTES

    def add(self, nodes: Iterable[Node], leaves: Iterable[Leaf] = ()) -> None:
        """Put these nodes and leaves in the queue."""
        for node in nodes:
            heapq.heappush(self.nodes, node)
        self.leaves += leaves

    def take(self, count: int) -> list[Node]:
        """Remove and return up to `count` nodes, those with the least bounds first.

        A full queue gives nodes with high bounds instead, because their subtrees soon end.
        """
        pop = list.pop if self.is_full else heapq.heappop
        return [pop(self.nodes) for _ in range(min(count, len(self.nodes)))]

    def deal(self, num_tasks: int, nodes_each: int) -> list[list[Node]]:
        """Take nodes, and deal them in turn into heaps for up to so many tasks."""
        nodes = self.take(num_tasks * nodes_each)
        heaps = [nodes[first::num_tasks] for first in range(min(num_tasks, len(nodes)))]
        for heap in heaps:
            heapq.heapify(heap)
        return heaps

    def prune(self, cutoff: float) -> float:
        """Drop what the cutoff rules out, and return the least bound of what is left.

        Nodes are dropped here only if all can be. Otherwise each is dropped when it is taken.
        """
        if self.nodes and self.nodes[0].bound >= cutoff:
            self.nodes.clear()
        self.leaves = [leaf for leaf in self.leaves if leaf.bound < cutoff]
        return min((part.bound for part in self.nodes[:1] + self.leaves), default=math.inf)

    def require_at_least(self, fewest: int) -> None:
        """Rule out the plans that have fewer sites than this."""
        nodes = [node for node in self.nodes if node.restriction.most >= fewest]
        self.nodes = []
        for node in nodes:
            restriction = node.restriction._replace(fewest=max(fewest, node.restriction.fewest))
            self.add([replace(node, restriction=restriction)])
        self.leaves = [leaf for leaf in self.leaves if leaf.sites.sum() >= fewest]

    def common_state(self, root_state: Ints) -> Ints:
        """Return the root's state, with each site fixed on which all nodes and leaves agree."""
        rows = [node.restriction.state for node in self.nodes]
        rows += [leaf.sites.astype(np.int8) for leaf in self.leaves]
        states = np.array(rows or [root_state], np.int8)
        is_common = (states == states[0]).all(axis=0) & (states[0] != UNDECIDED)
        return np.where(is_common, states[0], root_state)
