"""The fewest depots that can handle all containers, whatever that costs.

Where depots are alike and their fixed costs dwarf transport, the gap is mostly a matter of their
number. Each region needs a fraction of a depot more than the linear relaxation gives it, and
branching on single depots cannot show that, since a neighbour takes the place of each. HiGHS shows
it with cuts, in a small model without commodities, transfers or costs:

    minimise    sum_j y_j
    subject to  sum_j x_ij = 1                          for each customer i
                sum_j y_j >= 1 over the depots of i     for each customer i
                sum_i volume_i x_ij <= capacity_j y_j   for the returns, and for the deliveries
                y is 0 or 1, and x is not negative

A customer that both returns and needs containers counts as two. Orders that may go unserved are
left out, and a customer may use any depot that one of its orders may. So this is a relaxation.
"""

import math
from typing import NamedTuple

import numpy as np

from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.balancing.network import lane_sides
from depotwise.engine.solvers.balancing.problem import Problem
from depotwise.engine.solvers.numerics.group_choice import add_group_rows
from depotwise.engine.solvers.numerics.highs import solve_mip
from depotwise.engine.solvers.numerics.linear_model import LinearModel
from depotwise.maps.arrays import Flags, Floats, Ints

# The search waits for HiGHS, so that a seed repeats a run. These limits keep the wait to seconds.
MOST_LANES = 20_000
MOST_NODES = 200
# A bound that is within this above a whole number may be so by HiGHS's tolerances.
BOUND_TOLERANCE = 1e-4


class Customers(NamedTuple):
    """The orders that must be served, merged by customer, with returns and deliveries apart."""

    volume: Floats  # that takes capacity
    is_delivery: Flags
    lane_customer: Ints
    lane_depot: Ints


class Fewest(NamedTuple):
    """A lower bound on the number of depots in any plan, and the smallest set that HiGHS found."""

    bound: int
    sites: Flags | None


def merged_customers(problem: Problem) -> Customers:
    """Merge the orders and their lanes."""
    network = problem.network
    order_nodes = slice(problem.depot_nodes, problem.root)
    supply = network.supply[order_nodes]
    must_be_served = np.isinf(network.unserved_cost[order_nodes])
    order_key = 2 * problem.orders.customer + (supply < 0)
    keys = np.unique(order_key[must_be_served])
    customer_of_order = np.searchsorted(keys, order_key)
    volume = np.abs(supply) * problem.takes_capacity[problem.commodity[order_nodes]]

    lane_order = network.lane_order - problem.depot_nodes
    lane_depot = lane_sides(network) // 2 % problem.depot_count
    is_kept = must_be_served[lane_order]
    is_lane = np.zeros((len(keys), problem.depot_count), bool)
    is_lane[customer_of_order[lane_order[is_kept]], lane_depot[is_kept]] = True
    return Customers(
        np.bincount(customer_of_order[must_be_served], volume[must_be_served]).astype(float),
        keys % 2 == 1,
        *np.nonzero(is_lane),
    )


def fewest_depots(problem: Problem, customers: Customers, run: Run) -> Fewest:
    """Solve the model with HiGHS, as far as the limit on its nodes and the run allow."""
    bounds = [0.0]
    solutions: list[Floats] = []
    model = _build_model(problem, customers)
    solve_mip(model, run, solutions.append, bounds.append, most_nodes=MOST_NODES, is_exact=True)
    sites = solutions[-1][: problem.depot_count] > 0.5 if solutions else None
    return Fewest(math.ceil(max(bounds) - BOUND_TOLERANCE), sites)


def _build_model(problem: Problem, customers: Customers) -> LinearModel:
    """Return the model, whose first variables are y. Volumes are in units of the largest depot."""
    depots = problem.depot_count
    count = len(customers.volume)
    lane_customer = customers.lane_customer
    lane_depot = customers.lane_depot
    unit = problem.useful_capacity.max() or 1.0
    model = LinearModel()

    opened = model.variables(np.ones(depots), problem.forced, problem.usable, whole=True)
    model.rows(1, (0, opened, 1.0), lower=problem.min_open, upper=problem.max_open)
    add_group_rows(model, problem.groups, opened)

    share = model.variables(np.zeros(len(lane_customer)))
    model.rows(count, (lane_customer, share, 1.0), lower=1, upper=1)
    model.rows(count, (lane_customer, opened[lane_depot], 1.0), lower=1)

    for is_of_side in (customers.is_delivery, ~customers.is_delivery):
        lanes = np.flatnonzero(is_of_side[lane_customer])
        model.rows(
            depots,
            (lane_depot[lanes], share[lanes], customers.volume[lane_customer[lanes]] / unit),
            (np.arange(depots), opened, -problem.useful_capacity / unit),
            upper=0,
        )
    return model
