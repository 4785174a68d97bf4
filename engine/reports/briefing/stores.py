"""The decision on new stores: where they go, what they win, and what our old ones lose."""

from collections.abc import Iterator

import numpy as np

from depotwise.engine.core.words import capital, count, number, percent
from depotwise.engine.plans.front import TODAY, Expansion
from depotwise.engine.plans.market import market_of
from depotwise.engine.plans.new_stores import new_stores
from depotwise.engine.plans.plan import Plan, front_of
from depotwise.engine.plans.savings import NEGLIGIBLE
from depotwise.engine.plans.summary import caveat, our_share, pick_line
from depotwise.engine.reports.briefing.assumptions import assumptions_of
from depotwise.engine.reports.briefing.charts import store_charts
from depotwise.engine.reports.briefing.parts import (
    Bar,
    Bridge,
    Briefing,
    KeyFigure,
    distinct_labels,
    named,
    points,
    told_apart,
)
from depotwise.engine.reports.columns import Columns
from depotwise.engine.reports.front_tables import FRONT_TABLES
from depotwise.engine.scenario.amounts import quantity_text
from depotwise.engine.studies.labels import in_labels
from depotwise.engine.studies.titles import TITLES

OWNERS = {"new": "New", "own": "Ours", "competitor": "Rival"}


def _demand(plan: Plan, amount: float) -> str:
    return quantity_text(plan.scenario, amount, 4)


def _new_names(plan: Plan) -> list[str]:
    """A freely placed store is near the town that names it, or else goes by its position."""
    pick = front_of(plan).pick
    stores = new_stores(plan.scenario, pick)
    if pick.candidates:
        labels = [store.name or store.id for store in stores]
    else:
        labels = [store.name or f"{store.id} at {store.across:g}, {store.up:g}" for store in stores]
    return list(told_apart(labels, [store.id for store in stores]))


def _old_stores(plan: Plan) -> Iterator[str]:
    pick = front_of(plan).pick
    market = market_of(plan.scenario)
    if not market.own_demand:
        return
    if pick.cannibalised <= NEGLIGIBLE * market.own_demand:
        yield "They lose nothing to the new ones."
        return
    share = percent(pick.cannibalised / market.own_demand)
    lost = _demand(plan, pick.cannibalised)
    yield f"They lose {lost} to the new ones, or {share} of their demand."
    stores = plan.scenario.table("stores")
    before = market.before.demand
    loss = (before - market.after(pick).demand[: len(stores)]) * (stores.column("owner") == "own")
    worst = int(np.argmax(loss))
    if loss[worst] > 0:
        label = distinct_labels(stores)[worst]
        yield f"{label} loses most: {percent(loss[worst] / before[worst])} of its own."


def _choice(plan: Plan) -> Iterator[str]:
    front = front_of(plan)

    def outcome(each: Expansion) -> str:
        captured = _demand(plan, each.captured)
        return f"captures {captured}, with {number(each.cannibalised, 4)} from our own stores"

    yield f"{pick_line(front)}."
    if len(front.plans) > 1:
        yield f"The most cautious plan {outcome(front.plans[0])}."
        yield f"The boldest {outcome(front.plans[-1])}."


def _certainty(plan: Plan) -> Iterator[str]:
    if front_of(plan).place is None:
        yield "The figures are exact for these positions, but better ones may exist."
    elif plan.status == "optimal":
        yield "Every set of candidates was tried: none captures more without taking more from us."
    else:
        tried = count(front_of(plan).evaluations, "trial")
        yield f"These are the best plans found in {tried}. It is not proven that none is better."
    yield "All figures rest on how shoppers are assumed to choose a store."


def _bridge(plan: Plan) -> Bridge:
    pick = front_of(plan).pick
    today = market_of(plan.scenario).own_demand
    after = today + pick.net_gain
    bars = [
        Bar("Today", 0.0, today, is_total=True),
        Bar("Captured by the new stores", today, today + pick.captured, is_total=False),
        Bar("Taken from our own stores", today + pick.captured, after, is_total=False),
        Bar("Proposal", 0.0, after, is_total=True),
    ]
    shown = [bar for bar in bars if bar.is_total or bar.amount]
    unit = plan.scenario.setting("quantity_unit") or ""
    return Bridge("Our demand, from today to the proposal", shown, unit, is_more_better=True)


def _store_lines(plan: Plan) -> Columns:
    columns = dict(FRONT_TABLES["store_demand"](plan))
    ids = columns.pop("id")
    labels = [name or key for name, key in zip(columns.pop("name"), ids, strict=True)]
    owners = [OWNERS[owner] for owner in columns.pop("owner")]
    return {"store": told_apart(labels, ids), "id": ids, "owner": owners, **columns}


def plans_in_words(plan: Plan) -> Columns:
    """The table of a front's plans, with its marks as people read them."""
    front = front_of(plan)
    remarks = [""] * len(front.plans)
    for place in front.marks().values():
        remarks[place] = front.marks_of(place)
    if front.place is not None:
        remarks[front.place] = ", ".join(filter(None, [remarks[front.place], "proposed here"]))
    return {**FRONT_TABLES["front"](plan), "mark": list(map(capital, remarks))}


def front_briefing(plan: Plan) -> Briefing:
    """The briefing on the plan that is picked from a front."""
    pick = front_of(plan).pick
    after = our_share(plan.scenario, pick.net_gain)
    before = our_share(plan.scenario, 0.0)
    stores = count(len(pick.sites), "new store")
    gain = [
        f"The new stores capture {_demand(plan, pick.captured)} of the market's demand, and "
        f"{number(pick.net_gain, 4)} of that is won from rivals.",
        f"Our share of the market goes from {before} to {after}.",
    ]
    lines = _store_lines(plan)
    return Briefing(
        title=plan.scenario.name,
        question=TITLES[plan.study].question,
        headline=f"Open {stores}, to take our share of the market from {before} to {after}.",
        warning=in_labels(caveat(plan)),
        key_figures=[
            KeyFigure("Our share", after, f"today {before}"),
            KeyFigure("Net gain", number(pick.net_gain, 4), "won from rivals"),
            KeyFigure("Captured", number(pick.captured, 4), "by the new stores"),
            KeyFigure("Cannibalised", number(pick.cannibalised, 4), "from our own stores"),
        ],
        decision=points(
            ("Open", [f"{named(_new_names(plan))}."]),
            ("Gain", gain),
            ("Our stores", _old_stores(plan)),
            ("The choice", _choice(plan)),
            ("How sure", _certainty(plan)),
        ),
        before=plan.picking(TODAY),
        bridge=_bridge(plan),
        charts=store_charts(plan, lines),
        sites=lines,
        assumptions=assumptions_of(plan),
    )
