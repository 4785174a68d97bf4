"""What the inspector says of the selected customers: what they cost to serve, and from how far."""

import numpy as np

from depotwise.engine.core.words import listing, number
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.amounts import money_text, unit_cost_text
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import MINUTES_AN_HOUR, goes_by_road, shows_time
from depotwise.maps.arrays import Ints

DIGITS = 4
MOST_DEPOTS = 4


def customer_facts(plan: Plan, scenario: Scenario, selected: Ints) -> list[str]:
    """Lines about these rows of the scenario's customers together, as far as the plan has them."""
    rows = _rows_in(plan, scenario, selected)
    return [*_trip_lines(plan, rows), *_cost_lines(plan, rows)] if len(rows) else []


def depots_serving(plan: Plan, scenario: Scenario, selected: Ints) -> list[str]:
    """A line that names the depots that deliver to these customers, if any does."""
    rows = _rows_in(plan, scenario, selected)
    if not len(rows):
        return []
    deliveries = plan.figures.depot_deliveries
    depots = np.unique(deliveries.source[np.isin(deliveries.target, rows)])
    names = plan.network.table("depots").labels[depots].tolist()
    return [f"Served from {listing(names, most=MOST_DEPOTS)}"] if names else []


def _rows_in(plan: Plan, scenario: Scenario, selected: Ints) -> Ints:
    """Where the selected customers are among the plan's."""
    if not plan.has_depots:
        return selected[:0]
    rows = plan.scenario.table("customers").rows_from(scenario.table("customers"))[selected]
    return rows[rows >= 0]


def _trip_lines(plan: Plan, rows: Ints) -> list[str]:
    """The distance and the time, averaged by quantity if there are several trips."""
    deliveries = plan.figures.deliveries
    is_theirs = np.isin(deliveries.target, rows) & (deliveries.quantity > 0)
    if not is_theirs.any():
        return []
    quantity = deliveries.quantity[is_theirs]
    distances = deliveries.distance[is_theirs]
    distance = np.average(distances, weights=quantity)
    minutes = np.average(deliveries.time[is_theirs], weights=quantity)
    on_average = " on average" if np.ptp(distances) > 0 else ""
    lines = []
    if np.isfinite(distance):
        unit = plan.scenario.setting("distance_unit")
        lines.append(f"Distance: {number(distance, 3)} {unit}{on_average}")
    if np.isfinite(minutes):
        is_guess = not goes_by_road(plan.scenario) and not shows_time(plan.scenario)
        assumed = ", at the default speed" if is_guess else ""
        lines.append(f"Drive: {_duration(minutes)}{on_average}{assumed}")
    return lines


def _duration(minutes: float) -> str:
    hours, rest = divmod(round(minutes), round(MINUTES_AN_HOUR))
    return f"{hours:,} h {rest} min" if hours else f"{rest} min"


def _cost_lines(plan: Plan, rows: Ints) -> list[str]:
    """The total, and its parts if there are several."""
    costs = plan.cost_to_serve
    total = costs.total[rows].sum()
    lines = [f"Cost to serve: {money_text(plan.scenario, total, DIGITS)}"]
    parts = {title: part[rows].sum() for title, part in costs.parts().items() if part[rows].any()}
    if len(parts) > 1:
        lines += [f"    {title}: {number(cost, DIGITS)}" for title, cost in parts.items()]
    if quantity := costs.quantity[rows].sum():
        lines.append(f"That is {unit_cost_text(plan.scenario, total / quantity)}")
    return lines
