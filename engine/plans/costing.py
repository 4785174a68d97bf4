"""Prices each shipment from the scenario.

This repeats, on purpose and by other means, what the solvers' cost matrices hold, so that the audit
catches a mistake in either.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.plans.decisions import Flows, Routes
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Flags, Floats, Ints

EARTH_RADIUS = {
    "km": 6371.0088,
    "mi": 6371.0088 / 1.609344,
    "m": 6371008.8,
    "nmi": 6371.0088 / 1.852,
}

# What a listed lane can mean, for each leg that it serves: as it is written, and the other way
# round.
MEANINGS = {
    "inbound": ("inbound", "inbound reversed"),
    "return": ("outbound reversed", "outbound"),
    "transfer": ("transfer", "transfer"),
    "outbound": ("outbound", "outbound reversed"),
    "direct": ("direct", "direct reversed"),
    "supply": ("supply", "none reversed"),
}


class PricedLeg(NamedTuple):
    """Shipments by table row. `unit_cost` is NaN where there is no lane, `distance`
    where unknown.
    """

    source: Ints
    target: Ints
    quantity: Floats
    distance: Floats
    unit_cost: Floats
    product: Ints  # a row of `Scenario.products`; 0 where there are none
    volume: Floats  # of the whole shipment
    is_banned: Flags


def price_leg(scenario: Scenario, flows: Flows, leg: str) -> PricedLeg:
    flows = flows.of_leg(leg)
    start, end = LEGS[leg].ends
    source = scenario.table(start).rows_of(flows.source)
    target = scenario.table(end).rows_of(flows.target)
    distance = _map_distance(
        scenario, scenario.positions(start)[source], scenario.positions(end)[target]
    )
    row, general = _lane_rows(scenario, flows, leg)
    product, rate, volume = np.zeros(len(flows), int), np.ones(len(flows)), np.ones(len(flows))
    if flows.product is not None:
        product = scenario.products.rows_of(flows.product)
        rate, volume = (
            np.nan_to_num(scenario.products.column(name)[product], nan=1)
            for name in ("rate", "volume")
        )
    shared = np.append(scenario.table("lanes").column("distance"), np.nan)[general]
    distance = np.where(np.isnan(shared), distance, shared)

    length, price, allowed = (
        np.append(scenario.table("lanes").column(name), np.nan)[row]
        for name in ("distance", "unit_cost", "allowed")
    )
    distance = np.where(np.isnan(length), distance, length)
    leg_rate = scenario.setting(LEGS[leg].rate)
    rate = rate * (1.0 if leg_rate is None else leg_rate)
    unit_cost = np.where(np.isnan(price), rate * distance, price)
    unit_cost[(allowed == 0) | ((row < 0) & (scenario.setting("lanes") == "listed"))] = np.nan
    return PricedLeg(
        source,
        target,
        flows.quantity,
        distance,
        unit_cost,
        product,
        volume * flows.quantity,
        allowed == 0,
    )


def price_routes(scenario: Scenario, routes: Routes) -> Floats:
    """The unit cost of each, by the routes table; NaN where that has none."""
    table, listed, wanted = scenario.table("routes"), np.zeros(1, np.int64), np.zeros(1, np.int64)
    ends = (
        (routes.manufacturers, routes.source),
        (routes.depots, routes.via),
        (routes.customers, routes.target),
    )
    for role, name, (ids, rows) in zip(SITES, ("from", "via", "to"), ends, strict=True):
        sites = scenario.table(role)
        listed = listed * len(sites) + table.per_text(name, sites.rows_of)
        wanted = wanted * len(sites) + sites.rows_of(ids)[rows]
    order = np.argsort(listed)
    row = order[np.searchsorted(listed, wanted, sorter=order).clip(max=len(order) - 1)]
    return np.where(listed[row] == wanted, table.column("unit_cost")[row], np.nan)


def _map_distance(scenario: Scenario, start: Floats, end: Floats) -> Floats:
    if not scenario.is_geographic:
        return scenario.setting("circuity") * np.hypot(*(end - start).T)
    (lon1, lat1), (lon2, lat2) = np.radians(start).T, np.radians(end).T
    haversine = (
        np.sin((lat2 - lat1) / 2) ** 2
        + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    )
    angle = 2 * np.arctan2(np.sqrt(haversine), np.sqrt(np.maximum(1 - haversine, 0)))
    return scenario.setting("circuity") * EARTH_RADIUS[scenario.setting("distance_unit")] * angle


def _lane_rows(scenario: Scenario, flows: Flows, leg: str) -> tuple[Ints, Ints]:
    """For each shipment, the lane that governs it, and the lane for all products beside that: their
    rows, or -1.
    """
    lanes = scenario.table("lanes")
    if not len(lanes) or not len(flows):
        return np.full(len(flows), -1), np.full(len(flows), -1)
    pairs = list(zip(flows.source, flows.target, strict=True))
    # Number the sites in use, so that the few rows that join two of them are found in one pass.
    site = {identifier: index for index, identifier in enumerate({*flows.source, *flows.target}, 1)}
    start, end = (
        lanes.per_text(name, lambda texts: [site.get(text, 0) for text in texts])
        for name in ("from", "to")
    )
    size = len(site) + 1
    wanted = [site[one] * size + site[other] for pair in pairs for one, other in (pair, pair[::-1])]
    rows = np.flatnonzero((start > 0) & (end > 0))
    starts, ends, legs, products = (lanes.column(name) for name in ("from", "to", "leg", "product"))
    ids = {role: set(scenario.table(role).ids) for role in SITES}
    forward: dict[tuple[str, ...], int] = {}
    backward: dict[tuple[str, ...], int] = {}
    for row in rows[np.isin(start[rows] * size + end[rows], wanted)]:
        meaning = _meaning(starts[row], ends[row], legs[row], ids)
        if meaning == MEANINGS[leg][0]:
            forward[starts[row], ends[row], products[row]] = int(row)
        if meaning == MEANINGS[leg][1]:
            backward[ends[row], starts[row], products[row]] = int(row)
    found = np.full((len(pairs), 2), -1)
    for place, pair in enumerate(pairs):
        own, general = (*pair, "" if flows.product is None else flows.product[place]), (*pair, "")
        listed = forward if own in forward or general in forward else backward
        found[place] = listed.get(own, listed.get(general, -1)), listed.get(general, -1)
    return found[:, 0], found[:, 1]


def _meaning(start: str, end: str, leg: str, ids: dict[str, set[str]]) -> str:
    delivers = start in ids["depots"] and end in ids["customers"]
    returns = start in ids["customers"] and end in ids["depots"]
    supplies = start in ids["manufacturers"] and end in ids["depots"]
    if leg == "inbound":
        return "inbound" if supplies else "inbound reversed"
    if leg == "outbound" or (not leg and delivers):
        return "outbound" if delivers else "outbound reversed"
    if not leg and supplies:
        return "inbound"
    if leg == "return" or (not leg and returns):
        return "outbound reversed" if returns else "outbound"
    if leg == "transfer" or (start in ids["depots"] and end in ids["depots"]):
        return "transfer"
    return "inbound reversed" if start in ids["depots"] and end in ids["manufacturers"] else "none"
