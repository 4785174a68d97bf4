"""Plans that come at once, at any size: greedy flows through any depots, and a start for exact
ones.
"""

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.two_stage.evaluation import with_manufacturers
from depotwise.engine.solvers.two_stage.flows.disaggregation import in_own_units
from depotwise.engine.solvers.two_stage.flows.greedy import greedy_solution, prepare_greedy
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import MinCostFlow, cold_start
from depotwise.engine.solvers.two_stage.problem import Network, Problem
from depotwise.engine.solvers.two_stage.solution import Solution
from depotwise.maps.arrays import Flags, Floats, Ints


def largest_depots(network: Network) -> Flags:
    """The forced depots and as few of the largest others as hold the demand."""
    free = np.flatnonzero(network.free)
    free = free[np.argsort(-network.capacity[free], kind="stable")]
    held = network.capacity[network.forced].sum() + np.append(0, np.cumsum(network.capacity[free]))
    size = max(1, network.min_open, network.forced.sum() + (held < network.needed_capacity).sum())
    chosen = network.forced.copy()
    chosen[free[: min(size, network.max_open) - network.forced.sum()]] = True
    return chosen


def largest_sites(problem: Problem) -> Flags:
    return np.append(largest_depots(problem.network), np.ones(len(problem.manufacturer_cost), bool))


def _worth(network: Network, opened: Ints, prices: Floats) -> tuple[Floats, Floats]:
    """By the bound's prices: a unit's cost from each manufacturer at these depots, and its worth at
    their way out.
    """
    paid, charged = np.split(prices, [len(network.demand)])
    landed = np.where(network.supply > 0, network.inbound[opened] + charged, np.inf)
    worth = landed.min(axis=1, initial=np.inf)
    for place, depot in enumerate(opened):
        gain = paid - network.outbound[depot]
        keen = np.flatnonzero(gain > worth[place])
        keen = keen[np.argsort(-gain[keen], kind="stable")]
        if (fit := np.searchsorted(np.cumsum(network.demand[keen]), network.capacity[depot])) < len(
            keen
        ):
            worth[place] = gain[keen[fit]]
    return landed, worth


def greedy_plan(
    problem: Problem, sites: Flags, prices: Floats | None, stop: StopFlag
) -> Solution | None:
    """None if greedy flows do not serve everyone, or there is a rule that they know nothing of.

    With `prices`, of demand and then of supply, scarce depots and manufacturers are left to those
    who need them most.
    """
    network = with_manufacturers(problem, sites)[0]
    is_open = sites[: len(network.free)]
    opened = np.flatnonzero(is_open)
    if (
        problem.single_source
        or problem.service_share
        or network.min_throughput[opened].any()
        or not len(opened)
    ):
        return None
    rows = {
        name: getattr(network, name)[opened]
        for name in ("inbound", "outbound", "capacity", "fixed_cost", "free")
    }
    if prices is not None:
        landed, worth = _worth(network, opened, prices)
        rent = np.subtract(
            worth, landed.min(axis=1), out=np.zeros(len(opened)), where=np.isfinite(worth)
        )
        rows["inbound"] = np.minimum(
            landed + rent[:, None],
            1e9 * network.max_route_cost,
            where=np.isfinite(landed),
            out=landed,
        )
    flows = greedy_solution(prepare_greedy(network._replace(**rows)), np.ones(len(opened), bool))
    if flows is None:
        return None
    inbound, outbound = (
        leg._replace(depot=opened[leg.depot]) for leg in (flows.inbound, flows.outbound)
    )
    return in_own_units(problem, Solution(is_open, inbound, outbound, flows.unmet), sites, stop)


def crash_basis(network: Network, is_open: Flags, prices: Floats) -> MinCostFlow:
    """A start for the simplex, in which each customer hangs from the depot that is cheapest at
    these prices.
    """
    start = cold_start(network)
    opened = np.flatnonzero(is_open)
    (num_depots, num_plants) = network.inbound.shape
    ways_in, ways_out = 1 + num_plants + opened, 1 + num_plants + num_depots + opened
    landed, worth = _worth(network, opened, prices)
    best, home = np.full(len(network.demand), np.inf), np.full(len(network.demand), -1)
    for depot, node, there in zip(opened, ways_out, worth, strict=True):
        cost = there + network.outbound[depot]
        home, best = np.where(cost < best, node, home), np.minimum(cost, best)
    start.parent[1 : 1 + num_plants], start.parent[len(start.parent) - len(home) :] = 0, home
    start.parent[ways_in], start.parent[ways_out] = 1 + landed.argmin(axis=1), ways_in
    return start
