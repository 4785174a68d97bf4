"""A plan with some depots opened, closed or moved, or some manufacturers opened or closed."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from depotwise.engine.analysis.diagnosis import diagnose
from depotwise.engine.analysis.easing import (
    OpenSites,
    breaches,
    breaches_by_status,
    open_sites,
    with_groups_eased,
    with_manufacturers,
)
from depotwise.engine.analysis.reflowing import DepotEvaluator, derived, for_reflow, with_all_depots
from depotwise.engine.core.errors import InfeasibleError, NoPlanError
from depotwise.engine.core.words import listing, percent
from depotwise.engine.model.feasibility import first_few
from depotwise.engine.plans.audit import place_faults
from depotwise.engine.plans.decisions import Decisions, Flows
from depotwise.engine.plans.networks import with_sites
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.edits import delete_rows, duplicate_rows, set_cells, with_only_open
from depotwise.engine.scenario.greenfield import with_share_stated
from depotwise.engine.scenario.placing import move_sites, names_near
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.shipments import is_in_use_today
from depotwise.engine.scenario.studied import as_studied
from depotwise.engine.studies.registry import study_named
from depotwise.engine.studies.solving import solve
from depotwise.engine.studies.starting import with_todays_flows_at
from depotwise.maps.arrays import Flags, Ints

METHOD = "what-if"
# Where the flows through given depots take a search of their own, it gets this long.
SETTLING_SECONDS = 20
SHORTEST_SETTLING = 2
# For finding out why the depots of a supply chain have no flows.
DIAGNOSIS_SECONDS = 5


@dataclass(frozen=True)
class Change:
    """By row of `WhatIf.sites`: the depots that are the other way than in the plan, and new
    positions. In a supply chain, `manufacturers` says which of those are forced open or closed.
    """

    flipped: frozenset[int] = frozenset()
    moved: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    manufacturers: Mapping[int, bool] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.flipped or self.moved or self.manufacturers)

    def flipping(self, row: int) -> "Change":
        return replace(self, flipped=self.flipped ^ {row})

    def switching(self, row: int, is_open: bool) -> "Change":
        """With a manufacturer forced open or closed, or free again if it was forced."""
        if row in self.manufacturers:
            forced = {each: state for each, state in self.manufacturers.items() if each != row}
            return replace(self, manufacturers=forced)
        return replace(self, manufacturers={**self.manufacturers, row: is_open})

    def moving(self, row: int, position: tuple[float, float]) -> "Change":
        return replace(self, moved={**self.moved, row: position})


class Answer(NamedTuple):
    """`scenario` and `decisions` have every depot in the table, as a map needs.

    Without a plan there are no flows.
    """

    change: Change
    scenario: Scenario
    decisions: Decisions
    plan: Plan | None
    note: str  # why there is no plan, or what to know about it
    is_final: bool = True
    conflict: Mapping[str, list[int]] = {}


class WhatIf:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.sites = with_all_depots(plan)
        self._unmoved = self._evaluator = DepotEvaluator(for_reflow(self.sites, plan.study), plan)
        self._is_supply_chain = study_named(plan.study).is_supply_chain
        self._evaluated = Change()  # what `_evaluator` has in its scenario
        self._own = len(self.sites.table("depots")) - len(plan.decisions.new_sites)

    def is_open(self, change: Change) -> Flags:
        is_open = self.plan.figures.is_open.copy()
        is_open[list(change.flipped)] ^= True
        return is_open

    def prepare(self, stop: Stop) -> None:
        """Does the work that would slow the first answer."""
        self._unmoved.reflow(self.plan.figures.is_open, stop)

    def describe(self, change: Change) -> str:
        """Such as "open Leeds; close York"."""
        depots = self.sites.table("depots")
        is_open = self.is_open(change)
        labels: dict[str, list[str]] = {"open": [], "close": []}
        for row in sorted(change.flipped):
            labels["open" if is_open[row] else "close"].append(depots.label(row))
        for row, runs in sorted(change.manufacturers.items()):
            labels["open" if runs else "close"].append(self.sites.table("manufacturers").label(row))
        labels["move"] = [depots.label(row) for row in sorted(change.moved)]
        return "; ".join(f"{verb} {listing(each, most=3)}" for verb, each in labels.items() if each)

    def answers(self, change: Change, stop: Stop, is_hurried: bool = False) -> Iterator[Answer]:
        """The flows at once, and where those may not be the best, the best after them.

        In a hurry, only the first.
        """
        began = time.perf_counter()
        is_open = self.is_open(change)
        scenario = _with_manufacturers(self._with_moves(change), change)
        shown = for_reflow(scenario, self.plan.study)
        none = np.zeros(0, object)
        bare = Decisions(
            tuple(shown.table("depots").ids[is_open]), Flows(none, none, none, np.zeros(0))
        )
        new = scenario.positions("depots")[self._own :][is_open[self._own :]]
        if len(new) and (faults := list(place_faults(scenario, new))):
            yield Answer(change, shown, bare, None, " ".join(faults))
            return
        if (edits := replace(change, flipped=frozenset())) != self._evaluated:
            self._evaluator = DepotEvaluator(shown, self.plan) if edits else self._unmoved
            self._evaluated = edits

        def answer(
            decisions: Decisions, objective: float, note: str = "", is_final: bool = True
        ) -> Answer:
            kept, eased = self._permitting(change, decisions)
            own = self._with_new_sites(decisions, change)
            plan = derived(self.plan, kept, own, objective, METHOD, time.perf_counter() - began)
            if len(kept.table("depots")) > self._own:  # Today's flows belong to the copies.
                plan = replace(plan, today=None)
            return Answer(
                change, shown, decisions, plan, " ".join([*eased, note]).strip(), is_final
            )

        found = self._evaluator.reflow(is_open, stop)
        if found.objective < np.inf:
            yield answer(self._evaluator.decisions(found), found.objective, is_final=found.is_exact)
        elif is_hurried and not stop.is_set():
            yield Answer(
                change, shown, bare, None, "These depots do not serve everyone.", is_final=False
            )
        if is_hurried or stop.is_set() or (found.is_exact and found.objective < np.inf):
            return
        try:
            best, is_bounded = self._settled(shown, is_open, stop)
        except InfeasibleError as error:
            yield Answer(change, shown, bare, None, str(error), conflict=error.sites)
            if self._is_supply_chain and not error.sites:
                yield from self._explained(Answer(change, shown, bare, None, ""), error, stop)
        except NoPlanError:
            yield (
                answer(self._evaluator.decisions(found), found.objective, "Better flows may exist.")
                if found.objective < np.inf
                else Answer(
                    change, shown, bare, None, "No flows were found in time. Some may exist."
                )
            )
        else:
            note = "" if is_bounded else "A better timing may exist."
            if is_bounded and best.gap and best.gap > 1e-6:
                note = f"The flows are within {percent(best.gap)} of the best."
            is_better = best.objective <= found.objective
            yield answer(
                best.decisions if is_better else self._evaluator.decisions(found),
                min(best.objective, found.objective),
                note,
            )

    def _through(self, shown: Scenario, is_open: Flags) -> Scenario:
        """With the other depots closed. Over several periods, a solver may still leave one out."""
        if not self._is_supply_chain:
            return with_groups_eased(with_only_open(shown, is_open), self.plan.study)
        scenario = self._evaluator.rules_for(is_open)
        rows = np.flatnonzero(~is_open) if len(shown.periods) > 1 else np.arange(len(is_open))
        return _forcing(scenario, rows, is_open) if len(rows) else scenario

    def _settled(self, shown: Scenario, is_open: Flags, stop: Stop) -> tuple[Plan, bool]:
        """The best plan with exactly these depots, and whether its bound holds for all such."""
        deadline = time.perf_counter() + SETTLING_SECONDS
        scenario = self._through(shown, is_open)
        run = partial(solve, gap=0, seed=self.plan.seed, stop=stop, with_baseline=False)
        best = run(scenario, time_limit=SETTLING_SECONDS)
        is_bounded = True
        # No status asks for a depot in just any period, so one that was left out opens in all.
        while len(left_out := np.flatnonzero(is_open & ~best.figures.is_open)):
            is_bounded = False
            scenario = _forcing(scenario, left_out, is_open)
            seconds = max(deadline - time.perf_counter(), SHORTEST_SETTLING)
            try:
                best = run(scenario, time_limit=seconds, start=best)
            except InfeasibleError as error:
                raise NoPlanError(str(error)) from None
        return best, is_bounded

    def _explained(self, bare: Answer, error: InfeasibleError, stop: Stop) -> Iterator[Answer]:
        """The answer with what stands in the way, if a short diagnosis tells."""
        scenario = self._through(bare.scenario, self.is_open(bare.change))
        for found in diagnose(scenario, error, DIAGNOSIS_SECONDS, stop):
            if found.details:
                conflict = {role: rows.tolist() for role, rows in found.sites.items()}
                yield bare._replace(note=" ".join(found.details), conflict=conflict)
                return

    def _with_moves(self, change: Change) -> Scenario:
        rows = np.array(list(change.moved), int)
        positions = np.array(list(change.moved.values()))
        return move_sites(self.sites, "depots", rows, positions) if change.moved else self.sites

    def _with_new_sites(self, decisions: Decisions, change: Change) -> Decisions:
        """A depot that the plan placed stays one, and takes the name of the town that it is moved
        to.
        """
        is_open = self.is_open(change)
        sites = []
        positions = self._with_moves(change).positions("depots")
        for row, site in enumerate(self.plan.decisions.new_sites, self._own):
            if row in change.moved:
                name = names_near(positions[[row]])[0] if self.sites.is_geographic else ""
                site = site._replace(
                    name=name, across=float(positions[row, 0]), up=float(positions[row, 1])
                )
            if is_open[row]:
                sites.append(site)
        return replace(decisions, new_sites=tuple(sites))

    def _permitting(self, change: Change, decisions: Decisions) -> tuple[Scenario, list[str]]:
        """The plan's scenario, changed no more than it takes to allow the change, and the rules
        that had to give.
        """
        scenario = self.plan.scenario
        is_open = self.is_open(change)
        eased = []
        if moved := {row: position for row, position in change.moved.items() if row < self._own}:
            scenario = self._with_moves(Change(moved=moved))
            if self.plan.decisions.new_sites:
                scenario = delete_rows(scenario, {"depots": np.arange(self._own, len(is_open))})
            if any(len(scenario.table(role)) for role in ("lanes", "routes")):
                eased.append("Listed costs and distances do not follow a move.")
        scenario = _with_manufacturers(scenario, change)
        status = scenario.values("depots", "status")
        own = is_open[: len(scenario.table("depots"))]
        is_barred = status == "closed" if study_named(self.plan.study).reflow else status != "open"
        if len(rows := np.flatnonzero(np.where(own, is_barred, status == "open"))):
            scenario = _forcing(scenario, rows, is_open)
            if self._is_supply_chain and len(scenario.periods) > 1:  # It may open late.
                scenario = set_cells(scenario, "depots", rows[own[rows]], {"status": "candidate"})
            eased.append(
                f"It goes against the status of {first_few(scenario.table('depots').label, rows)}."
            )
        sites: OpenSites = with_manufacturers(scenario, is_open, decisions)
        if self._is_supply_chain:
            sites = open_sites(scenario, decisions)
        for breach in list(breaches(as_studied(scenario, self.plan.study), sites, sites)):
            scenario = breach.eased(scenario)
            eased.append(breach.in_words(scenario))
        if self._is_supply_chain:  # Its decisions list every depot, and know of no copy.
            return scenario, eased
        return self._keeping_today(scenario, change), eased

    def _keeping_today(self, scenario: Scenario, change: Change) -> Scenario:
        """A depot of today's network that moves leaves a closed copy behind, so that today's cost
        stays the same.
        """
        exists = self.sites.values("depots", "existing") == 1
        is_todays = exists | is_in_use_today(self.sites.tables, "depots")
        if not len(rows := np.array(sorted(row for row in change.moved if is_todays[row]), int)):
            return scenario
        copies = len(scenario.table("depots")) + np.arange(len(rows))
        scenario = duplicate_rows(scenario, {"depots": rows})
        scenario = move_sites(scenario, "depots", copies, self.sites.positions("depots")[rows])
        names = self.sites.table("depots").labels[rows] + ", today"
        cells = {"status": "closed", "name": names, "existing": exists[rows].astype(float)}
        scenario = set_cells(scenario, "depots", copies, cells)
        scenario = with_todays_flows_at(scenario, rows, copies)
        if self._is_supply_chain:  # A move is no closing and no opening.
            is_open = self.is_open(change)[rows]
            scenario = set_cells(scenario, "depots", copies[is_open], {"closing_cost": 0.0})
            scenario = set_cells(scenario, "depots", rows[exists[rows]], {"opening_cost": 0.0})
        return set_cells(scenario, "depots", rows, {"existing": 0.0})

    def around(self, change: Change) -> Scenario:
        """A scenario that forces what was changed, and leaves the other depots to the solver."""
        is_open = self.is_open(change)
        scenario = _with_manufacturers(self._with_moves(change), change)
        rows = np.array(sorted(change.flipped | {row for row in change.moved if is_open[row]}), int)
        if self.plan.decisions.new_sites:
            pinned = Change(
                frozenset(change.flipped), {r: p for r, p in change.moved.items() if r >= self._own}
            )
            ids = set(scenario.table("depots").ids[rows])
            sites = [
                site
                for site in self._with_new_sites(self.plan.decisions, pinned).new_sites
                if site.id in ids
            ]
            scenario = with_sites(
                delete_rows(scenario, {"depots": np.arange(self._own, len(is_open))}), sites
            )
            scenario = with_share_stated(scenario, self.plan.study)
            scenario = scenario.with_settings(max_depots=int(is_open.sum()))
            rows = np.append(rows[rows < self._own], self._own + np.arange(len(sites)))
            is_open = np.append(is_open[: self._own], np.ones(len(sites), bool))
        elif not change:
            return self.plan.scenario
        scenario = _forcing(scenario, rows, is_open) if len(rows) else scenario
        status = scenario.values("depots", "status")
        most = scenario.setting("max_depots")
        if most is not None:
            scenario = scenario.with_settings(
                max_depots=(most := max(most, int((status == "open").sum())))
            )
        if (fewest := scenario.setting("min_depots")) is not None:
            limit = most if self.plan.decisions.new_sites else int((status != "closed").sum())
            scenario = scenario.with_settings(min_depots=min(fewest, limit))
        if self._is_supply_chain:
            for breach in list(breaches_by_status(scenario)):
                scenario = breach.eased(scenario)
        scenario = with_groups_eased(scenario, self.plan.study)
        return self._keeping_today(scenario, change).with_settings(study=self.plan.study)


def _with_manufacturers(scenario: Scenario, change: Change) -> Scenario:
    for row, is_open in change.manufacturers.items():
        status = "open" if is_open else "closed"
        scenario = set_cells(scenario, "manufacturers", np.array([row]), {"status": status})
    return scenario


def _forcing(scenario: Scenario, rows: Ints, is_open: Flags) -> Scenario:
    return set_cells(
        scenario,
        "depots",
        rows,
        {"status": np.where(is_open[rows], "open", "closed").astype(object)},
    )
