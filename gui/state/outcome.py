"""A plan as the map needs it: by row of its own scenario, and with a colour for each open depot.

A network and a front each fill in their own layers, as `MAP_STYLES` chooses.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from depotwise.engine.plans.decisions import Decisions, Flows, NewSite, PlanKind
from depotwise.engine.plans.figures import figures, totals
from depotwise.engine.plans.goals import LONGEST, UNCOVERED
from depotwise.engine.plans.networks import network_of, placed_sites, with_sites
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.legs import LEGS, legs_between
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import study_of
from depotwise.gui.state.shares import Shares, shares_of
from depotwise.maps.arrays import Flags, Floats, Ints

NO_COLOUR = -1
DEPOT_COLOURS = 8  # as many as a theme's series has
# An expected flow is drawn if it is at least this share of what its end gets, or is the largest
# there.
NEGLIGIBLE = 0.03
# Places in the theme's series, where customers return goods as well as need them.
DEFICIT, SURPLUS = 0, 5


class Use(NamedTuple):
    """What a plan does at each site of a table."""

    volume: Floats
    is_open: Flags
    colour: Ints
    is_short: Flags
    is_far: Flags


class Lines(NamedTuple):
    """The flows of one leg, by the rows of their ends."""

    source: Ints
    target: Ints
    quantity: Floats
    colour: Ints


@dataclass(frozen=True, eq=False)
class Outcome:
    """The depots are those of `with_all_depots`: the scenario's, and then those that the plan has
    `placed`.
    """

    kind: PlanKind
    scenario: Scenario
    with_all_depots: Scenario
    placed: tuple[NewSite, ...]
    uses: dict[str, Use]
    lines: dict[str, Lines]  # by leg
    has_capacity: bool
    radius: float | None  # in a straight line, within which a depot covers a customer
    shares: Shares | None = None  # in place of a network
    decisions: Decisions | None = None
    # Its lines are only those of customers that change depot, with the old ones in grey.
    is_difference: bool = False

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
    """So many sites that nothing passes through."""
    return Use(
        np.zeros(count),
        np.full(count, is_open),
        np.full(count, NO_COLOUR, np.int8),
        *np.zeros((2, count), bool),
    )


def lines_between(
    lines: Mapping[str, Lines], origin: str | None = None, destination: str | None = None
) -> Lines:
    """The lines of all legs that start and end in these tables. None stands for any table."""
    chosen = [lines[leg] for leg in legs_between(origin, destination)]
    return Lines._make(map(np.concatenate, zip(*chosen, strict=True)))


def _front_outcome(
    given: Scenario, decisions: Decisions, before: Outcome | None, plan: Plan | None
) -> Outcome:
    assert decisions.front is not None
    shares = shares_of(given, decisions.front)
    use = unused(len(given.table("demand_points")), is_open=True)._replace(colour=shares.colour)
    return Outcome(
        kind="front",
        scenario=given,
        with_all_depots=given,
        placed=(),
        uses={"demand_points": use},
        lines={},
        has_capacity=False,
        radius=None,
        shares=shares,
    )


def _network_outcome(
    given: Scenario, decisions: Decisions, before: Outcome | None, plan: Plan | None
) -> Outcome:
    study = study_of(given)
    placed = placed_sites(given, decisions)
    scenario = with_sites(given, placed)
    uses = _uses(scenario, decisions, before)
    customers = uses["customers"]
    lines = _lines(scenario, decisions.flows, uses)
    made = lines_between(lines, "manufacturers")
    produced = uses["manufacturers"].volume
    produced[:] = totals(made.source, made.quantity, len(produced))
    uses["depots"].volume[:] = _throughput(scenario, decisions.flows, lines)
    if decisions.routes is not None:
        lines = {leg: _main_shares(each) for leg, each in lines.items()}

    radius = given.setting("service_distance")
    if radius is not None or study.goal is LONGEST:
        found = (
            plan.figures if plan else figures(network_of(given, decisions, study.name), decisions)
        )
        customers.is_far[:] = (found.uncovered > 0) & ~customers.is_short
        if radius is None:
            radius = found.deliveries.distance.max(initial=0)
        radius /= given.setting("circuity")
    if study.goal is UNCOVERED:  # Their deliveries are no part of the answer, and would hide it.
        customers.colour[customers.is_far] = NO_COLOUR
        for leg in legs_between(destination="customers"):
            is_near = ~customers.is_far[lines[leg].target]
            lines[leg] = Lines._make(column[is_near] for column in lines[leg])
    if len(given.table("lanes")) and not given.table("lanes").is_blank("distance").all():
        radius = None  # A circle says nothing of distances by road.
    return Outcome(
        kind="network",
        scenario=given,
        with_all_depots=scenario,
        placed=placed,
        uses=uses,
        lines=lines,
        has_capacity=study.uses_column("depots", "capacity"),
        radius=radius,
        decisions=decisions,
    )


class MapStyle(NamedTuple):
    """How one kind of plan comes on to the map."""

    outcome: Callable[[Scenario, Decisions, Outcome | None, Plan | None], Outcome]
    is_slow: bool  # Its outcome takes too long for the window's thread.


MAP_STYLES: dict[PlanKind, MapStyle] = {
    "network": MapStyle(_network_outcome, is_slow=False),
    "front": MapStyle(_front_outcome, is_slow=True),
}


def outcome_of(
    given: Scenario, decisions: Decisions, before: Outcome | None = None, plan: Plan | None = None
) -> Outcome:
    """The outcome of these decisions. A depot that was open in `before` keeps its colour.

    If a `plan` with the same decisions is given, its figures are not worked out again.
    """
    return MAP_STYLES[decisions.kind].outcome(given, decisions, before, plan)


def outcome_of_plan(plan: Plan, before: Outcome | None = None) -> Outcome:
    """The outcome of a finished plan, in its own scenario."""
    return outcome_of(plan.scenario, plan.decisions, before, plan)


def _uses(scenario: Scenario, decisions: Decisions, before: Outcome | None) -> dict[str, Use]:
    """Which sites are open or short, and the depots' colours. The volumes are left at 0."""
    uses = {role: unused(len(scenario.table(role)), is_open=role == "customers") for role in SITES}
    manufacturers, depots, customers = uses.values()
    running = scenario.table("manufacturers").rows_of(decisions.open_manufacturers or ())
    manufacturers.is_open[running] = True
    depots.is_open[scenario.table("depots").rows_of(decisions.open)] = True
    short = scenario.table("customers").rows_of([*decisions.unmet, *decisions.uncollected])
    customers.is_short[short] = True
    if before is not None and "depots" in before.uses:
        rows = before.with_all_depots.table("depots").rows_of(scenario.table("depots").ids)
        known = depots.is_open & (rows >= 0)
        depots.colour[known] = before.uses["depots"].colour[rows[known]]
    _spread_colours(scenario.positions("depots"), depots)
    return uses


def _throughput(scenario: Scenario, flows: Flows, lines: Mapping[str, Lines]) -> Floats:
    """What leaves each depot: by volume, as its capacity is."""
    depots = scenario.table("depots")
    if flows.product is None:
        sent = lines_between(lines, "depots")
        return totals(sent.source, sent.quantity, len(depots))
    is_sent = np.isin(flows.leg, legs_between("depots"))
    unit_volume = np.nan_to_num(scenario.products.column("volume"), nan=1)
    volume = (
        flows.quantity[is_sent] * unit_volume[scenario.products.rows_of(flows.product[is_sent])]
    )
    return totals(depots.rows_of(flows.source[is_sent]), volume, len(depots))


def _lines(scenario: Scenario, flows: Flows, uses: dict[str, Use]) -> dict[str, Lines]:
    """One for each pair of sites, whatever its products.

    It fills in the customers' volumes and colours.
    """
    lines = {}
    for name, leg in LEGS.items():
        its = flows.of_leg(name)
        source = scenario.table(leg.origin).rows_of(its.source)
        target = scenario.table(leg.destination).rows_of(its.target)
        quantity = its.quantity
        if its.product is not None:
            lane = source * len(uses[leg.destination].volume) + target
            _, first, pair = np.unique(lane, return_index=True, return_inverse=True)
            source = source[first]
            target = target[first]
            quantity = totals(pair, quantity, len(first))
        lines[name] = Lines(source, target, quantity, uses[leg.origin].colour[source])
    customers = uses["customers"]
    deliveries = lines_between(lines, destination="customers")
    customers.volume[:] = totals(deliveries.target, deliveries.quantity, len(customers.volume))
    # The largest delivery comes last, and so gives the colour.
    rising = np.argsort(deliveries.quantity)
    customers.colour[deliveries.target[rising]] = deliveries.colour[rising]
    if len(lines_between(lines, "customers").quantity):
        for name in legs_between("customers"):
            lines[name].colour[:] = SURPLUS
        for name in legs_between(destination="customers"):
            lines[name].colour[:] = DEFICIT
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
        nearest = np.full(DEPOT_COLOURS, np.inf)
        np.minimum.at(nearest, colour[others], np.hypot(*(points[others] - points[depot]).T))
        colour[depot] = np.argmax(nearest)
