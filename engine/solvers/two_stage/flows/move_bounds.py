"""Lower bounds on the cost after opening, closing or swapping a depot, from a routing's dual
prices.

With the prices of supply and of the other depots' capacity held fixed, a closed depot's customers
go to their second choice, and an opened depot takes the customers that gain most, up to its
capacity. That is a dual solution for the new set, so a move whose bound is no better need never be
tried.
"""

import numpy as np

from depotwise.engine.core.kernels import kernel, step
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.continuous_knapsack import continuous_knapsack_value
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import MinCostFlow
from depotwise.engine.solvers.two_stage.problem import Network
from depotwise.maps.arrays import Floats, Ints


@step
def _depot_prices(
    network: Network, routing: MinCostFlow, penalty: float
) -> tuple[Floats, Floats, float]:
    """Each depot's cost of a unit and price of capacity, and the dual cost of all but the
    customers.
    """
    num_depots, num_plants = network.inbound.shape
    scarcity, landed, rent = np.zeros(num_plants), np.empty(num_depots), np.zeros(num_depots)
    total = 0.0
    for plant in range(num_plants):
        if routing.full[1 + plant]:
            scarcity[plant] = max(
                0.0, routing.price[1 + plant] + penalty * routing.level[1 + plant]
            )
            total -= scarcity[plant] * network.supply[plant]
    for depot in range(num_depots):
        cheapest, node = np.inf, 1 + num_plants + num_depots + depot
        for plant in range(num_plants):
            if network.supply[plant] > 0:
                cheapest = min(cheapest, network.inbound[depot, plant] + scarcity[plant])
        landed[depot] = cheapest if network.capacity[depot] > 0 else np.inf
        if routing.is_open[depot]:
            if routing.full[node]:
                rent[depot] = max(
                    0.0, routing.price[node] + penalty * routing.level[node] - landed[depot]
                )
            total += network.fixed_cost[depot] - rent[depot] * network.capacity[depot]
    return landed, rent, total


@kernel
def move_bounds(network: Network, routing: MinCostFlow, opened: Ints, stop: StopFlag) -> Floats:
    """Entry (j, s) bounds the cost with depot j opened and `opened[s]` closed.

    The last row opens nothing and the last column closes nothing. Moves that break the limits on
    count or total capacity are infinite. While demand is unmet, the entries only rank the moves.
    """
    num_depots, num_customers, size = len(network.free), len(network.demand), len(opened)
    penalty = 100 * (network.max_route_cost + routing.cost / max(network.total_demand, 1e-300))
    landed, rent, total = _depot_prices(network, routing, penalty)

    # Each customer's first and second choice. Slot `size` stands for going unserved.
    first = np.empty(num_customers)
    second = np.empty(num_customers)
    owner = np.empty(num_customers, np.int64)
    for customer in range(num_customers):
        demand = network.demand[customer]
        unserved = penalty if routing.unmet or demand == 0 else penalty + 2 * routing.cost / demand
        first[customer] = second[customer] = min(network.shortage_cost, unserved)
        owner[customer] = size
    held = 0.0
    for slot in range(size):
        depot = opened[slot]
        held += network.capacity[depot]
        for customer in range(num_customers):
            price = landed[depot] + rent[depot] + network.outbound[depot, customer]
            owner[customer] = slot if price < first[customer] else owner[customer]
            second[customer] = min(second[customer], max(price, first[customer]))
            first[customer] = min(first[customer], price)
    closing = np.zeros(size + 1)
    for customer in range(num_customers):
        total += network.demand[customer] * first[customer]
        closing[owner[customer]] += network.demand[customer] * (second[customer] - first[customer])
    for slot in range(size):
        depot = opened[slot]
        saved = network.fixed_cost[depot] - rent[depot] * network.capacity[depot]
        closing[slot] = closing[slot] - saved if network.free[depot] else np.inf

    bounds = np.full((num_depots + 1, size + 1), np.inf)
    for slot in range(size if size > network.min_open else 0):
        if held - network.capacity[opened[slot]] >= network.needed_capacity:
            bounds[num_depots, slot] = total + closing[slot]

    gain, weight = np.empty((2, num_customers))
    won, following = np.empty((2, num_customers), np.int64)
    keen = np.empty(size + 1, np.int64)
    for depot in range(num_depots):
        if routing.is_open[depot] or not network.free[depot] or stop[0]:
            continue
        lanes, capacity, count = network.outbound[depot], network.capacity[depot], 0
        for customer in range(num_customers):
            gain[count] = first[customer] - landed[depot] - lanes[customer]
            weight[count] = network.demand[customer]
            count += gain[count] > 0
        alone, margin = continuous_knapsack_value(gain, weight, count, capacity)
        total_with = total + network.fixed_cost[depot]
        if size < network.max_open:
            bounds[depot, size] = total_with - alone

        # Closing a depot only makes its customers keener, so those below the margin stay out.
        floor, num_won = landed[depot] + margin, 0
        keen[:] = -1
        for customer in range(num_customers):
            if second[customer] - floor - lanes[customer] > 0:
                following[customer], keen[owner[customer]] = keen[owner[customer]], customer
                won[num_won] = customer
                num_won += first[customer] - floor - lanes[customer] > 0
        for slot in range(size):
            if (
                closing[slot] == np.inf
                or held + capacity - network.capacity[opened[slot]] < network.needed_capacity
            ):
                continue
            together, customer, count = alone, keen[slot], 0
            if customer >= 0:
                while customer >= 0:
                    gain[count] = second[customer] - floor - lanes[customer]
                    weight[count] = network.demand[customer]
                    customer, count = following[customer], count + 1
                for customer in won[:num_won]:
                    if owner[customer] != slot:
                        gain[count] = first[customer] - floor - lanes[customer]
                        weight[count] = network.demand[customer]
                        count += 1
                together = (
                    margin * capacity + continuous_knapsack_value(gain, weight, count, capacity)[0]
                )
            bounds[depot, slot] = total_with + closing[slot] - together
    return bounds
