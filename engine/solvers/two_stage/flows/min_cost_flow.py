"""Exact flows through a set of depots: the network simplex on a shortlist of lanes, with pricing.

Nodes are numbered: the root, manufacturers, depots' way in, depots' way out, customers. Every arc
runs from a lower number to a higher, so two nodes name an arc and a basis is just each node's
parent.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel, step
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics import network_simplex as simplex
from depotwise.engine.solvers.numerics.network_simplex import AT_UPPER, IN_TREE, Arcs, Tree, set_arc
from depotwise.engine.solvers.two_stage.problem import (
    FEASIBILITY_TOLERANCE,
    FLOW_TOLERANCE,
    Network,
)
from depotwise.maps.arrays import Flags, Floats, Ints

# Twice the simplex's tolerance, so that a lane it has turned down is never offered again.
ROUNDING = 2 * simplex.ROUNDING


class MinCostFlow(NamedTuple):
    """The best flows through `is_open`: least unmet demand first, then least cost.

    Arrays are by node.
    """

    is_open: Flags
    unmet: float  # against the rules; infinite if the flows were not worked out
    cost: float
    parent: Ints  # -1 for an artificial arc
    full: Flags  # the arc into this manufacturer or way out is at its limit, and not in the tree
    flow: Floats  # between the node and its parent
    price: Floats
    level: Ints


def cold_start(network: Network) -> MinCostFlow:
    num_depots, num_plants = network.inbound.shape
    nodes = 1 + num_plants + 2 * num_depots + len(network.demand)
    parent, level = np.full(nodes, -1, np.int32), np.zeros(nodes, np.int32)
    is_open, full = np.zeros(num_depots, bool), np.zeros(nodes, bool)
    return MinCostFlow(
        is_open, np.inf, np.inf, parent, full, np.zeros(nodes), np.zeros(nodes), level
    )


def is_better(network: Network, one: MinCostFlow, other: MinCostFlow) -> bool:
    if abs(one.unmet - other.unmet) > FEASIBILITY_TOLERANCE * network.total_demand:
        return one.unmet < other.unmet
    return one.cost < other.cost * (1 - 1e-11)


@kernel
def optimal_flow(
    network: Network, is_open: Flags, start: MinCostFlow, stop: StopFlag
) -> MinCostFlow:
    """Exact flows, over all lanes, warm-started from the routing of any other set."""
    num_depots, num_plants = network.inbound.shape
    nodes, customers = len(start.parent), 1 + num_plants + 2 * num_depots
    supply = np.zeros(nodes)
    for customer in range(len(network.demand)):
        supply[customers + customer] = -network.demand[customer]
    for depot in range(
        num_depots
    ):  # The least throughput goes from way in to way out, whatever else does.
        if is_open[depot]:
            least = network.min_throughput[depot]
            supply[1 + num_plants + depot] = -least
            supply[1 + num_plants + num_depots + depot] = least
            if least > network.capacity[depot] * (1 + FEASIBILITY_TOLERANCE):
                return MinCostFlow(
                    is_open,
                    least,
                    0.0,
                    start.parent,
                    start.full,
                    start.flow,
                    start.price,
                    start.level,
                )
    one_round = len(network.demand) + 4 * num_depots
    arcs, tree = simplex.new_arcs(3 * nodes + 4 * one_round), simplex.new_tree(nodes)
    parent, full, flow = start.parent.copy(), start.full.copy(), np.zeros(nodes)
    tier_cost = 4 * nodes * network.max_route_cost

    added = 1
    while added:  # Each pass starts from the tree alone, which clears the shortlist.
        count = _load(network, is_open, parent, full, arcs, tree)
        simplex.start(arcs, count, tree, supply, FLOW_TOLERANCE * network.total_demand)
        while added and count + one_round <= len(arcs.tail):
            if simplex.optimise(arcs, count, tree, tier_cost, stop) != simplex.OPTIMAL:
                return MinCostFlow(
                    is_open,
                    np.inf,
                    np.inf,
                    start.parent,
                    start.full,
                    flow,
                    start.price,
                    start.level,
                )
            added = _price_lanes(network, is_open, arcs, count, tree, tier_cost) - count
            count += added
        for node in range(1, nodes):
            parent[node] = tree.parent[node] if tree.arc[node] >= nodes else -1
            full[node] = arcs.state[nodes + node] == AT_UPPER

    unmet, cost = 0.0, 0.0
    for node in range(1, nodes):
        arc = tree.arc[node]
        flow[node] = (
            arcs.flow[arc] if arcs.flow[arc] > FLOW_TOLERANCE * network.total_demand else 0.0
        )
        unmet += flow[node] if arcs.tier[arc] else 0.0
        cost += flow[node] * arcs.cost[arc]
    for depot in range(num_depots):
        cost += network.fixed_cost[depot] if is_open[depot] else 0.0
    unmet = unmet if unmet > FEASIBILITY_TOLERANCE * network.total_demand else 0.0
    return MinCostFlow(
        is_open, unmet, cost, parent, full, flow, tree.potential, tree.tier_potential
    )


def dual_prices(network: Network, routing: MinCostFlow) -> Floats:
    """Of each customer's demand, and then of each manufacturer's supply."""
    plants = slice(1, 1 + len(network.supply))
    customers = slice(len(routing.price) - len(network.demand), None)
    is_scarce = routing.full[plants] & (routing.level[plants] == 0)
    paid = np.where(
        routing.level[customers] == 0,
        np.minimum(routing.price[customers], network.shortage_cost),
        0,
    )
    return np.append(paid, np.where(is_scarce, np.maximum(routing.price[plants], 0), 0))


def depot_prices(network: Network, routing: MinCostFlow) -> tuple[Floats, Floats]:
    """What a unit costs at each open depot's way in, and at its way out, by the routing's duals."""
    (num_depots, num_plants), opened = network.inbound.shape, np.flatnonzero(routing.is_open)
    ways_out = 1 + num_plants + num_depots + opened
    scarcity = dual_prices(network, routing)[len(network.demand) :]
    landed = (network.inbound[opened] + np.where(network.supply > 0, scarcity, np.inf)).min(axis=1)
    is_priced = routing.full[ways_out] & (routing.level[ways_out] == 0)
    return landed, np.maximum(landed, np.where(is_priced, routing.price[ways_out], 0))


@inner_step
def _load(
    network: Network, is_open: Flags, parent: Ints, full: Flags, arcs: Arcs, tree: Tree
) -> int:
    """Lay out each node's own arc (supply, throughput or shortage), then the lanes of
    the old tree.
    """
    num_depots, num_plants = network.inbound.shape
    nodes, ways_in = len(parent), 1 + num_plants
    ways_out, customers = ways_in + num_depots, ways_in + 2 * num_depots
    for node in range(nodes):
        tail, cost, capacity, tier = 0, 0.0, 0.0, 0
        if 0 < node < ways_in:
            capacity = network.supply[node - 1]
        elif ways_out <= node < customers:
            tail = node - num_depots
            depot = node - ways_out
            capacity = (
                max(network.capacity[depot] - network.min_throughput[depot], 0.0)
                if is_open[depot]
                else 0.0
            )
        elif node >= customers:
            capacity = np.inf
            cost, tier = (network.shortage_cost, 0) if network.shortage_cost < np.inf else (0.0, 1)
        set_arc(arcs, nodes + node, tail, node, cost, capacity)
        arcs.tier[nodes + node] = tier
        if full[node] and capacity > 0:
            arcs.state[nodes + node] = AT_UPPER

    count = 2 * nodes
    for node in range(1, nodes):
        tail, head = min(node, parent[node]), max(node, parent[node])
        tree.arc[node] = -1
        if tail == 0 or ways_in <= tail < ways_out:
            tree.arc[node] = nodes + head
        elif tail > 0:
            depot = head - ways_in if tail < ways_in else tail - ways_out
            if is_open[depot]:
                inbound = tail < ways_in
                cost = (
                    network.inbound[depot, tail - 1]
                    if inbound
                    else network.outbound[depot, head - customers]
                )
                if cost < np.inf:  # The start may be from a network with more lanes.
                    set_arc(arcs, count, tail, head, cost, np.inf)
                    arcs.state[count], tree.arc[node] = IN_TREE, count
                    count += 1
    return count


@step
def _price_lanes(
    network: Network, is_open: Flags, arcs: Arcs, count: int, tree: Tree, tier_cost: float
) -> int:
    """Append the lanes that would gain most: one a customer, and up to four a depot.

    Gives the new count.
    """
    num_depots, num_plants = network.inbound.shape
    num_customers, ways_in = len(network.demand), 1 + num_plants
    ways_out, customers = ways_in + num_depots, ways_in + 2 * num_depots
    price, level, weight = (
        tree.potential[customers:],
        tree.tier_potential[customers:],
        tree.path_cost[customers:],
    )
    best, source = np.zeros(num_customers), np.empty(num_customers, np.int64)
    for depot in range(num_depots):
        if not is_open[depot] or network.capacity[depot] == 0:
            continue
        head, record, first, found = ways_in + depot, 0.0, count, 0
        for tail in range(1, ways_in):
            cost = network.inbound[depot, tail - 1]
            gain = (tree.tier_potential[tail] - tree.tier_potential[head]) * tier_cost + (
                cost + tree.potential[tail] - tree.potential[head]
            )
            if (
                gain < record
                and network.supply[tail - 1] > 0
                and gain < -ROUNDING * (tree.path_cost[tail] + tree.path_cost[head])
            ):
                set_arc(arcs, first + found % 4, tail, head, cost, np.inf)
                record, found = gain, found + 1
        count += min(found, 4)

        tail, costs = ways_out + depot, network.outbound[depot]
        own_price, own_level, own_weight = (
            tree.potential[tail],
            tree.tier_potential[tail],
            tree.path_cost[tail],
        )
        for customer in range(num_customers):  # Free of branches, so that it vectorises.
            tiers = np.float64(own_level) - np.float64(level[customer])
            gain = tiers * tier_cost + (costs[customer] + own_price - price[customer])
            better = (gain < best[customer]) & (gain < -ROUNDING * (own_weight + weight[customer]))
            best[customer] = gain if better else best[customer]
            source[customer] = depot if better else source[customer]
    for customer in range(num_customers):
        if best[customer] < 0:
            depot = source[customer]
            set_arc(
                arcs,
                count,
                ways_out + depot,
                customers + customer,
                network.outbound[depot, customer],
                np.inf,
            )
            count += 1
    return count
