"""Finds the lanes, orders and routes that refer to a site or a product.

Ids may repeat across tables, so a lane's end belongs to whichever table the lane is read as
joining.
"""

from collections.abc import Iterator, Set
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.errors import raise_errors
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.lanes import listed_lanes
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Flags, Ints, Texts

LEGS = {
    ("depots", "customers"): "outbound",
    ("customers", "depots"): "return",
    ("depots", "depots"): "transfer",
    ("manufacturers", "depots"): "inbound",
    ("depots", "manufacturers"): "inbound",
}


class Reference(NamedTuple):
    role: str
    column: str
    rows: Ints


def references_to(scenario: Scenario, role: str, ids: Set[str]) -> Iterator[Reference]:
    for table in scenario.tables.values():
        for field in table.kind.fields:
            if role in field.refers_to and field.name in table.columns:
                mentions = table.is_among(field.name, ids)
                rows = np.flatnonzero(mentions)
                if len(rows) and len(field.refers_to) > 1:
                    rows = rows[_belongs(scenario, mentions, field.name, role)]
                if len(rows):
                    yield Reference(table.role, field.name, rows)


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


def _end_roles(scenario: Scenario, lanes: Flags) -> dict[str, Texts]:
    """The table at each end of the marked lanes, or "" where a lane joins nothing."""
    ends = {end: np.full(int(lanes.sum()), "", object) for end in ("from", "to")}
    listed = listed_lanes(scenario.with_table(scenario.tables["lanes"].keeping(lanes)))
    for (start, end), group in listed.items():
        ends["from"][group.rows] = start
        ends["to"][group.rows] = end
    return ends


def stops(scenario: Scenario, role: str, rows: Ints) -> Iterator[list[tuple[str, int]]]:
    """For each of these lanes, orders or routes, the sites that it passes: their tables
    and rows.
    """
    table = scenario.table(role)
    fields = [field for field in table.kind.fields if set(field.refers_to) & set(SITES)]
    roles = {field.name: np.full(len(rows), field.refers_to[0], object) for field in fields}
    if role == "lanes":
        roles = _end_roles(scenario, np.bincount(rows, minlength=len(table)) > 0)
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

    Such a lane is given its leg.
    """
    if not len(lanes := after.table("lanes")):
        return after
    touched = lanes.is_among("from", new_ids) | lanes.is_among("to", new_ids)
    if not touched.any():
        return after
    was, rows = _end_roles(before, touched), np.flatnonzero(touched)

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
