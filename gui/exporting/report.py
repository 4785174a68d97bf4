"""A plan as a PDF report: the map, key figures, charts and tables."""

import html
import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QPainter

from depotwise.engine.core.words import number, percent
from depotwise.engine.files.plan_json import records
from depotwise.engine.plans.plan import Plan, front_of
from depotwise.engine.plans.summary import caveat, money, pick_line, quality, summary_of
from depotwise.engine.reports.tables import table_makers
from depotwise.gui.exporting.front_picture import paint_front
from depotwise.gui.exporting.pages import (
    WIDTH,
    Picture,
    Rows,
    bars_image,
    cell_markup,
    pdf_of,
    table_markup,
    warning_markup,
)
from depotwise.gui.exporting.pictures import blank_image, map_image

MOST_BARS, MOST_SITES, MOST_FLOWS, MOST_PLANS = 30, 300, 40, 60
NOT_PRINTED = ("assignments", "shoppers", "front_sites", "by_depot", "route_flows")


def _labelled(row: dict[str, Any], identifier: str, name: str) -> str:
    return (
        f"{row[name]} ({row[identifier]})"
        if row[name] not in ("", row[identifier])
        else row[identifier]
    )


def _part(rows: Rows, most: int, what: str) -> str:
    return (
        f'<p class="quiet">The {most} largest of {len(rows):,} {what}. The workbook has all.</p>'
        * (len(rows) > most)
    )


def _front_pages(plan: Plan, tables: Mapping[str, Rows], picture: Picture) -> list[str]:
    front, figures, chart = (
        front_of(plan),
        summary_of(plan).key_figures(),
        blank_image(QSize(WIDTH, 260)),
    )
    with QPainter(chart) as painter:
        paint_front(painter, QRectF(0.5, 0.5, WIDTH - 1, 259), front)
    stores = [{**row, "store": _labelled(row, "id", "name")} for row in tables["store_demand"]]
    titles = {name: name.capitalize() for name in ("store", "owner", "before", "after", "change")}
    every = -(-len(front.plans) // MOST_PLANS)
    plans = [
        row
        for place, row in enumerate(tables["front"])
        if row["mark"] or not place % every or row is tables["front"][-1]
    ]
    return [
        f'<p style="font-size: 14px"><b>{pick_line(front)}</b>. {summary_of(plan).verdict()}.</p>',
        warning_markup(caveat(plan)),
        table_markup([figures], {name: name for name in figures}),
        picture(map_image(plan, QSize(900, 700), with_inset=False)),
        f"<h2>The front: hypervolume {number(plan.objective)}</h2>",
        picture(chart),
        '<h2 style="page-break-before: always">Each store, before and after</h2>',
        f'<p class="quiet">The first {MOST_SITES} of {len(stores):,}. The workbook has all.</p>'
        * (len(stores) > MOST_SITES),
        table_markup(stores[:MOST_SITES], titles),
        "<h2>Plans of the front</h2>",
        f'<p class="quiet">{len(plans)} of {len(front.plans):,}. The workbook has all, '
        "with their sites.</p>" * (every > 1),
        table_markup(plans, {name: name.replace("_", " ").capitalize() for name in plans[0]}),
    ]


def _network_pages(plan: Plan, tables: Mapping[str, Rows], picture: Picture) -> list[str]:
    scenario = plan.scenario
    costs = [row for row in tables["costs"][:-1] if row["cost"]]
    sites = sorted(
        (row for row in tables["sites"] if row["open"] == "yes"),
        key=lambda row: (row["kind"], -row["throughput"]),
    )
    sites = [
        {**row, "site": _labelled(row, "id", "name"), "capacity": row["capacity"] or math.inf}
        for row in sites
    ]
    limited = [row for row in sites if row["kind"] == "depot" and row["utilisation"] is not None]
    flows = sorted(tables["flows"], key=lambda row: -row["quantity"])
    shown = [
        {**row, "from": _labelled(row, "from", "from_name"), "to": _labelled(row, "to", "to_name")}
        for row in flows[:MOST_FLOWS]
    ]
    figures = summary_of(plan).key_figures()
    parts = [
        f'<p style="font-size: 14px">{plan.goal.title}: ',
        f"<b>{html.escape(plan.goal.text(scenario, plan.objective))}</b>.",
        f" {quality(plan.objective, plan.lower_bound)}.</p>",
        warning_markup(caveat(plan)),
        table_markup([figures], {name: name for name in figures}),
        picture(map_image(plan, QSize(900, 700))),
        "<h2>Costs</h2>",
        picture(
            bars_image(
                [
                    (
                        row["item"],
                        abs(row["cost"]),
                        f"{money(scenario, row['cost'])}, {percent(row['share'])}",
                    )
                    for row in costs
                ],
                max((abs(row["cost"]) for row in costs), default=1),
            )
        ),
        '<h2 style="page-break-before: always">Demand by distance from its depot</h2>',
        picture(
            bars_image(
                [
                    (
                        row["band"],
                        row["share"],
                        f"{percent(row['share'])}; {percent(row['cumulative_share'])} so far",
                    )
                    for row in tables["service"]
                ],
                max((row["share"] for row in tables["service"]), default=1),
            )
        ),
    ]
    if limited:
        bars = [
            (row["site"], row["utilisation"], percent(row["utilisation"]))
            for row in limited[:MOST_BARS]
        ]
        parts += [
            "<h2>Capacity used</h2>",
            _part(limited, MOST_BARS, "depots"),
            picture(bars_image(bars, 1)),
        ]
    site_titles = {
        "site": "Site",
        "kind": "Kind",
        "throughput": "Throughput",
        "capacity": "Capacity",
        "utilisation": "Used",
        "fixed_cost": "Fixed cost",
    }
    flow_titles = {
        "from": "From",
        "to": "To",
        "leg": "Leg",
        **({} if plan.decisions.flows.product is None else {"product": "Product"}),
        "quantity": "Quantity",
        "distance": f"Distance, {scenario.setting('distance_unit')}",
        "cost": "Cost",
    }
    parts += [
        "<h2>Open sites</h2>",
        _part(sites, MOST_SITES, "sites"),
        table_markup(sites[:MOST_SITES], site_titles),
    ]
    if products := tables.get("by_product"):
        titles = {
            name: name.replace("_", " ").capitalize()
            for name in products[0]
            if any(row[name] for row in products)
        }
        parts += ["<h2>By product</h2>", table_markup(products, titles)]
    parts += ["<h2>Flows</h2>", _part(flows, MOST_FLOWS, "flows"), table_markup(shown, flow_titles)]
    return parts


PAGES = {"network": _network_pages, "front": _front_pages}  # by the kind of plan


def _content(plan: Plan, picture: Picture) -> list[str]:
    tables = {
        name: records(make(plan))
        for name, make in table_makers(plan).items()
        if name not in NOT_PRINTED
    }
    record = ", ".join(
        f"{row['item']} {cell_markup('', row['value'])}"
        for row in tables["run"]
        if row["value"] is not None
    )
    body = PAGES[plan.kind](plan, tables, picture)
    closing = f'<h2>How this plan was made</h2><p class="quiet">Depotwise {record}.</p>'
    return [*body, closing]


def report_pdf(plan: Plan) -> bytes:
    """The report on one plan."""
    return pdf_of(plan.scenario.name, partial(_content, plan))
