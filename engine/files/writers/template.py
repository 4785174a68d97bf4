"""A workbook to fill in: a study's tables with example rows, its settings, and help."""

from pathlib import Path
from typing import Any

import numpy as np

from depotwise.engine.files.loading import load
from depotwise.engine.files.samples import PREFIX
from depotwise.engine.files.writers.template_example import example_supply_chain
from depotwise.engine.files.writers.workbook import write_workbook
from depotwise.engine.reports.columns import Columns
from depotwise.engine.scenario.declarations import SETTINGS, SUPPLY_CHAIN, TABLES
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


def _from_sample(study: Study) -> tuple[Scenario, list[str]]:
    """The first rows of the study's sample, and the tables to offer."""
    sample = load(PREFIX + study.name)
    usual = (role for role in ("depots", "lanes", "stores") if study.name in TABLES[role].studies)
    has_orders = "orders" in study.needs
    if has_orders:
        sample = sample.with_table(_example_orders(sample)).with_settings(max_distance=None)
    for role, table in sample.tables.items():
        sample = sample.with_table(table.keeping(np.arange(len(table)) < EXAMPLE_ROWS.get(role, 0)))
    products = ["products"] if has_orders else []
    return sample, list(dict.fromkeys((*study.needs, *products, *usual)))


def write_template(study: Study, path: Path) -> None:
    """Write the workbook. It solves as it is."""
    if study.name in SUPPLY_CHAIN:
        sample = example_supply_chain()
        roles = [role for role in TABLES if study.uses_table(role)]
    else:
        sample, roles = _from_sample(study)
    tables: dict[str, Columns] = {}
    help_rows: list[tuple[str, ...]] = [("", "", "", ADVICE)]
    notes = {}
    left_out = {("customers", "demand")} if "orders" in roles else {("lanes", "product")}
    for role in roles:
        fields = [
            each
            for each in TABLES[role].fields
            if each.is_used_by(study.name)
            and each.name not in ("x", "y")
            and (role, each.name) not in left_out
        ]
        tables[role] = {
            each.name: np.array(sample.table(role).column(each.name)) for each in fields
        }
        help_rows.append(
            (role, "", "", TABLES[role].help + (" Optional." if role not in study.needs else ""))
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
