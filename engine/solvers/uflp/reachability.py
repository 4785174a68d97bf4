"""Explains why no depot can reach a customer."""

import numpy as np

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.core.words import number
from depotwise.engine.model.feasibility import first_few, too_far
from depotwise.engine.model.lanes import Lanes
from depotwise.engine.model.orders import Orders
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.travel.reach import reach
from depotwise.maps.arrays import Flags, Ints


def customer_names(scenario: Scenario, customers: Ints) -> str:
    """These rows of the customers' table, as a list in a sentence."""
    rows = np.array(list(dict.fromkeys(customers.tolist())), int)
    return first_few(scenario.table("customers").mention, rows)


def out_of_reach(
    scenario: Scenario, orders: Orders, has_no_lane: Flags, usable: Flags, limits: tuple[str, ...]
) -> InfeasibleError:
    """The error for the orders that have no lane.

    It names the first such customer, its nearest depot, and the first of the settings in `limits`
    that their distance exceeds. Then it lists the other customers.
    """
    customers = orders.customer[has_no_lane]
    product = int(orders.product[has_no_lane][0]) if len(scenario.table("orders")) else None
    costs, distances = Lanes(scenario).transport("outbound", product, customers[:1])
    distance = distances[:, 0]
    has_lane = usable & np.isfinite(costs[:, 0])
    is_measured = (has_lane if has_lane.any() else usable) & ~np.isnan(distance)
    nearest = int(np.argmin(np.where(is_measured, distance, np.inf)))
    length = distance[nearest]

    if has_lane.any() and is_measured.any():
        limit = next(
            name
            for name in limits
            if name in scenario.settings and length > reach(scenario.setting(name) or 0)
        )
        reason = f"{too_far(scenario, length, nearest, limit)} Raise it, or add a nearer depot."
    elif has_lane.any():
        reason = "has no lane with a distance. Give its lanes one, or give it a position."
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
    return InfeasibleError(
        message, customers=customers, depots=[nearest] if is_measured.any() else []
    )
