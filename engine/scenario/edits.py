"""Edits to a scenario's tables.

Each gives a new scenario, or raises InputError and changes nothing.
"""

from collections.abc import Mapping, Set
from itertools import count
from typing import Any, TypeAlias

import numpy as np

from depotwise.engine.core.errors import InputError, raise_errors
from depotwise.engine.core.limits import require_rows
from depotwise.engine.core.words import count as counted
from depotwise.engine.scenario.checks import MOST_OF_A_KIND
from depotwise.engine.scenario.declarations import PLACE, SITES, TABLES
from depotwise.engine.scenario.fields import key
from depotwise.engine.scenario.references import references_to, refers_to, with_meaning_kept
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table, among
from depotwise.maps.arrays import Flags, Ints, Texts

# Rows in rising order, by table. A table with none is left out.
Selection: TypeAlias = Mapping[str, Ints]

PREFIXES = {"demand_points": "DP"}  # Any other table's new ids start with its initial.


def describe(scenario: Scenario, selection: Selection) -> str:
    """For labels: "depot Leeds", "3 customers" or "12 sites"."""
    total = sum(map(len, selection.values()))
    role, rows = next(iter(selection.items()))
    table = scenario.table(role)
    if len(selection) > 1:
        return counted(
            total, "site" if all(TABLES[each].has_places for each in selection) else "item"
        )
    if total == 1 and (label := " ".join(table.label(rows[0]).split())):
        return f"{table.kind.singular} {label[:40]}"
    return counted(total, table.kind.singular)


def is_same(one: Selection, other: Selection) -> bool:
    return all(np.array_equal(one.get(role, ()), other.get(role, ())) for role in (*one, *other))


def carried(selection: Selection, before: Scenario, after: Scenario) -> Selection:
    """The same rows in another version of the scenario, as far as it has them."""
    if before is after:
        return selection
    moved = {
        role: after.table(role).rows_from(before.table(role))[rows]
        for role, rows in selection.items()
    }
    return {role: np.sort(rows[rows >= 0]) for role, rows in moved.items() if (rows >= 0).any()}


def set_cells(scenario: Scenario, role: str, rows: Ints, cells: Mapping[str, Any]) -> Scenario:
    """Put a value, or one for each row, in some columns.

    A changed id changes in all rows that refer to it too.
    """
    before = table = scenario.table(role)
    for name, values in cells.items():
        if name not in table.columns and not _is_blank(table, name, values):
            table = _with_default(table, name)
        if name in table.columns:
            table = table.with_cells(rows, {name: values})
    after = scenario.with_table(table)
    if (
        table.kind.has_unique_ids
        and "id" in cells
        and len(changed := rows[before.ids[rows] != table.ids[rows]])
    ):
        _require_unique(table, changed)
        old = before.ids[changed]
        new = table.ids[changed]
        gone = _gone(before, changed)
        renamed = {was: now for was, now in zip(old, new, strict=True) if was in gone}
        for other, column, referring in references_to(scenario, role, gone):
            values = [renamed[cell] for cell in scenario.tables[other].columns[column][referring]]
            after = after.with_table(after.tables[other].with_cells(referring, {column: values}))
        others = [scenario.table(other).ids for other in SITES if other != role]
        if role in SITES and (
            shared := {each for ids in others for each in ids[among(ids, set(new))]}
        ):
            after = with_meaning_kept(scenario, after, shared)
    return after


def _is_blank(table: Table, name: str, values: Any) -> bool:
    return bool(
        np.all(
            np.isnan(values) if table.field(name).is_numeric else np.asarray(values, object) == ""
        )
    )


def _with_default(table: Table, name: str) -> Table:
    """With a new column. Where a blank would be an error, the rows keep the default that they had
    without it.
    """
    field = table.field(name)
    filled = np.arange(
        len(table) if table.kind.needs_value(field) and field.default is not None else 0
    )
    return table.with_cells(
        filled, {name: field.default if len(filled) else table.column(name)[:0]}
    )


def _also_elsewhere(table: Table, rows: Ints) -> set[str]:
    """The ids of these rows that other rows have too."""
    others = among(table.ids, set(table.ids[rows]))
    others[rows] = False
    return set(table.ids[others])


def _gone(table: Table, rows: Ints) -> set[str]:
    return set(table.ids[rows]) - _also_elsewhere(table, rows) - {""}


def _require_unique(table: Table, rows: Ints) -> None:
    wanted = set(table.ids[rows])
    taken = _also_elsewhere(table, rows)
    if len(wanted) == len(rows) and not taken and "" not in wanted:
        return
    faults = []
    for row in rows:
        if not (identifier := table.ids[row]):
            faults.append(table.finding(row, "id", "it cannot be blank."))
        elif identifier in taken:
            other = next(each for each in np.flatnonzero(table.ids == identifier) if each != row)
            faults.append(
                table.finding(row, "id", f"row {table.row_numbers[other]} has this id already.")
            )
        taken.add(identifier)
        if len(faults) == MOST_OF_A_KIND:
            break
    raise_errors(faults)


def new_ids(scenario: Scenario, role: str, amount: int) -> Texts:
    """Ids that no table of their kind has, so that no lane becomes ambiguous."""
    prefix = PREFIXES.get(role, role[0].upper())
    first = len(scenario.table(role)) + 1
    taken = [scenario.table(other).ids for other in (SITES if role in SITES else (role,))]
    for spare in (8**attempt - 1 for attempt in count()):
        offered = [f"{prefix}{number}" for number in range(first, first + amount + spare)]
        free = set(offered).difference(*(ids[among(ids, set(offered))] for ids in taken))
        if len(free) >= amount:
            break
    return np.array([each for each in offered if each in free][:amount], object)


def add_rows(scenario: Scenario, role: str, amount: int, cells: Mapping[str, Any]) -> Scenario:
    """New rows at the end, with new ids.

    In columns not given, a site takes the figures typical of its table.
    """
    table = scenario.table(role)
    require_rows(role, len(table) + amount)
    given: dict[str, Any] = (
        {"id": new_ids(scenario, role, amount)}
        if table.kind.field("id") and "id" not in cells
        else {}
    )
    given |= {**cells, **_typical(table, cells.keys())}
    # A table has rows only if it has a column, and none of the tariffs' columns is required.
    given = given or {table.kind.fields[0].name: ""}
    for field in table.kind.fields:
        if field.name in given and field.name not in table.columns and len(table):
            table = _with_default(table, field.name)
    order = [field.name for field in table.kind.fields if field.name in given]
    columns = {
        name: np.broadcast_to(
            np.array(given[name], float if table.field(name).is_numeric else object), amount
        ).copy()
        for name in dict.fromkeys([*order, *given])
    }
    return scenario.with_table(table.followed_by(Table(role, columns)))


def typical_figures(table: Table) -> dict[str, float]:
    """What a new site takes for figures that are not given: the median, of columns that are mostly
    filled.

    A blank fixed cost and capacity would make a new depot free and boundless, and so the only one
    to open. A demand is never guessed.
    """
    figures = {}
    for field in table.kind.fields if table.kind.has_places else ():
        if field.kind == "number" and field not in PLACE and not table.kind.needs_value(field):
            known = table.column(field.name)[~table.is_blank(field.name)]
            if 2 * len(known) > len(table):
                figures[field.name] = float(np.partition(known, len(known) // 2)[len(known) // 2])
    return figures


def _typical(table: Table, given: Set[str]) -> dict[str, Any]:
    """The cells of a new row, in the columns that are not given."""
    values: dict[str, Any] = dict(typical_figures(table))
    for field in table.kind.fields:
        if field.required and field.name != "id":
            text = "candidate" if "candidate" in field.choices else ""
            values[field.name] = np.nan if field.is_numeric else text
    return {name: value for name, value in values.items() if name not in given}


def added(before: Scenario, after: Scenario, *roles: str) -> Selection:
    """The rows that an edit put at the end of these tables."""
    rows = {role: np.arange(len(before.table(role)), len(after.table(role))) for role in roles}
    return {role: each for role, each in rows.items() if len(each)}


def delete_rows(scenario: Scenario, selection: Selection) -> Scenario:
    """Rows go with the site, product, period or case that they refer to.

    A place stays, and only loses its group or its current depot.
    """
    kept = {role: np.ones(len(table), bool) for role, table in scenario.tables.items()}
    after = scenario
    for role, rows in selection.items():
        kept[role][rows] = False
        fields = (field for table in scenario.tables.values() for field in table.kind.fields)
        if not any(refers_to(field, role) for field in fields):
            continue
        gone = _gone(scenario.tables[role], rows)
        for other, column, referring in references_to(scenario, role, gone):
            if TABLES[other].has_places:
                after = after.with_table(after.tables[other].with_cells(referring, {column: ""}))
            else:
                kept[other][referring] = False
    for role, flags in kept.items():
        if not flags.all():
            after = after.with_table(after.tables[role].keeping(flags))
    return after if "production" in selection else _with_idle_plants_kept_idle(scenario, after)


def _with_idle_plants_kept_idle(before: Scenario, after: Scenario) -> Scenario:
    """A manufacturer that lost its last row in production would make every product instead."""
    had_rows, has_rows = (
        set(each.table("production").column("manufacturer")) for each in (before, after)
    )
    if not (lost := had_rows - has_rows):
        return after
    ids = after.table("manufacturers").ids
    idle = ids[among(ids, lost)]
    cells = {"manufacturer": idle, "supply": 0.0}
    return add_rows(after, "production", len(idle), cells) if len(idle) else after


def duplicate_rows(scenario: Scenario, selection: Selection) -> Scenario:
    """Copies at the end of each table, with new ids.

    A copy of a site, product, period or case has copies of the rows that refer to it too, but
    not of today's flows, which have moved only once.
    """
    for role, rows in selection.items():
        table = scenario.tables[role]
        copies = {name: cells[rows] for name, cells in table.columns.items()}
        if "name" in copies:
            copies["name"] = np.array([name and f"{name} copy" for name in copies["name"]], object)
        if role == "sizes" and "id" in copies:
            copies["id"] = np.array([f"{name} copy" for name in copies["id"]], object)
        if not table.kind.has_unique_ids:
            scenario = add_rows(scenario, role, len(rows), copies)
            continue
        copies["id"] = new_ids(scenario, role, len(rows))
        twin = dict(zip(table.ids[rows], copies["id"], strict=True))
        after = add_rows(scenario, role, len(rows), copies)
        referred = set() if role == "groups" else set(twin) - {""}
        for other, column, referring in references_to(scenario, role, referred):
            if other == "shipments" or TABLES[other].has_places:
                continue
            cells = {name: each[referring] for name, each in scenario.tables[other].columns.items()}
            cells[column] = np.array([twin[cell] for cell in cells[column]], object)
            after = add_rows(after, other, len(referring), cells)
        scenario = after
    return scenario


def scale_cells(scenario: Scenario, role: str, rows: Ints, name: str, factor: float) -> Scenario:
    """Multiply a column of numbers.

    A blank scales as the default that it stands for; unlimited stays so.
    """
    table = scenario.table(role)
    values = scenario.values(role, name)
    field = table.field(name)
    rows = rows[np.isfinite(values[rows]) & (values[rows] != 0)]
    with np.errstate(over="ignore"):
        scaled = _tidied(values[rows] * factor)
    faulty = np.flatnonzero(field.out_of_range(scaled))[:MOST_OF_A_KIND]
    raise_errors(
        table.finding(rows[each], name, f"{field.range_fault(scaled[each])}.") for each in faulty
    )
    return (
        set_cells(scenario, role, rows, {name: scaled}) if len(rows) and factor != 1 else scenario
    )


def _tidied(values: Any) -> Any:
    """To 14 digits, so that 100 x 1.1 is 110."""
    usable = (np.abs(values) > 1e-8) & (np.abs(values) < 1e13)
    power = 10.0 ** (
        13 - np.floor(np.log10(np.abs(values), where=usable, out=np.zeros(len(values))))
    )
    return np.where(usable, np.round(np.where(usable, values, 0) * power) / power, values)


def add_column(scenario: Scenario, role: str, name: str) -> Scenario:
    """A text column of the planner's own."""
    table = scenario.table(role)
    name = name.strip()
    if not name:
        raise InputError("A column needs a name.")
    if key(name) in map(key, [*table.columns, *(field.name for field in table.kind.fields)]):
        raise InputError(f"{role}: there is a column '{name}' already.")
    return scenario.with_table(_with_default(table, name))


def remove_column(scenario: Scenario, role: str, name: str) -> Scenario:
    return scenario.with_table(scenario.tables[role].without_column(name))


def with_column(scenario: Scenario, role: str, name: str, values: Any) -> Scenario:
    return set_cells(scenario, role, np.arange(len(scenario.table(role))), {name: values})


def with_only_open(scenario: Scenario, is_open: Flags) -> Scenario:
    """With these depots forced open and the others closed, whatever limits there were on their
    number.
    """
    forced = with_column(
        scenario, "depots", "status", np.where(is_open, "open", "closed").astype(object)
    )
    return remove_column(forced, "depots", "existing").with_settings(
        min_depots=None, max_depots=int(is_open.sum())
    )
