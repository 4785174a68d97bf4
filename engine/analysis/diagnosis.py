"""Why a scenario has no plan: who is in the conflict, what is missing, and the smallest changes
that end it.
"""

import time
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from depotwise.engine.analysis.relaxations import LAST_RESORT, Relaxation, Step, relaxations_for
from depotwise.engine.core import compiling
from depotwise.engine.core.errors import DepotwiseError, InfeasibleError
from depotwise.engine.core.words import listing, number
from depotwise.engine.model.feasibility import first_few
from depotwise.engine.plans.audit import TOLERANCE
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.pool import Stop, watching
from depotwise.engine.scenario.declarations import NETWORKS, SETTINGS
from depotwise.engine.scenario.edits import Selection, remove_column, with_column
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied
from depotwise.engine.studies.registry import study_of
from depotwise.engine.studies.solving import solve

MOST_FIXES = 4
# No one run of the search gets more than this share of its time.
PROBE_SHARE = 0.15
COSTS = {"depots": ("fixed_cost", "handling_cost"), "manufacturers": ("fixed_cost", "unit_cost")}


class FeasibilityFix(NamedTuple):
    """A plan has been found for its scenario."""

    text: str
    scenario: Scenario
    size: float


@dataclass(frozen=True)
class Diagnosis:
    scenario: Scenario
    reason: str
    sites: Selection
    shortfall: str = ""
    rules: tuple[str, ...] = ()  # Easing any one of them is enough.
    fixes: tuple[FeasibilityFix, ...] = ()  # the smallest first

    @property
    def details(self) -> list[str]:
        conflict = f"In conflict: {listing(self.rules)}." * (len(self.rules) > 1)
        return [text for text in (self.shortfall, conflict) if text]


class _Prober:
    """Once time is up, nothing more has a plan, so that each search ends at what it knows to have
    one.
    """

    def __init__(self, study: str, seconds: float, stop: Stop) -> None:
        self.study, self.stop = study, stop
        self._each, self._until = seconds * PROBE_SHARE, time.perf_counter() + seconds

    def part(self, share: float) -> "_Prober":
        """One with this share of the time that is left."""
        other = copy(self)
        other._until -= (1 - share) * max(0.0, self._until - time.perf_counter())
        return other

    @property
    def is_over(self) -> bool:
        return self.stop.is_set() or time.perf_counter() >= self._until

    def plan(self, scenario: Scenario, is_any_enough: bool) -> Plan | None:
        if self.is_over:
            return None
        if len(scenario.table("depots")):
            scenario = remove_column(scenario, "depots", "existing")
        enough, limit = Stop(), min(self._each, self._until - time.perf_counter())
        try:
            with watching(self.stop, enough.flag):
                return solve(
                    scenario,
                    time_limit=max(limit, 0.01),
                    stop=enough,
                    on_progress=lambda report: (
                        enough.set() if is_any_enough and report.objective is not None else None
                    ),
                )
        except DepotwiseError:
            return None

    def has_plan(self, scenario: Scenario) -> bool:
        return self.plan(scenario.with_settings(study=self.study), is_any_enough=True) is not None


def diagnose(
    scenario: Scenario, error: InfeasibleError, seconds: float, stop: Stop
) -> Iterator[Diagnosis]:
    """The reason at once, and then each time that more is known."""
    study = study_of(scenario)
    sites = {
        role: np.array(rows)
        for role, rows in error.sites.items()
        if rows and len(scenario.table(role))
    }
    yield (found := Diagnosis(scenario, str(error), sites))
    if study.name not in NETWORKS:
        return
    compiling.prepare(study.warm_ups_for(scenario, "auto"), stop)
    prober = _Prober(study.name, seconds, stop)
    relaxations = list(relaxations_for(scenario, study.name, error))
    # A reason counts what one limit leaves short. All the rules together may leave more.
    if (error.missing or not sites) and (
        relaxed := _least_missing(scenario, prober, error.missing * bool(sites))
    ):
        yield (found := replace(found, shortfall=relaxed[0], sites=sites or relaxed[1]))

    def including(*steps: Step) -> Diagnosis:
        fixed = _after(scenario, steps)
        fixed = fixed if study_of(fixed) is study else fixed.with_settings(study=study.name)
        text = ", and ".join(step.text for step in steps)
        fixes = sorted(
            [
                *found.fixes,
                FeasibilityFix(text[0].upper() + text[1:], fixed, sum(step.size for step in steps)),
            ],
            key=lambda fix: fix.size,
        )
        named = {
            role: rows
            for step in steps
            for role, rows in step.sites.items()
            if len(scenario.table(role))
        }
        return replace(found, fixes=tuple(fixes[:MOST_FIXES]), sites=found.sites or named)

    plain, last = (
        [each for each in relaxations if (each.loosest.size >= LAST_RESORT) == is_last]
        for is_last in (False, True)
    )
    enough = [
        relaxation for relaxation in plain if prober.has_plan(relaxation.loosest.edit(scenario))
    ]
    found = replace(found, rules=tuple(relaxation.rule for relaxation in enough))
    for place, relaxation in enumerate(enough):
        step = relaxation.least(scenario, (turn := prober.part(1 / (len(enough) - place))).has_plan)
        if not (turn.is_over and found.fixes and step.size >= relaxation.loosest.size):
            yield (found := including(step))
    if not enough and (steps := _together(scenario, plain, prober)):
        yield (found := including(*steps))
    prices = last[:-1]  # The very last leaves customers out.
    for some in (prices, [*plain, *prices], relaxations):
        if (some is prices or not found.fixes) and (steps := _together(scenario, some, prober)):
            yield (found := including(*steps))


def _after(scenario: Scenario, steps: Sequence[Step]) -> Scenario:
    return reduce(lambda before, step: step.edit(before), steps, scenario)


def _together(scenario: Scenario, relaxations: Sequence[Relaxation], prober: _Prober) -> list[Step]:
    """All at their loosest; then without each that can be spared, the last first; then each as
    little as will do.
    """
    steps = {relaxation.rule: relaxation.loosest for relaxation in relaxations}

    def without(relaxation: Relaxation) -> Scenario:
        return _after(scenario, [step for rule, step in steps.items() if rule != relaxation.rule])

    if not steps or not prober.has_plan(_after(scenario, list(steps.values()))):
        return []
    for relaxation in reversed(relaxations):
        if len(steps) > 1 and prober.has_plan(without(relaxation)):
            del steps[relaxation.rule]
    for relaxation in reversed(relaxations):
        if relaxation.rule in steps:
            steps[relaxation.rule] = relaxation.least(without(relaxation), prober.has_plan)
    return list(steps.values())


def _least_missing(
    scenario: Scenario, prober: _Prober, known: float
) -> tuple[str, Selection] | None:
    """A relaxed solve, in which all is free but demand that goes unmet and returns that are left.

    None unless that is more than the shortfall that is `known`.
    """
    relaxed = as_studied(scenario, prober.study)
    if len(relaxed.table("routes")) and SETTINGS["beta"].is_used_by(prober.study):
        return None
    if not SETTINGS["shortage_cost"].is_used_by(prober.study):
        if not SETTINGS["default_fixed_cost"].is_used_by(prober.study):
            return None  # Its own reason says how many depots it would take.
        relaxed = relaxed.with_settings(study="two-stage")
    else:
        relaxed = relaxed.with_settings(study=prober.study)
    for role, names in COSTS.items():
        for name in names * bool(len(relaxed.table(role))):
            relaxed = remove_column(relaxed, role, name)
    if len(lanes := relaxed.table("lanes")):
        relaxed = with_column(relaxed, "lanes", "unit_cost", 0 * lanes.column("unit_cost"))
    prices = {
        name: float(relaxed.setting(name) is None) for name in ("shortage_cost", "surplus_cost")
    }
    free = dict.fromkeys(
        ("inbound_rate", "outbound_rate", "transfer_rate", "default_fixed_cost", "far_cost"), 0
    )
    plan = prober.plan(
        relaxed.with_settings(**free, **prices, study=relaxed.setting("study")), is_any_enough=False
    )
    if plan is None or plan.objective <= known * (1 + TOLERANCE):
        return None
    found, network = plan.figures, plan.network
    short = np.flatnonzero(
        prices["shortage_cost"] * found.unmet + prices["surplus_cost"] * found.uncollected
    )
    full = np.flatnonzero(found.is_open & (found.throughput >= found.capacity * (1 - 1e-6)))
    amount = (
        f"At best {number(plan.objective)}"
        if plan.status == "optimal"
        else f"In the best attempt {number(plan.objective)}"
    )
    fate = "unmet or uncollected" if found.uncollected.any() else "unmet"
    said = f"{amount} would go {fate}, as at {first_few(network.table('customers').mention, short)}"
    said += f", with {first_few(network.table('depots').mention, full)} full." if len(full) else "."
    return said, {
        role: rows for role, rows in (("customers", short), ("depots", full)) if len(rows)
    }
