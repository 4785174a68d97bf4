"""Solves a scenario whose customers are merged, and gives the plan for the original ones.

The first run chooses the sites, for the merged customers. The second finds the flows to the
original customers, among those sites and today's. Neither bound holds for the whole problem, so
the plan has none. If the chosen sites cannot serve, the whole problem is solved after all.
"""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from depotwise.engine.core.errors import InfeasibleError, NoPlanError
from depotwise.engine.core.words import percent, short
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.run import Progress
from depotwise.engine.scenario.edits import delete_rows, set_cells
from depotwise.engine.scenario.merging.areas import unmerge
from depotwise.engine.scenario.merging.stand_ins import (
    CHOSEN_FOR_MERGED,
    is_merged,
    merge_error,
    with_merged_customers,
)
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import with_stand_ins
from depotwise.engine.studies.checking import require_sound
from depotwise.engine.studies.request import Request
from depotwise.engine.studies.study import Study

# Choosing the sites may take this share of the time limit.
SHARE_FOR_SITES = 0.7
# After Stop or the time limit, the flows to the original customers are awaited for so long.
GRACE_SECONDS = 10.0


def is_worth_merging(scenario: Scenario, study: Study) -> bool:
    """Whether customers are merged, and there are sites to choose."""
    if not (study.uses_table("customers") and is_merged(scenario)):
        return False
    status = scenario.values("depots", "status")
    return study.reflow is None or not len(status) or bool((status == "candidate").any())


def solve_merged(
    scenario: Scenario, study: Study, request: Request, solve: Callable[[Scenario, Request], Plan]
) -> Plan:
    """Choose the sites for the merged customers, and then serve the original ones."""
    original = unmerge(scenario)
    time_limit = request.options.time_limit
    for_sites = replace(
        request.with_options(time_limit=SHARE_FOR_SITES * time_limit),
        report=lambda progress: request.report(_without_figures(progress)),
        with_baseline=False,
    )
    try:
        rough = solve(with_merged_customers(scenario), for_sites)
    except InfeasibleError:
        plan = solve(original, request)
        return _with_remark(plan, scenario, "The merged customers have no plan")

    second_run = _SecondRun(rough.seconds, time_limit, request.stop, request.report)
    iterations = 1 if study.reflow is None else None  # Free sites need only settle.
    for_flows = replace(
        request.with_options(time_limit=math.inf, iterations=iterations),
        method="auto",
        parameters={},
        start=rough,
        stop=second_run,
        report=second_run.report,
        is_followed=True,
        # Today's goods may pass through a hub that the merged customers' plan does without.
        source_of_today=original.with_settings(study=study.name) if study.is_supply_chain else None,
    )
    try:
        plan = solve(_with_chosen_sites(original, study, rough), for_flows)
    except (InfeasibleError, NoPlanError):
        seconds_left = max(time_limit - rough.seconds, (1 - SHARE_FOR_SITES) * time_limit)
        plan = solve(original, replace(request.with_options(time_limit=seconds_left), start=rough))
        return _with_remark(plan, scenario, "The sites for the merged customers do not serve all")
    plan = _as_one_run(scenario, rough, plan, time_limit)
    require_sound(plan)
    return plan


class _SecondRun(threading.Event):
    """Ends the second run on Stop or at the time limit, but not before it has a plan."""

    def __init__(
        self,
        seconds_before: float,
        time_limit: float,
        stop: threading.Event,
        report: Callable[[Progress], None],
    ) -> None:
        super().__init__()
        self._seconds_before = seconds_before
        self._deadline = time.perf_counter() + time_limit - seconds_before
        self._stop = stop
        self._report = report
        self._has_plan = False

    def is_set(self) -> bool:
        now = time.perf_counter()
        if self._stop.is_set():
            self._deadline = min(self._deadline, now)
        return now >= self._deadline + (0.0 if self._has_plan else GRACE_SECONDS)

    def report(self, progress: Progress) -> None:
        self._has_plan |= progress.objective is not None
        seconds = self._seconds_before + progress.seconds
        self._report(replace(progress, seconds=seconds, lower_bound=None))


def _without_figures(progress: Progress) -> Progress:
    """The costs of the first run are not those of the planner's customers."""
    if progress.objective is None:
        return progress
    stage = f"Choosing sites for the merged customers, at a cost of {short(progress.objective)}"
    return Progress(stage, progress.seconds)


def _with_chosen_sites(scenario: Scenario, study: Study, rough: Plan) -> Scenario:
    """Without the candidates that are neither in this plan nor in today's network."""
    if study.reflow is None:
        return scenario
    scenario = with_stand_ins(scenario, study.name)
    depots = scenario.table("depots")
    is_kept = depots.is_among("id", set(rough.open)) | (scenario.values("depots", "existing") == 1)
    for role, column in (("shipments", "from"), ("customers", "current_depot")):
        is_kept |= depots.is_among("id", set(scenario.table(role).column(column)))
    others = np.flatnonzero(~is_kept)
    # The tiers of a supply chain go by the depots that are listed.
    if study.is_supply_chain or not is_kept.any():
        return set_cells(scenario, "depots", others, {"status": "closed"})
    return delete_rows(scenario, {"depots": others}) if len(others) else scenario


def _as_one_run(scenario: Scenario, rough: Plan, plan: Plan, time_limit: float) -> Plan:
    closeness = f", to within {percent(rough.gap)} of their best" if rough.gap else ""
    notice = (
        f"{CHOSEN_FOR_MERGED}{closeness}. {merge_error(scenario)} "
        "The flows and costs are those of the original customers."
    )
    return replace(
        plan,
        scenario=scenario,
        method=rough.method,
        parameters=rough.parameters,
        limits={**rough.limits, "time_limit": time_limit if math.isfinite(time_limit) else None},
        ended_by=rough.ended_by,
        status="feasible",
        lower_bound=None,
        seconds=rough.seconds + plan.seconds,
        history=tuple((rough.seconds + seconds, cost, None) for seconds, cost, _ in plan.history),
        notices=(notice, *plan.notices),
        visited=(),
    )


def _with_remark(plan: Plan, scenario: Scenario, reason: str) -> Plan:
    notice = f"{reason}, so the sites were chosen for the original customers."
    return replace(plan, scenario=scenario, notices=(notice, *plan.notices))
