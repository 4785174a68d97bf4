"""Today's network as a plan, outside a run: for views, comparisons and reports."""

from dataclasses import replace

import numpy as np

from depotwise.engine.core.errors import InputError, raise_errors
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.chain_checks import check_supply_chain
from depotwise.engine.scenario.checks import check_tables
from depotwise.engine.scenario.placing import move_sites
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.shipments import has_todays_flows
from depotwise.engine.studies.as_is.costing import AsIs, cost_as_is
from depotwise.engine.studies.baseline import baseline_of
from depotwise.engine.studies.measuring import prepare_roads
from depotwise.engine.studies.registry import study_of
from depotwise.engine.studies.solving import side_solver
from depotwise.engine.studies.starting import todays_network, without_todays_flows


def as_it_is(scenario: Scenario, stop: Stop | None = None) -> AsIs:
    """Today's flows as a plan that any view can show, if the scenario has any.

    Raises InputError if the tables have faults.
    """
    if not has_todays_flows(scenario.tables):
        return AsIs()
    stop = stop or Stop()
    study = study_of(scenario)
    raise_errors(check_tables(scenario, study.name))
    if study.is_supply_chain:
        raise_errors(check_supply_chain(scenario))
    prepare_roads(scenario, lambda _: None, stop)
    return cost_as_is(scenario, side_solver(stop))


def network_before(plan: Plan) -> Plan | None:
    """Today's flows, or else today's sites used best, if the plan has a figure for either.

    It has the plan's own scenario, so that the rows of both agree and no site is forced open.
    """
    if plan.is_as_is or (plan.as_is is None and plan.baseline is None):
        return None
    today = plan.today or _worked_out_again(plan)
    if today is None:
        return None
    return replace(today, scenario=_with_moves_undone(plan.scenario, today.scenario))


def _with_moves_undone(scenario: Scenario, today: Scenario) -> Scenario:
    """With the depots that a what-if has moved back where they are today."""
    rows = scenario.table("depots").rows_of(today.table("depots").ids)
    positions = today.positions("depots")[rows >= 0]
    rows = rows[rows >= 0]
    is_moved = (np.abs(scenario.positions("depots")[rows] - positions) > 0).any(axis=1)
    if not is_moved.any():
        return scenario
    return move_sites(scenario, "depots", rows[is_moved], positions[is_moved])


def _worked_out_again(plan: Plan) -> Plan | None:
    """For a plan that has today's figures, but not today's network, as in a project of format 1.

    The plan can be shown without it, so a road map that is missing is no error.
    """
    try:
        if plan.as_is is not None:
            return as_it_is(plan.scenario.with_settings(study=plan.study)).plan
        if (today := todays_network(plan.scenario, plan.study)) is None:
            return None
        return baseline_of(without_todays_flows(today), side_solver(Stop())).plan
    except InputError:
        return None
