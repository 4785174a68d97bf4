"""The step that puts our tables in the place of an export's sheets."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import count, listing
from depotwise.engine.files.importing.anylogistix.demand import order_rows
from depotwise.engine.files.importing.anylogistix.export import DAYS_IN_YEAR, Export, Row
from depotwise.engine.files.importing.anylogistix.sites import (
    group_rows,
    production_rows,
    read_sites,
)
from depotwise.engine.files.importing.anylogistix.transport import distance_unit, transport_rows
from depotwise.engine.files.importing.cells import Grid
from depotwise.engine.files.importing.choices import Choices
from depotwise.engine.files.importing.drafts import Draft
from depotwise.engine.files.importing.steps.new_sheets import Column, cells_of, table_draft
from depotwise.engine.files.importing.steps.step import Shaping, Step, step_key
from depotwise.engine.files.importing.words.roles import SKIP
from depotwise.engine.scenario.fields import key

# Sheets that hold nothing of the network, by the start of their names.
NO_DATA = (
    "Scenario settings",
    "Project units",
    "Experiment",
    "Icons",
    "Path Selection Mode",
    "Units",
)
# What a sheet is, where its name would mislead.
GLOSSES = {"Tariffs": "Tariffs (customs duties)", "BOM": "BOM (bills of materials)"}


def read_anylogistix(shaping: Shaping) -> None:
    """Take the step for each workbook that has the sheets and headers of an export."""
    workbooks: dict[str, list[Draft]] = {}
    for draft in shaping.drafts:
        if draft.grid.sheet_name and not draft.choices.role:
            workbooks.setdefault(draft.grid.source.partition(", sheet '")[0], []).append(draft)
    for file_name, drafts in workbooks.items():
        export = Export({key(draft.grid.own_name): draft.grid for draft in drafts})
        if _is_export(export):
            _take(shaping, export, file_name, drafts)


def _is_export(export: Export) -> bool:
    if not {key(name) for name in ("Customers", "Locations", "Demand")} <= export.grids.keys():
        return False
    headers = {
        key(str(cell)) for name in ("customers", "demand") for cell in export.grids[name].row(0)
    }
    return {key("Inclusion Type"), key("Location"), key("Demand Type")} <= headers


def _take(shaping: Shaping, export: Export, file_name: str, drafts: Sequence[Draft]) -> None:
    step = Step(step_key("anylogistix", []), f"{file_name} is a scenario from anyLogistix.")
    try:
        tables = _tables(export)
    except InputError as error:
        demand = Draft(export.grids["demand"], Choices(role=SKIP))
        shaping.take(replace(step, errors=error.findings), drafts, [demand])
        return
    origin = replace(drafts[0].grid, source=file_name)
    made = [_draft(origin, role, rows) for role, rows in tables.items() if rows]
    counted = ("customers", "depots", "manufacturers", "products", "lanes", "tariffs", "groups")
    parts = [count(len(tables[role]), role[:-1]) for role in counted if tables[role]]
    notices = [f"Not carried over from {sentence}" for sentence in export.unmapped]
    if unread := _unread_sheets(export):
        notices.append(f"Not carried over: the sheets {listing(unread, most=len(unread))}.")
    text = f"{step.text} It gives {listing(parts)}."
    shaping.take(replace(step, text=text, notices=notices), drafts, made)


def _tables(export: Export) -> dict[str, list[Row]]:
    sites = read_sites(export)
    orders = order_rows(export, sites)
    production = production_rows(export, sites)
    groups = group_rows(export, sites)
    lanes, tariffs = transport_rows(export, sites)
    products: list[Row] = [{"id": name} for name in export.names("Products")]
    if len(products) == 1:  # Then the customers' own column says it all.
        demands = {row["customer"]: row["demand"] for row in orders}
        for name, row in sites.customers.items():
            row["demand"] = demands.get(name, 0.0)
        for row in production:
            figures: Row = {name: row[name] for name in ("supply", "unit_cost") if name in row}
            sites.manufacturers[str(row["manufacturer"])] |= figures
        products.clear()
        orders.clear()
        production.clear()
    return {
        "customers": list(sites.customers.values()),
        "depots": list(sites.depots.values()),
        "manufacturers": list(sites.manufacturers.values()),
        "products": products,
        "orders": orders,
        "production": production,
        "groups": groups,
        "lanes": lanes,
        "tariffs": tariffs,
        "settings": _settings(export, has_lanes=bool(lanes)),
    }


def _settings(export: Export, has_lanes: bool) -> list[Row]:
    units = {each.text("Unit") for each in export.records("Products")}
    days = export.days_in(export.periods)
    currency = export.setting("Project units", "Currency")
    used = {
        each.text("Currency")
        for sheet in ("Facility Expenses", "Processing Cost", "Production", "Paths")
        for each in export.records(sheet)
    } - {""}
    if len(used) > 1:
        export.leave_out(f"Project units: exchange rates. {listing(sorted(used))} count alike.")
    settings = {
        "study": "network" if has_lanes else "",
        "lanes": "listed" if has_lanes else "",
        "distance_unit": distance_unit(export),
        "currency": min(used) if len(used) == 1 else currency,
        "quantity_unit": units.pop() if len(units) == 1 else "",
        "period_unit": "year" if days - DAYS_IN_YEAR in (0, 1) else "",
    }
    return [{"setting": name, "value": value} for name, value in settings.items() if value]


def _draft(origin: Grid, role: str, rows: Sequence[Mapping[str, str | float]]) -> Draft:
    headers = dict.fromkeys(name for row in rows for name in row)
    columns = {name: Column(name, cells_of(row.get(name, "") for row in rows)) for name in headers}
    return table_draft(origin, role, columns)


def _unread_sheets(export: Export) -> list[str]:
    """Those with rows that nothing has asked for."""
    names = [grid.own_name for grid in export.grids.values()]
    unread = [name for name in names if not export.was_read(name) and not name.startswith(NO_DATA)]
    return [GLOSSES.get(name, name) for name in unread if export.records(name)]
