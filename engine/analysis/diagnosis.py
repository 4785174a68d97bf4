"""Why a scenario has no plan: who is in the conflict, what is missing, and the smallest fixes.

Each rule of the scenario has a `Relaxation`. If relaxing one rule is enough, a bisection finds the
least change that gives a plan. Otherwise all are relaxed, and a deletion filter restores each rule
that can be kept. Every trial is a short run of the study's own solver.
"""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.analysis.relaxations import LAST_RESORT, Relaxation, Step, relaxations_for
from depotwise.engine.core import compiling
from depotwise.engine.core.errors import DepotwiseError, InfeasibleError
from depotwise.engine.core.words import listing, number
from depotwise.engine.model.feasibility import first_few
from depotwise.engine.model.sites import UNIT_COST_COLUMNS
from depotwise.engine.plans.audit import TOLERANCE
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.pool import Stop, watching
from depotwise.engine.runs.run import Progress
from depotwise.engine.scenario.edits import Selection, remove_column, with_column
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied
from depotwise.engine.studies.registry import study_of
from depotwise.engine.studies.solving import solve
from depotwise.engine.studies.study import Study

MOST_FIXES = 4
# No one trial gets more than this share of the diagnosis's time, or less than so many seconds.
TRIAL_SHARE = 0.15
SHORTEST_TRIAL = 0.01


class FeasibilityFix(NamedTuple):
    """A change in words, the changed scenario, for which a plan has been found, and its size."""

    text: str
    scenario: Scenario
    size: float


@dataclass(frozen=True)
class Diagnosis:
    """What is known so far about why a scenario has no plan."""

    scenario: Scenario
    reason: str
    sites: Selection
    shortfall: str = ""
    rules: tuple[str, ...] = ()  # Relaxing any one of them is enough.
    fixes: tuple[FeasibilityFix, ...] = ()  # the smallest first

    @property
    def details(self) -> list[str]:
        """The sentences that follow the reason."""
        conflict = f"In conflict: {listing(self.rules)}." if len(self.rules) > 1 else ""
        return [text for text in (self.shortfall, conflict) if text]

    def including(self, steps: Sequence[Step]) -> "Diagnosis":
        """With the fix that these steps make up."""
        study = study_of(self.scenario)
        fixed = _after(self.scenario, steps)
        if study_of(fixed) is not study:
            fixed = fixed.with_settings(study=study.name)
        text = ", and ".join(step.text for step in steps)
        fix = FeasibilityFix(text[0].upper() + text[1:], fixed, sum(step.size for step in steps))
        fixes = sorted([*self.fixes, fix], key=lambda each: each.size)[:MOST_FIXES]
        changed = {role: rows for step in steps for role, rows in step.sites.items()}
        sites = self.sites or _in_tables(self.scenario, changed)
        return replace(self, fixes=tuple(fixes), sites=sites)


class _Trials:
    """Short runs within a time budget.

    Once time is up no scenario has a plan, so each bisection ends at the last that had one.
    """

    def __init__(self, study: Study, seconds: float, stop: Stop) -> None:
        self.study = study
        self.stop = stop
        self._seconds_each = seconds * TRIAL_SHARE
        self._deadline = time.perf_counter() + seconds

    def part(self, share: float) -> "_Trials":
        """Trials with this share of the time that is left."""
        other = copy(self)
        other._deadline -= (1 - share) * max(0.0, self._deadline - time.perf_counter())
        return other

    @property
    def is_over(self) -> bool:
        """Whether time is up, or the diagnosis was stopped."""
        return self.stop.is_set() or time.perf_counter() >= self._deadline

    def plan(self, scenario: Scenario, is_any_enough: bool) -> Plan | None:
        """The best plan that is found in time, or the first if any is enough."""
        if self.is_over:
            return None
        if len(scenario.table("depots")):  # Today's network need not be costed.
            scenario = remove_column(scenario, "depots", "existing")
        enough = Stop()
        limit = max(SHORTEST_TRIAL, min(self._seconds_each, self._deadline - time.perf_counter()))

        def on_progress(progress: Progress) -> None:
            if is_any_enough and progress.objective is not None:
                enough.set()

        try:
            with watching(self.stop, enough.flag):
                return solve(scenario, time_limit=limit, stop=enough, on_progress=on_progress)
        except DepotwiseError:
            return None

    def has_plan(self, scenario: Scenario) -> bool:
        """Whether the study finds a plan for it in time."""
        return self.plan(scenario.with_settings(study=self.study.name), True) is not None


def diagnose(
    scenario: Scenario, error: InfeasibleError, seconds: float, stop: Stop
) -> Iterator[Diagnosis]:
    """The reason at once, and then each time that more is known."""
    study = study_of(scenario)
    found = Diagnosis(scenario, str(error), _in_tables(scenario, error.sites))
    yield found
    if not study.has_depots:
        return
    compiling.prepare(study.warm_ups_for(scenario, "auto"), stop)
    trials = _Trials(study, seconds, stop)
    relaxations = list(relaxations_for(scenario, study, error))

    # A reason counts what one limit leaves short. All the rules together may leave more.
    if error.missing or not found.sites:
        known = error.missing if found.sites else 0.0
        if shortfall := _least_shortfall(scenario, trials, known):
            found = replace(found, shortfall=shortfall[0], sites=found.sites or shortfall[1])
            yield found

    ordinary = [each for each in relaxations if each.loosest.size < LAST_RESORT]
    sufficient = [each for each in ordinary if trials.has_plan(each.loosest.edit(scenario))]
    found = replace(found, rules=tuple(each.rule for each in sufficient))
    for place, relaxation in enumerate(sufficient):
        its_trials = trials.part(1 / (len(sufficient) - place))
        step = relaxation.least(scenario, its_trials.has_plan)
        is_cut_short = its_trials.is_over and step.size >= relaxation.loosest.size
        if not (is_cut_short and found.fixes):
            found = found.including([step])
            yield found
    if not sufficient and (steps := _deletion_filter(scenario, ordinary, trials)):
        found = found.including(steps)
        yield found

    # The last resorts are penalties for unmet demand, and at the very end leaving customers out.
    penalties = [each for each in relaxations if each.loosest.size >= LAST_RESORT][:-1]
    for some in (penalties, [*ordinary, *penalties], relaxations):
        is_wanted = some is penalties or not found.fixes
        if is_wanted and (steps := _deletion_filter(scenario, some, trials)):
            found = found.including(steps)
            yield found


def _in_tables(scenario: Scenario, sites: Mapping[str, Any]) -> Selection:
    """Without empty lists, and without the depots of a scenario whose customers stand in."""
    return {
        role: np.array(rows)
        for role, rows in sites.items()
        if len(rows) and len(scenario.table(role))
    }


def _after(scenario: Scenario, steps: Iterable[Step]) -> Scenario:
    for step in steps:
        scenario = step.edit(scenario)
    return scenario


def _deletion_filter(
    scenario: Scenario, relaxations: Sequence[Relaxation], trials: _Trials
) -> list[Step]:
    """Relax all rules, restore each that can be kept, and then relax the others least."""
    steps = {each.rule: each.loosest for each in relaxations}

    def without(relaxation: Relaxation) -> Scenario:
        return _after(scenario, [step for rule, step in steps.items() if rule != relaxation.rule])

    if not steps or not trials.has_plan(_after(scenario, steps.values())):
        return []
    for relaxation in reversed(relaxations):
        if len(steps) > 1 and trials.has_plan(without(relaxation)):
            del steps[relaxation.rule]
    for relaxation in reversed(relaxations):
        if relaxation.rule in steps:
            steps[relaxation.rule] = relaxation.least(without(relaxation), trials.has_plan)
    return list(steps.values())


def _free_of_charge(scenario: Scenario) -> Scenario:
    """With the same lanes and rules, but no cost for sites or for transport."""
    for role, unit_cost in UNIT_COST_COLUMNS.items():
        if len(scenario.table(role)):
            scenario = remove_column(scenario, role, "fixed_cost")
            scenario = remove_column(scenario, role, unit_cost)
    if len(lanes := scenario.table("lanes")):
        scenario = with_column(scenario, "lanes", "unit_cost", 0 * lanes.column("unit_cost"))
    settings = [*(leg.rate for leg in LEGS.values()), "default_fixed_cost", "far_cost"]
    return scenario.with_settings(**dict.fromkeys(settings, 0))


def _least_shortfall(
    scenario: Scenario, trials: _Trials, known: float
) -> tuple[str, Selection] | None:
    """An elastic solve, in which only unmet demand and uncollected returns cost anything.

    Gives a sentence and the sites that it names, unless the `known` shortfall is as large.
    """
    study = trials.study
    has_routes = study.uses_table("routes") and len(scenario.table("routes"))
    elastic = study.name if study.uses_setting("shortage_cost") else study.by_shortage
    if has_routes or not elastic:
        return None
    relaxed = _free_of_charge(as_studied(scenario, study.name))
    # What the planner has put a price on is allowed to happen, and is no shortfall.
    for_unmet = float(relaxed.setting("shortage_cost") is None)
    for_uncollected = float(relaxed.setting("surplus_cost") is None)
    relaxed = relaxed.with_settings(
        study=elastic, shortage_cost=for_unmet, surplus_cost=for_uncollected
    )
    plan = trials.plan(relaxed, is_any_enough=False)
    if plan is None or plan.objective <= known * (1 + TOLERANCE):
        return None

    figures = plan.figures
    short = np.flatnonzero(for_unmet * figures.unmet + for_uncollected * figures.uncollected)
    is_full = figures.throughput >= figures.capacity * (1 - TOLERANCE)
    full = np.flatnonzero(figures.is_open & is_full)
    opening = "At best" if plan.status == "optimal" else "In the best attempt"
    fate = "unmet or uncollected" if figures.uncollected.any() else "unmet"
    customers = first_few(plan.network.table("customers").mention, short)
    sentence = f"{opening} {number(plan.objective)} would go {fate}, as at {customers}"
    if len(full):
        sentence += f", with {first_few(plan.network.table('depots').mention, full)} full"
    return sentence + ".", _in_tables(plan.network, {"customers": short, "depots": full})
