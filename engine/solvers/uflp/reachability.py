"""Explains why no depot can reach a customer."""

import numpy as np

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.core.words import number
from depotwise.engine.model.feasibility import first_few, outside_tariffs, too_far
from depotwise.engine.model.lanes import Lanes
from depotwise.engine.model.orders import Orders
from depotwise.engine.scenario.declarations import BY_DISTANCE
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import Reach, uses_time
from depotwise.maps.arrays import Flags, Ints


def customer_names(scenario: Scenario, customers: Ints) -> str:
    """These rows of the customers' table, as a list in a sentence."""
    rows = np.array(list(dict.fromkeys(customers.tolist())), int)
    return first_few(scenario.table("customers").mention, rows)


def out_of_reach(
    scenario: Scenario,
    orders: Orders,
    has_no_lane: Flags,
    usable: Flags,
    reaches: tuple[Reach, ...],
) -> InfeasibleError:
    """The error for the orders that have no lane.

    It names the first such customer, its nearest depot, and the first of the limits in `reaches`
    that their trip exceeds. Then it lists the other customers.
    """
    customers = orders.customer[has_no_lane]
    product = int(orders.product[has_no_lane][0]) if len(scenario.table("orders")) else None
    is_priced = not (uses_time(scenario) and scenario.setting("study") in BY_DISTANCE)
    all_lanes = Lanes(scenario, is_priced=is_priced, measure=scenario.setting("measure"))
    lanes = all_lanes.transport("outbound", product, customers[:1])
    distance = lanes.distance[:, 0]
    has_lane = usable & np.isfinite(lanes.unit_cost[:, 0])
    is_measured = (has_lane if has_lane.any() else usable) & ~np.isnan(distance)
    nearest = int(np.argmin(np.where(is_measured, distance, np.inf)))
    length = distance[nearest]

    depots = [nearest] if is_measured.any() else []
    if (far := too_far(scenario, lanes, has_lane, reaches)) is not None:
        depots = [far.depot]
        reason = f"{far.text} Raise it, or add a nearer depot."
    elif has_lane.any():
        reason = "has no lane with a distance. Give its lanes one, or give it a position."
    elif cause := outside_tariffs(scenario, "outbound", customers[0], product, usable):
        reason = cause
    else:
        reason = "has no lane from a depot that may open."
        if is_measured.any():
            reason += (
                f" The nearest, {scenario.table('depots').mention(nearest)}, "
                f"is {number(length)} {scenario.setting('distance_unit')} away."
            )
        reason += " Add or allow a lane."

    message = f"Customer {customer_names(scenario, customers[:1])} {reason}"
    others = customers[customers != customers[0]]
    if len(others):
        message += f" Also out of reach: {customer_names(scenario, others)}."
    return InfeasibleError(message, customers=customers, depots=depots)
