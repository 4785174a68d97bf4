"""From flows in the one-product network to flows of products."""

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.network_simplex import OPTIMAL, min_cost_flow
from depotwise.engine.solvers.two_stage.problem import FLOW_TOLERANCE, Problem
from depotwise.engine.solvers.two_stage.solution import Leg, Solution
from depotwise.maps.arrays import Flags


def in_own_units(
    problem: Problem, flows: Solution, sites: Flags, stop: StopFlag
) -> Solution | None:
    """The network's deliveries as products, with the cheapest way to supply them.

    None if there is no way.
    """
    commodities = problem.commodities
    if commodities.volume.tolist() == [1]:
        return flows
    (num_depots, num_products, num_plants) = commodities.inbound.shape
    (depot, order, quantity) = flows.outbound
    is_whole = np.abs(quantity - problem.network.demand[order]) <= 1e-12 * quantity
    outbound = Leg(
        depot,
        order,
        np.where(is_whole, commodities.demand[order], quantity / commodities.unit_volume[order]),
    )
    stocks, stock = np.unique(
        depot * num_products + commodities.product[order], return_inverse=True
    )
    needs = np.bincount(stock, outbound.quantity).astype(float)
    supply = commodities.supply * sites[num_depots:]
    prices = commodities.inbound.reshape(-1, num_plants)[stocks]
    stock, plant = np.nonzero(np.isfinite(prices) & (supply > 0))
    tail = np.append(np.zeros(num_plants, int), 1 + plant)
    head = np.append(1 + np.arange(num_plants), 1 + num_plants + stock)
    cost = np.append(np.zeros(num_plants), prices[stock, plant])
    limit = np.append(supply, np.full(len(plant), np.inf))
    balance = np.concatenate([[needs.sum()], np.zeros(num_plants), -needs])
    found = min_cost_flow(tail, head, cost, limit, balance, np.zeros(0, np.int32), stop)
    carried = found.flow[num_plants:]
    used = np.flatnonzero(carried > 1e-12 * needs[stock])
    is_short = np.abs(np.bincount(stock[used], carried[used], len(needs)) - needs) > 1e-9 * needs
    if found.status != OPTIMAL or found.unrouted or is_short.any():
        return None
    depot, product = np.divmod(stocks[stock[used]], num_products)
    inbound = Leg(depot, product * num_plants + plant[used], carried[used])
    solution = Solution(flows.is_open, inbound, outbound, flows.unmet / commodities.unit_volume)
    return (
        solution if problem.is_aggregation_exact or _keeps_to_volumes(problem, solution) else None
    )


def _keeps_to_volumes(problem: Problem, solution: Solution) -> bool:
    """The specks of room that stand for products with no volume can hide a breach."""
    commodities = problem.commodities
    network = problem.network
    (depot, order, quantity) = solution.outbound
    held = np.bincount(
        depot, quantity * commodities.volume[commodities.product[order]], len(solution.is_open)
    )
    is_over = (
        held
        > problem.capacity * (1 + 1e-7)
        + FLOW_TOLERANCE * commodities.demand @ commodities.volume[commodities.product]
    )
    return not (is_over | (solution.is_open & (held < network.min_throughput * (1 - 1e-7)))).any()
