"""What the map shows, as arrays: a scenario's sites and, if there is a plan, its flows."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from depotwise.engine.plans.decisions import LEG_ENDS, Decisions
from depotwise.engine.plans.figures import totals
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.words import number, percent
from depotwise.gui.theme import LIGHT
from depotwise.maps import projection
from depotwise.maps.arrays import Flags, Floats, Ints

NO_COLOUR = -1


class Sites(NamedTuple):
    """By row of the table. A site with no position is at NaN."""

    points: Floats
    size: Floats  # supply, capacity or demand
    volume: Floats  # what the plan sends through it
    is_open: Flags
    colour: Ints


class Lines(NamedTuple):
    start: Floats
    end: Floats
    quantity: Floats
    colour: Ints


@dataclass(frozen=True, eq=False)
class Scene:
    scenario: Scenario
    kind: Literal["globe", "plane", "schematic"]
    sites: dict[str, Sites]
    lines: dict[str, Lines]  # by leg; empty without a plan
    short: Flags  # customers with unmet demand

    @property
    def points(self) -> Floats:
        points = np.concatenate([sites.points for sites in self.sites.values()])
        return points[np.isfinite(points).all(axis=1)]

    def describe(self, role: str, row: int) -> list[str]:
        sites, table = self.sites[role], self.scenario.table(role)
        size, volume = sites.size[row], sites.volume[row]
        measure = {"manufacturers": "Supply", "depots": "Capacity", "customers": "Demand"}[role]
        lines = [f"{role.removesuffix('s').capitalize()} {table.mention(row)}", f"{measure}: {number(size)}"]
        if not self.lines:
            return lines
        if role == "customers":
            return lines + [f"Unmet: {number(size - volume)}"] * bool(self.short[row])
        used = f" ({percent(volume / size)})" if 0 < size < np.inf else ""
        return [*lines, f"Open, shipping {number(volume)}{used}" if sites.is_open[row] else "Closed"]


def scenario_scene(scenario: Scenario) -> Scene:
    points = {role: scenario.positions(role) for role in SITES}
    placed = np.concatenate(list(points.values()))
    placed = placed[np.isfinite(placed).all(axis=1)]
    kind: Literal["globe", "plane", "schematic"] = "plane"
    if scenario.is_geographic or not any(map(len, points.values())):
        kind, centre = "globe", projection.central_meridian(placed[:, 0]) if len(placed) else 0.0
        for role in SITES:
            points[role] = projection.project(points[role])
            points[role][:, 0] = projection.nearest_copy(points[role][:, 0], centre)
    elif not len(placed):
        kind = "schematic"
        for place, role in enumerate(SITES):
            heights = 1 - (np.arange(len(points[role])) + 0.5) / max(1, len(points[role]))
            points[role] = np.column_stack([np.full(len(heights), 0.7 * place), heights])
    sites = {}
    for role, measure in zip(SITES, ("supply", "capacity", "demand"), strict=True):
        count = len(points[role])
        is_open = np.full(count, role != "depots")
        sites[role] = Sites(
            points[role], scenario.values(role, measure), np.zeros(count), is_open, np.full(count, NO_COLOUR)
        )
    return Scene(scenario, kind, sites, {}, np.zeros(len(points["customers"]), bool))


def plan_scene(before: Scene, decisions: Decisions) -> Scene:
    """A plan on the sites of `before`. A depot that was open there keeps its colour."""
    scenario = before.scenario
    plants, depots, customers = (before.sites[role] for role in SITES)

    def marked(role: str, ids: tuple[str, ...]) -> Flags:
        flags = np.zeros(len(scenario.table(role)), bool)
        flags[scenario.table(role).rows_of(ids)] = True
        return flags

    is_open = marked("depots", decisions.open)
    colour = _spread_colours(depots.points, is_open, np.where(is_open, depots.colour, NO_COLOUR))
    lines, ends = {}, {}
    for leg, (start_role, end_role) in LEG_ENDS.items():
        flows = decisions.flows.of_leg(leg)
        source, target = (
            scenario.table(start_role).rows_of(flows.source),
            scenario.table(end_role).rows_of(flows.target),
        )
        start, end = before.sites[start_role].points[source], before.sites[end_role].points[target]
        if before.kind == "globe":  # The short way round.
            end[:, 0] = projection.nearest_copy(end[:, 0], start[:, 0])
        tint = colour[source] if start_role == "depots" else np.full(len(source), NO_COLOUR)
        lines[leg], ends[leg] = Lines(start, end, flows.quantity, tint), (source, target)

    (depot, customer), deliveries = ends["outbound"], lines["outbound"]
    served_by = np.full(len(customers.size), NO_COLOUR)
    rising = np.argsort(deliveries.quantity)  # The largest delivery comes last, and so gives the colour.
    served_by[customer[rising]] = deliveries.colour[rising]
    sites = {
        "manufacturers": plants._replace(
            volume=totals(ends["inbound"][0], lines["inbound"].quantity, len(plants.size)),
            is_open=marked("manufacturers", decisions.open_manufacturers or ()),
        ),
        "depots": depots._replace(
            volume=totals(depot, deliveries.quantity, len(is_open)), is_open=is_open, colour=colour
        ),
        "customers": customers._replace(volume=totals(customer, deliveries.quantity, len(served_by)), colour=served_by),
    }
    return replace(before, sites=sites, lines=lines, short=marked("customers", tuple(decisions.unmet)))


def _spread_colours(points: Floats, is_open: Flags, colour: Ints) -> Ints:
    """Give each newly opened depot the colour whose nearest user is furthest away."""
    points = np.nan_to_num(points)
    for depot in np.flatnonzero(is_open & (colour == NO_COLOUR)):
        others = np.flatnonzero(colour != NO_COLOUR)
        nearest = np.full(len(LIGHT.series), np.inf)
        np.minimum.at(nearest, colour[others], np.hypot(*(points[others] - points[depot]).T))
        colour[depot] = np.argmax(nearest)
    return colour
