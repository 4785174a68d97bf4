"""The routes table: costs of whole routes from a manufacturer through a depot to a customer."""

import numpy as np

from depotwise.engine.model.lanes import LaneCosts, Lanes
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Ints


def route_rows(scenario: Scenario) -> tuple[Ints, ...]:
    """The depot, customer and manufacturer of each row of the routes table."""
    routes = scenario.table("routes")
    ends = {"via": "depots", "to": "customers", "from": "manufacturers"}
    return tuple(routes.per_text(name, scenario.table(role).rows_of) for name, role in ends.items())


def route_costs(scenario: Scenario) -> LaneCosts:
    """Unit costs by depot, customer and manufacturer, and trips by depot and customer.

    A listed route holds all of its costs but `far_cost`, and needs no lanes. It is closed by a ban
    on either of its lanes, and by `LONGEST_TRIP`.
    """
    lanes = Lanes(scenario, is_priced=False, joins_all=True)
    supply = lanes.unit_costs("inbound")
    delivery = lanes.unit_costs("outbound")
    cost = np.full((*delivery.unit_cost.shape, len(supply.unit_cost)), np.inf)
    cost[route_rows(scenario)] = scenario.table("routes").column("unit_cost")
    cost += supply.unit_cost.T[:, None]
    cost += delivery.unit_cost[..., None]
    return delivery._replace(unit_cost=cost)
