"""Runs a stress test: finds the plan to compare with, and re-flows both in every case
on all cores.
"""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.analysis.stress.draws import OPTIONS, draw
from depotwise.engine.core import compiling
from depotwise.engine.core.errors import InputError, NoPlanError
from depotwise.engine.core.words import listing
from depotwise.engine.plans.figures import FIXED, UNCERTAINTY
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.reflow import Reflower
from depotwise.engine.runs.options import OPTIONS as RUN_OPTIONS
from depotwise.engine.runs.options import parse_values
from depotwise.engine.runs.pool import StopFlag, watching
from depotwise.engine.runs.pools import open_pool
from depotwise.engine.scenario.declarations import FACILITIES, SPREAD, restated
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import STUDIES, study_named
from depotwise.engine.studies.solving import solve
from depotwise.engine.studies.study import Stress
from depotwise.maps.arrays import Floats

OURS, CERTAIN, CAUTIOUS = "This plan", "Ignoring uncertainty", "Allowing for uncertainty"
# The other plan gets as long as this one had, but within these seconds.
SHORTEST_RUN, LONGEST_RUN = 5.0, 60.0
DRAWS_PER_BATCH = 25

Report = Callable[[str, float], None]  # what is being done, and the share of it that is


class Outcomes(NamedTuple):
    """Of one plan, by case. A cost has the fixed costs, the flows, and the price of
    what is unmet.
    """

    plan: Plan
    cost: Floats
    unmet: Floats


@dataclass(frozen=True)
class StressTest:
    options: Mapping[str, Any]
    outcomes: Mapping[str, Outcomes]  # by title; the plan that was tested comes first
    notices: tuple[str, ...]


def defaults_for(plan: Plan) -> dict[str, Any]:
    found, scenario = plan.figures, plan.network
    units = found.delivered.sum() or 1.0
    # A saving on closing a site makes no unit cheaper.
    paid = sum(max(0.0, cost) for name, cost in found.costs.items() if name != UNCERTAINTY)
    by_unit = float(paid / units)
    spread = float(found.costs.get("Handling", 0) / units / 4) or by_unit / 20
    return {
        **{name: field.default for name, field in OPTIONS.items()},
        SPREAD.name: restated(scenario.setting("beta"))
        if plan.decisions.routes is not None
        else float(f"{spread:.2g}"),
        "unmet_cost": float(f"{2 * by_unit:.2g}"),
    }


def require_testable(study: str) -> Stress:
    """How plans of this study are tested. Raises InputError if they cannot be."""
    stress = study_named(study).stress
    if stress is None:
        testable = listing([each.name for each in STUDIES.values() if each.stress], "or")
        raise InputError(f"A stress test takes a plan of {testable}, not of {study}.")
    return stress


def stress_test(
    plan: Plan,
    given: Mapping[str, object],
    stop: threading.Event | None = None,
    report: Report = lambda *_: None,
    where: Mapping[str, Any] | None = None,
) -> StressTest:
    """`given` has any of the OPTIONS, and `where` a run's workers and cluster.

    A stop keeps the finished cases.
    """
    stress = require_testable(plan.study)
    values, where = parse_values(OPTIONS.values(), given), where or {}
    cores = parse_values(RUN_OPTIONS.values(), where)
    options = defaults_for(plan) | {
        name: value for name, value in values.items() if value is not None
    }
    if (price := plan.network.setting("shortage_cost")) is not None:
        options["unmet_cost"] = price
    options["seed"] = plan.seed
    stop = stop or threading.Event()
    plans = {OURS: plan}
    notices = _left_out(plan)
    try:
        plans |= _other_plan(plan, options[SPREAD.name], stop, report, where)
    except (NoPlanError, InputError) as error:  # The second is one that would not fit in memory.
        notices.append(f"There is no plan to compare with. {error}")
    report("Getting ready", 0)
    compiling.prepare(stress.warm_ups, stop)
    sizes = [len(plan.network.table(role)) for role in ("depots", "customers")]
    shared = _Cases([stress.reflower(each) for each in plans.values()], options, *sizes)
    rows = list[Floats]()
    batches = [
        range(first, min(first + DRAWS_PER_BATCH, options["draws"]))
        for first in range(0, options["draws"], DRAWS_PER_BATCH)
    ]
    with (
        open_pool(cores["workers"], cores["cluster"], cores["local_cores"], stop) as pool,
        watching(stop, pool.stop),
    ):
        pool.prepare(stress.warm_ups, stop)
        for first in range(0, len(batches), size := pool.workers * pool.stretch):
            report("Re-flowing each case", first / len(batches))
            rows += (
                []
                if stop.is_set() or pool.loss
                else pool.map(_try, shared, batches[first : first + size])
            )
    notices += [pool.loss] * bool(pool.loss)
    if not sum(map(len, rows)):
        raise NoPlanError(
            f"The stress test was stopped before any case was done. {pool.loss}".strip()
        )
    outcomes = {}
    for (title, each), (cost, unmet) in zip(
        plans.items(), np.concatenate(rows).transpose(1, 2, 0), strict=True
    ):
        fixed = each.figures.costs[FIXED] + each.figures.costs.get("Manufacturers", 0)
        outcomes[title] = Outcomes(each, fixed + cost + options["unmet_cost"] * unmet, unmet)
    if len({frozenset(each.open) for each in plans.values()}) < len(plans):
        notices.append("Both plans open the same depots.")
    return StressTest(options | {"draws": sum(map(len, rows))}, outcomes, tuple(notices))


class _Cases(NamedTuple):
    reflowers: list[Reflower]
    options: Mapping[str, Any]
    depots: int
    customers: int


def _try(cases: _Cases, places: range, stop: StopFlag) -> Floats:
    """Cases x plans x (cost, unmet), for as many as all plans have done."""
    draws = [draw(cases.options, place, cases.depots, cases.customers) for place in places]
    done = list(zip(*(each.outcomes(draws, stop) for each in cases.reflowers), strict=False))
    return np.array(done, float).reshape(-1, len(cases.reflowers), 2)


def _left_out(plan: Plan) -> list[str]:
    scenario = plan.network
    rules = [name for name in ("single_source", "service_share") if scenario.setting(name)]
    has_minimums = any(scenario.values(role, "min_throughput").any() for role in FACILITIES)
    rules += ["min_throughput"] * has_minimums
    rules += ["max_co2"] * (scenario.setting("max_co2") is not None)
    return [f"The flows of each case need not keep to {listing(rules)}."] * bool(rules)


def _other_plan(
    plan: Plan, spread: float, stop: threading.Event, report: Report, where: Mapping[str, Any]
) -> dict[str, Plan]:
    """For an uncertain plan the one that ignores uncertainty; and the reverse, where no rule would
    be lost.
    """
    scenario = plan.network
    rival = require_testable(plan.study).rival
    if plan.decisions.routes is not None and len(routes := scenario.table("routes")):
        title = CERTAIN
        other = scenario.with_settings(
            beta=min(1e50, 1e7 / (routes.column("unit_cost").mean() or 1)), study=plan.study
        )
    elif plan.decisions.routes is not None:
        title, other = CERTAIN, scenario.with_settings(study=rival, beta=None)
    elif rival and spread and study_named(rival).fit(other := _without_routes(plan)):
        title = CAUTIOUS
        other = other.with_settings(study=rival, beta=min(1e50, restated(spread)))
    else:
        return {}
    limit = float(np.clip(plan.seconds, SHORTEST_RUN, LONGEST_RUN))
    doing = f"Finding the plan {title.lower()}"
    found = solve(
        other,
        time_limit=limit,
        gap=plan.limits["gap"],
        seed=plan.seed,
        stop=stop,
        on_progress=lambda progress: report(doing, progress.seconds / limit),
        **where,
    )
    return {title: found}


def _without_routes(plan: Plan) -> Scenario:
    return replace(
        plan.network,
        tables={role: each for role, each in plan.network.tables.items() if role != "routes"},
    )
