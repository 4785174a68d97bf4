"""Branch and bound on sites, with the Lagrangian bound.

A worker explores a few nodes, and hands back the rest.
"""

import heapq
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.search.incumbent import cutoff_for
from depotwise.engine.solvers.two_stage.construction import crash_basis
from depotwise.engine.solvers.two_stage.evaluation import (
    EvaluatedSites,
    evaluate_sites,
    with_manufacturers,
)
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import MinCostFlow
from depotwise.engine.solvers.two_stage.lagrangian_dual import (
    TwoStageDual,
    VolumeSchedule,
    likely_sites,
    solve_dual,
)
from depotwise.engine.solvers.two_stage.problem import Problem
from depotwise.engine.solvers.two_stage.relaxation import Relaxation
from depotwise.maps.arrays import Flags, Floats, Ints

NODE = VolumeSchedule(
    periods=6,
    steps=20,
    averaging_weight=0.15,
    min_progress=0.15,
    step_growth=1.3,
    step_shrinkage=0.7,
    max_failures=5,
)
# What a call of a kernel costs in Python, in the units of work of `solve_dual`.
CALL_WORK = 10_000
# With more than this, flows start sooner from the bound's prices than from those of another set.
MANY_CUSTOMERS = 3000


class Shared(NamedTuple):
    problem: Problem
    relaxation: Relaxation


@dataclass(order=True)
class Node:
    """`start` is its parent's ascent.

    `step` is the site branched on, the way, and how far that was from its share.
    """

    bound: float
    state: Ints = field(compare=False)
    start: TwoStageDual = field(compare=False)
    step: tuple[int, int, float] | None = field(default=None, compare=False)

    @property
    def nbytes(self) -> int:
        return 2 * self.start.multipliers.nbytes + self.start.open_share.nbytes + 1000


class Leaf(NamedTuple):
    bound: float
    cost: float  # of the best plan found with these sites
    sites: Flags


def network_prices(problem: Problem, ascent: TwoStageDual) -> Floats:
    """Its prices of demand and of supply, for a unit of the one-product network."""
    commodities = problem.commodities
    prices = ascent.multipliers[: len(commodities.demand) + len(commodities.supply)]
    return prices if problem.is_aggregation_exact else prices / commodities.multiplier_scale


@dataclass
class SubtreeTask:
    """A task and its outcome. It changes nothing that it was given.

    `gains` is sites x (closed, open) x (sum, count): what the bound has risen by for a whole unit
    of share. `leaves` are the sets of sites whose best plan could not be worked out exactly.
    """

    nodes: list[Node]
    cutoff: float
    flow: MinCostFlow
    gains: Floats
    step_size: float
    budget: int
    seed: int
    is_diving: bool = False
    best: EvaluatedSites | None = None
    leaves: list[Leaf] = field(default_factory=list)
    work: int = 0
    explored: int = 0
    tried: set[bytes] = field(default_factory=set)

    def run(self, shared: Shared, stop: StopFlag) -> "SubtreeTask":
        done = replace(
            self, nodes=list(self.nodes), gains=self.gains.copy(), tried=set(self.tried), leaves=[]
        )
        heapq.heapify(done.nodes)
        following: Node | None = None
        while (following or done.nodes) and done.work < done.budget and not stop[0]:
            node = following or heapq.heappop(done.nodes)
            children = done._explore(shared, node, stop) if node.bound < done.cutoff else []
            following = children.pop(0) if children and done.is_diving else None
            for child in children:
                heapq.heappush(done.nodes, child)
        done.nodes += [following] if following else []
        return done

    def try_sites(
        self, shared: Shared, sites: Flags, ascent: TwoStageDual, stop: StopFlag
    ) -> EvaluatedSites:
        network, start = with_manufacturers(shared.problem, sites)[0], self.flow
        if len(network.demand) > MANY_CUSTOMERS:
            start = crash_basis(
                network, sites[: len(network.free)], network_prices(shared.problem, ascent)
            )
        found = evaluate_sites(
            shared.problem, sites, start, self.cutoff, self.seed + self.work, stop
        )
        self.work += found.work
        self.tried.add(sites.tobytes())
        if found.cost < (self.best.cost if self.best else np.inf):
            self.best, self.cutoff = found, min(self.cutoff, cutoff_for(found.cost))
        if not found.flow.unmet:
            self.flow = found.flow
        return found

    def try_near(self, shared: Shared, ascent: TwoStageDual, stop: StopFlag) -> None:
        sites = likely_sites(shared.relaxation, ascent.state, 0.5 - ascent.open_share)
        if sites.tobytes() not in self.tried and shared.problem.allows(sites):
            self.try_sites(shared, sites, ascent, stop)

    def _explore(self, shared: Shared, node: Node, stop: StopFlag) -> list[Node]:
        """Gives its children, the likelier first."""
        start = node.start._replace(step_size=self.step_size)
        ascent = solve_dual(shared.relaxation, start, node.state, self.cutoff, NODE, stop)
        bound = max(node.bound, ascent.bound)
        self.work = self.work + ascent.work + CALL_WORK
        self.explored = self.explored + 1
        if stop[0]:
            return [Node(bound, ascent.state, ascent)]
        if node.step is not None:
            site, way, distance = node.step
            self.gains[site, way] += (min(bound, self.cutoff) - node.bound) / distance, 1
        if bound >= self.cutoff:
            return []
        if not (ascent.state == UNDECIDED).any():
            found = self.try_sites(shared, ascent.state == OPEN, ascent, stop)
            if (bound := max(bound, found.bound)) < self.cutoff:
                self.leaves.append(Leaf(bound, found.cost, found.sites))
            return []
        self.try_near(shared, ascent, stop)
        return self._children(ascent, bound) if bound < self.cutoff else []

    def _children(self, ascent: TwoStageDual, bound: float) -> list[Node]:
        """Branch where both sides should raise the bound most, by what branching there has gained
        before.
        """
        sites = np.flatnonzero(ascent.state == UNDECIDED)
        share = np.clip(ascent.open_share[sites], 0.01, 0.99)
        distance = np.column_stack([share, 1 - share])
        sums, counts = self.gains[sites, :, 0], self.gains[sites, :, 1]
        usual = (self.gains[:, :, 0].sum(axis=0) + 1e-12 * abs(bound) + 1e-300) / (
            self.gains[:, :, 1].sum(axis=0) + 1
        )
        expected = distance * (sums + usual) / (counts + 1) / usual.max()
        # A dive opens the likeliest site that is not yet settled.
        pick = int(
            np.argmax(share * (1 + 3 * (share < 0.9)) if self.is_diving else expected.prod(axis=1))
        )
        children = []
        for way in (OPEN, CLOSED) if share[pick] > 0.5 or self.is_diving else (CLOSED, OPEN):
            state = ascent.state.copy()
            state[sites[pick]] = way
            children.append(
                Node(
                    bound,
                    state,
                    ascent,
                    (int(sites[pick]), way, max(float(distance[pick, way]), 0.05)),
                )
            )
        return children
