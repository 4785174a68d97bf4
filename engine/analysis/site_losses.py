"""What if we lose a site? Each open site in turn ships nothing, and the others do what they can.

The lost site is still paid for, as in an outage, and no site opens or grows in its place.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from depotwise.engine.analysis.stress.draws import as_forecast
from depotwise.engine.analysis.stress.recourse import (
    BY_ROUTE,
    GENERAL,
    recourse_of,
    tested_scenario,
    unmet_cost_of,
)
from depotwise.engine.core import compiling
from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import significant
from depotwise.engine.plans.goals import COST
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.savings import NEGLIGIBLE
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.declarations import FACILITIES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import study_named


class SiteLoss(NamedTuple):
    """The changes that the loss of one site brings. With cases they are expected values."""

    role: str
    row: int
    extra_cost: float  # with the price of what is unmet
    unmet: float
    misses_rule: bool
    is_exact: bool


class Losses(NamedTuple):
    """The losses that have been worked out, the worst first."""

    sites: tuple[SiteLoss, ...]
    unmet_cost: float  # for a unit that has no shortage cost of its own


def require_losable(scenario: Scenario, study: str) -> None:
    """Raise InputError unless the study's plans are the cheapest deliveries from their sites."""
    chosen = study_named(study)
    goes_by_time = chosen.uses_setting("measure") and scenario.setting("measure") == "time"
    if chosen.goal is not COST or chosen.uses_setting("surplus_cost") or goes_by_time:
        raise InputError(
            "The loss of a site is costed for plans that deliver at the least cost, with no "
            "returns. For this plan, Each depot in the Explore tab says what closing one would do."
        )


def open_sites(plan: Plan) -> list[tuple[str, int]]:
    """The table and the row of each site that is open in any period."""
    roles = [role for role in FACILITIES if study_named(plan.study).uses_table(role)]
    return [
        (role, row)
        for role in roles
        for row in np.flatnonzero(plan.figures.states[role].is_ever_open).tolist()
    ]


def site_losses(plan: Plan, unmet_cost: float | None, stop: Stop) -> Iterator[Losses]:
    """The ranking after each further site. Without an `unmet_cost`, it is as in a stress test."""
    require_losable(plan.scenario, plan.study)
    scenario = tested_scenario(plan)
    recourse = recourse_of(BY_ROUTE if len(scenario.table("routes")) else GENERAL)
    compiling.prepare(recourse.warm_ups, stop)
    if stop.is_set():
        return
    price = unmet_cost_of(plan, unmet_cost)
    intact = as_forecast(scenario, price)
    sites = open_sites(plan)
    first = {"manufacturers": 0, "depots": len(scenario.table("manufacturers"))}
    draws = [intact._replace(lost=first[role] + row) for role, row in sites]
    outcomes = recourse.reflower(scenario, plan).outcomes([intact, *draws], stop.flag)
    before = next(outcomes, None)
    if before is None:
        return

    # Unmet demand is worse than any cost, unless the scenario says what it costs.
    has_price = scenario.setting("shortage_cost") is not None

    def severity(loss: SiteLoss) -> tuple[float, float]:
        return (loss.extra_cost, loss.unmet) if has_price else (loss.unmet, loss.extra_cost)

    demand = plan.figures.delivered.sum() + plan.figures.unmet.sum()
    found: list[SiteLoss] = []
    yield Losses((), price)
    for (role, row), after in zip(sites, outcomes, strict=False):
        extra_cost = _rounded(after.cost - before.cost, before.cost)
        unmet = _rounded(after.unmet - before.unmet, demand)
        is_exact = max(before.gap, after.gap) <= NEGLIGIBLE
        found.append(SiteLoss(role, row, extra_cost, unmet, after.misses_rule, is_exact))
        yield Losses(tuple(sorted(found, key=severity, reverse=True)), price)


def _rounded(change: float, whole: float) -> float:
    """Without rounding errors, so that changes that are equal rank as equal."""
    if abs(change) <= NEGLIGIBLE * abs(whole):
        return 0.0
    return significant(change, 10)
