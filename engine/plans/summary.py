"""A plan in a few words, the same in the window and on the command line."""

import numpy as np

from depotwise.engine.core.words import count, listing, number, percent
from depotwise.engine.plans.figures import FIXED, UNCERTAINTY
from depotwise.engine.plans.front import Expansion, Front
from depotwise.engine.plans.goals import COST, LONGEST
from depotwise.engine.plans.market import market_of
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.history import relative_gap
from depotwise.engine.scenario.scenario import Scenario

ENDINGS = {
    "method": "finished",
    "time": "time limit",
    "iterations": "iteration limit",
    "stop": "stopped",
    "cluster": "cluster lost",
}


def money(scenario: Scenario, amount: float, digits: int = 6) -> str:
    return COST.text(scenario, amount, digits)


def difference(plan: Plan, change: float, of: float | None = None) -> str:
    """A change in a plan's objective, with its sign, and as a share of the objective or of another
    amount.
    """
    of = plan.objective if of is None else of
    if abs(change) <= 1e-9 * abs(of):
        return "no change"
    sign = "+" if change > 0 else "−"
    return (
        sign
        + plan.goal.text(plan.scenario, abs(change), 4)
        + (f" ({sign}{percent(abs(change / of))})" if of else "")
    )


def quality(objective: float, bound: float | None) -> str:
    gap = relative_gap(objective, bound)
    if gap is None:
        return "Best found; not proven optimal"
    return "Proven optimal" if gap <= 1e-9 else f"Within {percent(gap)} of the best possible"


def verdict(plan: Plan) -> str:
    if (front := plan.decisions.front) is None:
        return quality(plan.objective, plan.lower_bound)
    proof = (
        "every set of candidates was tried"
        if plan.status == "optimal"
        else "the best found, not proven"
    )
    return f"A front of {count(len(front.plans), 'plan')}: {proof}"


def caveat(plan: Plan, most: int | None = None) -> str:
    """A sentence for beside the result, naming up to `most` kinds of ignored data; or nothing."""
    if not plan.ignored:
        return ""
    named = listing(plan.ignored, most=most or len(plan.ignored))
    return f"Ignores data that could change the plan: {named}."


def pick_line(front: Front) -> str:
    if front.place is None:
        return "Stores moved by hand"
    marks = front.marks_of(front.place) * (len(front.plans) > 1)
    return f"Plan {front.place + 1:,} of {len(front.plans):,}" + f": {marks}" * bool(marks)


def pick_figures(scenario: Scenario, pick: Expansion) -> dict[str, str]:
    market = market_of(scenario)
    before, after = (
        100 * (market.own_demand + gain) / (market.demand or 1) for gain in (0, pick.net_gain)
    )
    return {
        "Captured": number(pick.captured),
        "Cannibalised": number(pick.cannibalised),
        "Net gain": number(pick.net_gain),
        "Our share": f"{before:.1f}% to {after:.1f}%",
    }


def key_figures(plan: Plan) -> dict[str, str]:
    if plan.decisions.front is not None:
        return pick_figures(plan.scenario, plan.decisions.front.pick)
    scenario, found = plan.network, plan.figures
    rows = {
        "Open depots": f"{found.is_open.sum():,}"
        + f" of {len(found.is_open):,}" * (not plan.decisions.new_sites)
    }
    if plan.saving is not None and plan.baseline is not None:
        saving = plan.saving * (abs(plan.saving) > 1e-9 * abs(plan.baseline))
        share = f" ({percent(abs(saving / plan.baseline))})" if plan.baseline else ""
        rows["Worse than today" if saving < 0 else "Saving on today"] = (
            plan.goal.text(scenario, abs(saving), 4) + share
        )
    if (
        limit := scenario.setting("service_distance")
    ) is not None and found.delivered.sum() + found.unmet.sum():
        rows[f"Demand within {number(limit)} {scenario.setting('distance_unit')}"] = (
            f"{number(100 * found.service_share, 4)}%"
        )
    if UNCERTAINTY in found.costs:
        fixed, allowance = found.costs[FIXED], found.costs[UNCERTAINTY]
        terms = {
            "Fixed costs": fixed,
            "Transport and handling": found.total - fixed - allowance,
            UNCERTAINTY: allowance,
        }
        rows |= {name: money(scenario, cost) for name, cost in terms.items()}
    if 0 < (capacity := found.capacity[found.is_open].sum()) < np.inf:
        rows["Capacity used"] = percent(found.throughput.sum() / capacity)
    if (distance := found.mean_distance) is not None:
        unit = scenario.setting("distance_unit")
        rows["Average delivery"] = f"{number(distance, 3)} {unit}"
        if (
            plan.goal is not LONGEST and plan.decisions.routes is None
        ):  # Some expected flow goes everywhere.
            rows["Longest delivery"] = f"{number(found.outbound.distance.max(), 3)} {unit}"
    if unmet := found.unmet.sum():
        served = found.delivered.sum() / (found.delivered.sum() + unmet)
        rows["Demand served"] = f"{number(100 * served, 4)}% ({number(unmet)} unmet)"
    if found.has_returns:
        moved, left = found.legs["transfer"].quantity.sum(), found.uncollected.sum()
        rows["Moved between depots"] = number(moved)
        if left:
            rows["Returns collected"] = (
                f"{number(100 - 100 * left / (found.collected.sum() + left), 4)}% "
                f"({number(left)} left)"
            )
    return rows


def run_line(plan: Plan) -> str:
    return (
        f"{plan.method}, seed {plan.seed}, {number(plan.seconds, 2)} s, "
        f"{ENDINGS.get(plan.ended_by, plan.ended_by)}"
    )
