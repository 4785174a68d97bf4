"""The tables of a scenario, and the choice of tables for each kind of plan."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.plans.comparison import Moves
from depotwise.engine.plans.decisions import PlanKind
from depotwise.engine.plans.plan import Plan
from depotwise.engine.reports import front_tables, network_tables
from depotwise.engine.reports.columns import (
    Columns,
    TableMakers,
    setting_cell,
)
from depotwise.engine.scenario.scenario import Scenario

# Columns and items that are fractions, to be shown as percentages.
SHARES = (
    "utilisation",
    "share",
    "cumulative_share",
    "gap",
    "share_before",
    "share_after",
    "shortage_chance",
    "service_share",
    "capacity_used",
    "share_of_plans",
)


def scenario_tables(scenario: Scenario) -> dict[str, Columns]:
    """The scenario's tables and settings, as they are exported."""
    tables: dict[str, Columns] = {}
    for role, table in scenario.tables.items():
        flags = {
            name: cells for name, cells in table.columns.items() if table.field(name).kind == "flag"
        }
        words = {
            name: np.select([cells == 1, cells == 0], ["yes", "no"], "")
            for name, cells in flags.items()
        }
        tables[role] = {**table.columns, **words}
    values = [setting_cell(*setting) for setting in scenario.settings.items()]
    return {**tables, "settings": {"setting": list(scenario.settings), "value": values}}


class Report(NamedTuple):
    """The tables of one kind of plan, and its rows in the tables of several plans."""

    table_makers: Callable[[Plan], TableMakers]
    # Its columns in a list of plans, such as a sweep.
    measures: Callable[[Plan], dict[str, Any]]
    # Its rows in a comparison, given how it differs from the first plan, if that can be said.
    compared: Callable[[Plan, Moves | None], dict[str, Any]]


REPORTS: dict[PlanKind, Report] = {
    "network": Report(
        network_tables.table_makers, network_tables.measures, network_tables.compared
    ),
    "front": Report(front_tables.table_makers, front_tables.measures, front_tables.compared),
}


def table_makers(plan: Plan) -> TableMakers:
    """The function that makes each of the plan's tables, by the table's name."""
    return REPORTS[plan.kind].table_makers(plan)


def plan_tables(plan: Plan) -> dict[str, Columns]:
    """All of the plan's tables, by name."""
    return {name: make(plan) for name, make in table_makers(plan).items()}
