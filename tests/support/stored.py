"""What a project holds, in plain values, to set beside a file that an earlier version saved."""

import hashlib
import json

from depotwise.engine import export
from depotwise.engine.files.projects.project_file import open_project


def reopened(plan, folder):
    """The plan as it comes back from a project file."""
    export(plan, folder / "plan.depotwise")
    return open_project(folder / "plan.depotwise").entry.plans[0]


def digest(values):
    return hashlib.sha256(json.dumps(values, default=float).encode()).hexdigest()[:12]


def scenario_facts(scenario):
    tables = {
        role: [
            len(table),
            digest([[name, cells.tolist()] for name, cells in table.columns.items()]),
        ]
        for role, table in scenario.tables.items()
    }
    return {"name": scenario.name, "settings": dict(scenario.settings), "tables": tables}


def plan_facts(plan):
    plain = "study method seed status objective lower_bound baseline seconds ended_by open".split()  # noqa: SIM905
    whole = {
        "flows": [list(flow) for flow in plan.flows],
        "unmet": plan.unmet,
        "new_sites": plan.new_sites,
        "front": plan.front and [plan.front, plan.decisions.front.pick],
        "record": [plan.history, plan.origins, plan.notices, plan.limits, plan.parameters],
        "scenario": scenario_facts(plan.scenario),
    }
    return {name: getattr(plan, name) for name in plain} | {
        name: digest(value) for name, value in whole.items()
    }


def project_facts(project):
    entries = [
        scenario_facts(entry.scenario)
        | {"chosen": entry.place_of(entry.chosen), "plans": [*map(plan_facts, entry.plans)]}
        for entry in project.entries
    ]
    return json.loads(json.dumps({"current": project.current, "scenarios": entries}))
