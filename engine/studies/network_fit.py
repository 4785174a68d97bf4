"""Whether a scenario holds data that only the study `network` honours."""

from collections.abc import Iterator

from depotwise.engine.scenario.declarations import SETTINGS, SUPPLY_CHAIN
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.lanes import listed_lanes
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table

# Above the studies that `network` contains, and below those that alone take returns or routes.
NETWORK_FIT = 2.5
# These mean nothing unless there are several periods.
BETWEEN_PERIODS = ("period", "storage", "holding_cost")


def network_fit(scenario: Scenario) -> float:
    """How strongly the tables suggest `network`: not at all, unless they need it."""
    return NETWORK_FIT if any(network_only_data(scenario)) else 0.0


def network_only_data(scenario: Scenario) -> Iterator[str]:
    """The tables, columns, settings and kinds of lane that need `network`, each in a few words."""
    if not len(scenario.table("customers")):
        return
    for role, table in scenario.tables.items():
        if len(table) and table.kind.studies == SUPPLY_CHAIN:
            yield f"the {role} table"
            continue
        for field in table.kind.fields:
            if field.studies == SUPPLY_CHAIN and _has_effect(scenario, table, field):
                typed = table.as_typed.get(field.name)
                yield f"the column '{typed.header if typed else field.name}' in {role}"
    for name, value in scenario.settings.items():
        if SETTINGS[name].studies == SUPPLY_CHAIN and value != SETTINGS[name].default:
            yield f"the setting {name}"
    if len(scenario.table("manufacturers")):
        yield from _lanes_beyond_two_stages(scenario)


def _has_effect(scenario: Scenario, table: Table, field: Field) -> bool:
    if not table.says_something(field.name):
        return False
    if field.name in BETWEEN_PERIODS:
        return len(scenario.periods) > 1
    # Groups and cases take effect through their own tables.
    return field.name not in ("group", "case")


def _lanes_beyond_two_stages(scenario: Scenario) -> Iterator[str]:
    if not len(scenario.table("depots")):
        yield "manufacturers with no depots"
        return
    if scenario.table("tariffs").is_among("leg", ["direct"]).any():
        yield "the tariff for direct lanes"
    if not len(scenario.table("lanes")):
        return
    listed = listed_lanes(scenario)
    is_allowed = scenario.values("lanes", "allowed") != 0
    if is_allowed[listed["manufacturers", "customers"].rows].any():
        yield "the lanes from manufacturers to customers"
    transfers = listed["depots", "depots"]
    if is_allowed[transfers.rows[transfers.origin != transfers.destination]].any():
        yield "the lanes between depots"
