"""A plan as the map needs it: by row of its own scenario, and with a colour for each open depot."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from depotwise.engine.plans.decisions import LEG_ENDS, Decisions
from depotwise.engine.plans.figures import totals
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.theme import LIGHT
from depotwise.maps.arrays import Flags, Floats, Ints

NO_COLOUR = -1


class Use(NamedTuple):
    volume: Floats
    is_open: Flags
    colour: Ints
    is_short: Flags


class Lines(NamedTuple):
    source: Ints
    target: Ints
    quantity: Floats
    colour: Ints


@dataclass(frozen=True, eq=False)
class Outcome:
    scenario: Scenario
    uses: dict[str, Use]
    lines: dict[str, Lines]  # by leg


def unused(count: int, is_open: bool = False) -> Use:
    return Use(np.zeros(count), np.full(count, is_open), np.full(count, NO_COLOUR, np.int8), np.zeros(count, bool))


def outcome_of(scenario: Scenario, decisions: Decisions, before: Outcome | None = None) -> Outcome:
    """A depot that was open in `before` keeps its colour."""
    uses = {role: unused(len(scenario.table(role)), is_open=role == "customers") for role in SITES}
    plants, depots, customers = uses.values()
    plants.is_open[scenario.table("manufacturers").rows_of(decisions.open_manufacturers or ())] = True
    depots.is_open[scenario.table("depots").rows_of(decisions.open)] = True
    customers.is_short[scenario.table("customers").rows_of(decisions.unmet)] = True
    if before is not None:
        rows = before.scenario.table("depots").rows_from(scenario.table("depots"))
        known = depots.is_open & (rows >= 0)
        depots.colour[known] = before.uses["depots"].colour[rows[known]]
    _spread_colours(scenario.positions("depots"), depots)

    lines = {}
    for leg, (start, end) in LEG_ENDS.items():
        flows = decisions.flows.of_leg(leg)
        source, target = scenario.table(start).rows_of(flows.source), scenario.table(end).rows_of(flows.target)
        lines[leg] = Lines(source, target, flows.quantity, uses[start].colour[source])
        volume = flows.quantity
        if start == "depots" and flows.product is not None:  # As their capacity is.
            volume = (
                volume
                * np.nan_to_num(scenario.products.column("volume"), nan=1)[scenario.products.rows_of(flows.product)]
            )
        uses[start].volume[:] = totals(source, volume, len(uses[start].volume))
    deliveries = lines["outbound"]
    customers.volume[:] = totals(deliveries.target, deliveries.quantity, len(customers.volume))
    rising = np.argsort(deliveries.quantity)  # The largest delivery comes last, and so gives the colour.
    customers.colour[deliveries.target[rising]] = deliveries.colour[rising]
    return Outcome(scenario, uses, lines)


def _spread_colours(points: Floats, depots: Use) -> None:
    """Give each newly opened depot the colour whose nearest user is furthest away, by rows if they have no position."""
    points, colour = np.where(np.isnan(points), np.arange(len(points))[:, None], points), depots.colour
    for depot in np.flatnonzero(depots.is_open & (colour == NO_COLOUR)):
        others = np.flatnonzero(colour != NO_COLOUR)
        nearest = np.full(len(LIGHT.series), np.inf)
        np.minimum.at(nearest, colour[others], np.hypot(*(points[others] - points[depot]).T))
        colour[depot] = np.argmax(nearest)
