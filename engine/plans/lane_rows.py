"""Which lanes exist, and which rows of the lanes table govern a shipment."""

from functools import partial
from typing import NamedTuple

import numpy as np

from depotwise.engine.plans.decisions import Flows
from depotwise.engine.plans.row_lookup import (
    NO_ROW,
    Keys,
    cells_at,
    fitting_rows,
    named_rows,
    strongest,
)
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Flags, Floats, Ints, Texts

# The tables that a listed lane can join. With shared ids and no leg, the first that fits counts.
ENDS = (
    ("depots", "customers"),
    ("manufacturers", "depots"),
    ("customers", "depots"),
    ("depots", "depots"),
    ("depots", "manufacturers"),
    ("manufacturers", "customers"),
    ("manufacturers", "manufacturers"),
    ("customers", "manufacturers"),
)


class LaneRows(NamedTuple):
    """For each shipment. A row is NO_ROW where none is listed."""

    own: Ints  # the row that gives its cost, and says whether it is allowed
    shared: Ints  # the row for all products, which gives the lane's capacity and fixed cost
    distance: Floats  # from the strongest row that has one, or NaN
    time: Floats  # likewise


def ends_of(scenario: Scenario, lanes: Table) -> Ints:
    """For each of these lanes, the place in ENDS of the tables that it joins; or -1."""
    starts = {role: lanes.per_text("from", scenario.table(role).rows_of) >= 0 for role in SITES}
    ends = {role: lanes.per_text("to", scenario.table(role).rows_of) >= 0 for role in SITES}
    readings = [("", tables) for tables in ENDS]
    for name, leg in LEGS.items():
        readings += [(name, leg.ends), (name, (leg.destination, leg.origin))]
    fits = [
        lanes.is_among("leg", (name,)) & starts[start] & ends[end]
        for name, (start, end) in readings
    ]
    return np.select(fits, [ENDS.index(tables) for _, tables in readings], -1)


def lane_rows(scenario: Scenario, leg: str, lanes_used: Keys, is_one_way: bool = False) -> LaneRows:
    """Look up shipments by `lane_number`, product and period.

    A lane that is listed the other way round serves if no row fits as it is written, unless the leg
    `is_one_way`.
    """
    lanes = scenario.table("lanes")
    start, end = LEGS[leg].ends
    forward = _rows_joining(scenario, (start, end), ("from", "to"), lanes_used)
    backward = np.full_like(forward, NO_ROW)
    if not is_one_way:
        backward = _rows_joining(scenario, (start, end), ("to", "from"), lanes_used)
    candidates = np.where((forward != NO_ROW).any(axis=0), forward, backward)
    distance = np.full(len(lanes_used.subject), np.nan)
    time = distance.copy()
    for rows in candidates[::-1]:
        time = cells_at(lanes, "time", rows, default=time)
        distance = cells_at(lanes, "distance", rows, default=distance)
    without_product = np.concatenate([forward[2:], backward[2:]])
    return LaneRows(strongest(candidates), strongest(without_product), distance, time)


def lane_number(scenario: Scenario, destinations: str, source: Ints, target: Ints) -> Ints:
    """One number for each pair of sites. `destinations` is the table of the targets."""
    return source.astype(np.int64) * len(scenario.table(destinations)) + target


def _rows_among(sites: Table, in_use: Ints, ids: Texts) -> Ints:
    """The row of each id, or -1 if that row is not in use."""
    rows = sites.rows_of(ids)
    return np.where(np.isin(rows, in_use), rows, -1)


def _rows_joining(
    scenario: Scenario, tables: tuple[str, str], columns: tuple[str, str], wanted: Keys
) -> Ints:
    """The `fitting_rows` among the lanes that name the source and the target in these columns."""
    lanes = scenario.table("lanes")
    if not len(lanes) or not len(wanted.subject):
        return np.full((4, len(wanted.subject)), NO_ROW)
    # The table can have millions of rows, so those in use are picked out first.
    sources, targets = np.divmod(wanted.subject, len(scenario.table(tables[1])))
    source = lanes.per_text(columns[0], partial(_rows_among, scenario.table(tables[0]), sources))
    target = lanes.per_text(columns[1], partial(_rows_among, scenario.table(tables[1]), targets))
    is_used = (source >= 0) & (target >= 0)
    number = lane_number(scenario, tables[1], source[is_used], target[is_used])
    is_wanted = np.isin(number, wanted.subject)
    is_used[is_used] = is_wanted
    used = lanes.keeping(is_used)
    as_written = tables if columns[0] == "from" else (tables[1], tables[0])
    joins_them = ends_of(scenario, used) == ENDS.index(as_written)
    listed = Keys(
        np.where(joins_them, number[is_wanted], -1),
        named_rows(used, "product", scenario.products),
        named_rows(used, "period", scenario.periods),
    )
    return fitting_rows(np.flatnonzero(is_used), listed, wanted)


def tier_ranks(scenario: Scenario) -> Ints:
    """Each depot's tier, counted from 0 along the tiers that are present."""
    return np.unique(scenario.values("depots", "tier"), return_inverse=True)[1]


def exists_unlisted(
    scenario: Scenario, flows: Flows, leg: str, source: Ints, target: Ints
) -> Flags:
    """Whether a supply chain with `lanes` at `all` has each of these lanes without listing it."""
    rank = tier_ranks(scenario)
    if leg == "inbound":
        return rank[target] == 0
    if leg == "transfer":
        return rank[target] == rank[source] + 1
    if leg == "outbound":
        in_last_tier = (rank[source] == rank.max(initial=0)).astype(float)
        return cells_at(scenario.table("depots"), "delivers", source, in_last_tier) == 1
    if leg == "supply" and flows.product is not None:
        is_input = np.zeros(len(scenario.products), bool)
        is_input[scenario.products.rows_of(scenario.table("recipes").column("input"))] = True
        return (source != target) & is_input[scenario.products.rows_of(flows.product)]
    has_direct_lanes = (
        scenario.setting("direct_rate") is not None
        or scenario.table("tariffs").is_among("leg", ("direct",)).any()
        or not len(rank)
    )
    return np.full(len(source), leg == "direct" and has_direct_lanes)
