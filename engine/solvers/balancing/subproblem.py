"""The Lagrangian subproblem of one depot: the most profit that it can make at given multipliers.

Each node's flow conservation is relaxed, and its multiplier is the price of a unit there. So a
unit that passes through the depot gains the multiplier where it ends, less the multiplier where it
begins and the costs of its arcs. It begins at a supply order or at another depot. It ends at a
demand order, or at the depot's own node, which stands for all transfers out.

    maximise    the sum over such paths of gain * volume
    subject to  the volume of the paths at an order <= its supply or demand,
                the volume of all paths <= the depot's capacity.

For each commodity, matching the cheapest inflows with the most valuable outflows gives paths of
falling gain. A continuous knapsack then fills the depot with the best paths of all commodities.

Indices are cast to unsigned in the inner loops, which spares numba's test for a negative index.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel, step
from depotwise.engine.solvers.balancing.network import INWARD, OUTWARD, Network
from depotwise.engine.solvers.numerics.continuous_knapsack import solve_continuous_knapsack
from depotwise.maps.arrays import Floats, Ints

# Only paths that gain more than a share of the depot's last capacity price are listed, which saves
# most of the sorting. If they do not fill the depot, the next share is tried.
THRESHOLD_SHARES = (0.9, 0.6, 0.0)


class SortedLanes(NamedTuple):
    """Lanes on one side of a depot node, by rising Lagrangian cost. An infinite cost ends the list.

    That cost is the lane's own, plus the multiplier of a supply or minus that of a demand.
    """

    cost: Floats
    order: Ints


class Items(NamedTuple):
    """The paths that the knapsack chooses from. It reorders the first three arrays."""

    gain: Floats
    volume: Floats
    number: Ints  # the path's index in the last two arrays
    source: Ints
    sink: Ints


class Paths(NamedTuple):
    """Flows through a depot, each from one node to another."""

    source: Ints
    sink: Ints
    volume: Floats


class Workspace(NamedTuple):
    """The arrays for solving one depot's subproblem, and the solutions of all depots."""

    inward: SortedLanes
    outward: SortedLanes
    items: Items
    transfer_in_cost: Floats  # by depot node: the least Lagrangian cost of a transfer into it
    transfer_source: Ints  # by depot node: where that transfer comes from
    taken: Paths  # the solutions, depot after depot
    taken_end: Ints  # by depot: one past its last path in `taken`


@step
def new_workspace(network: Network) -> Workspace:
    """Allocate a workspace. A commodity gives a depot at most three paths more than its lanes."""
    depot_nodes, depots = network.transfer_cost.shape
    max_items = len(network.supply) - depot_nodes + 3 * (len(network.first_order) - 1)
    max_paths = len(network.lane_order) + 3 * depot_nodes
    return Workspace(
        inward=SortedLanes(np.empty(max_items), np.empty(max_items, np.int32)),
        outward=SortedLanes(np.empty(max_items), np.empty(max_items, np.int32)),
        items=Items(
            gain=np.empty(max_items),
            volume=np.empty(max_items),
            number=np.empty(max_items, np.int32),
            source=np.empty(max_items, np.int32),
            sink=np.empty(max_items, np.int32),
        ),
        transfer_in_cost=np.empty(depot_nodes),
        transfer_source=np.empty(depot_nodes, np.int64),
        taken=Paths(
            np.empty(max_paths, np.int32), np.empty(max_paths, np.int32), np.empty(max_paths)
        ),
        taken_end=np.empty(depots, np.int64),
    )


@inner_step
def find_cheapest_transfers(
    network: Network, multipliers: Floats, senders: Ints, workspace: Workspace
) -> None:
    """For each depot node, find the transfer from one of these depots that costs it least."""
    depots = network.transfer_cost.shape[1]
    for commodity in range(len(network.first_order) - 1):
        first_node = commodity * depots
        least_cost = workspace.transfer_in_cost[first_node : first_node + depots]
        source = workspace.transfer_source[first_node : first_node + depots]
        for depot in range(depots):
            least_cost[depot] = np.inf
            source[depot] = first_node
        for sender in senders:
            node = first_node + sender
            multiplier = multipliers[node]
            transfer_cost = network.transfer_cost[node]
            for depot in range(depots):  # It always reads and stores, so that it is vectorised.
                cost = transfer_cost[depot] + multiplier
                old_cost = least_cost[depot]
                old_source = source[depot]
                least_cost[depot] = cost if cost < old_cost else old_cost
                source[depot] = node if cost < old_cost else old_source


@inner_step
def solve_subproblem(
    network: Network,
    multipliers: Floats,
    workspace: Workspace,
    depot: int,
    relay_limit: Floats,
    capacity_price: Floats,
    first_taken: int,
) -> float:
    """Return the depot's profit, and store its paths in `workspace.taken` from `first_taken` on.

    `find_cheapest_transfers` must have been called. The depot's `capacity_price`, the gain of its
    marginal path, is read as a guess and then set.
    """
    depots = network.transfer_cost.shape[1]
    workspace.taken_end[depot] = first_taken
    profit = 0.0
    for share in THRESHOLD_SHARES:
        threshold = capacity_price[depot] * share
        count = 0
        for commodity, limit in enumerate(relay_limit):
            node = commodity * depots + depot
            if network.capacity_row[node] == depot:
                count = _list_paths(network, multipliers, workspace, node, limit, threshold, count)
        count, marginal_gain = solve_continuous_knapsack(
            workspace.items.gain,
            workspace.items.volume,
            workspace.items.number,
            count,
            network.capacity[depot],
        )
        is_full = marginal_gain > -np.inf
        if is_full or threshold == 0:
            capacity_price[depot] = max(marginal_gain, 0.0)
            profit = _take_paths(workspace, depot, count)
            break
    for commodity, limit in enumerate(relay_limit):
        node = commodity * depots + depot
        if network.capacity_row[node] != depot:  # It takes no capacity, so all its paths fit.
            count = _list_paths(network, multipliers, workspace, node, limit, 0.0, 0)
            profit += _take_paths(workspace, depot, count)
    return profit


@inlined_step
def _list_paths(
    network: Network,
    multipliers: Floats,
    workspace: Workspace,
    node: int,
    relay_limit: float,
    threshold: float,
    count: int,
) -> int:
    """Add a depot node's paths that gain more than the threshold. Return the new number of items.

    Transfers in and out are unlimited, so a lane is used only while it is better than they are.
    """
    inward = workspace.inward
    outward = workspace.outward
    transfer_in_cost = workspace.transfer_in_cost[node]
    transfer_source = workspace.transfer_source[node]
    transfer_out_value = multipliers[node]
    best_value = max(transfer_out_value, -_least_outward_cost(network, multipliers, node))
    supplies = _sort_lanes(network, multipliers, node, INWARD, best_value - threshold, inward)
    least_cost = min(transfer_in_cost, inward.cost[0])
    demands = _sort_lanes(network, multipliers, node, OUTWARD, -least_cost - threshold, outward)

    supply = 0  # the position in `inward`
    demand = 0  # the position in `outward`
    collected = 0.0  # of that supply
    delivered = 0.0  # of that demand
    matched = 0.0  # the volume that goes from supplies straight to demands
    while True:
        uses_supply = inward.cost[supply] < transfer_in_cost
        uses_demand = -outward.cost[demand] > transfer_out_value
        cost = inward.cost[supply] if uses_supply else transfer_in_cost
        value = -outward.cost[demand] if uses_demand else transfer_out_value
        if not value - cost > threshold:
            return count
        if not (uses_supply or uses_demand):
            break
        source = inward.order[supply] if uses_supply else transfer_source
        sink = outward.order[demand] if uses_demand else node
        supply_left = network.supply[source] - collected if uses_supply else np.inf
        demand_left = -network.supply[sink] - delivered if uses_demand else np.inf
        volume = min(supply_left, demand_left)
        count = _add_item(workspace, count, value - cost, volume, source, sink)
        if uses_supply and uses_demand:
            matched += volume
        if volume == supply_left:
            supply += 1
            collected = 0.0
        elif uses_supply:
            collected += volume
        if volume == demand_left:
            demand += 1
            delivered = 0.0
        elif uses_demand:
            delivered += volume

    # A transfer in followed by a transfer out gains too. Under the triangle inequality, no optimal
    # plan merely relays containers. All that the depot can do is to transfer out what it had
    # matched with a demand, and to transfer in other containers for that demand. Without that
    # inequality, `relay_limit` is the limit. The remaining orders are paired with transfers.
    gain = transfer_out_value - transfer_in_cost
    count = _add_item(workspace, count, gain, max(matched, relay_limit), transfer_source, node)
    for position in range(supply, supplies):
        gain = transfer_out_value - inward.cost[position]
        if gain > threshold:
            source = inward.order[position]
            count = _add_item(workspace, count, gain, network.supply[source], source, node)
    for position in range(demand, demands):
        gain = -outward.cost[position] - transfer_in_cost
        if gain > threshold:
            sink = outward.order[position]
            count = _add_item(workspace, count, gain, -network.supply[sink], transfer_source, sink)
    return count


@inlined_step
def _least_outward_cost(network: Network, multipliers: Floats, node: int) -> float:
    least = np.inf
    first = np.uint64(network.first_lane[2 * node + OUTWARD])
    end = np.uint64(network.first_lane[2 * node + OUTWARD + 1])
    for lane in range(first, end):
        order = np.uint64(network.lane_order[lane])
        least = min(least, network.lane_cost[lane] - multipliers[order])
    return least


@inlined_step
def _sort_lanes(
    network: Network, multipliers: Floats, node: int, side: int, limit: float, lanes: SortedLanes
) -> int:
    """Fill `lanes` with those of one side that cost less than the limit. Return their number."""
    sign = 1.0 if side == INWARD else -1.0
    first = np.uint64(network.first_lane[2 * node + side])
    end = np.uint64(network.first_lane[2 * node + side + 1])
    count = np.uint64(0)
    for lane in range(first, end):
        order = network.lane_order[lane]
        cost = sign * multipliers[np.uint64(order)] + network.lane_cost[lane]
        # It is always written, and counted only if it is kept: a branch would be mispredicted.
        lanes.cost[count] = cost
        lanes.order[count] = order
        count += np.uint64(cost < limit)
    _shell_sort(lanes, int(np.int64(count)))
    lanes.cost[count] = np.inf
    return int(np.int64(count))


@inlined_step
def _shell_sort(lanes: SortedLanes, count: int) -> None:
    """Shell's sort with Knuth's gaps, which suits short lists and allocates nothing."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap:
        for start in range(gap, count):
            cost = lanes.cost[start]
            order = lanes.order[start]
            position = start
            while position >= gap and lanes.cost[position - gap] > cost:
                lanes.cost[position] = lanes.cost[position - gap]
                lanes.order[position] = lanes.order[position - gap]
                position -= gap
            lanes.cost[position] = cost
            lanes.order[position] = order
        gap //= 3


@inlined_step
def _add_item(
    workspace: Workspace, count: int, gain: float, volume: float, source: int, sink: int
) -> int:
    workspace.items.source[count] = source
    workspace.items.sink[count] = sink
    workspace.items.volume[count] = volume
    workspace.items.gain[count] = gain
    workspace.items.number[count] = count
    return count + 1


@inlined_step
def _take_paths(workspace: Workspace, depot: int, count: int) -> float:
    """Add the first `count` items to the depot's solution, and return their profit."""
    profit = 0.0
    for position in range(count):
        path = workspace.taken_end[depot] + position
        item = workspace.items.number[position]
        workspace.taken.source[path] = workspace.items.source[item]
        workspace.taken.sink[path] = workspace.items.sink[item]
        workspace.taken.volume[path] = workspace.items.volume[position]
        profit += workspace.items.gain[position] * workspace.items.volume[position]
    workspace.taken_end[depot] += count
    return profit


@kernel
def closed_depot_profits(
    network: Network,
    potential: Floats,
    capacity_price: Floats,
    open_depots: Ints,
    closed_depots: Ints,
    relay_limit: Floats,
) -> Floats:
    """Solve the closed depots' subproblems at the duals of the optimal flows through the open ones.

    A closed depot's nodes have no potentials yet, so each is set to its best transfer out. The
    closed depots' entries of `potential` and `capacity_price` are overwritten.
    """
    depot_nodes, depots = network.transfer_cost.shape
    workspace = new_workspace(network)
    profits = np.empty(len(closed_depots))
    find_cheapest_transfers(network, potential, open_depots, workspace)
    for index, depot in enumerate(closed_depots):
        for first_node in range(0, depot_nodes, depots):
            node = first_node + depot
            potential[node] = -np.inf
            for receiver in open_depots:
                value = potential[first_node + receiver]
                if network.capacity_row[first_node + receiver] == receiver:
                    value -= capacity_price[receiver]
                value -= network.transfer_cost[node, receiver]
                potential[node] = max(potential[node], value)
        profits[index] = solve_subproblem(
            network, potential, workspace, depot, relay_limit, capacity_price, 0
        )
    return profits
