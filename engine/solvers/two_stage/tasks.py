"""What a worker does in a round, besides exploring nodes. Each task gives a new one, or a plan."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.two_stage.branching import CALL_WORK, Shared
from depotwise.engine.solvers.two_stage.construction import crash_basis
from depotwise.engine.solvers.two_stage.evaluation import (
    EvaluatedSites,
    evaluate_sites,
    flow_work,
    with_manufacturers,
)
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import MinCostFlow, optimal_flow
from depotwise.engine.solvers.two_stage.lagrangian_dual import (
    TwoStageDual,
    VolumeSchedule,
    solve_dual,
)
from depotwise.engine.solvers.two_stage.local_search import Walker, walk
from depotwise.engine.solvers.two_stage.problem import Network
from depotwise.maps.arrays import Flags, Floats

# The root's ascent is brisk for its first periods and then calm, until it slows.
BRISK = VolumeSchedule(
    periods=2,
    steps=25,
    averaging_weight=0.1,
    min_progress=-1.0,
    step_growth=1.5,
    step_shrinkage=0.7,
    max_failures=5,
)
CALM = VolumeSchedule(
    periods=2,
    steps=25,
    averaging_weight=0.05,
    min_progress=-1.0,
    step_growth=1.4,
    step_shrinkage=0.8,
    max_failures=8,
)
BRISK_PERIODS, FEWEST_PERIODS, MOST_PERIODS = 6, 16, 60
SLOW_RISE = 2e-5
RETRY_EFFORT = 8


def do(shared: Shared, task: Any, stop: StopFlag) -> Any:
    return task.run(shared, stop)


@dataclass(frozen=True)
class RootBoundTask:
    """Goes on with the root's ascent, of which `periods` are done."""

    ascent: TwoStageDual
    cutoff: float
    periods: int
    budget: int
    work: int = 0
    is_done: bool = False

    def run(self, shared: Shared, stop: StopFlag) -> "RootBoundTask":
        ascent, periods, work, is_done = self.ascent, self.periods, 0, False
        while work < self.budget and not is_done and not stop[0]:
            effort = CALM if periods >= BRISK_PERIODS else BRISK
            reached = solve_dual(shared.relaxation, ascent, ascent.state, self.cutoff, effort, stop)
            periods = periods + effort.periods
            work = work + reached.work + CALL_WORK
            before = ascent.bound
            ascent = reached._replace(bound=max(reached.bound, before))
            is_slow = periods >= FEWEST_PERIODS and ascent.bound < before + SLOW_RISE * abs(before)
            is_done = is_slow or periods >= MOST_PERIODS or ascent.bound >= self.cutoff
        return RootBoundTask(ascent, self.cutoff, periods, self.budget, work, is_done)


@dataclass(frozen=True)
class Walk:
    """Local search on depots, in `guide`, with the manufacturers of `sites`.

    A fresh one starts from `sites`, and its flows from `prices` if it is given those.
    """

    sites: Flags
    walker: Walker
    guide: Network
    cutoff: float
    is_fresh: bool
    prices: Floats | None = None
    best: EvaluatedSites | None = None
    work: int = 0

    def run(self, shared: Shared, stop: StopFlag) -> "Walk":
        problem, walker, seed, found = shared.problem, self.walker, sum(self.walker.seed), []
        network = self.guide._replace(supply=with_manufacturers(problem, self.sites)[0].supply)
        depots, plants = np.split(self.sites, [len(network.free)])
        if self.is_fresh:
            start = (
                walker.best if self.prices is None else crash_basis(network, depots, self.prices)
            )
            found.append(evaluate_sites(problem, self.sites, start, self.cutoff, seed, stop))
            first = optimal_flow(network, depots.copy(), found[0].flow, stop)
            walker = replace(walker, home=first, current=first, best=first)
        before = walker.best
        walker = walk(network, walker, stop)
        sites = np.append(walker.best.is_open, plants)
        if walker.best is not before:
            found.append(evaluate_sites(problem, sites, walker.best, self.cutoff, seed, stop))
        work = walker.routings * flow_work(network) + sum(each.work for each in found)
        best = min(found, key=lambda each: each.cost, default=None)
        return Walk(sites, walker, self.guide, self.cutoff, False, None, best, work)


@dataclass(frozen=True)
class Retry:
    """A longer search for single sources, with a new seed."""

    sites: Flags
    flow: MinCostFlow
    cutoff: float
    seed: int

    def run(self, shared: Shared, stop: StopFlag) -> EvaluatedSites:
        return evaluate_sites(
            shared.problem, self.sites, self.flow, self.cutoff, self.seed, stop, RETRY_EFFORT
        )
