"""The best flows through a set of depots that deliver enough of the demand within the service
distance.
"""

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import MinCostFlow, optimal_flow
from depotwise.engine.solvers.two_stage.problem import FEASIBILITY_TOLERANCE, Network, Problem
from depotwise.engine.solvers.two_stage.solution import Leg, Solution, solution_of
from depotwise.maps.arrays import Flags


def _near_units(problem: Problem, flows: Solution) -> float:
    assert problem.is_near is not None
    depot, order, quantity = flows.outbound
    return float(
        (quantity / problem.commodities.unit_volume[order]) @ problem.is_near[depot, order]
    )


def _network_cost(network: Network, flows: Solution) -> float:
    legs = ((network.inbound, flows.inbound), (network.outbound, flows.outbound))
    shortage = network.shortage_cost * flows.unmet.sum() if flows.unmet.any() else 0
    return float(
        network.fixed_cost @ flows.is_open + shortage + sum(c[a, b] @ q for c, (a, b, q) in legs)
    )


def with_service_penalty(
    problem: Problem, network: Network, depots: Flags, penalty: float
) -> Network:
    """With a penalty on each unit that is not delivered near.

    Only these depots' lanes may be read.
    """
    assert problem.is_near is not None
    bulk, outbound = problem.commodities.unit_volume, np.empty(network.outbound.shape)
    outbound[depots] = network.outbound[depots] + penalty / bulk * ~problem.is_near[depots]
    shortage_cost = network.shortage_cost + penalty / bulk.max()
    dearest = network.max_route_cost + penalty / bulk.min()
    return network._replace(
        outbound=outbound, shortage_cost=shortage_cost, max_route_cost=float(dearest)
    )


def serving_near(
    problem: Problem, network: Network, routing: MinCostFlow, cutoff: float, stop: StopFlag
) -> tuple[float, Solution | None, int]:
    """A bound, the best flows that keep the service share, and the routings that it took.

    Newton's method finds the penalty on far deliveries at which flows with too few near ones and
    flows with enough are equally good. The right blend of the two is then optimal.
    """
    flows = solution_of(network, routing)
    needed = problem.service_share * problem.commodities.demand.sum()
    if problem.is_near is None or _near_units(problem, flows) >= needed * (
        1 - FEASIBILITY_TOLERANCE
    ):
        return routing.cost, flows, 0
    ends = {False: (routing.cost, _near_units(problem, flows), flows)}
    bound, penalty = (
        routing.cost,
        2 * network.max_route_cost * problem.commodities.unit_volume.max(),
    )
    for tries in range(1, 40):
        priced = with_service_penalty(problem, network, routing.is_open, penalty)
        if (routing := optimal_flow(priced, routing.is_open, routing, stop)).unmet:
            return bound, None, tries
        flows = solution_of(network, routing)
        cost, near = _network_cost(network, flows), _near_units(problem, flows)
        bound = max(bound, cost + penalty * (needed - near))
        ends[near >= needed * (1 - FEASIBILITY_TOLERANCE)] = (cost, near, flows)
        if (problem.is_aggregation_exact and bound >= cutoff) or (True not in ends and tries == 3):
            return bound, None, tries
        if True not in ends:
            penalty *= 1000
            continue
        (low_cost, low_near, low), (high_cost, high_near, high) = ends[False], ends[True]
        penalty = max(0.0, (high_cost - low_cost) / (high_near - low_near))
        if low_cost + penalty * (needed - low_near) <= bound + 1e-11 * abs(bound):
            break
    return bound, _blend(low, high, min(1.0, (needed - low_near) / (high_near - low_near))), tries


def _blend(one: Solution, other: Solution, share: float) -> Solution:
    def leg(first: Leg, second: Leg) -> Leg:
        lanes = np.concatenate(
            [each.other * len(one.is_open) + each.depot for each in (first, second)]
        )
        lanes, lane = np.unique(lanes, return_inverse=True)
        quantity = np.bincount(
            lane, np.append((1 - share) * first.quantity, share * second.quantity)
        ).astype(float)
        used = quantity > 0
        return Leg(lanes[used] % len(one.is_open), lanes[used] // len(one.is_open), quantity[used])

    unmet = (1 - share) * one.unmet + share * other.unmet
    return Solution(
        one.is_open, leg(one.inbound, other.inbound), leg(one.outbound, other.outbound), unmet
    )
