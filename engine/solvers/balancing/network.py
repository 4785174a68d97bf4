"""The multicommodity network, as the arrays that the kernels read.

A commodity is a type of container. Each has a copy of the network, with a node for each depot and
an order node for each customer's supply and each customer's demand. Nodes are numbered thus:

1. the depot nodes, commodity by commodity: depot j of commodity k is node k * depots + j;
2. the order nodes, commodity by commodity;
3. the root, an artificial depot that takes or gives whatever no real depot does.

A lane is an arc between an order node and a depot node. A transfer is an arc between two depot
nodes. Flows are volumes, so a unit of any commodity takes a unit of a depot's capacity.
"""

from typing import NamedTuple

import numpy as np

from depotwise.maps.arrays import Flags, Floats, Ints

# The two sides of a depot node: its lanes from supplies, and its lanes to demands.
INWARD = 0
OUTWARD = 1


class Network(NamedTuple):
    """Costs are per unit of volume, and the cost of an arc into a depot includes its handling."""

    supply: Floats  # by node; a demand is negative
    unserved_cost: Floats  # by node: surplus_cost or shortage_cost, or infinity if it is not set
    # By node: the depot whose capacity its inflow takes, or the number of depots if it takes none.
    capacity_row: Ints
    first_order: Ints  # by commodity: its first order node; the last entry is the root
    first_lane: Ints  # at 2 * node + side: where the lanes of that side of a depot node begin
    lane_order: Ints  # by lane: its order node
    lane_cost: Floats
    transfer_cost: Floats  # depot nodes x receiving depots; infinite where there is no arc
    capacity: Floats  # by depot, and then an infinite one for the nodes that take none
    flow_tolerance: float  # a smaller flow is rounding error


def new_network(
    *,
    takes_capacity: Flags,
    order_commodity: Ints,
    order_supply: Floats,
    order_unserved_cost: Floats,
    first_lane: Ints,
    lane_order: Ints,
    lane_cost: Floats,
    transfer_cost: Floats,
    capacity: Floats,
    flow_tolerance: float,
) -> Network:
    """Number the nodes of a network whose orders are sorted by commodity.

    `takes_capacity` is by commodity, and `lane_order` counts the orders from 0.
    """
    depot_nodes, depots = transfer_cost.shape
    depot_rows = np.where(takes_capacity[:, None], np.arange(depots), depots)
    first_order = np.searchsorted(order_commodity, np.arange(len(takes_capacity) + 1))
    return Network(
        supply=np.concatenate([np.zeros(depot_nodes), order_supply, [0.0]]),
        unserved_cost=np.concatenate([np.full(depot_nodes, np.inf), order_unserved_cost, [np.inf]]),
        capacity_row=np.append(depot_rows, np.full(len(order_supply) + 1, depots)).astype(np.int32),
        first_order=depot_nodes + first_order,
        first_lane=first_lane,
        lane_order=(depot_nodes + lane_order).astype(np.int32, copy=False),
        lane_cost=lane_cost,
        transfer_cost=transfer_cost,
        capacity=capacity,
        flow_tolerance=flow_tolerance,
    )


def lane_sides(network: Network) -> Ints:
    """For each lane, 2 * node + side of the depot node that it belongs to."""
    lane_counts = np.diff(network.first_lane)
    return np.repeat(np.arange(len(lane_counts), dtype=np.int32), lane_counts)
