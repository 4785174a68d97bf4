"""The Lagrangian subproblem of one depot: the most that it can earn at given multipliers.

In the symbols of `relaxation`, a unit delivered to order k brings in u_k, and r too if it is near,
less the cost of its lane. A unit from manufacturer i has a landed cost: that of its lane, plus v_i,
p_ij and q_ij. The depot delivers what it takes in, no more to an order than its demand, and in all
a volume between its least throughput and its capacity.

- With one product it can take at most s_i from a manufacturer. It buys in order of landed cost for
  as long as deliveries bring in more, and a continuous knapsack then picks the deliveries.
- With several products, each comes from its cheapest manufacturer, and a continuous knapsack picks
  the deliveries by their profit for a unit of volume. The depot also earns sum_i p_ij s_i.

Only the lanes on the depot's shortlists are looked at (see `shortlists`).
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, step
from depotwise.engine.solvers.numerics.continuous_knapsack import solve_continuous_knapsack
from depotwise.engine.solvers.search.multipliers import ROUNDING
from depotwise.engine.solvers.two_stage.problem import FEASIBILITY_TOLERANCE
from depotwise.engine.solvers.two_stage.relaxation import ByConstraint, Relaxation
from depotwise.maps.arrays import Floats, Ints

# Stands for an infinite gain where it may be multiplied by a volume of 0.
HUGE_GAIN = 1e300
# Stands for all the manufacturers that are not on a depot's shortlist, as one with no limit.
UNLISTED = -1


class Workspace(NamedTuple):
    """Each depot's shortlists, and the last solution of its subproblem."""

    # The shortlisted outbound lanes. Depot j has those from `first_lane[j]` to `first_lane[j + 1]`.
    first_lane: Ints
    lane_order: Ints  # the order that each lane delivers to
    lane_cost: Floats
    # The shortlisted manufacturers.
    suppliers: Ints  # depots x manufacturers
    num_suppliers: Ints
    unlisted_cost: Floats  # by depot: the least landed cost from any other manufacturer
    # The deliveries. Those of depot j start at `first_lane[j]`.
    delivery_order: Ints  # the order that each delivery is for
    delivery_volume: Floats
    delivery_gain: Floats  # for a unit of volume
    num_deliveries: Ints
    # The purchases, a row for each depot. With several products, only the source of each product.
    purchase_source: Ints
    purchase_units: Floats
    num_purchases: Ints
    # For the depot that was solved last.
    landed_cost: Floats  # by place on its shortlist, and then the `unlisted_cost`
    unit_value: Floats  # by product: what a delivery must bring in to be made


@step
def new_workspace(relaxation: Relaxation, num_lanes: int) -> Workspace:
    """Make space for so many shortlisted lanes, and for all the lanes of one more depot."""
    num_depots, num_products, num_manufacturers = relaxation.inbound.shape
    num_lanes += len(relaxation.demand)
    max_purchases = max(num_manufacturers + 1, num_products)
    return Workspace(
        first_lane=np.zeros(num_depots + 1, np.int32),
        lane_order=np.empty(num_lanes, np.int32),
        lane_cost=np.empty(num_lanes),
        suppliers=np.empty((num_depots, num_manufacturers), np.int32),
        num_suppliers=np.zeros(num_depots, np.int32),
        unlisted_cost=np.empty(num_depots),
        delivery_order=np.empty(num_lanes, np.int32),
        delivery_volume=np.empty(num_lanes),
        delivery_gain=np.empty(num_lanes),
        num_deliveries=np.zeros(num_depots, np.int32),
        purchase_source=np.empty((num_depots, max_purchases), np.int32),
        purchase_units=np.empty((num_depots, max_purchases)),
        num_purchases=np.zeros(num_depots, np.int32),
        landed_cost=np.empty(num_manufacturers + 1),
        unit_value=np.empty(num_products),
    )


@inner_step
def solve_subproblem(
    relaxation: Relaxation, multipliers: ByConstraint, workspace: Workspace, depot: int
) -> float:
    """Return a depot's best profit, or minus infinity if it cannot reach its least throughput."""
    if relaxation.is_by_product:
        return _solve_for_products(relaxation, multipliers, workspace, depot)
    return _solve_for_one_product(relaxation, multipliers, workspace, depot)


@inlined_step
def landed_cost(
    relaxation: Relaxation, multipliers: ByConstraint, depot: int, product: int, manufacturer: int
) -> float:
    """Return what a unit from this manufacturer costs the depot, with the multipliers."""
    cost: float = relaxation.inbound[depot, product, manufacturer]
    cost += multipliers.supply[manufacturer]
    if relaxation.is_by_product:
        cost += multipliers.lane_supply[depot, manufacturer]
    if len(multipliers.linking):
        cost += multipliers.linking[depot, manufacturer]
    return cost


@inlined_step
def service_reward(
    relaxation: Relaxation, multipliers: ByConstraint, depot: int, order: int
) -> float:
    """Return the service multiplier if this lane is near, and otherwise 0."""
    if len(relaxation.is_near) == 0:
        return 0.0
    # A product is faster than a branch here, as near and far lanes come in no order.
    return float(multipliers.service[0] * relaxation.is_near[depot, order])


@inlined_step
def _supply(relaxation: Relaxation, manufacturer: int) -> float:
    return float(relaxation.size[len(relaxation.outbound) + manufacturer])


@inlined_step
def _solve_for_one_product(
    relaxation: Relaxation, multipliers: ByConstraint, workspace: Workspace, depot: int
) -> float:
    num_suppliers = workspace.num_suppliers[depot]
    cheapest = workspace.unlisted_cost[depot]
    workspace.landed_cost[num_suppliers] = cheapest
    for place in range(num_suppliers):
        cost = landed_cost(relaxation, multipliers, depot, 0, workspace.suppliers[depot, place])
        workspace.landed_cost[place] = cost
        cheapest = min(cheapest, cost)
    count = _list_deliveries(relaxation, multipliers, workspace, depot, cheapest)
    intake, spent, marginal_cost = _purchase(relaxation, workspace, depot, count, cheapest)
    # To reach its least throughput, it may have to make deliveries that lose money.
    is_forced = workspace.num_purchases[depot] > 0 and intake == relaxation.min_throughput[depot]
    if is_forced:
        count = _list_deliveries(relaxation, multipliers, workspace, depot, -np.inf)
    revenue, critical_gain = _deliver(relaxation, workspace, depot, count, intake, 0.0)
    workspace.unit_value[0] = critical_gain if is_forced else max(critical_gain, marginal_cost)
    return revenue - spent


@inlined_step
def _list_deliveries(
    relaxation: Relaxation,
    multipliers: ByConstraint,
    workspace: Workspace,
    depot: int,
    threshold: float,
) -> int:
    """List the deliveries that bring in more than the threshold for a unit, and count them.

    This is the hottest loop of the bound. So it writes every lane and keeps those that pass, with
    no branch, and its indices are unsigned, which spares numba a test for negative ones.
    """
    first = end = np.uint64(workspace.first_lane[depot])
    for lane in range(first, np.uint64(workspace.first_lane[depot + 1])):
        order = np.uint32(workspace.lane_order[lane])
        gain = multipliers.demand[order] - workspace.lane_cost[lane]
        if len(relaxation.is_near):
            gain += service_reward(relaxation, multipliers, depot, order)  # type: ignore[arg-type]
        workspace.delivery_gain[end] = gain
        workspace.delivery_volume[end] = relaxation.demand[order]
        workspace.delivery_order[end] = order
        end += np.uint64(gain > threshold)
    return int(np.int64(end - first))


@inlined_step
def _purchase(
    relaxation: Relaxation, workspace: Workspace, depot: int, num_deliveries: int, cheapest: float
) -> tuple[float, float, float]:
    """Buy from one manufacturer after another, cheapest first, while deliveries bring in more.

    Returns the units bought, their cost, and the landed cost of the last.
    """
    gain = workspace.delivery_gain[workspace.first_lane[depot] :]
    volume = workspace.delivery_volume[workspace.first_lane[depot] :]
    costs = workspace.landed_cost
    num_suppliers = workspace.num_suppliers[depot]
    capacity = relaxation.size[depot]
    intake = spent = 0.0
    marginal_cost = cheapest
    count = 0
    while intake < capacity:
        place = num_suppliers
        for other in range(num_suppliers):
            if costs[other] < costs[place]:
                place = other
        cost = costs[place]
        wanted = 0.0
        for delivery in range(num_deliveries):
            wanted += volume[delivery] * (gain[delivery] > cost)  # A branch would be mispredicted.
        wanted = max(wanted, relaxation.min_throughput[depot])
        if cost == np.inf or wanted <= intake:
            break
        source = UNLISTED
        limit = capacity
        if place < num_suppliers:
            source = workspace.suppliers[depot, place]
            limit = min(capacity, intake + _supply(relaxation, source))
        units = min(limit, wanted) - intake
        workspace.purchase_source[depot, count] = source
        workspace.purchase_units[depot, count] = units
        count += 1
        spent += cost * units
        intake = min(limit, wanted)
        marginal_cost = cost
        costs[place] = np.inf
        if wanted < limit:
            break
    workspace.num_purchases[depot] = count
    return intake, spent, marginal_cost


@inlined_step
def _deliver(
    relaxation: Relaxation,
    workspace: Workspace,
    depot: int,
    count: int,
    total_volume: float,
    earned: float,
) -> tuple[float, float]:
    """Make the best of the listed deliveries, up to a total volume.

    Returns `earned` plus their gains, and the gain of the critical delivery. The first is minus
    infinity if they fall short of the depot's least throughput.
    """
    first = workspace.first_lane[depot]
    gain = workspace.delivery_gain[first:]
    volume = workspace.delivery_volume[first:]
    count, critical_gain = solve_continuous_knapsack(
        gain, volume, workspace.delivery_order[first:], count, total_volume
    )
    workspace.num_deliveries[depot] = count
    throughput = 0.0
    for delivery in range(count):
        earned += gain[delivery] * volume[delivery]
        throughput += volume[delivery]
    if throughput < relaxation.min_throughput[depot] * (1 - FEASIBILITY_TOLERANCE):
        return -np.inf, critical_gain
    return earned, critical_gain


@inlined_step
def _solve_for_products(
    relaxation: Relaxation, multipliers: ByConstraint, workspace: Workspace, depot: int
) -> float:
    earned = 0.0
    for manufacturer in range(len(multipliers.supply)):
        earned += multipliers.lane_supply[depot, manufacturer] * _supply(relaxation, manufacturer)
    _choose_sources(relaxation, multipliers, workspace, depot)

    min_throughput = relaxation.min_throughput[depot]
    first = end = workspace.first_lane[depot]
    profitable_volume = 0.0
    for lane in range(first, workspace.first_lane[depot + 1]):
        order = workspace.lane_order[lane]
        product = relaxation.product[order]
        demand = relaxation.demand[order]
        unit_volume = relaxation.volume[product]
        profit = multipliers.demand[order] - workspace.lane_cost[lane]
        profit += service_reward(relaxation, multipliers, depot, order)
        profit -= workspace.unit_value[product]
        if profit > 0 or (min_throughput > 0 and unit_volume > 0 and profit > -np.inf):
            workspace.delivery_gain[end] = profit / unit_volume if unit_volume else HUGE_GAIN
            workspace.delivery_volume[end] = demand * unit_volume
            workspace.delivery_order[end] = order
            end += 1
            if profit > 0:
                profitable_volume += demand * unit_volume
            if unit_volume == 0:
                earned += profit * demand

    throughput = min(max(profitable_volume, min_throughput), relaxation.size[depot])
    earned, critical_gain = _deliver(relaxation, workspace, depot, end - first, throughput, earned)
    if throughput != profitable_volume:  # A limit binds, and the critical gain is its multiplier.
        for product in range(len(relaxation.volume)):
            charge = max(critical_gain, -HUGE_GAIN) * relaxation.volume[product]
            # A huge cost and its charge cancel. Erring low keeps every needed lane shortlisted.
            workspace.unit_value[product] += charge - ROUNDING * abs(charge)
    return earned


@inlined_step
def _choose_sources(
    relaxation: Relaxation, multipliers: ByConstraint, workspace: Workspace, depot: int
) -> None:
    """Find each product's cheapest manufacturer, and set `unit_value` to its landed cost."""
    for product in range(len(relaxation.volume)):
        workspace.unit_value[product] = np.inf
        for manufacturer in workspace.suppliers[depot, : workspace.num_suppliers[depot]]:
            cost = landed_cost(relaxation, multipliers, depot, product, manufacturer)
            if cost < workspace.unit_value[product]:
                workspace.unit_value[product] = cost
                workspace.purchase_source[depot, product] = manufacturer


@inlined_step
def add_to_subgradient(
    relaxation: Relaxation,
    workspace: Workspace,
    depot: int,
    chosen: float,
    subgradient: ByConstraint,
) -> None:
    """Count the flows of a depot's last solution, times `chosen`, in the relaxed constraints."""
    if relaxation.is_by_product:
        for manufacturer in range(len(subgradient.supply)):
            allowed = chosen * _supply(relaxation, manufacturer)
            subgradient.lane_supply[depot, manufacturer] = -allowed
    first = workspace.first_lane[depot]
    for delivery in range(first, first + workspace.num_deliveries[depot]):
        order = workspace.delivery_order[delivery]
        units = chosen * workspace.delivery_volume[delivery]
        if relaxation.is_by_product:
            product = relaxation.product[order]
            unit_volume = relaxation.volume[product]
            units = units / unit_volume if unit_volume else chosen * relaxation.demand[order]
            source = workspace.purchase_source[depot, product]
            subgradient.lane_supply[depot, source] += units
            _add_purchase(subgradient, depot, source, units)
        subgradient.demand[order] -= units
        if len(relaxation.is_near) and relaxation.is_near[depot, order]:
            subgradient.service[0] -= units
    for purchase in range(workspace.num_purchases[depot]):
        source = workspace.purchase_source[depot, purchase]
        if source != UNLISTED:
            units = chosen * workspace.purchase_units[depot, purchase]
            _add_purchase(subgradient, depot, source, units)


@inlined_step
def _add_purchase(subgradient: ByConstraint, depot: int, manufacturer: int, units: float) -> None:
    subgradient.supply[manufacturer] += units
    if len(subgradient.linking):
        subgradient.linking[depot, manufacturer] += units
