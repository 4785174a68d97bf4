"""A scenario as one study sees it."""

from dataclasses import replace

import numpy as np

from depotwise.engine.scenario.declarations import PLACE, SETTINGS, WITH_STAND_INS
from depotwise.engine.scenario.reads import unrecorded
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table, factorise


def as_studied(scenario: Scenario, study: str) -> Scenario:
    """Without the sites' columns and the settings that it does not use, and with candidates if it
    has none.
    """
    scenario = with_stand_ins(scenario, study)
    tables = dict(scenario.tables)
    for role in tables.keys() & {"manufacturers", "depots"}:
        for name in scenario.table(role).columns:
            if not tables[role].field(name).is_used_by(study):
                tables[role] = tables[role].without_column(name)
    settings = {
        name: value for name, value in scenario.settings.items() if SETTINGS[name].is_used_by(study)
    }
    if all(table is scenario.tables[role] for role, table in tables.items()) and len(
        settings
    ) == len(scenario.settings):
        return scenario
    return replace(scenario, tables=tables, settings=settings)


def with_depots_at_customers(scenario: Scenario) -> Scenario:
    columns = scenario.table("customers").columns
    return scenario.with_table(
        Table("depots", {each.name: columns[each.name] for each in PLACE if each.name in columns})
    )


def with_stand_ins(scenario: Scenario, study: str) -> Scenario:
    """With the customers as depots, if there are none and the study takes them so."""
    if study not in WITH_STAND_INS or len(scenario.table("depots")):
        return scenario
    if "stand-ins" not in scenario.kept:
        sited, lanes = with_depots_at_customers(scenario), scenario.table("lanes")
        scenario.kept["stand-ins"] = (
            sited.with_table(_both_ways(lanes, sited.table("customers"))) if len(lanes) else sited
        )
    return scenario.kept["stand-ins"]


@unrecorded()  # Copying a column is no use of it.
def _both_ways(lanes: Table, customers: Table) -> Table:
    """Unless the table says otherwise, a lane between customers holds in reverse, and each is at 0
    from itself.
    """
    start, end = (lanes.per_text(name, customers.rows_of) for name in ("from", "to"))
    product, size = lanes.per_text("product", lambda texts: factorise(texts)[1]), len(customers)
    is_inner = (start >= 0) & (end >= 0)
    listed, reverse = (
        (product * np.int64(size) + one) * size + other
        for one, other in ((start, end), (end, start))
    )
    rows = np.flatnonzero(is_inner & ~np.isin(reverse, listed[is_inner]))
    swapped = {"from": "to", "to": "from"}
    mirrored = Table(
        "lanes", {swapped.get(name, name): cells[rows] for name, cells in lanes.columns.items()}
    )
    alone = np.delete(customers.ids, start[is_inner & (start == end) & lanes.is_blank("product")])
    own = Table("lanes", {"from": alone, "to": alone, "distance": np.zeros(len(alone))})
    return lanes.followed_by(mirrored.followed_by(own)) if len(rows) or len(alone) else lanes
