"""Commodity aggregation: a smaller problem, in which similar commodities are merged.

With many commodities, its flows take about a twentieth of the time, and the differences in cost
between sets of depots are nearly the same. It only proposes sets: it neither costs a plan nor
bounds one.
"""

from dataclasses import replace

import numpy as np

from depotwise.engine.solvers.balancing.flows import MinCostFlow
from depotwise.engine.solvers.balancing.network import lane_sides, new_network
from depotwise.engine.solvers.balancing.problem import Orders, Problem
from depotwise.maps.arrays import Floats, Ints

MIN_COMMODITIES = 4  # With fewer, merging saves too little.
# About so many commodities form a group, within these limits on the number of groups.
COMMODITIES_PER_GROUP = 6
MIN_GROUPS = 2
MAX_GROUPS = 6
# Weights in the distance between commodities, beside 1 for the pattern of their potentials. The
# second keeps those that take no capacity apart from the others.
COST_WEIGHT = 2
CAPACITY_WEIGHT = 1e3


def aggregate(problem: Problem, flows: MinCostFlow) -> Problem | None:
    """Merge the commodities that these flows show to be alike. Return None if there are few."""
    if problem.commodity_count < MIN_COMMODITIES:
        return None
    network = problem.network
    group = _cluster_commodities(problem, flows)
    groups = group.max() + 1
    volume = np.abs(network.supply)

    # Orders are merged if they share their group, their side and their customer.
    order_nodes = slice(problem.depot_nodes, problem.root)
    customers = problem.orders.customer.max() + 1
    group_and_side = 2 * group[problem.commodity[order_nodes]] + (problem.orders.units < 0)
    order_keys, merged_order, unserved_cost = _merge(
        group_and_side * customers + problem.orders.customer,
        network.unserved_cost[order_nodes],
        volume[order_nodes],
    )
    supply = np.bincount(merged_order, network.supply[order_nodes]).astype(float)
    merged_group_and_side, merged_customer = np.divmod(order_keys, customers)
    orders = Orders(customer=merged_customer, product=merged_group_and_side // 2, units=supply)

    # Lanes are merged if they share their depot and their merged order.
    sides_per_commodity = 2 * problem.depot_count
    commodity, side = np.divmod(lane_sides(network), sides_per_commodity)
    merged_side = sides_per_commodity * group[commodity] + side
    lane_keys, _, lane_cost = _merge(
        merged_side * len(supply) + merged_order[network.lane_order - problem.depot_nodes],
        network.lane_cost,
        volume[network.lane_order],
    )
    lane_side, lane_order = np.divmod(lane_keys, len(supply))

    merged = new_network(
        takes_capacity=np.bincount(group, problem.takes_capacity) > 0,
        order_commodity=orders.product,
        order_supply=supply,
        order_unserved_cost=unserved_cost,
        first_lane=np.searchsorted(lane_side, np.arange(groups * sides_per_commodity + 1)),
        lane_order=lane_order,
        lane_cost=lane_cost,
        transfer_cost=_mean_transfer_costs(problem, group),
        capacity=network.capacity,
        flow_tolerance=network.flow_tolerance,
    )
    return replace(
        problem,
        network=merged,
        orders=orders,
        products=np.arange(groups),
        unit_volume=np.ones(groups),
    )


def _cluster_commodities(problem: Problem, flows: MinCostFlow) -> Ints:
    """Each commodity's group, by Ward's clustering.

    Commodities are alike if they cost about as much to carry, and are scarce at the same depots.
    """
    potential = flows.duals[: problem.depot_nodes].reshape(-1, problem.depot_count)
    potential = potential[:, problem.usable]
    potential -= potential.mean(axis=1, keepdims=True)
    pattern = potential / (np.linalg.norm(potential, axis=1, keepdims=True) + 1e-300)
    log_cost = COST_WEIGHT * np.log(problem.typical_cost)
    centre = np.column_stack([pattern, log_cost, CAPACITY_WEIGHT * problem.takes_capacity])
    weight = problem.total_volume * problem.typical_cost
    group = np.arange(problem.commodity_count)
    wanted = np.clip(len(group) // COMMODITIES_PER_GROUP, MIN_GROUPS, MAX_GROUPS)
    for _ in range(len(group) - wanted):
        groups = np.unique(group)
        pair = groups[_closest_pair(centre[groups], weight[groups])]
        kept, absorbed = pair
        centre[kept] = np.average(centre[pair], axis=0, weights=weight[pair])
        weight[kept] = weight[pair].sum()
        group[group == absorbed] = kept
    return np.unique(group, return_inverse=True)[1]


def _closest_pair(centre: Floats, weight: Floats) -> list[int]:
    """The two clusters whose merger adds least to the weighted sum of squares."""
    squared_norm = (centre**2).sum(axis=1)
    squared_distance = squared_norm[:, None] + squared_norm - 2 * centre @ centre.T
    increase = squared_distance * np.outer(weight, weight) / np.add.outer(weight, weight)
    np.fill_diagonal(increase, np.inf)
    return list(divmod(int(np.argmin(increase)), len(weight)))


def _merge(keys: Ints, costs: Floats, weights: Floats) -> tuple[Ints, Ints, Floats]:
    """The distinct keys, each item's index among them, and the weighted mean cost of each."""
    distinct, index = np.unique(keys, return_inverse=True)
    return distinct, index, np.bincount(index, costs * weights) / np.bincount(index, weights)


def _mean_transfer_costs(problem: Problem, group: Ints) -> Floats:
    """For each group and pair of depots: the mean cost of the commodities that have that arc."""
    depots = problem.depot_count
    weighted_cost = np.zeros((group.max() + 1, depots, depots))
    weight = np.zeros_like(weighted_cost)
    for commodity, cost in enumerate(problem.network.transfer_cost.reshape(-1, depots, depots)):
        volume = problem.total_volume[commodity]
        weighted_cost[group[commodity]] += volume * np.nan_to_num(cost, posinf=0)
        weight[group[commodity]] += volume * np.isfinite(cost)
    mean_cost = np.divide(weighted_cost, weight, out=np.full_like(weight, np.inf), where=weight > 0)
    return mean_cost.reshape(-1, depots)
