"""The Lagrangian bound: every customer's containers have a price, and so has what each depot sends
to others.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel, step
from depotwise.engine.model.sites import OPEN
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.balancing.flows import Routing, carried
from depotwise.engine.solvers.balancing.problem import Network, Problem
from depotwise.engine.solvers.balancing.subproblem import Workspace, land, new_desk, trade
from depotwise.engine.solvers.numerics.cardinality_knapsack import Knapsack
from depotwise.engine.solvers.search.adam import (
    AdamRun,
    AdamSchedule,
    MultiplierScales,
    adam_loop,
    run_adam,
)
from depotwise.engine.solvers.search.multipliers import (
    DualState,
    Restriction,
    SiteValues,
    choose_sites,
    rounding_allowance,
)
from depotwise.maps.arrays import Floats, Ints


class Relaxation(NamedTuple):
    network: Network
    fixed_cost: Floats
    relay: Floats
    size: Floats  # capacities, but none beyond all that there is
    by_size: Ints
    needed: float
    scales: MultiplierScales  # by node

    def step_work(self, live: int) -> int:
        """About the nanoseconds of one step, with so many depots not closed."""
        nodes, lanes = len(self.network.transfer), len(self.network.lane_end)
        return 15 * len(self.scales.cost) + live * (
            nodes // 3 + (15 * lanes + 150 * nodes) // len(self.size)
        )


def relax(problem: Problem, routing: Routing) -> Relaxation:
    """The flows of `routing` give the scale of prices."""
    network, depots, types = problem.network, len(problem.free), len(problem.bulk)
    size = np.minimum(network.capacity[:-1], problem.turnover.sum())
    (tail, head, cost, flow) = carried(problem, routing.basis)
    is_lane, kind = np.maximum(tail, head) < len(problem.kind), problem.kind[np.minimum(tail, head)]
    spent = np.bincount(kind, cost * flow * is_lane, types) / problem.turnover
    spent = 2 * spent + 0.5 * float(
        problem.fixed_cost @ (routing.load / np.maximum(size, 1e-300))
    ) / (problem.turnover.sum() or 1)
    usual = np.where(spent > 0, np.sqrt(spent * spent.sum() / max(types, 1)), problem.usual_cost)
    amount = np.abs(network.amount)
    amount[: types * depots] = np.repeat(problem.turnover / np.diff(network.first_end), depots)
    amount[-1] = 1
    limits = (
        np.where(network.amount > 0, -network.fallback, -np.inf),
        np.where(network.amount > 0, np.inf, network.fallback),
    )
    scales = MultiplierScales(np.append(usual[problem.kind], 0), amount, *limits)
    return Relaxation(
        network, problem.fixed_cost, problem.relay, size, np.argsort(-size), problem.needed, scales
    )


@inner_step
def _evaluate(
    relaxation: Relaxation,
    state: Ints,
    live: Ints,
    knapsack: Knapsack,
    desk: Workspace,
    prices: Floats,
    sites: SiteValues,
    excess: Floats,
) -> float:
    network, rent, cost, chosen, rise, deals = (
        relaxation.network,
        sites.capacity_multiplier,
        sites.net_cost,
        sites.chosen,
        sites.reduced_cost,
        0,
    )
    total, scale = 0.0, 0.0
    for node in range(len(prices)):
        worth, excess[node] = prices[node] * network.amount[node], -network.amount[node]
        total, scale = total - worth, scale + abs(worth)
    land(network, prices, live, desk)
    for depot in live:
        cost[depot] = relaxation.fixed_cost[depot] - trade(
            network, prices, desk, depot, relaxation.relay, rent, deals
        )
        chosen[depot], rise[depot], deals = state[depot] == OPEN, 0.0, desk.span[depot, 1]
        total += cost[depot] * chosen[depot]
    whole = choose_sites(knapsack, sites)
    for depot in live:
        scale += chosen[depot] * (relaxation.fixed_cost[depot] + abs(cost[depot]))
        for deal in range(desk.span[depot, 0], desk.span[depot, 1] if chosen[depot] else 0):
            excess[desk.deal_ends[deal, 0]] += chosen[depot] * desk.deal_volume[deal]
            excess[desk.deal_ends[deal, 1]] -= chosen[depot] * desk.deal_volume[deal]
    return total + whole - rounding_allowance(scale, len(prices))


@step
def _desk(relaxation: Relaxation) -> Workspace:
    return new_desk(relaxation.network)


_adam_loop = adam_loop(_desk, _evaluate)


@kernel
def _adam_kernel(
    relaxation: Relaxation,
    run: AdamRun,
    stop: StopFlag,
) -> tuple[float, int]:
    return _adam_loop(relaxation, run, stop)


def solve_dual(
    relaxation: Relaxation,
    start: DualState,
    part: Restriction,
    cutoff: float,
    effort: AdamSchedule,
    stop: StopFlag,
) -> DualState:
    return run_adam(_adam_kernel, relaxation, relaxation.scales, start, part, cutoff, effort, stop)
