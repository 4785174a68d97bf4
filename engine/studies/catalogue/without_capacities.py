"""What the studies share in which each customer goes to its best open depot."""

from functools import partial
from typing import Any

from depotwise.engine.plans.audit import audit_network
from depotwise.engine.plans.goals import COST, Goal
from depotwise.engine.scenario.generators.uncapacitated import generate
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.uflp import problem
from depotwise.engine.solvers.uflp.reachability import check_scenario, suggested_study
from depotwise.engine.solvers.uflp.reflow import reflow
from depotwise.engine.solvers.uflp.warm_up import WARM_UPS, warm_ups_for
from depotwise.engine.studies.study import Generator, Study

PROVING = "A plan at once, then better plans and a proven bound on all cores."


def _fit(scenario: Scenario, name: str) -> float:
    suggested = suggested_study(scenario)
    if suggested == name:
        return 2.0
    return 1.5 if (suggested, name) == ("p-median", "uncapacitated") else 0.0


def study_without_capacities(name: str, goal: Goal = COST, **own: Any) -> Study:
    """A study of this kind. `own` has its question and methods, and any field that differs."""
    sizes = {"depots": 300, "customers": 2906}
    shared: dict[str, Any] = {
        "needs": ("customers",),
        "generator": Generator(sizes, ("clustered", "geographic"), partial(generate, study=name)),
        "fit": partial(_fit, name=name),
        "check": partial(check_scenario, study=name),
        "read": partial(problem.read_problem, study=name),
        "build": partial(problem.build_problem, study=name),
        "reflow": reflow,
        "describe": partial(problem.describe, study=name),
        "audit": partial(audit_network, study=name, goal=goal),
        "warm_ups": WARM_UPS,
        "warm_ups_for": warm_ups_for,
    }
    return Study(name=name, goal=goal, **(shared | own))
