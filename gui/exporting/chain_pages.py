"""The sections of the PDF report that only a supply chain has."""

import html
import math
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QImage, QPainter

from depotwise.engine.core.words import percent
from depotwise.engine.plans.emissions import co2_text
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.summary import steps_by_period
from depotwise.engine.scenario.legs import LEGS
from depotwise.gui.charts.period_costs import paint_period_costs
from depotwise.gui.charts.sankey import paint_sankey
from depotwise.gui.charts.timeline import paint_timeline, timeline_height
from depotwise.gui.exporting.pages import (
    WIDTH,
    Picture,
    Rows,
    bars_image,
    excerpt_markup,
    heading_markup,
    labelled,
    rows_of,
    table_markup,
)
from depotwise.gui.exporting.pictures import blank_image
from depotwise.gui.state.outcome import outcome_of_plan
from depotwise.gui.widgets.theme import LIGHT

MOST_ROWS = 30
MOST_EMITTING_SITES = 10
# In pixels. The tallest timeline leaves room on its page for a heading.
TALLEST_TIMELINE = 850
COSTS_HEIGHT = 190
SANKEY_HEIGHT = 340
# The title of each column that is printed, by its name in the plan's tables.
TITLES = {
    "site": "Site",
    "lane": "Lane",
    "leg": "Leg",
    "mode": "Mode",
    "product": "Product",
    "period": "Period",
    "case": "Case",
    "weight": "Weight",
    "probability": "Probability",
    "open_depots": "Open depots",
    "delivered": "Delivered",
    "unmet": "Unmet",
    "quantity": "Quantity",
    "volume": "Volume",
    "supply": "Supply",
    "capacity": "Capacity",
    "utilisation": "Used",
    "average_distance": "Average distance",
    "fixed_cost": "Fixed cost",
    "holding_cost": "Holding cost",
    "cost": "Cost",
    "weighted_cost": "Weighted cost",
    "co2": "CO2, kg",
}


def _chart(paint: Callable[[QPainter, QRectF], object], height: int) -> QImage:
    image = blank_image(QSize(WIDTH, height))
    with QPainter(image) as painter:
        paint(painter, QRectF(0, 0, WIDTH, height))
    return image


def _table(rows: Rows) -> str:
    """A limit that is blank is unlimited. A column of numbers that are all blank is left out."""
    titles = {name: title for name, title in TITLES.items() if any(row.get(name) for row in rows)}
    limits = titles.keys() & {"supply", "capacity"}
    rows = [row | {name: math.inf for name in limits if row[name] is None} for row in rows]
    return table_markup(rows, titles)


def _section(title: str, rows: Rows) -> list[str]:
    return [heading_markup(title), _table(rows)] if rows else []


def _largest(title: str, rows: Rows, amount: str, what: str) -> list[str]:
    """A section with the rows that have most in the column `amount`, in their own order."""
    if not rows:
        return []
    places = sorted(range(len(rows)), key=lambda place: -rows[place][amount])[:MOST_ROWS]
    shown = [rows[place] for place in sorted(places)]
    return [heading_markup(title), excerpt_markup(rows, MOST_ROWS, what), _table(shown)]


def schedule_pages(plan: Plan, picture: Picture) -> list[str]:
    """What changes when, in words and as a timeline, and what each period costs."""
    steps = [
        f"<p><b>{html.escape(period)}:</b> {html.escape(text)}.</p>"
        for period, text in steps_by_period(plan).items()
    ]
    height = min(timeline_height(plan), TALLEST_TIMELINE)
    timeline = _chart(partial(paint_timeline, plan=plan, theme=LIGHT), height)
    is_cut = height < timeline_height(plan)
    costs = _chart(partial(paint_period_costs, plan=plan, theme=LIGHT), COSTS_HEIGHT)
    return [
        heading_markup("Schedule"),
        *(steps or ["<p>Today's sites stay as they are.</p>"]),
        '<p class="quiet">The first sites only. The workbook has all.</p>' if is_cut else "",
        picture(timeline),
        heading_markup("Cost by period"),
        picture(costs),
        _table(rows_of(plan, "by_period")),
    ]


def _emissions(plan: Plan, picture: Picture) -> list[str]:
    if not (rows := rows_of(plan, "emissions")):
        return []
    legs = [row | {"label": LEGS[row["source"]].cost_title} for row in rows if row["by"] == "leg"]
    modes = [row | {"label": row["source"]} for row in rows if row["by"] == "mode"]
    sites = [
        row | {"label": labelled(row, "source", "name")}
        for row in rows
        if row["by"] in ("manufacturer", "depot")
    ]
    sites.sort(key=lambda row: -float(row["co2"]))
    groups = {"leg": legs, "mode": modes, "site": sites[:MOST_EMITTING_SITES]}
    longest = max((row["co2"] for row in rows if row["by"] != "total"), default=1)
    parts = []
    for title, group in groups.items():
        bars = [
            (row["label"], row["co2"], f"{co2_text(row['co2'])}, {percent(row['share'])}")
            for row in group
            if row["co2"]
        ]
        if bars:
            note = excerpt_markup(sites, MOST_EMITTING_SITES, "sites") if title == "site" else ""
            parts += [heading_markup(f"CO2 by {title}"), note, picture(bars_image(bars, longest))]
    return parts


def whole_plan_pages(plan: Plan, picture: Picture) -> list[str]:
    """The flows as a Sankey chart, and the cases, modes, emissions and stock of all periods."""
    parts = []
    if plan.decisions.is_supply_chain and len(plan.decisions.flows):
        paint = partial(paint_sankey, outcome=outcome_of_plan(plan), theme=LIGHT)
        title = "Flows in units, over all periods" if plan.periods else "Flows in units"
        parts += [heading_markup(title), picture(_chart(paint, SANKEY_HEIGHT))]
    stock = [row | {"site": labelled(row, "depot", "name")} for row in rows_of(plan, "stock")]
    return [
        *parts,
        *_section("By case", rows_of(plan, "by_case")),
        *_section("By mode", rows_of(plan, "by_mode")),
        *_emissions(plan, picture),
        *_largest("Stock kept until the next period", stock, "quantity", "stocks"),
    ]


def period_pages(plan: Plan, when: str) -> list[str]:
    """Production and limited lanes, for a plan of one period. `when` ends each heading."""
    made = [row | {"site": labelled(row, "id", "name")} for row in rows_of(plan, "by_manufacturer")]
    lanes = [
        row | {"lane": f"{labelled(row, 'from', 'from_name')} to {labelled(row, 'to', 'to_name')}"}
        for row in rows_of(plan, "lane_use")
    ]
    return [
        *_largest(f"Production{when}", made, "quantity", "outputs"),
        *_largest(f"Lanes with a capacity or a fixed cost{when}", lanes, "volume", "lanes"),
    ]
