"""Tariff bands that are empty, that contradict each other, or that leave a customer out."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from depotwise.engine.core.errors import Finding
from depotwise.engine.core.words import count, number
from depotwise.engine.model.lanes import Lanes
from depotwise.engine.model.orders import demand_of
from depotwise.engine.model.supply_chain.horizon import horizon_of
from depotwise.engine.model.supply_chain.shipping import unlisted_lanes
from depotwise.engine.model.supply_chain.sites import sites_of
from depotwise.engine.model.tariffs import band_edges, describe_bands, quote, tariff_rows
from depotwise.engine.scenario.checks import MOST_OF_A_KIND
from depotwise.engine.scenario.declarations import SUPPLY_CHAIN, TABLES, WITH_TARIFFS
from depotwise.engine.scenario.lanes import listed_both_ways
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied
from depotwise.engine.travel.sources import is_ready
from depotwise.maps.arrays import Flags, Floats, Ints

# The checks run after every edit, so they price no more lanes than this.
MOST_LANES_PRICED = 2_000_000
CUSTOMERS_NAMED = 10


def check_tariffs(scenario: Scenario, study: str) -> Iterator[Finding]:
    """For a scenario whose cells are sound."""
    if study not in WITH_TARIFFS or not len(scenario.table("tariffs")):
        return
    faults = list(_empty_bands(scenario))
    if study in SUPPLY_CHAIN and not faults:
        faults += islice(_overlaps(scenario), MOST_OF_A_KIND)
    yield from faults
    has_routes = study in TABLES["routes"].studies and len(scenario.table("routes"))
    if not faults and not has_routes:
        yield from _customers_left_out(as_studied(scenario, study), study)


def _empty_bands(scenario: Scenario) -> Iterator[Finding]:
    above, up_to = band_edges(scenario)
    for row in np.flatnonzero(above >= up_to).tolist():
        cause = (
            f"no distance is above {number(above[row])} and up to {number(up_to[row])}. "
            "Make up_to the larger."
        )
        yield scenario.table("tariffs").finding(row, "up_to", cause)


def _overlaps(scenario: Scenario) -> Iterator[Finding]:
    """A flow names only its mode, so a mode must have one CO2 rate at each distance."""
    tariffs = scenario.table("tariffs")
    above, up_to = band_edges(scenario)
    mode = tariffs.column("mode")
    leg = tariffs.column("leg")
    co2_rate = scenario.values("tariffs", "co2_rate")
    for row in range(len(tariffs)):
        shares_leg = (leg == leg[row]) | (leg == "") | (leg[row] == "")
        overlaps = np.maximum(above, above[row]) < np.minimum(up_to, up_to[row])
        conflicts = shares_leg & overlaps & (mode == mode[row]) & (co2_rate != co2_rate[row])
        if conflicts[:row].any():
            cause = (
                f"its band overlaps that of row {tariffs.row_numbers[np.argmax(conflicts)]}, which "
                "has the same mode and another co2_rate. Part the bands, or name another mode."
            )
            yield tariffs.finding(row, "co2_rate", cause)


def _has_gaps(scenario: Scenario, rows: Ints) -> bool:
    """Whether some distance fits none of these rows, if there are any."""
    above, up_to = band_edges(scenario)
    covered = -np.inf
    for row in rows[np.argsort(above[rows])]:
        if above[row] <= covered:
            covered = max(covered, up_to[row])
    return len(rows) > 0 and covered < np.inf


def _customers_left_out(scenario: Scenario, study: str) -> Iterator[Finding]:
    """Those that have lanes of known length, all of which miss the bands."""
    legs = ("outbound", "direct") if study in SUPPLY_CHAIN else ("outbound",)
    if not any(_has_gaps(scenario, tariff_rows(scenario, leg)) for leg in legs):
        return
    if not is_ready(scenario):  # A check must not wait for a map to be prepared.
        return
    num_sites = sum(len(scenario.table(LEGS[leg].origin)) for leg in legs)
    customers = np.flatnonzero(demand_of(scenario) > 0)[: MOST_LANES_PRICED // max(1, num_sites)]
    reaches = [_reach(scenario, study, leg, customers) for leg in legs]
    is_served = np.any([is_priced for is_priced, _ in reaches], axis=0)
    shortest = np.array([distance for _, distance in reaches])
    left_out = np.flatnonzero(~is_served & np.isfinite(shortest).any(axis=0))
    for place in left_out[:CUSTOMERS_NAMED]:
        leg = legs[int(shortest[:, place].argmin())]
        length = f"{number(shortest[:, place].min())} {scenario.setting('distance_unit')}"
        cause = (
            f"no tariff fits any lane to it. The shortest is {length}, and the {leg} tariffs are "
            f"{describe_bands(scenario, tariff_rows(scenario, leg))}. Widen a band, or add one."
        )
        yield scenario.table("customers").finding(customers[place], None, cause, "warning")
    if (more := len(left_out) - CUSTOMERS_NAMED) > 0:
        message = f"tariffs: they leave out {count(more, 'more customer')}."
        yield Finding("warning", message, "tariffs")


def _reach(scenario: Scenario, study: str, leg: str, customers: Ints) -> tuple[Flags, Floats]:
    """By customer: whether a lane of this leg has a price, and the length of the shortest."""
    may_be_unlisted: Flags | bool = True
    if study in SUPPLY_CHAIN:
        may_be_unlisted = unlisted_lanes(scenario, sites_of(scenario, horizon_of(scenario)), leg)
    lanes = Lanes(scenario)
    listed_cost, distance, _ = lanes.terms(leg, None, customers, may_be_unlisted)
    distance = np.where(np.isinf(listed_cost), np.nan, distance)
    rows = tariff_rows(scenario, leg)
    price = quote(scenario, rows, distance).price if len(rows) else distance
    is_priced = (np.isfinite(listed_cost) | np.isfinite(price)).sum(axis=0) > 0
    for group in listed_both_ways(lanes.listed, leg):  # One for a single product may serve it.
        is_special = ~scenario.table("lanes").is_blank("product")[group.rows]
        is_priced |= np.isin(customers, group.destination[is_special])
    return is_priced, np.fmin.reduce(distance, axis=0, initial=np.inf)
