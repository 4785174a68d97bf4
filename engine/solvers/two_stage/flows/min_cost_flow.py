"""The minimum-cost flow through a set of open depots: the network simplex with column generation.

Each depot is split into an entry node and an exit node, so that its capacity is that of an arc:

    root --supply--> manufacturer --lane--> entry --throughput--> exit --lane--> customer
    root --shortage--> customer

The simplex (`numerics.network_simplex`) sees only a shortlist of the lanes. Whenever it is optimal
on those, all lanes are priced, and some with negative reduced cost are added, until there are none.

Nodes are numbered in the order above, so every arc runs from a lower number to a higher one. Two
nodes therefore name an arc, and a basis is just the parent of each node. A basis that was optimal
for one set of depots is the warm start for another.

In place of a "big M", an arc's cost has two parts that are compared in turn: a whole number, its
tier, and then its real cost. Lanes have tier 0, and demand that must not go unmet has tier 1.
Potentials have the same two parts. `first` is always the `NodeLayout`.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel, step
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics import network_simplex as simplex
from depotwise.engine.solvers.numerics.network_simplex import AT_UPPER, IN_TREE, Arcs, Tree, set_arc
from depotwise.engine.solvers.two_stage.problem import (
    FEASIBILITY_TOLERANCE,
    FLOW_TOLERANCE,
    Network,
)
from depotwise.maps.arrays import Flags, Floats, Ints

ROOT = 0
# In place of a parent or an arc: the node is joined to the root by an artificial arc.
ARTIFICIAL = -1
# Twice the simplex's tolerance, so that a lane that it has turned down is never offered again.
PRICING_TOLERANCE = 2 * simplex.ROUNDING
# A round of pricing adds one lane for each customer, and at most this many into each depot.
LANES_PER_DEPOT = 4
# The shortlist has space for this many rounds of pricing. When it is full, it is cleared.
ROUNDS_PER_SHORTLIST = 4
# Costs that differ by less than this share differ only by rounding.
COST_TOLERANCE = 1e-11


class MinCostFlow(NamedTuple):
    """The flow through `is_open` with the least unmet demand, and among those the least cost.

    The arrays other than `is_open` are by node, and hold the optimal basis and its dual values.
    """

    is_open: Flags
    unmet: float  # by how much it is infeasible; infinite if the flow was not worked out
    cost: float  # with the depots' fixed costs
    parent: Ints
    at_upper: Flags  # the supply or throughput arc into this node is nonbasic and at its limit
    quantity: Floats  # on the arc between the node and its parent
    potential: Floats
    tier_potential: Ints  # not 0 where the potential also depends on unmet demand


class NodeLayout(NamedTuple):
    """The number of the first node of each kind, and the number of nodes."""

    manufacturer: int
    entry: int
    exit: int
    customer: int
    end: int


def node_layout(network: Network) -> NodeLayout:
    """Number the nodes of a network."""
    num_depots, num_manufacturers = network.inbound.shape
    entry = 1 + num_manufacturers
    customer = entry + 2 * num_depots
    return NodeLayout(1, entry, entry + num_depots, customer, customer + len(network.demand))


compiled_node_layout = inlined_step(node_layout)


def cold_start(network: Network) -> MinCostFlow:
    """The basis of artificial arcs alone, for when there is no earlier flow to start from."""
    num_nodes = node_layout(network).end
    return MinCostFlow(
        is_open=np.zeros(len(network.free), bool),
        unmet=np.inf,
        cost=np.inf,
        parent=np.full(num_nodes, ARTIFICIAL, np.int32),
        at_upper=np.zeros(num_nodes, bool),
        quantity=np.zeros(num_nodes),
        potential=np.zeros(num_nodes),
        tier_potential=np.zeros(num_nodes, np.int32),
    )


def is_better(network: Network, one: MinCostFlow, other: MinCostFlow) -> bool:
    """Whether `one` leaves less demand unmet than `other`, or as much at a lower cost."""
    if abs(one.unmet - other.unmet) > FEASIBILITY_TOLERANCE * network.total_demand:
        return one.unmet < other.unmet
    return one.cost < other.cost * (1 - COST_TOLERANCE)


def dual_prices(network: Network, flow: MinCostFlow) -> Floats:
    """The dual price of each customer's demand, and then of each manufacturer's supply."""
    first = node_layout(network)
    potential = np.where(flow.tier_potential == 0, flow.potential, 0)
    of_demand = np.minimum(potential[first.customer :], network.shortage_cost)
    of_limits = np.where(flow.at_upper, np.maximum(potential, 0), 0)
    return np.append(of_demand, of_limits[first.manufacturer : first.entry])


def depot_prices(network: Network, flow: MinCostFlow) -> tuple[Floats, Floats]:
    """What a unit costs at each open depot's entry, and at its exit.

    The first includes the dual price of supply, and the second that of the depot's capacity too.
    """
    opened = np.flatnonzero(flow.is_open)
    supply_price = dual_prices(network, flow)[len(network.demand) :]
    supply_price[network.supply == 0] = np.inf
    at_entry = (network.inbound[opened] + supply_price).min(axis=1)
    exits = node_layout(network).exit + opened
    is_full = flow.at_upper[exits] & (flow.tier_potential[exits] == 0)
    return at_entry, np.maximum(at_entry, np.where(is_full, flow.potential[exits], 0))


@kernel
def optimal_flow(
    network: Network, is_open: Flags, start: MinCostFlow, stop: StopFlag
) -> MinCostFlow:
    """The optimal flow over all lanes, warm-started from the flow through any other depots."""
    for depot in range(len(is_open)):
        least = network.min_throughput[depot]
        if is_open[depot] and least > network.capacity[depot] * (1 + FEASIBILITY_TOLERANCE):
            return _without_flow(is_open, least, 0.0, start)

    num_nodes = len(start.parent)
    node_supply = _node_supplies(network, is_open)
    lanes_per_round = len(network.demand) + LANES_PER_DEPOT * len(is_open)
    # Each node has an artificial arc, an arc of its own, and at most one lane in the old basis.
    arcs = simplex.new_arcs(3 * num_nodes + ROUNDS_PER_SHORTLIST * lanes_per_round)
    tree = simplex.new_tree(num_nodes)
    parent = start.parent.copy()
    at_upper = start.at_upper.copy()
    tier_cost = 4 * num_nodes * network.max_route_cost  # more than any real reduced cost

    is_optimal = False
    while not is_optimal:  # Each pass starts from the basis alone, which clears the shortlist.
        _load_node_arcs(network, is_open, at_upper, arcs)
        num_arcs = _load_basis(network, is_open, parent, arcs, tree)
        simplex.start(arcs, num_arcs, tree, node_supply, FLOW_TOLERANCE * network.total_demand)
        while not is_optimal and num_arcs + lanes_per_round <= len(arcs.tail):
            if simplex.optimise(arcs, num_arcs, tree, tier_cost, stop) != simplex.OPTIMAL:
                return _without_flow(is_open, np.inf, np.inf, start)
            num_before = num_arcs
            num_arcs = _price_inbound_lanes(network, is_open, arcs, num_arcs, tree, tier_cost)
            num_arcs = _price_outbound_lanes(network, is_open, arcs, num_arcs, tree, tier_cost)
            is_optimal = num_arcs == num_before
        for node in range(1, num_nodes):
            parent[node] = tree.parent[node] if tree.arc[node] >= num_nodes else ARTIFICIAL
            at_upper[node] = arcs.state[num_nodes + node] == AT_UPPER

    quantity, unmet, cost = _read_flow(network, is_open, arcs, tree)
    return MinCostFlow(
        is_open, unmet, cost, parent, at_upper, quantity, tree.potential, tree.tier_potential
    )


@step
def _without_flow(is_open: Flags, unmet: float, cost: float, start: MinCostFlow) -> MinCostFlow:
    """The result when no flow was worked out. It keeps the basis of `start`."""
    return MinCostFlow(
        is_open,
        unmet,
        cost,
        start.parent,
        start.at_upper,
        start.quantity,
        start.potential,
        start.tier_potential,
    )


@step
def _node_supplies(network: Network, is_open: Flags) -> Floats:
    """What each node puts into the network. A demand is negative, and the root gives the rest."""
    first = compiled_node_layout(network)
    supply = np.zeros(first.end)
    for customer in range(len(network.demand)):
        supply[first.customer + customer] = -network.demand[customer]
    for depot in range(len(is_open)):
        if is_open[depot]:  # The usual substitution that removes an arc's lower bound.
            supply[first.entry + depot] = -network.min_throughput[depot]
            supply[first.exit + depot] = network.min_throughput[depot]
    return supply


@inner_step
def _load_node_arcs(network: Network, is_open: Flags, at_upper: Flags, arcs: Arcs) -> None:
    """Set the supply, throughput or shortage arc into each node, as arc `num_nodes + node`."""
    first = compiled_node_layout(network)
    for node in range(first.end):
        arc = first.end + node
        if first.manufacturer <= node < first.entry:
            set_arc(arcs, arc, ROOT, node, 0.0, network.supply[node - first.manufacturer])
        elif node < first.exit:  # The root and the entries have none: this one carries nothing.
            set_arc(arcs, arc, ROOT, node, 0.0, 0.0)
        elif node < first.customer:
            depot = node - first.exit
            spare = max(network.capacity[depot] - network.min_throughput[depot], 0.0)
            set_arc(arcs, arc, first.entry + depot, node, 0.0, spare if is_open[depot] else 0.0)
        elif network.shortage_cost < np.inf:
            set_arc(arcs, arc, ROOT, node, network.shortage_cost, np.inf)
        else:  # A shortage is the last resort: a higher tier outweighs every real cost.
            set_arc(arcs, arc, ROOT, node, 0.0, np.inf)
            arcs.tier[arc] = 1
        if at_upper[node] and arcs.capacity[arc] > 0:
            arcs.state[arc] = AT_UPPER


@inner_step
def _load_basis(network: Network, is_open: Flags, parent: Ints, arcs: Arcs, tree: Tree) -> int:
    """Give the tree those arcs of the old basis that still exist. Returns the number of arcs."""
    first = compiled_node_layout(network)
    num_arcs = 2 * first.end
    for node in range(1, first.end):
        tail = min(node, parent[node])
        head = max(node, parent[node])
        tree.arc[node] = ARTIFICIAL
        lane_cost = np.inf  # It stays so for a closed depot, or if this network lacks the lane.
        if tail == ROOT or first.entry <= tail < first.exit:
            tree.arc[node] = first.end + head
        elif ROOT < tail < first.entry and is_open[head - first.entry]:
            lane_cost = network.inbound[head - first.entry, tail - first.manufacturer]
        elif tail >= first.exit and is_open[tail - first.exit]:
            lane_cost = network.outbound[tail - first.exit, head - first.customer]
        if lane_cost < np.inf:
            set_arc(arcs, num_arcs, tail, head, lane_cost, np.inf)
            arcs.state[num_arcs] = IN_TREE
            tree.arc[node] = num_arcs
            num_arcs += 1
    return num_arcs


@inner_step
def _price_inbound_lanes(
    network: Network, is_open: Flags, arcs: Arcs, num_arcs: int, tree: Tree, tier_cost: float
) -> int:
    """Add a few lanes of negative reduced cost into each depot. Returns the number of arcs.

    They are the last few that were the best so far, so the best of all is among them.
    """
    first = compiled_node_layout(network)
    for depot in range(len(is_open)):
        if not is_open[depot] or network.capacity[depot] == 0:
            continue
        head = first.entry + depot
        lowest = 0.0
        num_found = 0
        for manufacturer in range(len(network.supply)):
            tail = first.manufacturer + manufacturer
            cost = network.inbound[depot, manufacturer]
            tiers = tree.tier_potential[tail] - tree.tier_potential[head]
            reduced_cost = tiers * tier_cost + (cost + tree.potential[tail] - tree.potential[head])
            if (
                reduced_cost < lowest
                and network.supply[manufacturer] > 0
                and reduced_cost
                < -PRICING_TOLERANCE * (tree.path_cost[tail] + tree.path_cost[head])
            ):
                set_arc(arcs, num_arcs + num_found % LANES_PER_DEPOT, tail, head, cost, np.inf)
                lowest = reduced_cost
                num_found += 1
        num_arcs += min(num_found, LANES_PER_DEPOT)
    return num_arcs


@step
def _price_outbound_lanes(
    network: Network, is_open: Flags, arcs: Arcs, num_arcs: int, tree: Tree, tier_cost: float
) -> int:
    """Add each customer's lane of most negative reduced cost. Returns the number of arcs."""
    first = compiled_node_layout(network)
    num_customers = len(network.demand)
    potential = tree.potential[first.customer :]
    tier_potential = tree.tier_potential[first.customer :]
    path_cost = tree.path_cost[first.customer :]
    lowest = np.zeros(num_customers)
    best_depot = np.empty(num_customers, np.int64)
    for depot in range(len(is_open)):
        if not is_open[depot] or network.capacity[depot] == 0:
            continue
        cost = network.outbound[depot]
        exit_potential = tree.potential[first.exit + depot]
        exit_tier = np.float64(tree.tier_potential[first.exit + depot])
        exit_path_cost = tree.path_cost[first.exit + depot]
        for customer in range(num_customers):  # The hot loop: free of branches, so it vectorises.
            tiers = exit_tier - np.float64(tier_potential[customer])
            within_tier = cost[customer] + exit_potential - potential[customer]
            reduced_cost = tiers * tier_cost + within_tier
            tolerance = PRICING_TOLERANCE * (exit_path_cost + path_cost[customer])
            is_lowest = (reduced_cost < lowest[customer]) & (reduced_cost < -tolerance)
            lowest[customer] = reduced_cost if is_lowest else lowest[customer]
            best_depot[customer] = depot if is_lowest else best_depot[customer]
    for customer in range(num_customers):
        if lowest[customer] < 0:
            tail = first.exit + best_depot[customer]
            lane_cost = network.outbound[best_depot[customer], customer]
            set_arc(arcs, num_arcs, tail, first.customer + customer, lane_cost, np.inf)
            num_arcs += 1
    return num_arcs


@step
def _read_flow(
    network: Network, is_open: Flags, arcs: Arcs, tree: Tree
) -> tuple[Floats, float, float]:
    """The flow on each node's arc in the basis, the unmet demand, and the total cost."""
    quantity = np.zeros(len(tree.arc))
    unmet = 0.0
    cost = 0.0
    for node in range(1, len(quantity)):
        arc = tree.arc[node]
        if arcs.flow[arc] > FLOW_TOLERANCE * network.total_demand:
            quantity[node] = arcs.flow[arc]
            cost += arcs.flow[arc] * arcs.cost[arc]
            if arcs.tier[arc] > 0:
                unmet += arcs.flow[arc]
    for depot in range(len(is_open)):
        if is_open[depot]:
            cost += network.fixed_cost[depot]
    return quantity, unmet if unmet > FEASIBILITY_TOLERANCE * network.total_demand else 0.0, cost
