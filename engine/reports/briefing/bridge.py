"""The bridge from today's cost to a plan's, through each step and item by item."""

from itertools import pairwise

from depotwise.engine.plans.figures import FIXED, UNCERTAINTY
from depotwise.engine.plans.headline import ROUTE_CHOICE, headline_of, shown_amount
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.savings import NEGLIGIBLE, saving_between
from depotwise.engine.plans.steps import Step, steps_of
from depotwise.engine.reports.briefing.parts import Bar, Bridge

MOST_CHANGES = 6  # bars between two totals; smaller changes share the last
# What leads to each step, for a change that has no items.
CAUSES = {"baseline": "Better flows", "proposal": "Changing the sites"}
OTHER = "Other costs"
# Outside a list of costs, these names would be taken for numbers of sites.
PLAIN_TITLES = {FIXED: "Fixed costs of depots", "Manufacturers": "Fixed costs of manufacturers"}


def paid_steps(plan: Plan) -> list[Step]:
    """The steps from today to the plan, with only what is money, under titles that stand alone."""
    steps = []
    for step in steps_of(plan):
        costs = {PLAIN_TITLES.get(item, item): cost for item, cost in step.costs.items()}
        if UNCERTAINTY in costs:
            costs[ROUTE_CHOICE] = shown_amount(plan, costs.pop(UNCERTAINTY))
        steps.append(step._replace(objective=shown_amount(plan, step.objective), costs=costs))
    return steps


def cost_changes(earlier: Step, later: Step) -> dict[str, float]:
    """By how much each item changes; empty unless the items of both steps are known."""
    if not earlier.costs or not later.costs:
        return {}
    items = {**later.costs, **earlier.costs}
    changes = {item: later.costs.get(item, 0) - earlier.costs.get(item, 0) for item in items}
    rounding = NEGLIGIBLE * abs(earlier.objective)
    return {item: change for item, change in changes.items() if abs(change) > rounding}


def _largest(changes: dict[str, float]) -> dict[str, float]:
    """At most MOST_CHANGES, savings first."""
    ranked = sorted(changes, key=lambda item: -abs(changes[item]))
    kept = ranked if len(ranked) <= MOST_CHANGES else ranked[: MOST_CHANGES - 1]
    largest = {item: changes[item] for item in sorted(kept, key=changes.__getitem__)}
    if rest := ranked[len(kept) :]:
        largest[OTHER] = sum(changes[item] for item in rest)
    return largest


def cost_bridge(plan: Plan) -> Bridge | None:
    """None if today is not known. A goal that has no items changes in one bar."""
    steps = paid_steps(plan)
    if len(steps) < 2:
        return None
    bars = [Bar(steps[0].label, 0.0, steps[0].objective, is_total=True)]
    for earlier, later in pairwise(steps):
        changes = _largest(cost_changes(earlier, later))
        saving = saving_between(earlier.objective, later.objective).amount
        if saving and not changes:
            changes = {CAUSES[later.key]: -saving}
        level = earlier.objective
        for item, change in changes.items():
            bars.append(Bar(item, level, level + change, is_total=False))
            level += change
        bars.append(Bar(later.label, 0.0, later.objective, is_total=True))
    return Bridge(f"{headline_of(plan).title}, from today to the proposal", bars, _unit(plan))


def _unit(plan: Plan) -> str:
    """What follows an amount of the plan's goal, such as "EUR a year"."""
    return plan.goal.text(plan.scenario, 0).removeprefix("0").strip()
