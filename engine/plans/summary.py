"""A plan in a few words, the same in the window and on the command line.

A network and a front each have their own `Summary`, which `summary_of` chooses.
"""

from abc import ABC, abstractmethod
from itertools import groupby
from operator import attrgetter

import numpy as np

from depotwise.engine.core.words import count, listing, number, percent, short
from depotwise.engine.plans.decisions import PlanKind
from depotwise.engine.plans.emissions import co2_text, has_co2_factors
from depotwise.engine.plans.figures import FIXED, shipments
from depotwise.engine.plans.front import Expansion, Front
from depotwise.engine.plans.goals import COST, LONGEST
from depotwise.engine.plans.headline import (
    ROUTE_CHOICE,
    SCORE,
    has_score,
    headline_of,
    paid_costs,
    shown_amount,
)
from depotwise.engine.plans.market import market_of
from depotwise.engine.plans.new_stores import new_stores
from depotwise.engine.plans.periods import schedule
from depotwise.engine.plans.plan import Plan, front_of
from depotwise.engine.plans.savings import NEGLIGIBLE, saving_on
from depotwise.engine.plans.steps import step_figures
from depotwise.engine.runs.history import relative_gap
from depotwise.engine.scenario.amounts import money_text, quantity_text
from depotwise.engine.scenario.merging.stand_ins import CHOSEN_FOR_MERGED
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import SERVICE, shows_time

ENDINGS = {
    "method": "finished",
    "time": "time limit",
    "iterations": "iteration limit",
    "stop": "stopped",
    "cluster": "cluster lost",
}
MOST_NAMED = 30  # sites in one line of text


def money(scenario: Scenario, amount: float, digits: int = 6) -> str:
    """An amount in the scenario's currency."""
    return money_text(scenario, amount, digits, recurs=False)


def difference(plan: Plan, change: float, of: float | None = None) -> str:
    """A change in a plan's objective, with its sign, and as a share of the objective or of another
    one.
    """
    of = shown_amount(plan, plan.objective if of is None else of)
    if abs(change) <= NEGLIGIBLE * abs(of):
        return "no change"
    sign = "+" if change > 0 else "−"
    return (
        sign
        + plan.goal.text(plan.scenario, abs(change), 4)
        + (f" ({sign}{percent(abs(change / of))})" if of else "")
    )


def quality(objective: float, bound: float | None) -> str:
    """What the lower bound proves of an objective."""
    gap = relative_gap(objective, bound)
    if gap is None:
        return "Best found; not proven optimal"
    return "Proven optimal" if gap <= NEGLIGIBLE else f"Within {percent(gap)} of the best possible"


def merging_notice(plan: Plan) -> str:
    """How far the customers were merged to choose the plan's sites; or nothing."""
    return next((each for each in plan.notices if each.startswith(CHOSEN_FOR_MERGED)), "")


def caveat(plan: Plan, most: int | None = None) -> str:
    """A sentence for beside the result, naming up to `most` kinds of ignored data; or nothing."""
    if not plan.ignored:
        return ""
    named = listing(plan.ignored, most=most or len(plan.ignored))
    return f"Ignores data that could change the plan: {named}."


def steps_by_period(plan: Plan) -> dict[str, str]:
    """The schedule in one line for each period in which anything changes."""
    lines = {}
    for period, changes in groupby(schedule(plan.network, plan.decisions), attrgetter("period")):
        steps = [change.step for change in changes]
        if len(steps) > MOST_NAMED:
            steps[MOST_NAMED:] = [f"and {len(steps) - MOST_NAMED:,} more"]
        lines[period] = "; ".join(steps)
    return lines


def pick_line(front: Front) -> str:
    """Which plan of the front is picked."""
    if front.place is None:
        return "Stores moved by hand"
    line = f"Plan {front.place + 1:,} of {len(front.plans):,}"
    marks = front.marks_of(front.place)
    return f"{line}: {marks}" if marks and len(front.plans) > 1 else line


def our_share(scenario: Scenario, gain: float) -> str:
    """Our stores' share of the market, once they have won this much more demand."""
    market = market_of(scenario)
    return f"{100 * (market.own_demand + gain) / (market.demand or 1):.1f}%"


def pick_figures(scenario: Scenario, pick: Expansion) -> dict[str, str]:
    """The key figures of one plan of a front."""
    return {
        "Captured": quantity_text(scenario, pick.captured),
        "Cannibalised": quantity_text(scenario, pick.cannibalised),
        "Net gain": quantity_text(scenario, pick.net_gain),
        "Our share": f"{our_share(scenario, 0)} to {our_share(scenario, pick.net_gain)}",
    }


class Summary(ABC):
    """What views say of a plan, whatever its kind."""

    site_role: str  # the table of the sites in `Plan.open`

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    @abstractmethod
    def verdict(self) -> str:
        """How good the result is known to be."""

    @abstractmethod
    def label(self) -> str:
        """A word or two that tell this run from others in a list."""

    @abstractmethod
    def key_figures(self) -> dict[str, str]:
        """A few figures by title, the most telling first."""

    @abstractmethod
    def details(self) -> dict[str, str]:
        """The key figures with their parts and the chosen sites, indented by level."""


class NetworkSummary(Summary):
    """The summary of a network of depots."""

    site_role = "depots"

    def verdict(self) -> str:
        if self.plan.is_as_is:
            return "Today's flows, at the scenario's rates"
        if merging_notice(self.plan):
            return "Chosen for merged customers; not proven optimal"
        headline = headline_of(self.plan)
        return quality(headline.amount, headline.bound)

    def label(self) -> str:
        return short(headline_of(self.plan).amount)

    def key_figures(self) -> dict[str, str]:
        found = self.plan.figures
        rows = {**self._open_sites(), **self._saving(), **self._coverage(), **self._terms()}
        capacity = found.capacity[found.is_open].sum()
        if 0 < capacity < np.inf:
            rows["Capacity used"] = percent(found.throughput.sum() / capacity)
        return rows | self._deliveries() | self._returns() | self._supply_chain()

    def details(self) -> dict[str, str]:
        plan = self.plan
        rows = {}
        if plan.goal is COST and not has_score(plan):  # Else the key figures have them.
            costs = plan.figures.costs.items()
            rows = {f"  {item}": money(plan.network, cost) for item, cost in costs if cost}
        rows |= step_figures(plan) | self.key_figures()
        for role in self._site_roles():
            rows[role.capitalize()] = listing(self._named(role), most=MOST_NAMED) or "none"
        return rows | self._schedule()

    def _site_roles(self) -> list[str]:
        """The tables of the sites that the plan chooses among."""
        if not self.plan.decisions.is_supply_chain:
            return ["depots"]
        return [role for role in ("depots", "manufacturers") if len(self.plan.network.table(role))]

    def _named(self, role: str) -> list[str]:
        """The open sites, each with its size unless the schedule gives that."""
        plan = self.plan
        table = plan.network.table(role)
        ids = plan.open if role == "depots" else plan.decisions.open_manufacturers or ()
        named = []
        for row in table.rows_of(ids):
            size = "" if plan.periods else plan.figures.states[role].size[0, row]
            named.append(f"{table.mention(row)} [{size}]" if size else table.mention(row))
        return named

    def _schedule(self) -> dict[str, str]:
        if not self.plan.periods:
            return {}
        steps = steps_by_period(self.plan)
        rows = {
            "Schedule": f"changes in {count(len(steps), 'period')}"
            if steps
            else "no change from today"
        }
        return rows | {f"  {period}": text for period, text in steps.items()}

    def _open_sites(self) -> dict[str, str]:
        rows = {}
        for role in self._site_roles():
            is_open = self.plan.figures.states[role].is_ever_open
            of_all = "" if self.plan.decisions.new_sites else f" of {len(is_open):,}"
            rows[f"Open {role}"] = f"{is_open.sum():,}{of_all}"
        return rows

    def _supply_chain(self) -> dict[str, str]:
        plan = self.plan
        found = plan.figures
        rows = {}
        direct = found.legs["direct"].quantity.sum()
        if direct and len(found.is_open):
            rows["Delivered direct"] = percent(direct / found.delivered.sum())
        if has_co2_factors(plan.network):
            rows["CO2"] = co2_text(found.co2)
        if len(plan.periods) > 1:
            rows["Periods"] = f"{plan.periods[0]} to {plan.periods[-1]}"
        if plan.cases:
            rows["Expected over"] = count(len(plan.cases), "case")
        return rows

    def _saving(self) -> dict[str, str]:
        """Against today's flows as they are, or else against today's sites used best."""
        has_flows = self.plan.as_is is not None
        baseline = self.plan.as_is if has_flows else self.plan.baseline
        if baseline is None or self.plan.is_as_is:
            return {}
        saving, share = saving_on(self.plan, baseline)
        text = self.plan.goal.text(self.plan.network, abs(saving), 4)
        if share is not None:
            text += f" ({percent(abs(share))})"
        today = "today's flows" if has_flows else "today"
        return {f"Worse than {today}" if saving < 0 else f"Saving on {today}": text}

    def _coverage(self) -> dict[str, str]:
        found = self.plan.figures
        if not SERVICE.is_set(self.plan.network) or not found.delivered.sum() + found.unmet.sum():
            return {}
        title = f"Demand within {SERVICE.text(self.plan.network)}"
        return {title: f"{number(100 * found.service_share, 4)}%"}

    def _terms(self) -> dict[str, str]:
        """The parts of an expected cost, and the score that the model gives it."""
        if not has_score(self.plan):
            return {}
        costs = paid_costs(self.plan)
        terms = {
            "Fixed costs": costs[FIXED],
            "Transport and handling": sum(costs.values()) - costs[FIXED] - costs[ROUTE_CHOICE],
            ROUTE_CHOICE: costs[ROUTE_CHOICE],
            SCORE: self.plan.objective,
        }
        return {name: money(self.plan.network, cost) for name, cost in terms.items()}

    def _deliveries(self) -> dict[str, str]:
        plan = self.plan
        found = plan.figures
        rows = {}
        if found.mean_distance is not None:
            unit = plan.network.setting("distance_unit")
            rows["Average delivery"] = f"{number(found.mean_distance, 3)} {unit}"
            # With routes, some expected flow goes everywhere.
            if plan.goal is not LONGEST and plan.decisions.routes is None:
                rows["Longest delivery"] = f"{number(found.deliveries.distance.max(), 3)} {unit}"
        if shows_time(plan.network) and found.mean_time is not None:
            rows["Average drive"] = f"{number(found.mean_time, 3)} min"
            if plan.decisions.routes is None:
                rows["Longest drive"] = f"{number(found.deliveries.time.max(), 3)} min"
        if unmet := found.unmet.sum():
            served = found.delivered.sum() / (found.delivered.sum() + unmet)
            rows["Demand served"] = f"{number(100 * served, 4)}% ({number(unmet)} unmet)"
        return rows

    def _returns(self) -> dict[str, str]:
        found = self.plan.figures
        if not found.has_returns:
            return {}
        moved = shipments(found.legs, "depots", "depots").quantity.sum()
        rows = {"Moved between depots": quantity_text(self.plan.network, moved)}
        if left := found.uncollected.sum():
            collected = 100 - 100 * left / (found.collected.sum() + left)
            rows["Returns collected"] = f"{number(collected, 4)}% ({number(left)} left)"
        return rows


class FrontSummary(Summary):
    """The summary of a front, and of the plan that is picked from it."""

    site_role = "stores"

    def verdict(self) -> str:
        is_exact = self.plan.status == "optimal"
        proof = "every set of candidates was tried" if is_exact else "the best found, not proven"
        return f"{self.label()} to choose from: {proof}"

    def label(self) -> str:
        return count(len(self.plan.front), "plan")

    def key_figures(self) -> dict[str, str]:
        return pick_figures(self.plan.scenario, front_of(self.plan).pick)

    def details(self) -> dict[str, str]:
        front = front_of(self.plan)
        rows = {"Evaluations": f"{front.evaluations:,}"}
        ends = {"Least cannibalised": front.plans[0], "Most captured": front.plans[-1]}
        for end, each in ends.items():
            rows[end] = (
                f"{number(each.captured)} captured, {number(each.cannibalised)} cannibalised"
            )
        rows["Picked"] = pick_line(front)
        rows |= {f"  {name}": figure for name, figure in self.key_figures().items()}
        stores = new_stores(self.plan.scenario, front.pick)
        named = [f"{store} ({name or f'{x:g}, {y:g}'})" for store, name, x, y in stores]
        return rows | {"  New stores": listing(named, most=MOST_NAMED)}


SUMMARIES: dict[PlanKind, type[Summary]] = {"network": NetworkSummary, "front": FrontSummary}


def summary_of(plan: Plan) -> Summary:
    """The summary that suits the plan's kind."""
    return SUMMARIES[plan.kind](plan)


def run_line(plan: Plan) -> str:
    """How the plan was found, and why the run ended."""
    if plan.is_as_is:
        return "none: these are today's flows"
    return (
        f"{plan.method}, seed {plan.seed}, {number(plan.seconds, 2)} s, "
        f"{ENDINGS.get(plan.ended_by, plan.ended_by)}"
    )
