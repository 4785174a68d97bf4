"""Runs a method so that its bounds hold, however far apart the scenario's costs are.

Every solver takes a difference for zero when it is tiny beside the largest cost that it has been
given. A lane that is barred by a cost of 1e12 therefore hides the differences between the others.

So once a plan turns up that is far cheaper than the dearest choice, the method starts again with a
ceiling on all costs, well above the cost of that plan. This is a relaxation: its bounds hold for
the scenario itself, and a best plan that pays no lowered cost is a best plan of the scenario. Plans
are always reported at their true cost. If one looks best only because it pays a lowered cost, the
method starts again with a higher ceiling.

A bound that is tiny beside the costs that the method saw is lowered by what rounding could hide.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from depotwise.engine.plans.audit import TOLERANCE
from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.plans.figures import figures
from depotwise.engine.plans.goals import COST
from depotwise.engine.plans.networks import network_of
from depotwise.engine.runs.run import SMALLEST_GAP, Run
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.cost_range import CostRange, cost_range, with_ceiling
from depotwise.engine.studies.study import Method, Study

# The solvers' tolerances are this share of the largest sums that they form.
ROUNDING = 2e-13
# So an objective is right to about SMALLEST_GAP while no choice costs over this many times as much.
WIDEST_SPREAD = 1e4
# The first ceiling is this many times the cost of the best plan.
HEADROOM = 100.0
# A method starts again only for a ceiling that is at least this many times higher or lower.
STEP = 10.0


def search_precisely(
    study: Study, scenario: Scenario, method: Method, parameters: Mapping[str, Any], run: Run
) -> None:
    """Build the study's problem and search it, as often as the spread of its costs calls for."""

    def search(seen: Scenario, its_run: Run) -> None:
        run.stage("Working out lane costs")
        problem = study.build(seen, run.pool.stop)
        if problem is not None and not run.is_cancelled:
            method.search(problem, parameters, its_run)

    if study.goal is not COST or study.reflow is None:  # It adds up no costs, or proves nothing.
        search(scenario, run)
        return

    headroom = HEADROOM
    while True:
        attempt = Attempt(study, scenario, run, headroom)
        search(attempt.scenario, attempt)
        if run.stopped or run.is_proven or not attempt.needs_another_ceiling:
            break
        if attempt.is_ceiling_too_low:
            headroom *= STEP
    run.notices += attempt.notices
    if attempt.ended_by == "iterations" and not run.stopped:
        run.ended_by = "iterations"


def suited_to_cost(scenario: Scenario, study: Study, objective: float) -> Scenario:
    """With the ceiling that plans of about this cost call for; or itself if they call for none."""
    if study.goal is not COST or not objective:
        return scenario
    costs = cost_range(scenario, study.name)
    if _is_precise(objective, costs):
        return scenario
    return with_ceiling(scenario, study.name, HEADROOM * costs.size_of(objective), costs.mean_order)


def true_cost(scenario: Scenario, study: Study, decisions: Decisions, objective: float) -> float:
    """As the audit works it out. A solver's own `objective` stands if they differ by rounding."""
    costs = figures(network_of(scenario, decisions, study.name), decisions).costs.values()
    cost = float(sum(costs))
    is_rounding = abs(cost - objective) <= SMALLEST_GAP * sum(map(abs, costs))
    return objective if is_rounding else cost


def _is_precise(objective: float, costs: CostRange) -> bool:
    return costs.dearest_choice <= WIDEST_SPREAD * costs.size_of(objective)


class Attempt(Run):
    """One start of a method, in the costs that it sees. It passes on true costs and safe bounds.

    The first attempt has no ceiling, and in an ordinary scenario it is the only one.
    """

    def __init__(self, study: Study, given: Scenario, whole: Run, headroom: float) -> None:
        super().__init__(whole.pool, whole.options, partial(study.describe, given), lambda _: None)
        self.start = whole.start
        self.scenario = given
        self.is_ceiling_too_high = False
        self.is_ceiling_too_low = False
        self._study = study
        self._given = given
        self._whole = whole
        self._headroom = headroom
        self._costs = cost_range(given, study.name)
        self._size_at_start = math.inf
        self._is_lowered = False

        if whole.objective is not None:
            given_costs = self._costs
            self._size_at_start = given_costs.size_of(whole.objective)
            ceiling = headroom * self._size_at_start
            self.scenario = with_ceiling(given, study.name, ceiling, given_costs.mean_order)
            self._costs = cost_range(self.scenario, study.name)
            self._is_lowered = self.scenario != given

    @property
    def needs_another_ceiling(self) -> bool:
        return self.is_ceiling_too_high or self.is_ceiling_too_low

    @property
    def stopped(self) -> bool:
        return self._whole.stopped or self.needs_another_ceiling

    def stage(self, doing: str) -> None:
        self._whole.stage(doing)

    def offer(self, objective: float, solution: Any, origin: str = "") -> None:
        if self.objective is not None and objective > self.objective:
            return
        super().offer(objective, solution, origin)
        cost = objective
        if self._is_lowered or not _is_precise(objective, self._costs):
            cost = true_cost(self._given, self._study, self._describe(solution), objective)
            if not self._is_lowered and abs(cost - objective) > TOLERANCE * self._costs.dearest_sum:
                cost = objective  # That is no rounding but a fault, which the audit must see.
        self._whole.reserved = self.reserved
        self._whole.offer(cost, solution, origin)
        self._judge_ceiling(objective)

    def _judge_ceiling(self, objective: float) -> None:
        best = self._whole.objective
        assert best is not None
        size = self._costs.size_of(best)
        if not size:  # No plan costs less than nothing, so there is nothing more to find.
            return
        widest_spread = WIDEST_SPREAD * self._headroom / HEADROOM
        if size < self._size_at_start / STEP and self._costs.dearest_choice > widest_spread * size:
            self.is_ceiling_too_high = True
        if self._is_lowered and objective < best - SMALLEST_GAP * size:
            self.is_ceiling_too_low = True

    def prove(self, bound: float) -> None:
        super().prove(bound)
        assert self.bound is not None
        safe_bound = self.bound
        if not _is_precise(safe_bound, self._costs):
            safe_bound -= ROUNDING * self._costs.dearest_sum
            if not self._costs.uncertainty:
                safe_bound = max(safe_bound, 0.0)
        self._whole.prove(safe_bound)
