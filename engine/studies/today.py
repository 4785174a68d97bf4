"""Today's network as a plan, outside a run: for views, comparisons and reports."""

from dataclasses import replace

from depotwise.engine.core.errors import (
    raise_errors,
)
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.chain_checks import check_supply_chain
from depotwise.engine.scenario.checks import check_tables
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
    return None if today is None else replace(today, scenario=plan.scenario)


def _worked_out_again(plan: Plan) -> Plan | None:
    """A plan from a project file has today's figures, but not today's network."""
    if plan.as_is is not None:
        return as_it_is(plan.scenario.with_settings(study=plan.study)).plan
    if (today := todays_network(plan.scenario, plan.study)) is None:
        return None
    return baseline_of(without_todays_flows(today), side_solver(Stop())).plan
