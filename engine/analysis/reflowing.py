"""Costs any set of depots, one after another, each from the flows of the one before."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from depotwise.engine.core import compiling
from depotwise.engine.core.errors import InfeasibleError, InputError, SolverError
from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.plans.networks import with_sites
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.reflow import Reflow
from depotwise.engine.runs.history import relative_gap
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.edits import remove_column, with_column
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied, with_stand_ins
from depotwise.engine.studies.precision import suited_to_cost, true_cost
from depotwise.engine.studies.registry import study_named, study_of
from depotwise.engine.studies.study import Study
from depotwise.maps.arrays import Flags

NO_FLOWS = Reflow(np.inf, lambda: None, False, None)


def with_all_depots(plan: Plan) -> Scenario:
    """Its scenario, with a row for every depot that it speaks of, as in `Plan.figures`."""
    if not study_named(plan.study).has_depots:
        raise InputError(
            "This takes a plan of depots. In a front, pick another plan, or drag a new store."
        )
    return with_sites(with_stand_ins(plan.scenario, plan.study), plan.decisions.new_sites)


def for_reflow(scenario: Scenario, study: str) -> Scenario:
    """As the study sees it, and set to a study that can re-flow its depots."""
    chosen = study_named(study)
    return as_studied(scenario, study).with_settings(
        study=study if chosen.reflow else chosen.by_cost
    )


class DepotEvaluator:
    """Finds the flows through any set of depots, in a scenario from `for_reflow`.

    It ignores the depots' statuses and the limits on their number, and is not for two threads.
    Manufacturers that cost something to open stay as they are in the plan, which makes the flows
    inexact.
    """

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.study, status = study_of(scenario), scenario.values("manufacturers", "status")
        is_optional = (status == "candidate") & (scenario.values("manufacturers", "fixed_cost") > 0)
        self._has_all_manufacturers = (
            plan.decisions.open_manufacturers is None or not is_optional.any()
        )
        if not self._has_all_manufacturers:
            runs = scenario.table("manufacturers").is_among(
                "id", set(plan.decisions.open_manufacturers or ())
            )
            status[is_optional] = np.where(runs, "open", "closed")[is_optional]
            scenario = with_column(scenario, "manufacturers", "status", status)
        self.scenario = remove_column(scenario, "depots", "status").with_settings(
            min_depots=None, max_depots=None
        )
        self._as_given = _Reflower(self.study, self.scenario)
        self._with_ceiling = _Reflower(
            self.study, suited_to_cost(self.scenario, self.study, plan.objective)
        )

    def reflow(self, is_open: Flags, stop: Stop) -> Reflow:
        """Huge costs are lowered, lest they hide the others, unless the flows then pay one."""
        found = self._with_ceiling.reflow(is_open, stop)
        if self._with_ceiling.scenario is not self.scenario and found.objective < np.inf:
            cost = true_cost(self.scenario, self.study, self.decisions(found), found.objective)
            if cost != found.objective:
                found = self._as_given.reflow(is_open, stop)
        return found._replace(is_exact=found.is_exact and self._has_all_manufacturers)

    def decisions(self, found: Reflow) -> Decisions:
        return self.study.describe(self.scenario, found.solution())


class _Reflower:
    """It builds its problem when it is first asked, and starts each re-flow from the one before."""

    def __init__(self, study: Study, scenario: Scenario) -> None:
        self.study = study
        self.scenario = scenario
        self._problem: Any = None
        self._start: Any = None

    def reflow(self, is_open: Flags, stop: Stop) -> Reflow:
        assert self.study.reflow is not None
        if self._problem is None:
            compiling.prepare(self.study.warm_ups_for(self.scenario, "auto"), stop)
            try:
                self._problem = (
                    None if stop.is_set() else self.study.build(self.scenario, stop.flag)
                )
            except InfeasibleError:
                return NO_FLOWS
        if self._problem is None or stop.is_set():
            return NO_FLOWS
        found = self.study.reflow(self._problem, is_open.copy(), self._start, stop.flag)
        if stop.is_set():
            return NO_FLOWS
        self._start = found.start
        return found


def derived(
    plan: Plan,
    scenario: Scenario,
    decisions: Decisions,
    objective: float,
    method: str,
    seconds: float,
) -> Plan:
    """An audited plan that was worked out from another.

    That one's bound holds for it if the scenario is the same.
    """
    if faults := study_named(plan.study).audit(scenario, decisions, objective):
        raise SolverError("The plan failed its audit, so it is withheld. " + " ".join(faults))
    bound = (
        None
        if plan.lower_bound is None or scenario != plan.scenario
        else min(plan.lower_bound, objective)
    )
    gap = relative_gap(objective, bound)
    fresh = partial(
        replace,
        plan,
        parameters={},
        notices=(),
        origins=(),
        visited=(),
        ended_by="method",
        key=object(),
    )
    return fresh(
        scenario=scenario,
        decisions=decisions,
        method=method,
        status="optimal"
        if gap is not None and gap <= max(plan.limits["gap"], 1e-9)
        else "feasible",
        objective=objective,
        lower_bound=bound,
        seconds=seconds,
        history=((seconds, objective, bound),),
    )
