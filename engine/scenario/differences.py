"""How one scenario's tables differ from another's, in words."""

from collections.abc import Iterable, Iterator

import numpy as np

from depotwise.engine.core.arrays import gather
from depotwise.engine.core.words import count, listing, number
from depotwise.engine.scenario.declarations import PLACE, TABLES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Array, Ints

POSITION = ("lat", "lon", "x", "y")
# Columns whose sum means something.
ADDITIVE = ("demand", "supply", "capacity", "weight", "fixed_cost")
# With the references, these say what a row is for where no id does.
KEYS = ("leg", "id", "kind", "mode")


def _rows_now(before: Table, after: Table) -> Ints:
    """Where each row of `before` is, or -1: by id, or by what it refers to."""
    if before.kind.has_unique_ids:
        return after.rows_of(before.ids)
    if before.is_related(after):
        return after.rows_from(before)
    keys = [field.name for field in before.kind.fields if field.refers_to or field.name in KEYS]
    if len(before) == len(after) and all(
        np.array_equal(before.column(name), after.column(name)) for name in keys
    ):
        return np.arange(len(before))
    rows: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(zip(*map(after.column, keys), strict=True)):
        rows.setdefault(key, []).append(row)
    return gather(
        (
            rows[key].pop(0) if rows.get(key) else -1
            for key in zip(*map(before.column, keys), strict=True)
        ),
        np.int64,
    )


def _cells(scenario: Scenario, role: str, name: str) -> Array:
    """A default that is a setting is left blank, since the setting's change is told apart."""
    table = scenario.table(role)
    return table.column(name) if table.field(name).default_setting else scenario.values(role, name)


def _some(table: Table, rows: Ints) -> str:
    if len(rows) <= 3 and table.kind.has_unique_ids:
        return listing([table.mention(row) for row in rows.tolist()])
    return count(len(rows), "row")


def table_differences(
    before: Scenario, after: Scenario, roles: Iterable[str] = TABLES
) -> Iterator[tuple[str, str]]:
    """What differs in these tables, such as "depots, capacity", and how."""
    for role in roles:
        old = before.table(role)
        new = after.table(role)
        if old == new or not len(old) + len(new):
            continue
        now = _rows_now(old, new)
        kept = np.flatnonzero(now >= 0)
        added = np.setdiff1d(np.arange(len(new)), now)
        parts = [
            f"{verb} {_some(table, rows)}"
            for verb, table, rows in (
                ("added", new, added),
                ("removed", old, np.flatnonzero(now < 0)),
            )
            if len(rows)
        ]
        if role == "periods" and (np.diff(now[kept]) < 0).any():
            parts.append("changed their order")
        if parts:
            yield role, "; ".join(parts)
        moved = np.zeros(len(kept), bool)
        for name in dict.fromkeys([*old.columns, *new.columns]):
            one = _cells(before, role, name)[kept]
            other = _cells(after, role, name)[now[kept]]
            differs = (one != other) & ((one == one) | (other == other))
            field = old.field(name)
            rows = kept[differs]
            if name in POSITION and field in PLACE:
                moved |= differs
            elif len(rows) == 1 and field.kind != "text":
                was, became = (field.text(cells[differs][0]) or "blank" for cells in (one, other))
                yield f"{role}, {name}", f"{was} to {became} in {_some(old, rows)}"
            elif len(rows):
                said = f"changed in {_some(old, rows)}"
                if name in ADDITIVE and field.is_numeric and role not in ("sizes", "periods"):
                    sums = [scenario.values(role, name).sum() for scenario in (before, after)]
                    if np.isfinite(sums).all():
                        said += f"; total {number(sums[0])} to {number(sums[1])}"
                yield f"{role}, {name}", said
        if moved.any():
            yield f"{role}, position", f"moved {_some(old, kept[moved])}"
