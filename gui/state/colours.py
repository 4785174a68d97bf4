"""Gives each site that serves customers a colour that its neighbours do not have."""

from collections.abc import Mapping

import numpy as np

from depotwise.engine.plans.decisions import Flows
from depotwise.engine.scenario.legs import legs_between
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.state.tiers import tiers_of
from depotwise.maps.arrays import Flags, Floats, Ints

NO_COLOUR = -1
DEPOT_COLOURS = 8  # as many as a theme's series has
ROLES = ("depots", "manufacturers")  # in the order in which they choose their colours


def site_colours(
    scenario: Scenario,
    flows: Flows,
    is_open: Mapping[str, Flags],
    earlier: Mapping[str, Mapping[str, int]],
) -> dict[str, Ints]:
    """By table, each site's place in the theme's series. Sites keep the `earlier` ones, by id."""
    serves = []
    kept = []
    for role in ROLES:
        serves.append(_serves_customers(scenario, flows, role, is_open[role]))
        kept.append(np.full(len(is_open[role]), NO_COLOUR, np.int8))
        rows = np.flatnonzero(serves[-1])
        known = earlier.get(role, {})
        kept[-1][rows] = [known.get(site, NO_COLOUR) for site in scenario.table(role).ids[rows]]
    points = np.vstack([scenario.positions(role) for role in ROLES])
    colour = _spread_colours(points, np.concatenate(kept), np.concatenate(serves))
    return dict(zip(ROLES, np.split(colour, [len(kept[0])]), strict=True))


def _serves_customers(scenario: Scenario, flows: Flows, role: str, is_open: Flags) -> Flags:
    """Those that deliver in this plan, and all open depots of the last tier."""
    serves = np.zeros(len(is_open), bool)
    if role == "depots":
        tiers = tiers_of(scenario)
        serves = is_open & (tiers.place == len(tiers.numbers) - 1)
    if (serves != is_open).any():
        for leg in legs_between(role, "customers"):
            sources = set(flows.source[flows.leg == leg])
            serves[scenario.table(role).rows_of(sources)] = True
    return serves


def _spread_colours(points: Floats, colour: Ints, needs_colour: Flags) -> Ints:
    """Give each site that lacks one the colour whose nearest user is furthest away, by rows if
    they have no position.
    """
    points = np.where(np.isnan(points), np.arange(len(points))[:, None], points)
    for site in np.flatnonzero(needs_colour & (colour == NO_COLOUR)):
        others = np.flatnonzero(colour != NO_COLOUR)
        nearest = np.full(DEPOT_COLOURS, np.inf)
        np.minimum.at(nearest, colour[others], np.hypot(*(points[others] - points[site]).T))
        colour[site] = np.argmax(nearest)
    return colour
