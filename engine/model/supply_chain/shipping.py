"""Every way to ship a product in a supply chain: each lane, once for each mode that fits it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.limits import require_memory
from depotwise.engine.model.lanes import Lanes, LaneTerms
from depotwise.engine.model.supply_chain.horizon import SMALLER_CHAIN
from depotwise.engine.model.supply_chain.sites import Sites
from depotwise.engine.model.tariffs import NO_ROW, quote, tariff_rows
from depotwise.engine.scenario import reads
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import SERVICE
from depotwise.engine.travel.metric import MapTrips
from depotwise.engine.travel.reach import keeps_to
from depotwise.maps.arrays import Flags, Floats, Ints

SHIPPING_LEGS = ("supply", "inbound", "transfer", "outbound", "direct")
# What `ways_of` takes at its peak: for each pair of ends, lane or not, and for each way.
BYTES_PER_PAIR = 30
BYTES_PER_WAY = 200


class Ways(NamedTuple):
    """Ways to ship one product on one leg. Their costs and CO2 are of transport alone, by unit."""

    origin: Ints  # a site
    destination: Ints  # a site or a customer
    tariff: Ints  # the row that prices it, or NO_ROW
    unit_cost: Floats
    co2: Floats
    distance: Floats
    is_near: Flags  # It is good service. This is worked out only for a `service_share`.
    lane_row: Ints  # the row of the lanes table with its capacity and fixed cost, or -1


def recipes_of(scenario: Scenario) -> Floats:
    """Products by inputs: how much of the input one unit of the product needs."""
    num_products = max(1, len(scenario.products))
    needs = np.zeros((num_products, num_products))
    if len(table := scenario.table("recipes")):
        product = table.per_text("product", scenario.products.rows_of)
        ingredient = table.per_text("input", scenario.products.rows_of)
        is_known = (product >= 0) & (ingredient >= 0)
        needs[product[is_known], ingredient[is_known]] = table.column("quantity")[is_known]
    return needs


def ways_of(
    scenario: Scenario, sites: Sites, leg: str, product: int, period: str | None = None
) -> Ways:
    """The ways on a leg, sorted by destination. `period` matters only if lanes name periods."""
    start, end = LEGS[leg].ends
    num_pairs = len(scenario.table(start)) * len(scenario.table(end))
    purpose = f"Costing {num_pairs:,} pairs of {start} and {end}"
    require_memory(BYTES_PER_PAIR * num_pairs, purpose, SMALLER_CHAIN)
    lanes = Lanes(scenario, is_lateral_one_way=True, period=period)
    own_product = product if len(scenario.products) else None
    terms = lanes.terms(leg, own_product, may_be_unlisted=unlisted_lanes(scenario, sites, leg))
    destination, origin = np.nonzero(~np.isinf(terms.listed_cost.T))
    terms = LaneTerms(*(matrix[origin, destination] for matrix in terms))

    priced = zip(*_priced(lanes, leg, own_product, terms), strict=True)
    lane, tariff, unit_cost, co2_rate = map(np.concatenate, priced)
    trips = MapTrips(terms.distance[lane], terms.time[lane])
    distance = trips.distance
    lanes.apply_service_rules(leg, unit_cost, trips)
    is_near = keeps_to(SERVICE.limits(scenario) if scenario.setting("service_share") else (), trips)
    co2 = lanes.product_rate(own_product) * co2_rate * np.nan_to_num(distance)
    lane_row = np.full(len(lane), -1, np.int32)
    if {"capacity", "fixed_cost"} & scenario.table("lanes").columns.keys():
        lane_row = lanes.rows_for_all_products(leg)[origin[lane], destination[lane]]

    origin = origin[lane] + sites.first_of(start)
    destination = destination[lane] + sites.first_of(end)
    ways = Ways(origin, destination, tariff, unit_cost, co2, distance, is_near, lane_row)
    usable = np.flatnonzero(np.isfinite(unit_cost))
    usable = usable[np.argsort(lane[usable], kind="stable")]
    return Ways._make(column[usable] for column in ways)


def unlisted_lanes(scenario: Scenario, sites: Sites, leg: str) -> Flags | bool:
    """The pairs that have a lane without being listed, as origins by destinations."""
    tier = sites.tier[sites.is_depot]
    match leg:
        case "supply":
            return ~np.eye(sites.num_manufacturers, dtype=bool)
        case "inbound":
            return np.asarray(tier == 1)
        case "transfer":
            return np.asarray(tier[:, None] + 1 == tier)
        case "outbound":
            return sites.delivers[sites.is_depot, None]
    # What is left is the direct leg.
    has_tariff = bool(scenario.table("tariffs").is_among("leg", [leg]).any())
    return scenario.setting("direct_rate") is not None or has_tariff or not len(tier)


def _priced(
    lanes: Lanes, leg: str, product: int | None, terms: LaneTerms
) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
    """For each way of pricing: its lanes, and their tariff row, unit cost and CO2 rate."""
    scenario = lanes.scenario
    rows = tariff_rows(scenario, leg)
    unit_cost = terms.listed_cost
    if not len(rows):
        with reads.unrecorded():  # `lane_use` works out whether listed costs override it.
            by_distance = lanes.rate(leg, product) * terms.distance
        unit_cost = np.where(np.isnan(unit_cost), by_distance, unit_cost)
    lane = np.flatnonzero(~np.isnan(unit_cost))
    co2_rate = np.full(len(lane), scenario.setting("co2_rate"))
    yield lane, np.full(len(lane), NO_ROW, np.int32), unit_cost[lane], co2_rate

    unpriced = np.flatnonzero(np.isnan(unit_cost))
    modes = scenario.table("tariffs").column("mode")[rows]
    num_ways = 0
    for num_modes, mode in enumerate(dict.fromkeys(modes), 1):
        price, row = quote(scenario, rows[modes == mode], terms.distance[unpriced])
        fits = row != NO_ROW
        num_ways += int(fits.sum())
        require_memory(
            BYTES_PER_WAY * num_ways,
            f"tariffs: pricing {len(unpriced):,} {leg} lanes by {num_modes:,} of the modes",
            "Use fewer modes or sites, or group customers.",
        )
        co2_rate = scenario.values("tariffs", "co2_rate")[row[fits]]
        yield unpriced[fits], row[fits], lanes.product_rate(product) * price[fits], co2_rate
