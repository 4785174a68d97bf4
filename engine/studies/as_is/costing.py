"""From a scenario with today's flows to a plan that holds them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.errors import DepotwiseError
from depotwise.engine.model.feasibility import first_few
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.road_trips import with_road_trips
from depotwise.engine.plans.study_data import data_of_study
from depotwise.engine.scenario.declarations import FACILITIES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.shipments import has_todays_flows, is_in_use_today
from depotwise.engine.studies.as_is.breaches import (
    broken_rules,
    differences_from_demand,
    keeps_to_demand,
)
from depotwise.engine.studies.as_is.decisions import decisions_of
from depotwise.engine.studies.as_is.freight_paid import differences_from_freight
from depotwise.engine.studies.as_is.listed import listed_moves
from depotwise.engine.studies.as_is.moves import together
from depotwise.engine.studies.as_is.prices import with_prices
from depotwise.engine.studies.as_is.supply import with_supply
from depotwise.engine.studies.registry import study_of
from depotwise.engine.studies.starting import todays_network
from depotwise.engine.studies.study import Study
from depotwise.maps.arrays import Flags
from depotwise.resources import VERSION

BREAKS_A_RULE = "Today's flows break a rule, and are costed all the same."
NOT_COSTED = "Today's flows are not costed"


class AsIs(NamedTuple):
    """Today's flows as a plan, if they can be costed, and all that there is to say about them."""

    plan: Plan | None = None
    notices: tuple[str, ...] = ()


def cost_as_is(scenario: Scenario, solve: Callable[..., Plan]) -> AsIs:
    """Cost today's flows in a scenario whose tables are sound.

    `solve` is asked only for the supply of sites whose receipts are not listed.
    """
    study = study_of(scenario)
    if not study.uses_table("shipments") or not has_todays_flows(scenario.tables):
        return AsIs()
    if study.uses_table("routes"):
        cause = f"the study {study.name} deals in expected flows, which real ones cannot match"
        return AsIs(None, (f"{NOT_COSTED}, as {cause}. They only mark today's sites.",))
    network = data_of_study(scenario, study.name)
    notices: list[str] = []
    by_leg = listed_moves(network, study.name, notices)
    if not any(len(moves.quantity) for moves in by_leg.values()):
        return AsIs(None, (*notices, f"{NOT_COSTED}, as they move nothing that the study has."))
    try:
        by_leg = with_supply(network, study.name, by_leg, solve, notices)
    except DepotwiseError as error:
        return AsIs(None, (*notices, f"{NOT_COSTED}, as their supply was not found. {error}"))
    decisions = decisions_of(network, study.name, by_leg, _open_today(scenario, network, study))
    decisions = with_road_trips(network, decisions)
    paid = together(list(by_leg.values())).paid
    decisions, breaches = with_prices(scenario, network, study.name, decisions, paid)
    plan = Plan(
        scenario=scenario,
        decisions=decisions,
        study=study.name,
        method="as-is",
        seed=0,
        workers=1,
        status="feasible",
        objective=np.nan,
        lower_bound=None,
        seconds=0.0,
        history=(),
        ended_by="method",
        limits={"time_limit": None, "iterations": None, "gap": 0.0},
        parameters={},
        notices=(),
        version=VERSION,
        goal=study.goal,
    )
    assert study.goal.measure is not None
    objective = study.goal.measure(plan.figures)
    if np.isnan(objective):
        return AsIs(None, (*notices, f"{NOT_COSTED}, as some have no known length."))
    breaches += broken_rules(plan)
    notices += _assumptions(plan)
    notices += differences_from_freight(plan, paid)
    notices += [f"{BREAKS_A_RULE} {breach}" for breach in breaches]
    differences = list(differences_from_demand(plan))
    notices += differences
    if not keeps_to_demand(plan):
        breaches += differences
    costed = replace(
        plan,
        objective=objective,
        notices=tuple(notices),
        as_is=objective,
        as_is_costs=plan.figures.costs,
        breaches=tuple(breaches),
    )
    vars(costed).update(network=plan.network, figures=plan.figures)  # They are slow to work out.
    return AsIs(costed, costed.notices)


def _open_today(scenario: Scenario, network: Scenario, study: Study) -> dict[str, Flags]:
    """The sites that today's network pays for, whether or not anything passes through them."""
    today = todays_network(scenario, study.name) or network
    is_open = {role: today.values(role, "status") == "open" for role in FACILITIES}
    is_open["manufacturers"] &= study.uses_table("manufacturers")
    return is_open


def _assumptions(plan: Plan) -> Iterator[str]:
    network = plan.network
    for role in FACILITIES:
        table = network.table(role)
        is_denied = (table.column("existing") == 0) & is_in_use_today(network.tables, role)
        if len(rows := np.flatnonzero(is_denied)):
            yield (
                f"{role}, existing: it is no for {first_few(table.mention, rows)}, which today's "
                "flows use. They count in the cost as it is, but not among today's sites."
            )
    if any(site.size for site in plan.decisions.sites):
        yield "Each of today's sites is costed at the cheapest size that holds its flows."
