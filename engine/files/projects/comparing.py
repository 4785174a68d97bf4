"""Sets a project's plans against one another, in the order in which a change reads forwards."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from depotwise.engine.core.errors import DepotwiseError
from depotwise.engine.files.projects.project import Entry, Project
from depotwise.engine.plans.comparison import Comparison
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.steps import AS_IT_IS
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.starting import todays_network
from depotwise.engine.studies.today import as_it_is


def todays_flows_as_run(scenario: Scenario, key: object, stop: Stop | None = None) -> Entry | None:
    """Today's flows as a scenario with one run of this key, or None if they cannot be costed."""
    try:
        plan = as_it_is(scenario, stop)[0]
    except DepotwiseError:  # The faults of the tables are listed among the scenario's problems.
        return None
    if plan is None:
        return None
    return Entry(replace(plan.scenario, name=AS_IT_IS), (replace(plan, key=key),))


def earliest_first(project: Project, plans: Sequence[Plan]) -> list[Plan]:
    """Today's flows and today's network come first, and then the others from the oldest on."""
    added = {key: run.added for entry in project.entries for key, run in entry.runs.items()}
    todays_depots = [_todays_depots(plan) for plan in plans]

    def rank(plan: Plan) -> tuple[bool, bool, float]:
        is_todays = _has_no_choice(plan) and set(plan.open) in todays_depots
        return not plan.is_as_is, not is_todays, added[plan.key]

    return sorted(plans, key=rank)


def comparison_of(project: Project, plans: Sequence[Plan]) -> Comparison:
    """These plans of the project, set against the first, with their names."""
    listed = {each.plan.key: each for each in reversed(project.listed_plans())}
    chosen = [listed[plan.key] for plan in plans]
    return Comparison(
        {each.title: each.plan for each in chosen},
        {each.title: each.name for each in chosen},
        frozenset(each.title for each in chosen if each.is_out_of_date),
    )


def _todays_depots(plan: Plan) -> set[str] | None:
    """The ids of the depots that the plan's scenario has today, if it says."""
    today = todays_network(plan.scenario, plan.study) if plan.has_depots else None
    if today is None:
        return None
    depots = today.table("depots")
    return set(depots.ids[depots.is_among("status", ["open"])])


def _has_no_choice(plan: Plan) -> bool:
    """Whether its scenario forces every depot open or closed."""
    return plan.has_depots and not np.any(plan.scenario.values("depots", "status") == "candidate")
