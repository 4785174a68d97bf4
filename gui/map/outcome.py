"""A plan as the map needs it: by row of its own scenario, and with a colour for each open depot."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from depotwise.engine.plans.decisions import Decisions, Flows, NewSite
from depotwise.engine.plans.figures import Figures, figures, totals
from depotwise.engine.plans.goals import LONGEST, UNCOVERED
from depotwise.engine.plans.networks import network_of, placed_sites, with_sites
from depotwise.engine.scenario.declarations import SITES, WITH_CAPACITY
from depotwise.engine.scenario.legs import LEG_ENDS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import study_of
from depotwise.gui.map.shares import Shares, shares_of
from depotwise.gui.widgets.theme import LIGHT
from depotwise.maps.arrays import Flags, Floats, Ints

NO_COLOUR = -1
# An expected flow is drawn if it is at least this share of what its end gets, or is the largest
# there.
NEGLIGIBLE = 0.03
# Places in the theme's series, where customers return goods as well as need them.
DEFICIT, SURPLUS = 0, 5


class Use(NamedTuple):
    volume: Floats
    is_open: Flags
    colour: Ints
    is_short: Flags
    is_far: Flags


class Lines(NamedTuple):
    source: Ints
    target: Ints
    quantity: Floats
    colour: Ints


@dataclass(frozen=True, eq=False)
class Outcome:
    """The depots are those of `with_all_depots`: the scenario's, and then those that the plan has
    `placed`.
    """

    scenario: Scenario
    with_all_depots: Scenario
    placed: tuple[NewSite, ...]
    uses: dict[str, Use]
    lines: dict[str, Lines]  # by leg
    has_capacity: bool
    radius: float | None  # in a straight line, within which a depot covers a customer
    shares: Shares | None = None  # in place of a network
    decisions: Decisions | None = None
    is_difference: bool = (
        False  # Its lines are only those of customers that change depot, with the old ones in grey.
    )

    def of_product(self, product: str) -> "Outcome":
        """With only its flows. A depot's load stays that of all, as its capacity is."""
        if self.decisions is None or (flows := self.decisions.flows).product is None:
            return self
        left = [
            each.customer
            for each in (*self.decisions.shortages, *self.decisions.surpluses)
            if each.product == product
        ]
        customers = unused(len(self.with_all_depots.table("customers")), is_open=True)
        customers.is_short[self.with_all_depots.table("customers").rows_of(left)] = True
        uses = {**self.uses, "customers": customers}
        return replace(
            self,
            uses=uses,
            lines=_lines(self.with_all_depots, flows.keeping(flows.product == product), uses),
        )


def unused(count: int, is_open: bool = False) -> Use:
    return Use(
        np.zeros(count),
        np.full(count, is_open),
        np.full(count, NO_COLOUR, np.int8),
        *np.zeros((2, count), bool),
    )


def outcome_of(
    given: Scenario,
    decisions: Decisions,
    before: Outcome | None = None,
    found: Figures | None = None,
) -> Outcome:
    """A depot that was open in `before` keeps its colour.

    `found` spares working out the plan's figures.
    """
    if decisions.front is not None:
        shares = shares_of(given, decisions.front)
        use = unused(len(given.table("demand_points")), is_open=True)
        return Outcome(
            given,
            given,
            (),
            {"demand_points": use._replace(colour=shares.colour)},
            {},
            False,
            None,
            shares,
        )
    study, placed = study_of(given), placed_sites(given, decisions)
    scenario = with_sites(given, placed)
    uses = {role: unused(len(scenario.table(role)), is_open=role == "customers") for role in SITES}
    plants, depots, customers = uses.values()
    plants.is_open[scenario.table("manufacturers").rows_of(decisions.open_manufacturers or ())] = (
        True
    )
    depots.is_open[scenario.table("depots").rows_of(decisions.open)] = True
    customers.is_short[
        scenario.table("customers").rows_of([*decisions.unmet, *decisions.uncollected])
    ] = True
    if before is not None and before.shares is None:
        rows = before.with_all_depots.table("depots").rows_of(scenario.table("depots").ids)
        known = depots.is_open & (rows >= 0)
        depots.colour[known] = before.uses["depots"].colour[rows[known]]
    _spread_colours(scenario.positions("depots"), depots)

    flows, lines = decisions.flows, _lines(scenario, decisions.flows, uses)
    plants.volume[:] = totals(
        lines["inbound"].source, lines["inbound"].quantity, len(plants.volume)
    )
    deliveries = lines["outbound"]
    if flows.product is None:
        depots.volume[:] = totals(deliveries.source, deliveries.quantity, len(depots.volume))
    else:  # By volume, as their capacity is.
        sent = flows.keeping(is_sent := (flows.leg == "outbound") | (flows.leg == "transfer"))
        bulk = np.nan_to_num(scenario.products.column("volume"), nan=1)[
            scenario.products.rows_of(flows.product[is_sent])
        ]
        depots.volume[:] = totals(
            scenario.table("depots").rows_of(sent.source), sent.quantity * bulk, len(depots.volume)
        )

    if decisions.routes is not None:
        lines = {leg: _main_shares(each) for leg, each in lines.items()}
        deliveries = lines["outbound"]

    radius = given.setting("service_distance")
    if radius is not None or study.goal is LONGEST:
        found = found or figures(network_of(given, decisions, study.name), decisions)
        customers.is_far[:] = (found.uncovered > 0) & ~customers.is_short
        radius = (
            found.deliveries.distance.max(initial=0) if radius is None else radius
        ) / given.setting("circuity")
    if study.goal is UNCOVERED:  # Their deliveries are no part of the answer, and would hide it.
        customers.colour[customers.is_far] = NO_COLOUR
        lines["outbound"] = Lines._make(
            column[~customers.is_far[deliveries.target]] for column in deliveries
        )
    if len(given.table("lanes")) and not given.table("lanes").is_blank("distance").all():
        radius = None  # A circle says nothing of distances by road.
    return Outcome(
        given, scenario, placed, uses, lines, study.name in WITH_CAPACITY, radius, None, decisions
    )


def _lines(scenario: Scenario, flows: Flows, uses: dict[str, Use]) -> dict[str, Lines]:
    """One for each pair of sites, whatever its products.

    It fills in the customers' volumes and colours.
    """
    lines, customers = {}, uses["customers"]
    for leg, (start, end) in LEG_ENDS.items():
        its = flows.of_leg(leg)
        source = scenario.table(start).rows_of(its.source)
        target = scenario.table(end).rows_of(its.target)
        quantity = its.quantity
        if its.product is not None:
            _, first, pair = np.unique(
                source * len(uses[end].volume) + target, return_index=True, return_inverse=True
            )
            source = source[first]
            target = target[first]
            quantity = totals(pair, quantity, len(first))
        lines[leg] = Lines(source, target, quantity, uses[start].colour[source])
    deliveries = lines["outbound"]
    customers.volume[:] = totals(deliveries.target, deliveries.quantity, len(customers.volume))
    rising = np.argsort(
        deliveries.quantity
    )  # The largest delivery comes last, and so gives the colour.
    customers.colour[deliveries.target[rising]] = deliveries.colour[rising]
    if len(lines["return"].quantity):
        lines["return"].colour[:], deliveries.colour[:] = SURPLUS, DEFICIT
    return lines


def _main_shares(lines: Lines) -> Lines:
    largest = np.zeros(lines.target.max(initial=0) + 1)
    np.maximum.at(largest, lines.target, lines.quantity)
    least = np.minimum(largest, NEGLIGIBLE * totals(lines.target, lines.quantity, len(largest)))
    return Lines._make(column[lines.quantity >= least[lines.target]] for column in lines)


def _spread_colours(points: Floats, depots: Use) -> None:
    """Give each newly opened depot the colour whose nearest user is furthest away, by rows if they
    have no position.
    """
    points = np.where(np.isnan(points), np.arange(len(points))[:, None], points)
    colour = depots.colour
    for depot in np.flatnonzero(depots.is_open & (colour == NO_COLOUR)):
        others = np.flatnonzero(colour != NO_COLOUR)
        nearest = np.full(len(LIGHT.series), np.inf)
        np.minimum.at(nearest, colour[others], np.hypot(*(points[others] - points[depot]).T))
        colour[depot] = np.argmax(nearest)
