"""What local search needs to choose its moves: bounds on their savings, and similar depots."""

import numpy as np

from depotwise.engine.solvers.balancing.flows import MinCostFlow
from depotwise.engine.solvers.balancing.network import lane_sides
from depotwise.engine.solvers.balancing.problem import Problem
from depotwise.engine.solvers.balancing.subproblem import closed_depot_profits
from depotwise.engine.solvers.search.interface import similar_depots
from depotwise.maps.arrays import Floats, Ints

# In comparing depots, a lane that does not exist counts as this multiple of the longest one.
MISSING_LANE_FACTOR = 1.2


def depot_savings(problem: Problem, flows: MinCostFlow) -> Floats:
    """By depot: the profit of its Lagrangian subproblem at the duals of these optimal flows.

    That is the most that opening a closed depot can save in flow costs, and the least that closing
    an open one must add. For an open depot, it is its capacity times the price of that capacity.
    """
    is_open = flows.is_open
    price = flows.capacity_price
    savings = price * np.where(is_open & (price > 0), problem.capacity, 0)
    closed = np.flatnonzero(~is_open & problem.free)
    # A closed depot's subproblem starts from a guess at its capacity price, only to save time.
    first_guess = np.median(price[is_open]) if is_open.any() else 0
    savings[closed] = closed_depot_profits(
        problem.network,
        flows.duals.copy(),
        np.where(is_open, price, price + first_guess),
        np.flatnonzero(is_open),
        closed,
        problem.relay_limit,
    )
    return savings


def neighbours(problem: Problem) -> Ints:
    """For each depot, itself and then those whose lanes to customers cost most nearly the same."""
    network = problem.network
    commodity, depot = np.divmod(lane_sides(network) // 2, problem.depot_count)
    lane_counts = np.bincount(commodity)
    mean_cost = np.bincount(commodity, network.lane_cost) / np.maximum(lane_counts, 1)
    relative_cost = network.lane_cost / np.where(mean_cost > 0, mean_cost, 1)[commodity]
    customers, order_customer = np.unique(problem.orders.customer, return_inverse=True)
    customer = order_customer[network.lane_order - problem.depot_nodes]
    missing = MISSING_LANE_FACTOR * relative_cost.max(initial=1)
    length = np.full((len(customers), problem.depot_count), missing, np.float32)
    np.minimum.at(length, (customer, depot), relative_cost.astype(np.float32))
    return similar_depots(length, problem.free)
