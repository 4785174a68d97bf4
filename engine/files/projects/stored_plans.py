"""The plans that a project holds beside its runs: today's network, and those of explorations."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from depotwise.engine.files.plan_json import plan_from_dict, plan_to_dict
from depotwise.engine.plans.decisions import Flows
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.checking import require_sound

Record = Mapping[str, Any]
# The columns that the flows of a supply chain may have besides.
CHAIN_COLUMNS = ("period", "case", "mode")
# Today's flows must cost what the file says, to within this share.
SAME_COST = 1e-6


class Packer(Protocol):
    """Puts members in the archive, and gives their names."""

    pause: Callable[[], None]

    def add(self, folder: str, data: Any) -> str: ...
    def add_packed(self, folder: str, content: bytes) -> str: ...
    def scenario(self, scenario: Scenario) -> dict[str, Any]: ...


class Unpacker(Protocol):
    """Gives the archive's members by name."""

    def read(self, member: str) -> bytes: ...
    def scenario(self, stored: dict[str, Any]) -> Scenario: ...


def plan_by_column(plan: Plan) -> dict[str, Any]:
    """There are many of these plans, and columns are far quicker to write and read than rows."""
    data = plan_to_dict(plan)
    if "flows" in data:
        flows = plan.decisions.flows
        data["flows"] = {
            "leg": np.asarray(flows.leg, object),
            "from": np.asarray(flows.source, object),
            "to": np.asarray(flows.target, object),
            "quantity": flows.quantity,
            "product": None if flows.product is None else np.asarray(flows.product, object),
        }
        for name in CHAIN_COLUMNS:
            if (cells := getattr(flows, name)) is not None:
                data["flows"][name] = np.asarray(cells, object)
        if flows.assumed_cost is not None:
            costs = flows.assumed_cost.tolist()
            data["flows"]["assumed_cost"] = [None if math.isnan(each) else each for each in costs]
    return data


def _flows(columns: Record) -> Flows:
    def texts(name: str) -> Any:
        shared = {cell: str(cell) for cell in set(columns[name])}  # One string for each id.
        if len(columns[name]) != len(columns["quantity"]):
            raise ValueError("the flows' columns do not match")
        return np.fromiter(map(shared.__getitem__, columns[name]), object)

    quantity = np.array(columns["quantity"], float)
    product = None if columns["product"] is None else texts("product")
    further = {name: texts(name) for name in CHAIN_COLUMNS if name in columns}
    if "assumed_cost" in columns:
        further["assumed_cost"] = np.array(columns["assumed_cost"], float).reshape(len(quantity))
    return Flows(texts("leg"), texts("from"), texts("to"), quantity, product, **further)


def audited_plan(content: bytes, scenario: Scenario) -> Plan:
    """Read what `plan_by_column` gave."""
    data = json.loads(content)
    if "flows" in data:
        plan = plan_from_dict(data | {"flows": []}, scenario)
        plan = replace(plan, decisions=replace(plan.decisions, flows=_flows(data["flows"])))
    else:
        plan = plan_from_dict(data, scenario)
    require_sound(plan)
    return plan


def write_plan(packer: Packer, plan: Plan) -> dict[str, Any]:
    """Put a plan and its scenario in the archive, and return the record that names them."""
    member = packer.add("plans", plan_by_column(plan))
    return {"scenario": packer.scenario(plan.scenario), "plan": member}


def read_plan(unpacker: Unpacker, stored: Record) -> Plan:
    """The audited plan of a record from `write_plan`."""
    return audited_plan(unpacker.read(stored["plan"]), unpacker.scenario(stored["scenario"]))


def read_today(unpacker: Unpacker, stored: Record) -> Plan:
    """Today's network. Flows as they are need not pass the audit, but their cost is checked."""
    today = read_plan(unpacker, stored)
    if today.is_as_is:
        assert today.goal.measure is not None
        if not math.isclose(today.goal.measure(today.figures), today.objective, rel_tol=SAME_COST):
            raise ValueError("today's flows do not have the stated cost")
    return today
