"""A starting basis for a large problem, from the dual values of a sample of its orders.

From the artificial basis, the number of pivots grows with about the 1.6th power of the number of
orders. From this one, most orders are already at the right depot. The sample is solved in the same
way, from a sample of its own.
"""

from dataclasses import replace

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.balancing.flows import MinCostFlow, artificial_basis, solve_flows
from depotwise.engine.solvers.balancing.network import lane_sides, new_network
from depotwise.engine.solvers.balancing.partitioning.basis import Basis
from depotwise.engine.solvers.balancing.problem import Orders, Problem
from depotwise.maps.arrays import Flags, Floats, Ints

SAMPLING_STEP = 3  # A sample has one order in so many.
# Sampling pays only with more orders than these, in all and for each depot node.
MIN_ORDERS = 2000
MIN_ORDERS_PER_NODE = 3
# An overloaded depot aims at this share of its capacity, so that few rounds are needed.
TARGET_LOAD = 0.98


def crash_basis(problem: Problem, surcharge: Floats, stop: StopFlag) -> Basis:
    """A feasible basis for the flows through all usable depots, with this surcharge by depot."""
    network = problem.network
    basis = artificial_basis(problem)
    min_orders = max(MIN_ORDERS, MIN_ORDERS_PER_NODE * problem.depot_nodes)
    if len(problem.orders.units) <= min_orders or stop[0]:
        return basis
    sample = _sample(problem)
    flows = solve_flows(
        sample, sample.usable, crash_basis(sample, surcharge, stop), stop, surcharge
    )
    if not flows.is_optimal:
        return basis

    sides = lane_sides(network)
    lanes = _cheapest_lanes(problem, flows, surcharge, sides)
    volume = np.abs(network.supply[network.lane_order[lanes]])
    lanes = lanes[_within_capacity(problem, sides[lanes], volume)]

    # Each of these lanes becomes its order's tree arc.
    order = network.lane_order[lanes]
    node = sides[lanes] // 2
    is_supply = network.supply[order] > 0
    basis.tail[order] = np.where(is_supply, order, node)
    basis.head[order] = np.where(is_supply, node, order)
    basis.cost[order] = network.lane_cost[lanes]
    # A depot node that delivers more than it collects gets the rest from the root.
    net_collected = np.bincount(node, network.supply[order], problem.depot_nodes)
    short = np.flatnonzero(net_collected < 0)
    basis.tail[short], basis.head[short] = basis.head[short], basis.tail[short]
    return basis


def _cheapest_lanes(problem: Problem, flows: MinCostFlow, surcharge: Floats, sides: Ints) -> Ints:
    """For each order that has lanes, the one with the least reduced cost at the sample's duals."""
    network = problem.network
    potential = flows.duals[: problem.depot_nodes]
    capacity_price = np.append(flows.capacity_price, 0)[network.capacity_row[: problem.depot_nodes]]
    entry_cost = np.tile(surcharge, problem.commodity_count) + capacity_price
    cost_by_side = np.column_stack([entry_cost - potential, potential]).ravel()
    cost = cost_by_side[sides] + network.lane_cost
    least_cost = np.full(len(network.supply), np.inf)
    np.minimum.at(least_cost, network.lane_order, cost)
    lanes = np.flatnonzero(cost == least_cost[network.lane_order])
    _, first_of_each_order = np.unique(network.lane_order[lanes], return_index=True)
    return lanes[first_of_each_order]


def _within_capacity(problem: Problem, sides: Ints, volume: Floats) -> Flags:
    """Which of these lanes to keep. Overloaded depots drop lanes at random until the rest fit.

    The inflow of a depot node is the greater of what it collects and what it delivers.
    """
    capacity = problem.network.capacity
    depot = problem.network.capacity_row[: problem.depot_nodes]
    draws = np.random.default_rng(0).random(len(sides))
    kept_share = np.ones(len(capacity))
    while True:
        is_kept = draws < kept_share[depot[sides // 2]]
        by_side = np.bincount(sides[is_kept], volume[is_kept], 2 * problem.depot_nodes)
        load = np.bincount(depot, by_side.reshape(-1, 2).max(axis=1), len(capacity))
        is_over = load > capacity
        if not is_over.any():
            return is_kept
        kept_share[is_over] *= TARGET_LOAD * capacity[is_over] / load[is_over]


def _sample(problem: Problem) -> Problem:
    """The problem with fewer orders, scaled up to each commodity's total supply and demand."""
    network = problem.network
    supply = network.supply[problem.depot_nodes : -1]
    commodity = problem.commodity[problem.depot_nodes :]
    group = 2 * commodity + (supply < 0)  # The orders are sorted by this.
    position_in_group = np.arange(len(group)) - np.searchsorted(group, group)
    is_kept = position_in_group % SAMPLING_STEP == 0
    kept_group = group[is_kept]
    total = np.bincount(group, supply)[kept_group]
    kept_total = np.bincount(kept_group, supply[is_kept])[kept_group]
    lane_order = network.lane_order - problem.depot_nodes
    is_lane_kept = is_kept[lane_order]
    new_number = np.cumsum(is_kept, dtype=np.int32) - 1
    sampled = new_network(
        takes_capacity=problem.takes_capacity,
        order_commodity=commodity[is_kept],
        order_supply=total / kept_total * supply[is_kept],
        order_unserved_cost=network.unserved_cost[problem.depot_nodes : -1][is_kept],
        first_lane=np.append(0, np.cumsum(is_lane_kept))[network.first_lane],
        lane_order=new_number[lane_order[is_lane_kept]],
        lane_cost=network.lane_cost[is_lane_kept],
        transfer_cost=network.transfer_cost,
        capacity=network.capacity,
        flow_tolerance=network.flow_tolerance,
    )
    orders = Orders._make(column[is_kept] for column in problem.orders)
    return replace(problem, network=sampled, orders=orders)
