"""Disaggregation: from flows in the aggregated network to flows of the real products.

The deliveries to customers are kept. They fix how much of each product each depot needs, and the
cheapest way for the manufacturers to supply that is a transportation problem.
"""

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.network_simplex import OPTIMAL, min_cost_flow
from depotwise.engine.solvers.two_stage.commodities import Commodities
from depotwise.engine.solvers.two_stage.problem import FLOW_TOLERANCE, Problem
from depotwise.engine.solvers.two_stage.solution import Leg, Solution
from depotwise.maps.arrays import Flags, Floats

# A difference below this share of a quantity is rounding error.
ROUNDING = 1e-12
# A depot must receive what it needs of each product to within this share.
BALANCE_TOLERANCE = 1e-9
# A depot's limits may be missed by this share, which is far more than token volumes add.
VOLUME_TOLERANCE = 1e-7


def disaggregate(
    problem: Problem, aggregated: Solution, sites: Flags, stop: StopFlag
) -> Solution | None:
    """The same deliveries in the products' own units, or None if they cannot be supplied."""
    commodities = problem.commodities
    if commodities.is_single:
        return aggregated
    unit_volume = commodities.unit_volume
    depot, order, volume = aggregated.outbound
    is_whole_order = np.abs(volume - problem.network.demand[order]) <= ROUNDING * volume
    units = np.where(is_whole_order, commodities.demand[order], volume / unit_volume[order])
    outbound = Leg(depot, order, units)
    supply = np.where(sites[len(aggregated.is_open) :], commodities.supply, 0.0)
    inbound = _cheapest_supply(commodities, outbound, supply, stop)
    if inbound is None:
        return None
    solution = Solution(aggregated.is_open, inbound, outbound, aggregated.unmet / unit_volume)
    return solution if problem.is_aggregation_exact or _keeps_limits(problem, solution) else None


def _cheapest_supply(
    commodities: Commodities, outbound: Leg, supply: Floats, stop: StopFlag
) -> Leg | None:
    """Solve the transportation problem. Its sinks are the pairs of a depot and a product."""
    _, num_products, num_manufacturers = commodities.inbound.shape
    pairs, sink_of_delivery = np.unique(
        outbound.depot * num_products + commodities.product[outbound.other], return_inverse=True
    )
    need = np.bincount(sink_of_delivery, outbound.quantity).astype(float)
    lane_cost = commodities.inbound.reshape(-1, num_manufacturers)[pairs]
    sink, manufacturer = np.nonzero(np.isfinite(lane_cost) & (supply > 0))

    # Nodes: the root, the manufacturers, the sinks. Arcs: the supplies, then the lanes.
    tail = np.append(np.zeros(num_manufacturers, int), 1 + manufacturer)
    head = np.append(1 + np.arange(num_manufacturers), 1 + num_manufacturers + sink)
    cost = np.append(np.zeros(num_manufacturers), lane_cost[sink, manufacturer])
    capacity = np.append(supply, np.full(len(sink), np.inf))
    balance = np.concatenate([[need.sum()], np.zeros(num_manufacturers), -need])
    result = min_cost_flow(tail, head, cost, capacity, balance, np.zeros(0, np.int32), stop)

    quantity = result.flow[num_manufacturers:]
    used = np.flatnonzero(quantity > ROUNDING * need[sink])
    received = np.bincount(sink[used], quantity[used], len(need))
    is_unbalanced = np.abs(received - need) > BALANCE_TOLERANCE * need
    if result.status != OPTIMAL or result.unrouted or is_unbalanced.any():
        return None
    depot, product = np.divmod(pairs[sink[used]], num_products)
    return Leg(depot, product * num_manufacturers + manufacturer[used], quantity[used])


def _keeps_limits(problem: Problem, solution: Solution) -> bool:
    """Whether the depots keep their limits in true volumes, which token ones can hide."""
    commodities = problem.commodities
    true_volume = commodities.volume[commodities.product]
    depot, order, units = solution.outbound
    throughput = np.bincount(depot, units * true_volume[order], len(solution.is_open))
    negligible = FLOW_TOLERANCE * commodities.demand @ true_volume
    is_over = throughput > problem.capacity * (1 + VOLUME_TOLERANCE) + negligible
    is_under = throughput < problem.network.min_throughput * (1 - VOLUME_TOLERANCE)
    return not (is_over | (is_under & solution.is_open)).any()
