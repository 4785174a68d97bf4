"""The Lagrangian subproblem of one depot: the most that it can earn at given multipliers.

The multipliers are those of the customers' demands and then of the manufacturers' supplies. A
customer's *margin* at a depot is its multiplier less the cost of delivering a unit, where the
manufacturers are combined by a logit model. With d the demands, the depot chooses flows x to

    maximise    sum over customers of x margin - T x (ln(x / d) - 1)
    subject to  0 <= x <= d, and min_throughput <= the sum of x <= capacity.

The solution is x = d min(1, exp((margin - v) / T)), where the *capacity multiplier* v brings the
load within its limits. Any v gives an upper bound on the earnings, so it need not be exact.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel, step
from depotwise.engine.solvers.entropic.problem import Network
from depotwise.engine.solvers.entropic.shares import NEGLIGIBLE_EXPONENT
from depotwise.engine.solvers.numerics.continuous_knapsack import solve_continuous_knapsack
from depotwise.maps.arrays import Floats, Ints

# The flows are scaled to the depot's limit at most this often. An inexact result is still a bound.
MOST_SCALINGS = 12
# The scaling ends once its factor changes by less than this share.
SCALING_TOLERANCE = 1e-12
# The factor is kept above 0, so that it has a logarithm.
SMALLEST_FACTOR = 1e-12


class Workspace(NamedTuple):
    """Scratch space for one depot's subproblem, and the solutions of all of them."""

    margin: Floats  # by customer
    source_share: Floats  # customers x manufacturers; one row for all if costs are separable
    item_margin: Floats  # These three hold the items of a continuous knapsack.
    item_demand: Floats
    item_customer: Ints
    outflow: Floats  # depots x customers
    inflow: Floats  # depots x manufacturers


@step
def new_workspace(network: Network) -> Workspace:
    """Allocate the arrays for this network."""
    num_depots, num_customers, options_per_depot = network.outbound.shape
    num_manufacturers = network.inbound.shape[1]
    return Workspace(
        margin=np.empty(num_customers),
        source_share=np.zeros((1 if options_per_depot == 1 else num_customers, num_manufacturers)),
        item_margin=np.empty(num_customers),
        item_demand=np.empty(num_customers),
        item_customer=np.empty(num_customers, np.int32),
        outflow=np.empty((num_depots, num_customers)),
        inflow=np.empty((num_depots, num_manufacturers)),
    )


@kernel
def depot_earnings(network: Network, multipliers: Floats, depots: Ints) -> Floats:
    """The value of the subproblem of each of these depots, and 0 for the other depots."""
    workspace = new_workspace(network)
    earnings = np.zeros(len(network.outbound))
    for depot in depots:
        earnings[depot] = solve_subproblem(network, multipliers, workspace, depot)
    return earnings


@inner_step
def solve_subproblem(
    network: Network, multipliers: Floats, workspace: Workspace, depot: int
) -> float:
    """Set a depot's `outflow` and `inflow`, and return its earnings."""
    update_margins(network, multipliers, workspace, depot)
    num_manufacturers = network.inbound.shape[1]
    lower = network.lower[num_manufacturers + depot]
    upper = network.upper[num_manufacturers + depot]
    outflow = workspace.outflow[depot]
    # Ship what pays, up to the capacity. If that is too little, ship the minimum at a loss.
    multiplier, load, surplus = _ship(network, workspace, outflow, upper, 0.0)
    if load < lower and multiplier == 0:
        multiplier, load, surplus = _ship(network, workspace, outflow, lower, -np.inf)

    inflow = workspace.inflow[depot]
    if network.outbound.shape[2] == 1:
        for source in range(num_manufacturers):
            inflow[source] = load * workspace.source_share[0, source]
    else:
        inflow[:] = 0.0
        for customer, flow in enumerate(outflow):
            if flow > 0:
                for source in range(num_manufacturers):
                    inflow[source] += flow * workspace.source_share[customer, source]
    return surplus + multiplier * (upper if multiplier > 0 else lower)


@inner_step
def update_margins(network: Network, multipliers: Floats, workspace: Workspace, depot: int) -> None:
    """Set each customer's `margin` at a depot, and the manufacturers' shares of its flow."""
    num_customers = len(network.demand)
    num_manufacturers = network.inbound.shape[1]
    temperature = network.temperature
    supply_multipliers = multipliers[num_customers:]
    if network.outbound.shape[2] == 1:
        share = workspace.source_share[0]
        inbound = _soft_min(network.inbound[depot], supply_multipliers, temperature, np.inf, share)
        for customer in range(num_customers):
            outbound = network.outbound[depot, customer, 0]
            workspace.margin[customer] = multipliers[customer] - inbound - outbound
        return

    # A customer gets no flow at a greater loss than this, unless the depot has a minimum to reach.
    greatest_loss = (np.log(num_manufacturers) - NEGLIGIBLE_EXPONENT) * temperature
    if network.lower[num_manufacturers + depot] > 0:
        greatest_loss = np.inf
    for customer in range(num_customers):
        costs = network.outbound[depot, customer]
        cutoff = multipliers[customer] + greatest_loss
        share = workspace.source_share[customer]
        cost = _soft_min(costs, supply_multipliers, temperature, cutoff, share)
        workspace.margin[customer] = multipliers[customer] - cost


@inlined_step
def _soft_min(
    costs: Floats, multipliers: Floats, temperature: float, cutoff: float, share: Floats
) -> float:
    """Set the manufacturers' logit shares, and return what a unit costs from them all together.

    That is -T ln(sum of exp(-(cost + multiplier) / T)). If even the cheapest reaches the cutoff,
    the result is infinite and the shares are not set.
    """
    cheapest = np.inf
    for source in range(len(costs)):
        cheapest = min(cheapest, costs[source] + multipliers[source])
    if cheapest >= cutoff:
        return np.inf
    total = 0.0
    for source in range(len(costs)):
        exponent = (cheapest - (costs[source] + multipliers[source])) / temperature
        share[source] = np.exp(exponent) if exponent > NEGLIGIBLE_EXPONENT else 0.0
        total += share[source]
    for source in range(len(costs)):
        share[source] /= total
    return cheapest - temperature * np.log(total)


@inner_step
def _ship(
    network: Network, workspace: Workspace, outflow: Floats, amount: float, lowest: float
) -> tuple[float, float, float]:
    """Ship this amount, or less if that would need a capacity multiplier below `lowest`.

    Returns the multiplier, the load, and the earnings after paying the multiplier for each unit.
    """
    demand = network.demand
    margin = workspace.margin
    temperature = network.temperature
    multiplier = _knapsack_multiplier(demand, workspace, amount, lowest)
    share = outflow  # It holds shares of demand, which may be above 1, until the last loop.
    for customer in range(len(demand)):
        exponent = min((margin[customer] - multiplier) / temperature, -NEGLIGIBLE_EXPONENT)
        share[customer] = np.exp(exponent) if exponent > NEGLIGIBLE_EXPONENT else 0.0
    factor = _scaling_factor(demand, share, amount)
    multiplier -= temperature * np.log(factor)
    load = surplus = 0.0
    for customer in range(len(demand)):
        outflow[customer] = demand[customer] * min(1.0, share[customer] * factor)
        load += outflow[customer]
        surplus += demand[customer] * max(0.0, margin[customer] - multiplier)
    return multiplier, load, surplus + temperature * load


@inlined_step
def _knapsack_multiplier(
    demand: Floats, workspace: Workspace, amount: float, lowest: float
) -> float:
    """The capacity multiplier at a temperature of 0, where the subproblem is a knapsack.

    The true multiplier is no lower, and mostly lies within a few temperatures of it.
    """
    num_items = 0
    worst_margin = np.inf
    for customer, margin in enumerate(workspace.margin):
        # Every customer is written, and only some are counted, to save an unpredictable branch.
        workspace.item_margin[num_items] = margin
        workspace.item_demand[num_items] = demand[customer]
        workspace.item_customer[num_items] = customer
        num_items += margin > lowest
        worst_margin = min(worst_margin, margin) if margin > lowest else worst_margin
    _, break_margin = solve_continuous_knapsack(
        workspace.item_margin, workspace.item_demand, workspace.item_customer, num_items, amount
    )
    return max(break_margin, lowest if lowest > -np.inf else worst_margin)


@inlined_step
def _scaling_factor(demand: Floats, share: Floats, amount: float) -> float:
    """The factor, at most 1, for which the sum of demand x min(1, factor x share) is the amount."""
    factor = 1.0
    for _ in range(MOST_SCALINGS):
        served_fully = served_partly = 0.0
        for customer in range(len(demand)):
            # Multiplying by the flag saves an unpredictable branch in this hot loop.
            is_full = share[customer] * factor > 1
            served_fully += demand[customer] * is_full
            served_partly += demand[customer] * share[customer] * (not is_full)
        previous = factor
        if served_partly:
            factor = min(1.0, max((amount - served_fully) / served_partly, SMALLEST_FACTOR))
        if abs(factor - previous) <= SCALING_TOLERANCE * previous:
            break
    return factor
