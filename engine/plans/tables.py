"""A scenario or a plan as plain tables, for files and for the window."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from depotwise.engine.plans.decisions import LEG_ENDS
from depotwise.engine.plans.figures import Figures
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.declarations import SETTINGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Array

Columns = Mapping[str, Sequence[Any] | Array]


def scenario_tables(scenario: Scenario) -> dict[str, Columns]:
    tables: dict[str, Columns] = {}
    for role, table in scenario.tables.items():
        flags = [name for name in table.columns if table.field(name).kind == "flag"]
        words = {
            name: np.select([table.columns[name] == 1, table.columns[name] == 0], ["yes", "no"], "") for name in flags
        }
        tables[role] = {**table.columns, **words}
    values = [SETTINGS[name].text(value) for name, value in scenario.settings.items()]
    return {**tables, "settings": {"setting": list(scenario.settings), "value": values}}


def plan_tables(plan: Plan) -> dict[str, Columns]:
    """None shares its name with a scenario's table, so both can go in one folder."""
    found = plan.figures
    customers = plan.scenario.table("customers")
    short = found.unmet > 0
    return {
        "summary": _summary(plan),
        "costs": {"item": [*found.costs, "Total"], "cost": [*found.costs.values(), found.total]},
        "sites": _sites(plan, found),
        "flows": _flows(plan, found),
        "unmet": {
            "customer": customers.ids[short].tolist(),
            "name": customers.column("name")[short].tolist(),
            "quantity": found.unmet[short].tolist(),
        },
    }


def _summary(plan: Plan) -> Columns:
    names = ("study", "status", "objective", "lower_bound", "gap", "method", "seed", "workers", "seconds", "ended_by")
    rows = {"scenario": plan.scenario.name, **{name: getattr(plan, name) for name in names}}
    rows |= {**plan.limits, **plan.parameters, "gap_limit": plan.limits.get("gap"), "gap": plan.gap}
    for name, setting in SETTINGS.items():
        if setting.is_used_by(plan.study) and name != "study":
            value = plan.scenario.setting(name)
            rows[name] = setting.text(value) if setting.kind == "flag" else value
    rows["version"] = plan.version
    return {"item": list(rows), "value": list(rows.values())}


def _stacked(parts: list[dict[str, Any]]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]).tolist() for name in parts[0]}


def _sites(plan: Plan, found: Figures) -> Columns:
    scenario = plan.scenario
    kinds = [("depots", found.is_open, found.throughput, found.capacity)]
    if (running := plan.decisions.open_manufacturers) is not None:
        is_open = np.array([plant in running for plant in scenario.table("manufacturers").ids], bool)
        kinds.append(("manufacturers", is_open, found.produced, scenario.values("manufacturers", "supply")))
    parts = []
    for role, is_open, volume, capacity in kinds:
        table, limited = scenario.table(role), np.isfinite(capacity) & (capacity > 0)
        part = {
            "kind": np.full(len(table), role.removesuffix("s")),
            "id": table.ids,
            "name": table.column("name"),
            "open": np.where(is_open, "yes", "no"),
            "throughput": volume,
            "capacity": capacity,
            "utilisation": np.divide(volume, capacity, out=np.full(len(table), np.nan), where=limited & is_open),
            "fixed_cost": scenario.values(role, "fixed_cost") * is_open,
        }
        part |= {axis: table.column(axis) for axis in (("lat", "lon") if scenario.is_geographic else "xy")}
        parts.append({name: column[np.argsort(~is_open, kind="stable")] for name, column in part.items()})
    return _stacked(parts)


def _flows(plan: Plan, found: Figures) -> Columns:
    parts = []
    for name, leg in (("inbound", found.inbound), ("outbound", found.outbound)):
        start, end = map(plan.scenario.table, LEG_ENDS[name])
        parts.append({
            "leg": np.full(len(leg.quantity), name),
            "from": start.ids[leg.source],
            "from_name": start.column("name")[leg.source],
            "to": end.ids[leg.target],
            "to_name": end.column("name")[leg.target],
            "quantity": leg.quantity,
            "distance": leg.distance,
            "unit_cost": leg.unit_cost,
            "cost": leg.unit_cost * leg.quantity,
        })  # fmt: skip
    return _stacked(parts)
