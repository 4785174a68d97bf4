"""Faults in a scenario's data that matter to the study uncertain."""

from collections.abc import Iterator

import numpy as np

from depotwise.engine.core.errors import Finding
from depotwise.engine.model.feasibility import check_demand, check_positions
from depotwise.engine.model.routes import route_rows
from depotwise.engine.scenario.checks import MOST_OF_A_KIND
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.scenario import Scenario

# This keeps the temperature, 1 / beta, and its products with quantities far from overflowing.
SMALLEST_BETA = 1e-50


def check_scenario(scenario: Scenario) -> Iterator[Finding]:
    """Yield the errors and notices that this study adds to the general checks."""
    if len(scenario.table("orders")):
        message = (
            "orders: the study uncertain plans for one product. "
            "Put each customer's total in its demand column, and remove the orders."
        )
        yield Finding("error", message, "orders")
    else:
        yield from check_demand(scenario)
    if scenario.setting("beta") < SMALLEST_BETA:
        message = f"settings, beta: it must be at least {SMALLEST_BETA:g}."
        yield Finding("error", message, "settings", column="beta")
    if len(scenario.table("routes")):
        yield from _check_repeated_routes(scenario)
    else:
        yield from check_positions(scenario, SITES)


def _check_repeated_routes(scenario: Scenario) -> Iterator[Finding]:
    """A route may be listed twice only at the same cost."""
    routes = scenario.table("routes")
    shape = [len(scenario.table(role)) for role in ("depots", "customers", "manufacturers")]
    key = np.ravel_multi_index(route_rows(scenario), shape)
    order = np.argsort(key, kind="stable")
    is_conflict = (np.diff(key[order]) == 0) & (np.diff(routes.column("unit_cost")[order]) != 0)
    for position in np.flatnonzero(is_conflict)[:MOST_OF_A_KIND]:
        earlier_row = routes.row_numbers[order[position]]
        cause = f"row {earlier_row} lists the same route at another cost. Keep one."
        yield routes.finding(order[position + 1], "unit_cost", cause)
