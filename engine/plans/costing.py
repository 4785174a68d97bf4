"""Prices each shipment from the scenario.

This repeats, on purpose and by other means, what the solvers' cost matrices hold, so that the audit
catches a mistake in either.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from depotwise.engine.plans.decisions import Flows, RoadTrips, Routes
from depotwise.engine.plans.horizon import Amounts, Horizon, rows_or_first, summed
from depotwise.engine.plans.lane_rows import exists_unlisted, lane_number, lane_rows
from depotwise.engine.plans.road_trips import trips_by_road
from depotwise.engine.plans.row_lookup import BLANK, NO_ROW, Keys, cells_at
from depotwise.engine.scenario.declarations import BY_DISTANCE, SITES
from depotwise.engine.scenario.legs import LEGS, legs_between
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import Reach, goes_by_road, measured, speed_of, uses_time
from depotwise.maps.arrays import Flags, Floats, Ints, Texts

EARTH_RADIUS = {
    "km": 6371.0088,
    "mi": 6371.0088 / 1.609344,
    "m": 6371008.8,
    "nmi": 6371.0088 / 1.852,
}
# A distance counts as within a limit up to this times the limit, since formulas for it differ in
# the last digits.
REACH = 1 + 1e-9


class PricedLeg(NamedTuple):
    """Shipments by table row. `unit_cost` is NaN where there is no lane, `distance` where unknown.

    With cases, `quantity` and `volume` are times the probability of the shipment's case, so that
    their sums are expected values.
    """

    source: Ints
    target: Ints
    quantity: Floats
    distance: Floats
    time: Floats  # in minutes; NaN where unknown
    unit_cost: Floats
    product: Ints  # a row of `Scenario.products`; 0 where there are none
    volume: Floats  # of the whole shipment
    is_banned: Flags
    period: Ints  # a row of `Scenario.periods`; 0 where there are none
    case: Ints  # likewise
    shipped: Floats  # the quantity, if its case comes about
    unit_volume: Floats
    mode: Texts  # that of the tariff which prices it, or empty
    unit_co2: Floats  # in kg
    lane_row: Ints  # the row of the lanes table with its capacity and fixed cost, or NO_ROW

    @property
    def sent(self) -> Amounts:
        """What is shipped, by its source."""
        return Amounts(self.source, self.product, self.period, self.case, self.shipped)

    @property
    def received(self) -> Amounts:
        """What is shipped, by its target."""
        return self.sent._replace(site=self.target)


class LaneUse(NamedTuple):
    """The lanes of one leg that have a capacity or a fixed cost, in each period and case in which
    they carry anything.
    """

    row: Ints  # in the lanes table
    source: Ints
    target: Ints
    period: Ints
    case: Ints
    volume: Floats
    capacity: Floats
    fixed_cost: Floats


def shipments(
    legs: Mapping[str, PricedLeg], origin: str | None = None, destination: str | None = None
) -> PricedLeg:
    """The shipments of all legs that start and end in these tables. None stands for any table."""
    chosen = [legs[name] for name in legs_between(origin, destination)]
    return PricedLeg._make(map(np.concatenate, zip(*chosen, strict=True)))


def price_leg(
    scenario: Scenario,
    flows: Flows,
    leg: str,
    is_supply_chain: bool = False,
    road_trips: RoadTrips | None = None,
) -> PricedLeg:
    """The shipments of one leg. A supply chain has tiers, and lanes that run one way only."""
    flows = flows.of_leg(leg)
    horizon = Horizon(scenario)
    lanes = scenario.table("lanes")
    start, end = LEGS[leg].ends
    source = scenario.table(start).rows_of(flows.source)
    target = scenario.table(end).rows_of(flows.target)
    period = rows_or_first(horizon.periods, flows.period, len(flows))
    case = rows_or_first(horizon.cases, flows.case, len(flows))
    product = np.full(len(flows), BLANK)
    if flows.product is not None:
        product = scenario.products.rows_of(flows.product)
    product_rate = cells_at(scenario.products, "rate", product, default=1)
    unit_volume = cells_at(scenario.products, "volume", product, default=1)

    used = Keys(lane_number(scenario, end, source, target), product, period)
    listed = lane_rows(scenario, leg, used, is_one_way=is_supply_chain and LEGS[leg].is_lateral)
    on_map, time = _map_trips(
        scenario, scenario.positions(start, source), scenario.positions(end, target), road_trips
    )
    distance = np.where(np.isnan(listed.distance), on_map, listed.distance)
    time = np.where(np.isnan(time), distance / speed_of(scenario), time)
    time = np.where(np.isnan(listed.time), time, listed.time)

    price = cells_at(lanes, "unit_cost", listed.own)
    has_price = ~np.isnan(price)
    charge, tariff = _charges(scenario, leg, distance, flows.mode)
    tariff[has_price] = NO_ROW
    unit_cost = np.where(has_price, price, product_rate * charge)
    if scenario.setting("measure") == "time":
        unit_cost = product_rate * (scenario.setting(LEGS[leg].rate) or 0.0) * time
        tariff[:] = NO_ROW
    elif scenario.setting("study") in BY_DISTANCE and uses_time(scenario):
        unit_cost[np.isnan(unit_cost) & ~np.isnan(time)] = 0.0  # A time is enough to make a lane.
    tariffs = scenario.table("tariffs")
    co2_rate = cells_at(tariffs, "co2_rate", tariff, default=scenario.setting("co2_rate"))

    is_banned = cells_at(lanes, "allowed", listed.own) == 0
    is_implied = np.full(len(flows), scenario.setting("lanes") != "listed")
    if is_supply_chain:
        is_implied &= exists_unlisted(scenario, flows, leg, source, target)
    unit_cost[is_banned | ((listed.own == NO_ROW) & ~is_implied)] = np.nan
    if flows.assumed_cost is not None:
        unit_cost = np.where(np.isnan(flows.assumed_cost), unit_cost, flows.assumed_cost)
    expected = flows.quantity * horizon.probability[case]
    return PricedLeg(
        source=source,
        target=target,
        quantity=expected,
        distance=distance,
        time=time,
        unit_cost=unit_cost,
        product=product.clip(0),
        volume=unit_volume * expected,
        is_banned=is_banned,
        period=period,
        case=case,
        shipped=flows.quantity,
        unit_volume=unit_volume,
        mode=np.append(tariffs.column("mode"), "")[tariff],
        unit_co2=product_rate * co2_rate * np.nan_to_num(distance),
        lane_row=listed.shared,
    )


def _charges(
    scenario: Scenario, leg: str, distance: Floats, mode: Texts | None
) -> tuple[Floats, Ints]:
    """What a unit of a product with rate 1 costs by distance, and the tariff's row or NO_ROW.

    The cheapest row that fits counts, among those of the shipment's mode if modes are given. The
    cost is NaN if the leg has rows and none fits.
    """
    tariffs = scenario.table("tariffs")
    chosen = np.full(len(distance), NO_ROW)
    if not len(rows := np.flatnonzero(tariffs.is_among("leg", ("", leg)))):
        rate = scenario.setting(LEGS[leg].rate)
        return (1.0 if rate is None else rate) * distance, chosen
    above = cells_at(tariffs, "above", np.arange(len(tariffs)), default=-np.inf)
    up_to = scenario.values("tariffs", "up_to")
    flat_cost = scenario.values("tariffs", "unit_cost")
    rates = scenario.values("tariffs", "rate")
    min_charge = scenario.values("tariffs", "min_charge")
    modes = tariffs.column("mode")
    goes_by = {name: mode is None or mode == name for name in set(modes[rows])}
    cheapest = np.full(len(distance), np.inf)
    for row in rows:
        fits = (distance > above[row] * REACH) & (distance <= up_to[row] * REACH)
        charge = np.maximum(min_charge[row], flat_cost[row] + rates[row] * distance)
        is_cheaper = fits & goes_by[modes[row]] & (charge < cheapest)
        cheapest[is_cheaper] = charge[is_cheaper]
        chosen[is_cheaper] = row
    return np.where(chosen == NO_ROW, np.nan, cheapest), chosen


def lane_use(scenario: Scenario, leg: PricedLeg) -> LaneUse:
    """What the limited lanes of a leg carry, of all products and by all modes together."""
    lanes = scenario.table("lanes")
    capacity = cells_at(lanes, "capacity", leg.lane_row, default=np.inf)
    fixed_cost = cells_at(lanes, "fixed_cost", leg.lane_row, default=0)
    limited = np.flatnonzero(np.isfinite(capacity) | (fixed_cost != 0))
    # With the target in place of the product, there is one sum for each lane.
    carried = leg.sent._replace(product=leg.target, quantity=leg.shipped * leg.unit_volume)
    sums, lane = summed(Amounts._make(column[limited] for column in carried))
    shipment = np.zeros(len(sums.site), np.int64)
    shipment[lane] = limited
    return LaneUse(
        row=leg.lane_row[shipment],
        source=sums.site,
        target=sums.product,
        period=sums.period,
        case=sums.case,
        volume=sums.quantity,
        capacity=capacity[shipment],
        fixed_cost=fixed_cost[shipment],
    )


def price_routes(scenario: Scenario, routes: Routes) -> Floats:
    """The unit cost of each, by the routes table; NaN where that has none."""
    table = scenario.table("routes")
    listed = np.zeros(1, np.int64)
    wanted = np.zeros(1, np.int64)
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


def is_in_reach(scenario: Scenario, reach: Reach, leg: PricedLeg, slack: float = REACH) -> Flags:
    """Which shipments are known to keep to all the limits of a reach, times the slack."""
    keeps = np.ones(len(leg.quantity), bool)
    for limit in reach.limits(scenario):
        keeps &= measured(leg, limit.measure) <= limit.value * slack
    return keeps


def _map_trips(
    scenario: Scenario, start: Floats, end: Floats, road_trips: RoadTrips | None
) -> tuple[Floats, Floats]:
    """The distances, and the minutes where the map gives them."""
    if not goes_by_road(scenario):
        return _straight_distance(scenario, start, end), np.full(len(start), np.nan)
    km, minutes = trips_by_road(scenario, start, end, road_trips)
    return km * (EARTH_RADIUS[scenario.setting("distance_unit")] / EARTH_RADIUS["km"]), minutes


def _straight_distance(scenario: Scenario, start: Floats, end: Floats) -> Floats:
    if not scenario.is_geographic:
        return scenario.setting("circuity") * np.hypot(*(end - start).T)
    lon1, lat1 = np.radians(start).T
    lon2, lat2 = np.radians(end).T
    haversine = (
        np.sin((lat2 - lat1) / 2) ** 2
        + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    )
    angle = 2 * np.arctan2(np.sqrt(haversine), np.sqrt(np.maximum(1 - haversine, 0)))
    return scenario.setting("circuity") * EARTH_RADIUS[scenario.setting("distance_unit")] * angle
