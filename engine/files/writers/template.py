"""A workbook to fill in: a study's tables with example rows, its settings, and help."""

from pathlib import Path
from typing import Any

import numpy as np

from depotwise.engine.files.loading import load
from depotwise.engine.files.samples import PREFIX
from depotwise.engine.files.writers.workbook import write_workbook
from depotwise.engine.reports.columns import Columns
from depotwise.engine.scenario.declarations import SETTINGS, TABLES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.study import Study

EXAMPLE_ROWS = {
    "manufacturers": 2,
    "depots": 4,
    "customers": 6,
    "demand_points": 12,
    "stores": 4,
    "products": 9,
    "orders": 99,
}
ADVICE = (
    "Replace the example rows; their costs are invented. Give lat and lon, or a town under place."
)


def _example_orders(sample: Scenario) -> Table:
    """Those of the example customers. The first makes up the difference for each product."""
    orders = sample.table("orders")
    orders = orders.keeping(
        orders.is_among("customer", sample.table("customers").ids[: EXAMPLE_ROWS["customers"]])
    )
    _, first, product = np.unique(orders.column("product"), return_index=True, return_inverse=True)
    net = orders.column("supply") - orders.column("demand")
    net[first] -= np.bincount(product, net)
    return orders.with_cells(
        np.arange(len(orders)), {"demand": np.maximum(-net, 0), "supply": np.maximum(net, 0)}
    )


def write_template(study: Study, path: Path) -> None:
    sample = load(PREFIX + study.name)
    tables: dict[str, Columns] = {}
    help_rows: list[tuple[str, ...]] = [("", "", "", ADVICE)]
    notes = {}
    usual = (role for role in ("depots", "lanes", "stores") if study.name in TABLES[role].studies)
    has_orders = "orders" in study.needs
    if has_orders:
        sample = sample.with_table(_example_orders(sample)).with_settings(max_distance=None)
    left_out = {("customers", "demand")} if has_orders else {("lanes", "product")}
    for role in dict.fromkeys((*study.needs, *["products"] * has_orders, *usual)):
        fields = [
            each
            for each in TABLES[role].fields
            if each.is_used_by(study.name)
            and each.name not in ("x", "y")
            and (role, each.name) not in left_out
        ]
        rows = min(EXAMPLE_ROWS.get(role, 0), len(sample.table(role)))
        tables[role] = {
            each.name: np.array(sample.table(role).column(each.name)[:rows]) for each in fields
        }
        help_rows.append(
            (role, "", "", TABLES[role].help + " Optional." * (role not in study.needs))
        )
        for each in fields:
            notes[role, each.name] = " ".join(
                [each.help, *([f"One of: {', '.join(each.choices)}."] if each.choices else [])]
            )
            help_rows.append((role, each.name, sample.unit(each), notes[role, each.name]))
    used = [each for each in SETTINGS.values() if each.is_used_by(study.name)]
    values: list[Any] = [sample.settings.get(each.name) for each in used]
    tables["settings"] = {
        "setting": [each.name for each in used],
        "value": values,
        "help": [each.help for each in used],
    }
    tables["help"] = dict(
        zip(("sheet", "column", "unit", "meaning"), zip(*help_rows, strict=True), strict=True)
    )
    write_workbook(tables, path, notes=notes)
