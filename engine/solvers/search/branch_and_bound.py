"""The tasks that use the Lagrangian bound: the root's ascent, branch and bound, and dives for good
sets of depots.
"""

import heapq
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.search.adam import AdamSchedule
from depotwise.engine.solvers.search.flow_tasks import FlowTask
from depotwise.engine.solvers.search.interface import SearchProblem
from depotwise.engine.solvers.search.multipliers import DualState, Restriction
from depotwise.maps.arrays import Flags, Ints

# The root's ascent goes by stages, so that the first plans can come from its shares.
STRIDES = (0.2, 0.14, 0.1, 0.07, 0.05, 0.03, 0.015, 0.007, 0.003, 0.001, 0.0002)
ROOT_PERIODS, NODE, DIVE = 3, AdamSchedule(8, 0.08, 0.003), AdamSchedule(3, 0.1, 0.03)


def rounded(shared: SearchProblem, ascent: DualState) -> Flags:
    """The likeliest depots: as many as the shares add up to, and more if they hold too little."""
    (state, fewest, most), size = ascent.restriction, shared.size
    order = np.argsort(-ascent.open_share - (state == OPEN) + (state == CLOSED), kind="stable")[
        : (state != CLOSED).sum()
    ]
    holding = (
        int(
            np.searchsorted(
                np.cumsum(size[order]), max(shared.needed, 0.995 * float(size @ ascent.open_share))
            )
        )
        + 1
    )
    count = min(
        max(fewest, int((state == OPEN).sum()), holding * bool(ascent.open_share.any())), most
    )
    return np.isin(np.arange(len(state)), order[:count])


@dataclass(kw_only=True)
class RootBoundTask(FlowTask[SearchProblem]):
    ascent: DualState
    stage: int = 0

    def step(self, shared: SearchProblem, stop: StopFlag) -> None:
        before = self.ascent
        effort = AdamSchedule(ROOT_PERIODS, *STRIDES[self.stage : self.stage + 2])
        reached = shared.lagrangian_bound(before, before.restriction, self.cutoff, effort, stop)
        self.ascent = reached._replace(bound=max(before.bound, reached.bound))
        self.work = self.work + reached.work
        self.stage += 1
        self.is_done = self.stage == len(STRIDES) - 1 or bool(self.ascent.bound >= self.cutoff)


@dataclass(order=True)
class Node:
    bound: float
    part: Restriction = field(compare=False)
    start: DualState = field(compare=False)  # its parent's

    @property
    def nbytes(self) -> int:
        return 2 * self.start.multipliers.nbytes


@dataclass(kw_only=True)
class SubtreeTask(FlowTask[SearchProblem]):
    """Least bound first, or if it `goes_deep` the last.

    It hands back the nodes that it has not ended.
    """

    nodes: list[Node]
    start: Any
    goes_deep: bool = False
    tried: set[bytes] = field(default_factory=set)

    def step(self, shared: SearchProblem, stop: StopFlag) -> None:
        node = self.nodes.pop() if self.goes_deep else heapq.heappop(self.nodes)
        for child in self._explore(shared, node, stop) if node.bound < self.cutoff else ():
            self.nodes.append(child) if self.goes_deep else heapq.heappush(self.nodes, child)
        self.is_done = not self.nodes

    def _explore(self, shared: SearchProblem, node: Node, stop: StopFlag) -> list[Node]:
        ascent = shared.lagrangian_bound(node.start, node.part, self.cutoff, NODE, stop)
        bound = max(node.bound, ascent.bound)
        (state, fewest, most) = ascent.restriction
        self.work = self.work + ascent.work
        if bound >= self.cutoff:
            return []
        sites = rounded(shared, ascent)
        if not (state == UNDECIDED).any():
            if not fewest <= (state == OPEN).sum() <= most:
                return []
            found = self.record_flows(
                shared, shared.solve_flows_exactly(sites, self.start, stop, self.cutoff)
            )
            return [] if found.is_optimal else [Node(bound, ascent.restriction, ascent)]
        if sites.tobytes() not in self.tried:
            self.tried.add(sites.tobytes())
            self.record_flows(
                shared, shared.solve_flows(sites, self.start, stop, give_up_above=self.cutoff)
            )
        return [Node(bound, part, ascent) for part in _halves(shared, ascent)]


def _halves(shared: SearchProblem, ascent: DualState) -> list[Restriction]:
    """By the number of depots if that is far from whole, or else by the dearest depot that is far
    from decided.
    """
    part, number = ascent.restriction, float(ascent.open_share.sum())
    if part.fewest <= number < part.most and abs(number % 1 - 0.5) < 0.3:
        return [part._replace(most=int(number)), part._replace(fewest=int(number) + 1)]
    depots = np.flatnonzero(part.state == UNDECIDED)
    share, cost = np.clip(ascent.open_share[depots], 0.01, 0.99), shared.depots.fixed_cost[depots]
    depot = depots[np.argmax(share * (1 - share) * (cost + cost.mean() + 1e-300))]
    ways = (OPEN, CLOSED) if ascent.open_share[depot] < 0.5 else (CLOSED, OPEN)
    return [
        part._replace(
            state=np.where(np.arange(len(part.state)) == depot, way, part.state).astype(np.int8)
        )
        for way in ways
    ]


@dataclass(kw_only=True)
class Dive(FlowTask[SearchProblem]):
    """Fixes depots a few at a time, by their shares with some noise, and lets the others adjust."""

    ascent: DualState
    has_begun: bool = False

    def step(self, shared: SearchProblem, stop: StopFlag) -> None:
        ascent, random = self.ascent, self.random
        if not self.has_begun:
            self.has_begun = True
            self._adjust(shared, ascent.restriction.state, stop)
            return
        state, share, was = (
            ascent.restriction.state.copy(),
            ascent.open_share,
            ascent.restriction.state == UNDECIDED,
        )
        torn = np.flatnonzero(was & (share > 0.08) & (share < 0.92))
        if not len(torn):
            self.is_done = True
            return
        keeps = np.argsort(
            ascent.reduced_cost * random.random(len(state))
            + np.where(was & (share < 0.01), 0, np.inf)
        )
        idle = keeps[: (was & (share < 0.01)).sum()]
        state[idle[len(torn) + 4 :]] = CLOSED
        for depot in torn[
            np.argsort(-share[torn] - 0.15 * random.normal(size=len(torn)))[: 1 + len(torn) // 10]
        ]:
            state[depot] = OPEN if (state == OPEN).sum() < ascent.restriction.most else CLOSED
        self._adjust(shared, state, stop)

    def _adjust(self, shared: SearchProblem, state: Ints, stop: StopFlag) -> None:
        reached = shared.lagrangian_bound(
            self.ascent, self.ascent.restriction._replace(state=state), np.inf, DIVE, stop
        )
        self.work, self.is_done = self.work + reached.work, reached.bound == np.inf
        self.ascent = self.ascent if self.is_done else reached
