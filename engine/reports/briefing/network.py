"""The decision on a network: what to open, close and resize, what it saves, what happens to
service, and how sure that is.
"""

from collections.abc import Iterator

import numpy as np

from depotwise.engine.core.words import capital, count, listing, number, percent
from depotwise.engine.plans.emissions import co2_text, has_co2_factors
from depotwise.engine.plans.figures import Figures
from depotwise.engine.plans.goals import COST, DEPOTS, LONGEST
from depotwise.engine.plans.headline import headline_of
from depotwise.engine.plans.periods import figures_in_case
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.savings import NEGLIGIBLE, saving_between
from depotwise.engine.plans.summary import caveat, steps_by_period
from depotwise.engine.reports.briefing import site_lines as lines
from depotwise.engine.reports.briefing.assumptions import assumptions_of
from depotwise.engine.reports.briefing.bridge import cost_bridge, cost_changes, paid_steps
from depotwise.engine.reports.briefing.charts import network_charts
from depotwise.engine.reports.briefing.parts import (
    Briefing,
    KeyFigure,
    Point,
    named,
    points,
)
from depotwise.engine.runs.history import relative_gap
from depotwise.engine.scenario.amounts import money_text, per_period, quantity_text, unit_cost_text
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.trips import SERVICE, shows_time
from depotwise.engine.studies.labels import in_labels
from depotwise.engine.studies.titles import TITLES
from depotwise.engine.studies.today import network_before

TRANSPORT = {leg.cost_title for leg in LEGS.values()} | {"Transport"}
SAME_QUANTITY = 1e-3  # Totals that differ by less than this share are alike.
MOST_PERIODS = 6  # that the decision goes through one by one


def _share(share: float) -> str:
    """To a tenth of a percent, but never rounded up to all."""
    return f"{number(min(round(100 * share, 1), 100 if share > 1 - NEGLIGIBLE else 99.9))}%"


def _met_share(found: Figures) -> float:
    demand = found.delivered.sum() + found.unmet.sum()
    return float(found.delivered.sum() / demand) if demand else 1.0


class _Decision:
    """Writes each part of the decision on one plan."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.scenario = plan.network
        self.found = plan.figures
        self.before = network_before(plan)
        self.today = None if self.before is None else self.before.figures
        self.sites = [lines.SiteDecisions(plan, self.before, role) for role in lines.roles_of(plan)]
        self.steps = paid_steps(plan)
        self.total = headline_of(plan)
        periods = plan.periods
        self.span = f" over {count(len(periods), 'period')}" if len(periods) > 1 else ""
        self.unit = self.scenario.setting("distance_unit")

    # Amounts

    def amount(self, value: float, is_short: bool = False) -> str:
        """In the unit of the goal, with the time that it is for."""
        if self.plan.goal is DEPOTS:
            return number(value)
        if self.plan.goal is not COST:
            return self.plan.goal.text(self.scenario, value, 3)
        is_short &= abs(value) >= 1e6
        return money_text(self.scenario, value, 3 if is_short else 4, is_short=is_short) + self.span

    def bare(self, value: float, is_short: bool = False) -> str:
        """The same without the time."""
        when = self.span or f" {per_period(self.scenario)}"
        return self.amount(value, is_short).removesuffix(when)

    def saving(self, earlier: int = 0, later: int = -1) -> float:
        """From one step to another; 0 if they differ only by rounding."""
        return saving_between(self.steps[earlier].objective, self.steps[later].objective).amount

    def saved_share(self) -> str:
        """The size of the saving as a share of today's figure, or nothing if that is 0."""
        share = saving_between(self.steps[0].objective, self.steps[-1].objective).share
        return "" if share is None else percent(abs(share))

    def with_share(self, text: str) -> str:
        return f"{text} ({share})" if (share := self.saved_share()) else text

    # The headline

    def _actions(self) -> str:
        verbs = {
            "open": (lines.OPEN,),
            "close": (lines.CLOSE,),
            "resize": (lines.ENLARGE, lines.REDUCE),
        }
        actions = []
        for verb, decisions in verbs.items():
            if counts := [text for each in self.sites if (text := each.counted(*decisions))]:
                actions.append(f"{verb} {listing(counts)}")
        if actions and all(action.endswith(("depot", "depots")) for action in actions):
            # "Open 3 depots and close 2" needs the noun once only.
            actions[1:] = [action.rsplit(" ", 1)[0] for action in actions[1:]]
        if actions:
            return listing(actions)
        if any(each.is_open_today.any() for each in self.sites):
            return "keep today's sites"
        counts = [text for each in self.sites if (text := each.counted(lines.KEEP, lines.USE))]
        return f"use {listing(counts)}" if counts else "open no site"

    def _result(self) -> str:
        """What the plan achieves, to follow its actions."""
        goal = self.plan.goal
        if goal is COST and len(self.steps) > 1:
            if not (saving := self.saving()):
                return ", at the same cost as today"
            amount = self.with_share(self.amount(abs(saving), is_short=True))
            return f", to save {amount}" if saving > 0 else f", for {amount} more than today"
        if goal is COST:
            kind = self.total.title.lower()
            article = "an" if kind[0] in "aeiou" else "a"
            return f", at {article} {kind} of {self.amount(self.total.amount, is_short=True)}"
        if goal is LONGEST:
            return f", so that no delivery is longer than {self.amount(self.total.amount)}"
        if not SERVICE.is_set(self.scenario):
            return ""
        share = _share(self.found.service_share)
        return f", to cover {share} of demand within {SERVICE.text(self.scenario)}"

    def headline(self) -> str:
        if self.plan.is_as_is:
            return (
                f"Today's network as it is. {self.total.title}: {self.amount(self.total.amount)}."
            )
        headline = f"{capital(self._actions())}{self._result()}."
        if self.plan.goal is COST and self.found.unmet.any():
            headline += f" That leaves {percent(1 - _met_share(self.found))} of demand unmet."
        return headline

    # Key figures

    def key_figures(self) -> Iterator[KeyFigure]:
        when = self.span.strip() or per_period(self.scenario)
        if self.plan.goal is not DEPOTS:
            note = when if self.plan.goal is COST else ""
            if len(self.steps) > 1:
                note = f"today {self.bare(self.steps[0].objective, is_short=True)}"
            yield KeyFigure(self.total.title, self.bare(self.total.amount, is_short=True), note)
        if self.plan.goal is COST and len(self.steps) > 1:
            title = "More than today" if self.saving() < 0 else "Saving on today"
            note = ", ".join(filter(None, [when, self.saved_share()]))
            yield KeyFigure(title, self.bare(abs(self.saving()), is_short=True), note)
        yield self._site_count(self.sites[0])
        if (distance := self.found.mean_distance) is not None:
            today = None if self.today is None else self.today.mean_distance
            note = "" if today is None else f"today {number(today, 3)} {self.unit}"
            yield KeyFigure("Average delivery", f"{number(distance, 3)} {self.unit}", note)
        if SERVICE.is_set(self.scenario):
            note = f"today {_share(self.today.service_share)}" if self.today else "of demand"
            title = f"Within {SERVICE.text(self.scenario)}"
            yield KeyFigure(title, _share(self.found.service_share), note)
        elif self.found.unmet.any():
            note = f"today {_share(_met_share(self.today))}" if self.today else ""
            yield KeyFigure("Demand met", _share(_met_share(self.found)), note)

    def _site_count(self, sites: lines.SiteDecisions) -> KeyFigure:
        note = "" if self.plan.decisions.new_sites else f"of {len(sites.table):,} possible"
        if sites.is_open_today.any():
            note = f"today {sites.is_open_today.sum():,}"
        title = capital(sites.role)
        if self.span:
            title += f" in {self.plan.periods[-1]}"
        return KeyFigure(title, f"{sites.state.is_open[-1].sum():,}", note)

    # Sites

    def _with_decision(self, decision: str) -> Iterator[str]:
        """A sentence for each table that has such sites."""
        for sites in self.sites:
            lives = sites.lives()
            names = []
            for row in sites.rows(decision):
                has_life = lives[row] and not self.span
                names.append(
                    f"{sites.labels[row]} ({lives[row]})" if has_life else sites.labels[row]
                )
            if names:
                kind = sites.role if len(names) > 1 else sites.role.removesuffix("s")
                is_plain = sites.role == "depots"
                yield f"{named(names)}." if is_plain else f"The {kind} {named(names)}."

    def site_points(self) -> list[Point]:
        """With periods, the changes are given in order of time."""
        by_period = steps_by_period(self.plan) if self.span else {}
        if not 0 < len(by_period) <= MOST_PERIODS:
            chosen = [each for each in lines.DECISIONS if each != lines.NOT_USED]
            return points(*((decision, self._with_decision(decision)) for decision in chosen))
        schedule = [Point(period, f"{capital(text)}.") for period, text in by_period.items()]
        unchanged = ((each, self._with_decision(each)) for each in (lines.KEEP, lines.USE))
        return schedule + points(*unchanged)

    # Cost

    def cost(self) -> Iterator[str]:
        subject = f"The {self.total.title.lower()}"
        if self.plan.goal is DEPOTS:
            subject = "The number of depots"
        now = self.amount(self.total.amount)
        if len(self.steps) < 2:
            yield from self._cost_alone(subject, now)
            return
        saving = self.saving()
        today = self.bare(self.steps[0].objective)
        if not saving:
            yield f"{subject} stays at {now}."
        else:
            change = self.with_share(self.amount(abs(saving)))
            verb = "falls" if saving > 0 else "rises"
            after = self.bare(self.total.amount)
            yield f"{subject} {verb} by {change}, from {today} today to {after}."
        if len(self.steps) > 2:
            yield self._effect("Using today's sites as well as they can be", self.saving(0, 1))
            yield self._effect("Changing the sites", self.saving(1, 2))
        elif self.steps[0].key == "baseline":
            yield "Today's figure is for today's sites, used as well as they can be."
        if saving < 0 and self.plan.status == "optimal" and not self._unequal_quantities():
            yield "The plan keeps to rules that today's network need not."

    def _effect(self, cause: str, saving: float) -> str:
        if not saving:
            return f"{cause} makes no difference."
        better = "saves" if self.plan.goal is COST else "takes off"
        return f"{cause} {better if saving > 0 else 'adds'} {self.bare(abs(saving))}."

    def _cost_alone(self, subject: str, amount: str) -> Iterator[str]:
        if self.plan.goal is COST and (quantity := self.plan.cost_to_serve.quantity.sum()):
            amount += f", or {unit_cost_text(self.scenario, self.total.amount / quantity, 3)}"
        if self.plan.goal not in (DEPOTS, LONGEST):  # The headline and the service say those.
            yield f"{subject} is {amount}."
        if not self.plan.is_as_is and any(each.is_open_today.any() for each in self.sites):
            yield "There is no figure for today's network to set against it; see the assumptions."

    # Service

    def _against_today(self, now: str, today: str | None) -> str:
        if today is None:
            return now
        return f"{now}, as today" if today == now else f"{now}, against {today} today"

    def _trips(self, found: Figures | None) -> dict[str, str]:
        """Figures of the deliveries, by the words that lead up to them."""
        if found is None:
            return {}
        trips = {}
        if found.mean_distance is not None:
            trips["The average delivery is"] = f"{number(found.mean_distance, 3)} {self.unit}"
            # With routes, a trace of expected flow goes everywhere.
            if self.plan.decisions.routes is None:
                longest = found.deliveries.distance.max()
                trips["The longest is"] = f"{number(longest, 3)} {self.unit}"
        if shows_time(self.scenario) and found.mean_time is not None:
            trips["The average drive takes"] = f"{number(found.mean_time, 3)} min"
        if SERVICE.is_set(self.scenario):
            lead = f"The share of demand within {SERVICE.text(self.scenario)} is"
            trips[lead] = _share(found.service_share)
        return trips

    def service(self) -> Iterator[str]:
        today = self._trips(self.today)
        for lead, now in self._trips(self.found).items():
            yield f"{lead} {self._against_today(now, today.get(lead))}."
        yield self._unmet()
        if left := self.found.uncollected.sum():
            yield f"Returns of {self._goods(left)} are not collected."
        if moved := self.sites[0].customers_that_move():
            verb = "changes" if moved == 1 else "change"
            yield f"{moved:,} of {count(len(self.found.delivered), 'customer')} {verb} depot."

    def _goods(self, quantity: float) -> str:
        return quantity_text(self.scenario, quantity, 4, otherwise="units") + self.span

    def _unmet(self) -> str:
        was_short = self.today is not None and self.today.unmet.any()
        if not self.found.unmet.any() and not was_short:
            return "All demand is met." if self.plan.goal is COST else ""
        today = None if self.today is None else _share(_met_share(self.today))
        share = self._against_today(_share(_met_share(self.found)), today)
        if not self.found.unmet.any():
            return f"The share of demand that is met is {share}."
        customers = count(int(np.count_nonzero(self.found.unmet)), "customer")
        short = self._goods(self.found.unmet.sum())
        return f"The share of demand that is met is {share}: {short} go unmet, at {customers}."

    def emissions(self) -> Iterator[str]:
        if has_co2_factors(self.scenario):
            today = None if self.today is None else co2_text(self.today.co2)
            yield f"The network emits {self._against_today(co2_text(self.found.co2), today)}."

    # How sure

    def certainty(self) -> Iterator[str]:
        if self.plan.is_as_is:
            yield "These are the flows that really move, costed at the scenario's rates."
            return
        gap = relative_gap(self.total.amount, self.total.bound)
        if gap is None or self.total.bound is None:
            yield "This is the best plan that was found. It is not proven that none is better."
        elif gap <= NEGLIGIBLE:
            yield "It is proven that no plan does better, on the assumptions given below."
        else:
            margin = self.bare(self.total.amount - self.total.bound)
            yield (
                f"It is proven that no plan does better by more than {percent(gap)} ({margin}), "
                "on the assumptions given below."
            )
        yield self._unequal_quantities()
        yield self._break_even()
        yield self._range_of_cases()

    def _unequal_quantities(self) -> str:
        """Today's flows may deliver more or less than the demand that the plan is made for."""
        if self.today is None or self.plan.as_is is None:
            return ""
        delivered = self.today.delivered.sum()
        demand = self.found.delivered.sum() + self.found.unmet.sum()
        if np.isclose(delivered, demand, rtol=SAME_QUANTITY):
            return ""
        return (
            f"Today's flows deliver {self._goods(delivered)} and the plan is made for "
            f"{number(demand, 4)}, so the two are not like for like."
        )

    def _break_even(self) -> str:
        """How wrong the transport costs would have to be for the saving to vanish."""
        if len(self.steps) < 2 or self.saving() <= 0:
            return ""
        changes = cost_changes(self.steps[0], self.steps[-1])
        on_transport = -sum(change for item, change in changes.items() if item in TRANSPORT)
        if not on_transport:
            return ""
        error = self.saving() / abs(on_transport)
        if on_transport > 0 and error >= 1 - NEGLIGIBLE:
            return "With the same flows, the plan saves money at any level of transport rates."
        side = "less" if on_transport > 0 else "more"
        return (
            f"With the same flows, the saving vanishes if transport costs {percent(error)} {side} "
            "than assumed."
        )

    def _range_of_cases(self) -> str:
        cases = self.plan.cases
        if len(cases) < 2:
            return ""
        costs = {
            case: figures_in_case(self.scenario, self.plan.decisions, case).total for case in cases
        }
        best = min(costs, key=costs.__getitem__)
        worst = max(costs, key=costs.__getitem__)
        return (
            f"The cost is an average over {len(cases):,} cases, and runs from "
            f"{self.bare(costs[best])} in “{best}” to {self.bare(costs[worst])} in “{worst}”."
        )


def network_briefing(plan: Plan) -> Briefing:
    """The briefing on a network of depots."""
    decision = _Decision(plan)
    topic = "Cost" if plan.goal is COST else "Result"
    if plan.goal is COST and len(decision.steps) > 1 and decision.saving() > 0:
        topic = "Saving"
    outcome = points(
        (topic, decision.cost()),
        ("Service", decision.service()),
        ("CO2", decision.emissions()),
        ("How sure", decision.certainty()),
    )
    sites = lines.site_lines(decision.sites)
    return Briefing(
        title=plan.scenario.name,
        question=TITLES[plan.study].question,
        headline=decision.headline(),
        warning=in_labels(caveat(plan)),
        key_figures=list(decision.key_figures()),
        decision=decision.site_points() + outcome,
        before=decision.before,
        bridge=cost_bridge(plan),
        charts=network_charts(plan, sites),
        sites=sites,
        assumptions=assumptions_of(plan),
    )
