"""Finds the rows that refer to a site, a product, a period, a case or a group.

Ids may repeat across tables, so a lane's end belongs to whichever table the lane is read as
joining.
"""

from collections.abc import Iterator, Set
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.errors import raise_errors
from depotwise.engine.scenario.declarations import FACILITIES, SITES, TABLES
from depotwise.engine.scenario.facilities import WITH_SITE, named_facilities
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.lanes import listed_lanes
from depotwise.engine.scenario.legs import LEG_ENDS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.shipments import shipments_by_leg
from depotwise.engine.scenario.table import Table, among
from depotwise.maps.arrays import Flags, Ints, Texts

LEGS = {
    ("depots", "customers"): "outbound",
    ("customers", "depots"): "return",
    ("depots", "depots"): "transfer",
    ("manufacturers", "depots"): "inbound",
    ("depots", "manufacturers"): "inbound",
    ("manufacturers", "customers"): "direct",
    ("customers", "manufacturers"): "direct",
    ("manufacturers", "manufacturers"): "supply",
}


class Reference(NamedTuple):
    role: str
    column: str
    rows: Ints


def refers_to(field: Field, role: str) -> bool:
    """Whether a column holds ids of this table. A site may name a group that has no row."""
    return role in field.refers_to or (role, field.name) == ("groups", "group")


def references_to(scenario: Scenario, role: str, ids: Set[str]) -> Iterator[Reference]:
    """The cells that hold these ids of this table."""
    for table in scenario.tables.values():
        for field in table.kind.fields:
            if refers_to(field, role) and field.name in table.columns:
                mentions = table.is_among(field.name, ids)
                rows = np.flatnonzero(mentions)
                if len(rows) and table.role in WITH_SITE and field.name == "site":
                    rows = rows[_is_about(scenario, table, role)[rows]]
                elif len(rows) and table.role == "shipments" and len(field.refers_to) > 1:
                    rows = rows[_is_shipped_at(scenario, rows, field.name, role)]
                elif len(rows) and len(field.refers_to) > 1:
                    rows = rows[_belongs(scenario, mentions, field.name, role)]
                if len(rows):
                    yield Reference(table.role, field.name, rows)


def _is_about(scenario: Scenario, table: Table, role: str) -> Flags:
    """By row of the sizes or outages: it names a site of this table, and of no other."""
    found = named_facilities(scenario, table)
    own = found.pop(role)
    return (own >= 0) & np.all([rows < 0 for rows in found.values()], axis=0)


def _belongs(scenario: Scenario, lanes: Flags, end: str, role: str) -> Flags:
    some = scenario.tables["lanes"].keeping(lanes)
    shared = np.any(
        [
            some.per_text(end, scenario.table(other).rows_of) >= 0
            for other in SITES
            if other != role
        ],
        0,
    )
    return ~shared | (_end_roles(scenario, lanes)[end] == role) if shared.any() else ~shared


def _is_shipped_at(scenario: Scenario, rows: Ints, end: str, role: str) -> Flags:
    """For each of these shipments: the id at this end is not that of a site of another table."""
    ids = set(scenario.tables["shipments"].column(end)[rows])
    if not any(among(scenario.table(other).ids, ids).any() for other in SITES if other != role):
        return np.ones(len(rows), bool)  # This saves finding the leg of every shipment.
    return np.isin(_shipped_roles(scenario, rows)[end], (role, ""))


def _end_roles(scenario: Scenario, lanes: Flags) -> dict[str, Texts]:
    """The table at each end of the marked lanes, or "" where a lane joins nothing."""
    ends = {end: np.full(int(lanes.sum()), "", object) for end in ("from", "to")}
    listed = listed_lanes(scenario.with_table(scenario.tables["lanes"].keeping(lanes)))
    for (start, end), group in listed.items():
        ends["from"][group.rows] = start
        ends["to"][group.rows] = end
    return ends


def _shipped_roles(scenario: Scenario, rows: Ints) -> dict[str, Texts]:
    """The table at each end of these shipments, or "" where one joins nothing."""
    leg = np.full(len(scenario.table("shipments")), -1)
    tables = []
    for place, (name, shipped) in enumerate(shipments_by_leg(scenario.tables).items()):
        leg[shipped.rows] = place
        tables.append(LEG_ENDS[name])
    starts, ends = np.array([*tables, ("", "")], object)[leg[rows]].T
    return {"from": starts, "to": ends}


def stops(scenario: Scenario, role: str, rows: Ints) -> Iterator[list[tuple[str, int]]]:
    """For each of these lanes, orders or routes, the sites that it passes: their tables
    and rows.
    """
    table = scenario.table(role)
    fields = [field for field in table.kind.fields if set(field.refers_to) & set(SITES)]
    roles = {field.name: np.full(len(rows), field.refers_to[0], object) for field in fields}
    if role == "lanes":
        roles = _end_roles(scenario, np.bincount(rows, minlength=len(table)) > 0)
    if role == "shipments":
        roles = _shipped_roles(scenario, rows)
    if role in WITH_SITE:
        is_depot = named_facilities(scenario, table)["depots"][rows] >= 0
        roles = {"site": np.where(is_depot, "depots", "manufacturers").astype(object)}
    for place, row in enumerate(rows if fields else ()):
        named = (
            (where[place], table.column(name)[row]) for name, where in roles.items() if where[place]
        )
        found = (
            (other, int(scenario.table(other).rows_of([identifier])[0]))
            for other, identifier in named
        )
        yield [(other, at) for other, at in found if at >= 0]


def with_meaning_kept(before: Scenario, after: Scenario, new_ids: Set[str]) -> Scenario:
    """A new id that another table has too can change which sites a lane joins.

    Such a lane is given its leg, and a size or an outage the kind of its site.
    """
    after = _with_kinds_kept(before, after, new_ids)
    if not len(lanes := after.table("lanes")):
        return after
    touched = lanes.is_among("from", new_ids) | lanes.is_among("to", new_ids)
    if not touched.any():
        return after
    was = _end_roles(before, touched)
    rows = np.flatnonzero(touched)

    def misread(scenario: Scenario) -> Flags:
        now = _end_roles(scenario, touched)
        return ((was["from"] != now["from"]) | (was["to"] != now["to"])) & (was["from"] != "")

    if (changed := misread(after)).any():
        legs = [LEGS[ends] for ends in zip(was["from"][changed], was["to"][changed], strict=True)]
        after = after.with_table(lanes.with_cells(rows[changed], {"leg": legs}))
        cause = (
            "with this id it would join other sites, or run the other way. "
            "Choose an id that no other site has."
        )
        raise_errors(lanes.finding(row, None, cause) for row in rows[misread(after)][:1])
    return after


def _with_kinds_kept(before: Scenario, after: Scenario, new_ids: Set[str]) -> Scenario:
    for name in WITH_SITE:
        table = after.table(name)
        found = named_facilities(after, table).values()
        is_unclear = table.is_among("site", new_ids) & np.all([each >= 0 for each in found], axis=0)
        for role in FACILITIES:
            rows = np.flatnonzero(is_unclear & _is_about(before, before.table(name), role))
            if len(rows):
                table = table.with_cells(rows, {"kind": TABLES[role].singular})
                after = after.with_table(table)
    return after
