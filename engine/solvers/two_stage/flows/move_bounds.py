"""Lower bounds on the cost after adding, dropping or swapping a depot, from a flow's dual prices.

The dual prices of supply and of the other depots' capacity are held fixed. The customers of a
dropped depot then go to their second choice. An added depot takes the customers that save most, up
to its capacity, which is a continuous knapsack. The result is a feasible dual solution for the new
set of depots, so a move whose bound is no better than the present cost need never be tried.

A "slot" is a position in the list of open depots. The slot after the last stands for no depot.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, kernel, step
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.continuous_knapsack import continuous_knapsack_value
from depotwise.engine.solvers.two_stage.aggregation import TINY
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import MinCostFlow, compiled_node_layout
from depotwise.engine.solvers.two_stage.problem import Network
from depotwise.maps.arrays import Floats, Ints

# A unit of unmet demand is priced at this many times what a delivered unit can cost.
UNMET_PENALTY_FACTOR = 100
END_OF_LIST = -1


class _Choices(NamedTuple):
    """For each customer, its two cheapest ways of getting a unit at the dual prices."""

    best_slot: Ints
    best_cost: Floats
    second_cost: Floats


class _Workspace(NamedTuple):
    """Scratch arrays for the depot that is being added."""

    saving: Floats  # per unit, for each item of the knapsack
    weight: Floats  # the item's demand
    item: Ints  # for the knapsack to reorder; only its value is read
    taken: Ints  # the customers that the depot takes even if no other depot is dropped
    # For each slot, a linked list of the customers that it would take if that depot were dropped.
    first_in_slot: Ints
    next_in_slot: Ints


@kernel
def move_bounds(network: Network, flow: MinCostFlow, opened: Ints, stop: StopFlag) -> Floats:
    """Entry (j, s) is a lower bound on the cost with depot j added and `opened[s]` dropped.

    The last row adds nothing, and the last column drops nothing. Moves that break the limits on
    count or total capacity are infinite. While demand is unmet, the entries only rank the moves.
    """
    num_depots = len(network.free)
    num_customers = len(network.demand)
    num_open = len(opened)
    mean_cost = flow.cost / max(network.total_demand, TINY)
    penalty = UNMET_PENALTY_FACTOR * (network.max_route_cost + mean_cost)
    entry_cost, capacity_price, dual_value = _site_duals(network, flow, penalty)
    choices = _two_best_choices(network, flow, opened, entry_cost, capacity_price, penalty)
    for customer in range(num_customers):
        dual_value += network.demand[customer] * choices.best_cost[customer]
    drop_cost = _drop_costs(network, opened, choices, capacity_price)
    open_capacity = 0.0
    for depot in opened:
        open_capacity += network.capacity[depot]

    bounds = np.full((num_depots + 1, num_open + 1), np.inf)
    for slot in range(num_open):
        capacity_left = open_capacity - network.capacity[opened[slot]]
        if num_open > network.min_open and capacity_left >= network.needed_capacity:
            bounds[num_depots, slot] = dual_value + drop_cost[slot]

    work = _Workspace(
        saving=np.empty(num_customers),
        weight=np.empty(num_customers),
        item=np.zeros(num_customers, np.int32),
        taken=np.empty(num_customers, np.int64),
        first_in_slot=np.empty(num_open + 1, np.int64),
        next_in_slot=np.empty(num_customers, np.int64),
    )
    for depot in range(num_depots):
        if flow.is_open[depot] or not network.free[depot] or stop[0]:
            continue
        lane_cost = network.outbound[depot]
        capacity = network.capacity[depot]
        value_with_depot = dual_value + network.fixed_cost[depot]
        count = _items_for_add(network.demand, choices, entry_cost[depot], lane_cost, work)
        add_saving, marginal_saving = continuous_knapsack_value(
            work.saving, work.weight, work.item, count, capacity
        )
        if num_open < network.max_open:
            bounds[depot, num_open] = value_with_depot - add_saving

        # A drop only raises customers' savings, so those below the marginal one stay out.
        exit_cost = entry_cost[depot] + marginal_saving
        num_taken = _list_candidates(choices, exit_cost, lane_cost, work)
        for slot in range(num_open):
            capacity_left = open_capacity + capacity - network.capacity[opened[slot]]
            if drop_cost[slot] == np.inf or capacity_left < network.needed_capacity:
                continue
            saving = add_saving
            if work.first_in_slot[slot] != END_OF_LIST:
                count = _items_for_swap(
                    network.demand, choices, exit_cost, lane_cost, slot, num_taken, work
                )
                above_marginal = continuous_knapsack_value(
                    work.saving, work.weight, work.item, count, capacity
                )[0]
                saving = marginal_saving * capacity + above_marginal
            bounds[depot, slot] = value_with_depot + drop_cost[slot] - saving
    return bounds


@step
def _site_duals(
    network: Network, flow: MinCostFlow, penalty: float
) -> tuple[Floats, Floats, float]:
    """A unit's cost at each depot's entry, the price of its capacity, and the sites' dual value.

    That value is the dual objective without the customers' terms.
    """
    first = compiled_node_layout(network)
    num_depots, num_manufacturers = network.inbound.shape
    dual_value = 0.0
    supply_price = np.zeros(num_manufacturers)
    for manufacturer in range(num_manufacturers):
        node = first.manufacturer + manufacturer
        if flow.at_upper[node]:
            potential = flow.potential[node] + penalty * flow.tier_potential[node]
            supply_price[manufacturer] = max(0.0, potential)
            dual_value -= supply_price[manufacturer] * network.supply[manufacturer]

    entry_cost = np.empty(num_depots)
    capacity_price = np.zeros(num_depots)
    for depot in range(num_depots):
        cheapest = np.inf
        for manufacturer in range(num_manufacturers):
            if network.supply[manufacturer] > 0:
                cost = network.inbound[depot, manufacturer] + supply_price[manufacturer]
                cheapest = min(cheapest, cost)
        entry_cost[depot] = cheapest if network.capacity[depot] > 0 else np.inf
        if flow.is_open[depot]:
            node = first.exit + depot
            if flow.at_upper[node]:
                potential = flow.potential[node] + penalty * flow.tier_potential[node]
                capacity_price[depot] = max(0.0, potential - entry_cost[depot])
            dual_value += (
                network.fixed_cost[depot] - capacity_price[depot] * network.capacity[depot]
            )
    return entry_cost, capacity_price, dual_value


@step
def _two_best_choices(
    network: Network,
    flow: MinCostFlow,
    opened: Ints,
    entry_cost: Floats,
    capacity_price: Floats,
    penalty: float,
) -> _Choices:
    """Each customer's first and second choice among the open depots and going unserved."""
    num_customers = len(network.demand)
    best_slot = np.empty(num_customers, np.int64)
    best_cost = np.empty(num_customers)
    for customer in range(num_customers):
        unserved_cost = penalty
        if flow.unmet == 0 and network.demand[customer] > 0:
            # However small the customer, leaving it out must cost more than this whole flow.
            unserved_cost += 2 * flow.cost / network.demand[customer]
        best_cost[customer] = min(network.shortage_cost, unserved_cost)
        best_slot[customer] = len(opened)
    second_cost = best_cost.copy()
    for slot, depot in enumerate(opened):
        exit_cost = entry_cost[depot] + capacity_price[depot]
        for customer in range(num_customers):  # Free of branches, so that it vectorises.
            cost = exit_cost + network.outbound[depot, customer]
            best_slot[customer] = slot if cost < best_cost[customer] else best_slot[customer]
            second_cost[customer] = min(second_cost[customer], max(cost, best_cost[customer]))
            best_cost[customer] = min(best_cost[customer], cost)
    return _Choices(best_slot, best_cost, second_cost)


@step
def _drop_costs(
    network: Network, opened: Ints, choices: _Choices, capacity_price: Floats
) -> Floats:
    """How the dual objective changes when the depot in each slot is dropped."""
    change = np.zeros(len(opened) + 1)
    for customer in range(len(network.demand)):
        regret = choices.second_cost[customer] - choices.best_cost[customer]
        change[choices.best_slot[customer]] += network.demand[customer] * regret
    for slot, depot in enumerate(opened):
        saved = network.fixed_cost[depot] - capacity_price[depot] * network.capacity[depot]
        change[slot] = change[slot] - saved if network.free[depot] else np.inf
    return change


@inlined_step
def _items_for_add(
    demand: Floats, choices: _Choices, entry_cost: float, lane_cost: Floats, work: _Workspace
) -> int:
    """Make a knapsack item of each customer that would save by the new depot. Returns how many."""
    count = 0
    for customer in range(len(demand)):
        work.saving[count] = choices.best_cost[customer] - entry_cost - lane_cost[customer]
        work.weight[count] = demand[customer]
        count += work.saving[count] > 0  # A hot loop, in which a branch would be mispredicted.
    return count


@inlined_step
def _list_candidates(
    choices: _Choices, exit_cost: float, lane_cost: Floats, work: _Workspace
) -> int:
    """Fill `work.taken` and the lists by slot. Returns how many customers are in `work.taken`."""
    num_taken = 0
    work.first_in_slot[:] = END_OF_LIST
    for customer in range(len(lane_cost)):
        if choices.second_cost[customer] - exit_cost - lane_cost[customer] > 0:
            slot = choices.best_slot[customer]
            work.next_in_slot[customer] = work.first_in_slot[slot]
            work.first_in_slot[slot] = customer
            if choices.best_cost[customer] - exit_cost - lane_cost[customer] > 0:
                work.taken[num_taken] = customer
                num_taken += 1
    return num_taken


@inlined_step
def _items_for_swap(
    demand: Floats,
    choices: _Choices,
    exit_cost: float,
    lane_cost: Floats,
    slot: int,
    num_taken: int,
    work: _Workspace,
) -> int:
    """As `_items_for_add`, with `slot` dropped. A saving is counted beyond the marginal one."""
    count = 0
    customer = work.first_in_slot[slot]
    while customer != END_OF_LIST:
        work.saving[count] = choices.second_cost[customer] - exit_cost - lane_cost[customer]
        work.weight[count] = demand[customer]
        count += 1
        customer = work.next_in_slot[customer]
    for customer in work.taken[:num_taken]:
        if choices.best_slot[customer] != slot:
            work.saving[count] = choices.best_cost[customer] - exit_cost - lane_cost[customer]
            work.weight[count] = demand[customer]
            count += 1
    return count
