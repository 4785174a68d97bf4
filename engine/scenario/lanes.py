"""Which lanes exist, and what they cost: the map, overridden by the lanes table."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.scenario import reads
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.scenario import ALL, Scenario
from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Flags, Floats, Ints
from depotwise.maps.distances import KM_PER_UNIT, euclidean, great_circle_km

# The ways to read a listed lane, in order of preference: the table at its far end from the depot,
# whether it starts at the depot, and the values of `leg` that allow the reading.
READINGS = (
    ("customers", True, ("", "outbound")),
    ("manufacturers", False, ("", "inbound")),
    ("customers", False, ("", "return", "outbound")),
    ("depots", True, ("", "transfer")),
    ("manufacturers", True, ("", "inbound")),
    ("customers", True, ("return",)),
)
FAR_ENDS = {
    "inbound": ("manufacturers", False),
    "outbound": ("customers", True),
    "return": ("customers", False),
    "transfer": ("depots", True),
}
CELLS_AT_ONCE = 100_000


class Listed(NamedTuple):
    """Rows of the lanes table, with the depot and the other site that each joins."""

    rows: Ints
    depot: Ints
    other: Ints


@reads.unrecorded()  # It reads the ids of every kind of site, whichever legs are then looked up.
def listed_lanes(scenario: Scenario) -> dict[tuple[str, bool], Listed]:
    """The lanes table, split by the table at the far end and whether the lane starts at the depot."""
    lanes = scenario.table("lanes")
    found = {(role, end): lanes.per_text(end, scenario.table(role).rows_of) for role in SITES for end in ("from", "to")}
    unread = np.ones(len(lanes), bool)
    chosen: dict[tuple[str, bool], Flags] = {}
    groups = {}
    for role, from_depot, legs in READINGS:
        near, far = ("from", "to") if from_depot else ("to", "from")
        depot, other = found["depots", near], found[role, far]
        fits = unread & (depot >= 0) & (other >= 0)
        fits &= lanes.is_among("leg", legs)
        unread &= ~fits
        chosen[role, from_depot] = fits | chosen.get((role, from_depot), False)
        rows = np.flatnonzero(chosen[role, from_depot])
        groups[role, from_depot] = Listed(rows, depot[rows], other[rows])
    return groups


def map_distances(scenario: Scenario, role: str, rows: Ints | slice = ALL) -> Floats:
    """Depots by rows of `role`, with NaN where either has no position."""
    depots, others = scenario.positions("depots"), scenario.positions(role, rows)
    measure, factor = euclidean, scenario.setting("circuity")
    if scenario.is_geographic:
        measure, factor = great_circle_km, factor / KM_PER_UNIT[scenario.setting("distance_unit")]
    distances = np.empty((len(depots), len(others)))
    step = max(1, CELLS_AT_ONCE // max(1, len(depots)))
    for first in range(0, len(others), step):
        block = slice(first, first + step)
        distances[:, block] = factor * measure(depots[:, None], others[None, block])
    return distances


def keep_in_reach(scenario: Scenario, cost: Floats, distance: Floats) -> None:
    """Bans a customers' leg's lanes beyond `max_distance`. They keep their distance; pairs with no lane lose it."""
    distance[np.isinf(cost)] = np.nan
    if (longest := scenario.setting("max_distance")) is not None:
        cost[distance > longest * (1 + 1e-12)] = np.inf


def far_penalty(scenario: Scenario, distance: Floats) -> Floats | float:
    """What `far_cost` adds to a unit delivered over these distances. One that is not known counts as far."""
    price = scenario.setting("far_cost")
    return price * ~(distance <= scenario.setting("service_distance") * (1 + 1e-9)) if price else 0.0


def rate_setting(leg: str) -> str:
    """The name of the setting that prices a leg by distance."""
    return "outbound_rate" if leg == "return" else f"{leg}_rate"


def listed_both_ways(listed: dict[tuple[str, bool], Listed], leg: str) -> tuple[Listed, Listed]:
    """The lanes that serve a leg: those listed against its direction, and those listed in it."""
    role, from_depot = FAR_ENDS[leg]
    forward = listed[role, from_depot]
    if leg == "transfer":
        return Listed(forward.rows, forward.other, forward.depot), forward
    return listed[role, not from_depot], forward


def _free_of_charge(lanes: Table) -> Floats:
    """A cost of 0 for each lane that has one, since that makes it a lane even with no distance."""
    return np.where(lanes.is_blank("unit_cost"), np.nan, 0.0)


def lane_matrices(
    scenario: Scenario,
    leg: str,
    listed: dict[tuple[str, bool], Listed],
    product: int | None = None,
    only: Ints | None = None,
    is_priced: bool = True,
) -> tuple[Floats, Floats]:
    """Unit costs and distances of a leg, with a row for each depot: for `transfer`, the one that it starts at.

    A cost is infinite where there is no lane; a distance is NaN where none is known.
    `product` is a row of `Scenario.products`. `only` picks rows of the other table.
    `max_distance` is left to `keep_in_reach`. Unless `is_priced`, every lane costs 0.
    """
    if (record := reads.CURRENT.get()) is not None:
        record.lookups.add(reads.Lookup(leg, product is not None, is_priced))
    role = FAR_ENDS[leg][0]
    # Listed lanes may override these everywhere. `lane_use` works that out from the look-up.
    with reads.unrecorded():
        distance = map_distances(scenario, role, ALL if only is None else only)
        rate = scenario.setting(rate_setting(leg)) if is_priced else 0.0
        if product is not None:
            rate *= np.nan_to_num(scenario.products.column("rate")[product], nan=1)
    cost = np.full(distance.shape, np.inf) if scenario.setting("lanes") == "listed" else rate * distance
    if not len(lanes := scenario.table("lanes")):
        cost[np.isnan(cost)] = np.inf
        return cost, distance

    groups = list(listed_both_ways(listed, leg))
    if only is not None and not np.array_equal(only, np.arange(count := len(scenario.table(role)))):
        place = np.full(count, -1)
        place[only] = np.arange(len(only))
        groups = [group._replace(other=place[group.other]) for group in groups]
        groups = [Listed(*(each[group.other >= 0] for each in group)) for group in groups]
    allowed = scenario.values("lanes", "allowed") != 0
    prices = lanes.column("unit_cost") if is_priced else _free_of_charge(lanes)
    is_general = lanes.is_blank("product")
    kinds = (
        [is_general] if product is None else [is_general, lanes.is_among("product", [scenario.products.ids[product]])]
    )

    def put(lanes_of_kind: Listed) -> None:
        rows, depot, other = lanes_of_kind
        length = lanes.column("distance")[rows]
        price = prices[rows]
        distance[depot, other] = length = np.where(np.isnan(length), distance[depot, other], length)
        cost[depot, other] = np.where(allowed[rows], np.where(np.isnan(price), rate * length, price), np.inf)

    # Later lanes overwrite earlier ones: first those listed the other way round, and first those for all products.
    backward, forward = (
        [group if kind.all() else Listed(*(each[kind[group.rows]] for each in group)) for kind in kinds]
        for group in groups
    )
    if any(len(each.rows) for each in backward):
        on_map = [distance[depot, other] for _, depot, other in forward]
        for each in backward:
            put(each)
        for (_, depot, other), straight in zip(forward, on_map, strict=True):  # These take nothing from their reverse.
            distance[depot, other] = straight
    for each in forward:
        put(each)
    cost[np.isnan(cost)] = np.inf
    return cost, distance
