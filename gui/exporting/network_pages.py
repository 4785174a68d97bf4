"""The pages of the PDF report on a network."""

import html
import math
import re

import numpy as np
from PySide6.QtCore import QSize

from depotwise.engine.core.words import percent
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.summary import caveat, money, quality, summary_of
from depotwise.gui.exporting import chain_pages
from depotwise.gui.exporting.pages import (
    MOST_SITES,
    Picture,
    Rows,
    bars_image,
    excerpt_markup,
    heading_markup,
    labelled,
    rows_of,
    table_markup,
    warning_markup,
    wide_table_markup,
)
from depotwise.gui.exporting.pictures import map_image

MOST_BARS = 30
MOST_FLOWS = 40
MAP_SIZE = QSize(900, 700)
SITE_TITLES = {
    "site": "Site",
    "kind": "Kind",
    "tier": "Tier",
    "size": "Size",
    "throughput": "Throughput",
    "capacity": "Capacity",
    "utilisation": "Used",
    "fixed_cost": "Fixed cost",
}


def _result(plan: Plan) -> list[str]:
    figures = summary_of(plan).key_figures()
    return [
        f'<p style="font-size: 14px">{plan.goal.title}: ',
        f"<b>{html.escape(plan.goal.text(plan.scenario, plan.objective))}</b>.",
        f" {quality(plan.objective, plan.lower_bound)}.</p>",
        warning_markup(caveat(plan)),
        wide_table_markup([figures], {name: name for name in figures}),
    ]


def _costs(plan: Plan, picture: Picture) -> list[str]:
    bars = [
        (
            row["item"],
            abs(row["cost"]),
            f"{money(plan.scenario, row['cost'])}, {percent(row['share'])}",
        )
        for row in rows_of(plan, "costs")[:-1]
        if row["cost"]
    ]
    longest = max((length for _, length, _ in bars), default=1)
    return [heading_markup("Costs"), picture(bars_image(bars, longest))]


def _service(plan: Plan, picture: Picture) -> list[str]:
    bands = rows_of(plan, "service")
    bars = [
        (
            row["band"],
            row["share"],
            f"{percent(row['share'])}; {percent(row['cumulative_share'])} so far",
        )
        for row in bands
    ]
    is_chain = plan.decisions.is_supply_chain
    title = "Demand by distance of delivery" if is_chain else "Demand by distance from its depot"
    return [
        heading_markup(title, starts_page=not is_chain),
        picture(bars_image(bars, max((row["share"] for row in bands), default=1))),
    ]


def _open_sites(plan: Plan) -> Rows:
    sites = [row for row in rows_of(plan, "sites") if row["open"] == "yes"]
    sites.sort(key=lambda row: (row["kind"], -row["throughput"]))
    return [
        {**row, "site": labelled(row, "id", "name"), "capacity": row["capacity"] or math.inf}
        for row in sites
    ]


def _sites(plan: Plan, when: str, picture: Picture) -> list[str]:
    sites = _open_sites(plan)
    limited = [row for row in sites if row["kind"] == "depot" and row["utilisation"] is not None]
    parts = []
    if limited:
        bars = [(row["site"], row["utilisation"], percent(row["utilisation"])) for row in limited]
        parts += [
            heading_markup(f"Capacity used{when}"),
            excerpt_markup(limited, MOST_BARS, "depots"),
            picture(bars_image(bars[:MOST_BARS], 1)),
        ]
    # The planner's own columns can have these names too.
    own = () if plan.decisions.is_supply_chain else ("tier", "size")
    titles = {name: title for name, title in SITE_TITLES.items() if name not in own}
    return [
        *parts,
        heading_markup(f"Open sites{when}"),
        excerpt_markup(sites, MOST_SITES, "sites"),
        table_markup(sites[:MOST_SITES], titles),
    ]


def _products(plan: Plan) -> list[str]:
    if not (products := rows_of(plan, "by_product")):
        return []
    titles = {
        name: name.replace("_", " ").capitalize()
        for name in products[0]
        if any(row[name] for row in products)
    }
    return [heading_markup("By product"), wide_table_markup(products, titles, repeated=1)]


def _flows(plan: Plan, when: str) -> list[str]:
    flows = sorted(rows_of(plan, "flows"), key=lambda row: -row["quantity"])
    shown = [
        {**row, "from": labelled(row, "from", "from_name"), "to": labelled(row, "to", "to_name")}
        for row in flows[:MOST_FLOWS]
    ]
    titles = {
        "from": "From",
        "to": "To",
        "leg": "Leg",
        "product": "Product",
        "mode": "Mode",
        "quantity": "Quantity",
        "distance": f"Distance, {plan.scenario.setting('distance_unit')}",
        "cost": "Cost",
    }
    return [
        heading_markup(f"Flows{when}"),
        excerpt_markup(flows, MOST_FLOWS, "flows"),
        table_markup(shown, titles),
    ]


def _busiest_period(plan: Plan) -> str | None:
    """That in which most is delivered, or the last of several such."""
    deliveries = plan.figures.deliveries
    delivered = plan.figures.horizon.by_period(deliveries.period, deliveries.quantity)
    busiest = np.flatnonzero(np.isclose(delivered, delivered.max()))[-1]
    return plan.periods[busiest] if plan.periods else None


def _during(period: str) -> str:
    """The end of a heading. A year speaks for itself, but a small number does not."""
    return f" in period {period}" if re.fullmatch(r"\d{1,3}", period) else f" in {period}"


def network_pages(plan: Plan, picture: Picture) -> list[str]:
    """With periods, the schedule comes first, and sites and flows are those of the busiest one.

    With cases, the flows are the expected ones.
    """
    period = _busiest_period(plan)
    part = plan.in_period(period) if plan.periods or plan.cases else plan
    when = _during(period) if period else ""
    parts = _result(plan)
    if period:
        parts += chain_pages.schedule_pages(plan, picture)
        parts.append(heading_markup(f"The network{when}, when it is busiest"))
    return [
        *parts,
        picture(map_image(part, MAP_SIZE)),
        *_costs(plan, picture),
        *chain_pages.whole_plan_pages(plan, picture),
        *_service(plan, picture),
        *_sites(part, when, picture),
        *chain_pages.period_pages(part, when),
        *_products(plan),
        *_flows(part, when),
    ]
