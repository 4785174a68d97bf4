"""The branch and bound of `bbdual` and `pdloc`.

It branches on whether a site is open, and evaluates a node's two children side by side. The methods
differ in how they evaluate a node, and in which node they take next.
"""

import heapq
from collections.abc import Callable, Mapping
from itertools import count
from typing import Any

import numpy as np

from depotwise.engine.core import words
from depotwise.engine.model.sites import CLOSED, OPEN
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.scenario.fields import Field
from depotwise.engine.solvers.search.node_queue import MOST_BYTES
from depotwise.engine.solvers.uflp.dual_node import REPAIR_ONLY, DualNode, NodeSolver, Setup
from depotwise.engine.solvers.uflp.instance import granular_cutoff, rounded_up
from depotwise.engine.solvers.uflp.problem import Problem, offer
from depotwise.engine.solvers.uflp.set_cover import find_feasible_cover
from depotwise.maps.arrays import Flags

PARAMETERS = (
    Field(
        "ascent",
        "choice",
        "Raise first the customers with the fewest sites in reach, or take them as they come.",
        "ordered",
        choices=("ordered", "original"),
    ),
    Field("multi_ascent", "flag", "Start from high prices when fixed costs dominate.", True),
)

# These narrow the multiplier on the number of sites to a millionth of its range.
BISECTIONS = 20
# The range starts far too wide, so it is divided by this until a multiplier proves too small.
RANGE_DIVISOR = 4
# A node holds a float for each customer, and a little more.
NODE_BYTES_PER_CUSTOMER = 9


class Tree:
    """The incumbent, and the nodes that are still to be branched on."""

    def __init__(
        self,
        problem: Problem,
        parameters: Mapping[str, Any],
        run: Run,
        evaluate: Callable[[Setup, DualNode, StopFlag], DualNode],
        is_best_first: bool,
    ) -> None:
        self.problem = problem
        self.run = run
        self.evaluate = evaluate
        self.is_best_first = is_best_first
        self.instance = problem.instance()
        self.setup = Setup(
            self.instance, parameters["ascent"] == "ordered", parameters["multi_ascent"]
        )
        self.incumbent_cost = self.instance.big_m
        self.incumbent = problem.state == OPEN
        self.heap: list[tuple[float, int, DualNode]] = []  # bound, tie-break and node
        self.stack: list[DualNode] = []
        self.serial = count()  # It numbers the seeds, and breaks ties in the heap.
        self.node_count = 0

    def search(self) -> None:
        """Branch until the incumbent is proven, or the run ends."""
        run = self.run
        run.stage("Dual ascent")
        self._keep([self._root()])
        while True:
            cutoff = granular_cutoff(self.instance, self.incumbent_cost)
            while self.stack and self.stack[-1].bound >= cutoff:
                self.stack.pop()
            bound = min((node.bound for node in self.stack), default=np.inf)
            if self.heap:
                least_in_heap, _, _ = self.heap[0]
                bound = min(bound, least_in_heap)
            run.prove(self.incumbent_cost if bound >= cutoff else rounded_up(self.instance, bound))
            if bound >= cutoff or run.is_proven or not run.next_round():
                break
            run.stage("Branching")
            if self.stack:
                node = self.stack.pop()
            else:
                _, _, node = heapq.heappop(self.heap)
            self._keep(self._evaluated(_children(node), self.setup))
        run.notices.append(f"The search looked at {words.count(self.node_count, 'node')}.")

    def _keep(self, nodes: list[DualNode]) -> None:
        """Store nodes, the best on top. A best-first search goes depth first if memory is short."""
        self.node_count += len(nodes)
        for node in sorted(nodes, key=lambda node: -node.bound):
            heap_bytes = len(self.heap) * NODE_BYTES_PER_CUSTOMER * len(self.instance.start)
            if self.is_best_first and not self.stack and heap_bytes < MOST_BYTES:
                heapq.heappush(self.heap, (node.bound, -next(self.serial), node))
            else:
                self.stack.append(node)

    def _evaluated(self, nodes: list[DualNode], setup: Setup) -> list[DualNode]:
        """Evaluate nodes on the pool, and adopt any better plan that they find."""
        tasks = [
            node._replace(
                incumbent_cost=self.incumbent_cost,
                incumbent=self.incumbent,
                seed=self.run.options.seed + next(self.serial),
            )
            for node in nodes
        ]
        results = self.run.pool.map(self.evaluate, setup, tasks)
        for node in results:
            self._adopt(node.incumbent_cost, node.incumbent)
        return results

    def _adopt(self, cost: float, plan: Flags) -> None:
        if cost < self.incumbent_cost:
            self.incumbent_cost = cost
            self.incumbent = plan
            offer(self.problem, self.instance, self.run, plan)

    def _root(self) -> DualNode:
        """Evaluate the root, and make sure of a first plan."""
        start = DualNode(0.0, self.problem.state, None, self.incumbent_cost, self.incumbent)
        [root] = self._evaluated([start], self.setup)
        if self.incumbent_cost >= self.instance.big_m:
            cover = find_feasible_cover(self.problem, self.run)
            if cover is not None:
                solver = NodeSolver(self.setup, start, self.run.pool.stop)
                solver.try_plan(cover, REPAIR_ONLY)
                self._adopt(solver.incumbent_cost, solver.incumbent)
        return self._with_count_multiplier(start, root) if self._count_violation(root) else root

    def _count_violation(self, node: DualNode) -> int:
        """1 if PRIMA opened too many sites, -1 if too few, and otherwise 0."""
        if node.open_count > self.instance.max_open:
            return 1
        return -1 if node.open_count < self.instance.min_open else 0

    def _with_count_multiplier(self, start: DualNode, root: DualNode) -> DualNode:
        """Bisect the multiplier on the number of sites, and keep the one with the best bound."""
        sign = self._count_violation(root)
        low = 0.0
        high = self.incumbent_cost if sign > 0 else 2 * self.instance.fixed_cost.max()
        for _ in range(BISECTIONS):
            if (
                root.bound >= granular_cutoff(self.instance, self.incumbent_cost)
                or self.run.stopped
            ):
                break
            middle = (low + high) / 2 if low else high / RANGE_DIVISOR
            setup = self.setup._replace(count_multiplier=sign * middle)
            [trial] = self._evaluated([start], setup)
            if trial.bound > root.bound:
                root = trial
                self.setup = setup
            if self._count_violation(trial) == sign:
                low = middle
            else:
                high = middle
        return root


def _children(node: DualNode) -> list[DualNode]:
    """The node with its branching site closed, and with it open."""
    is_chosen = np.arange(len(node.state)) == node.branching_site
    return [
        node._replace(state=np.where(is_chosen, np.int8(decision), node.state))
        for decision in (CLOSED, OPEN)
    ]
