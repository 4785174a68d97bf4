"""Branch and bound on sites, as two tasks: the bound of the root, and the search of a subtree.

A solver subclasses each, and supplies its Lagrangian bound and its flows. Its *dual*, the outcome
of a bound, is a NamedTuple with at least `bound`, `open_share` and `work`.
"""

import heapq
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

from depotwise.engine.model.sites import OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.search.branching import BranchingRule
from depotwise.engine.solvers.search.node_queue import Leaf, Node
from depotwise.engine.solvers.search.tasks import Shared, Task
from depotwise.maps.arrays import Flags

# A subtree task is given up to this many nodes: enough to fill a round if each is soon pruned.
NODES_PER_TASK = 16


@dataclass(kw_only=True)
class RootBoundTask(Task[Shared], ABC):
    """Raises the root's bound in stages, so that heuristics can use its multipliers meanwhile."""

    dual: Any
    stage: int = 0  # the number of stages done

    @abstractmethod
    def run_stage(self, shared: Shared, stop: StopFlag) -> Any:
        """Return the dual after the multiplier updates of one more stage."""

    @abstractmethod
    def has_converged(self, bound_before: float) -> bool:
        """Whether to end after this stage, which began with the bound `bound_before`."""

    def step(self, shared: Shared, stop: StopFlag) -> None:
        """Run one stage."""
        bound_before = self.dual.bound
        reached = self.run_stage(shared, stop)
        self.dual = reached._replace(bound=max(bound_before, reached.bound))
        self.work += reached.work
        self.stage += 1
        self.is_done = bool(self.dual.bound >= self.cutoff or self.has_converged(bound_before))


@dataclass(kw_only=True)
class SubtreeTask(Task[Shared], ABC):
    """Explores some nodes and their descendants, the least bound first.

    A task that is diving goes on with a node's first child, for as long as there is one. At the
    end of the round, `nodes` and `leaves` hold all that it has not ruled out.
    """

    nodes: list[Node]  # a heap
    rule: BranchingRule
    is_diving: bool = False
    tried: set[bytes] = field(default_factory=set)  # the sets of sites that have been costed
    leaves: list[Leaf] = field(default_factory=list)
    next_node: Node | None = None  # of a dive

    @abstractmethod
    def solve_relaxation(self, shared: Shared, node: Node, stop: StopFlag) -> Node:
        """Return the node with its own bound and dual, and the sites that the bound fixes."""

    @abstractmethod
    def round_relaxation(self, shared: Shared, node: Node) -> Flags | None:
        """Return the sites that the node's dual favours, or None if they break a rule."""

    @abstractmethod
    def try_sites(self, shared: Shared, sites: Flags, node: Node, stop: StopFlag) -> object:
        """Look for a plan with these sites. If it is better, set `best` and lower `cutoff`."""

    @abstractmethod
    def solve_leaf(self, shared: Shared, sites: Flags, node: Node, stop: StopFlag) -> Leaf:
        """Do as `try_sites`, and return a bound on every plan with these sites."""

    def run_round(self, shared: Shared, stop: StopFlag) -> None:
        """Explore nodes, and then put back the node at which a dive has paused."""
        super().run_round(shared, stop)
        if self.next_node is not None:
            self.nodes.append(self.next_node)

    def step(self, shared: Shared, stop: StopFlag) -> None:
        """Explore one node."""
        node = self.next_node or heapq.heappop(self.nodes)
        children = self._explore(shared, node, stop) if node.bound < self.cutoff else []
        self.next_node = children.pop(0) if children and self.is_diving else None
        for child in children:
            heapq.heappush(self.nodes, child)
        self.is_done = self.next_node is None and not self.nodes

    def _explore(self, shared: Shared, given: Node, stop: StopFlag) -> list[Node]:
        """Bound the node, look for a plan in it, and return its children unless it is pruned."""
        node = self.solve_relaxation(shared, given, stop)
        node.bound = max(given.bound, node.bound)
        self.work += node.dual.work
        if stop[0]:
            return [node]
        if given.branch is not None:
            self.rule = self.rule.observe(given.branch, min(node.bound, self.cutoff) - given.bound)
        if node.bound >= self.cutoff:
            return []
        if not (node.restriction.state == UNDECIDED).any():
            self._close_leaf(shared, node, stop)
            return []
        sites = self.round_relaxation(shared, node)
        if sites is not None and sites.tobytes() not in self.tried:
            self.tried.add(sites.tobytes())
            self.try_sites(shared, sites, node, stop)
        return self.rule.children(node) if node.bound < self.cutoff else []

    def _close_leaf(self, shared: Shared, node: Node, stop: StopFlag) -> None:
        """Cost a node with every site decided, and keep it if it may still hold a better plan."""
        sites = node.restriction.state == OPEN
        if not node.restriction.fewest <= sites.sum() <= node.restriction.most:
            return
        self.tried.add(sites.tobytes())
        leaf = self.solve_leaf(shared, sites, node, stop)
        bound = max(node.bound, leaf.bound)
        if bound < self.cutoff:
            self.leaves.append(leaf._replace(bound=bound))
