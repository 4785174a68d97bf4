"""A plan as a PDF report: the map, key figures, charts and tables."""

import html
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import QMarginsF, QRectF, QSize, QSizeF, Qt, QUrl
from PySide6.QtGui import QColor, QFont, QImage, QPageLayout, QPageSize, QPainter, QPdfWriter, QTextDocument

from depotwise.engine.files.plan_json import records
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.summary import key_figures, money, pick_line, quality, verdict
from depotwise.engine.reports.front_tables import front_of
from depotwise.engine.reports.tables import SHARES, table_makers
from depotwise.engine.words import number, percent
from depotwise.gui.exports.front_picture import paint_front
from depotwise.gui.exports.pictures import blank_image, map_image, new_buffer
from depotwise.gui.theme import LIGHT

# In pixels at 96 to the inch: what A4 leaves inside margins of 15 mm, less the footer.
PAGE = QSizeF(680, 985)
WIDTH, BAR = 672, 19
MOST_BARS, MOST_SITES, MOST_FLOWS, MOST_PLANS = 30, 300, 40, 60
NOT_PRINTED = ("assignments", "shoppers", "front_sites", "by_depot", "route_flows")
STYLE = f"""
h1 {{ font-size: 24px; margin: 0; }}
h2 {{ font-size: 15px; color: {LIGHT.accent}; margin-top: 16px; margin-bottom: 4px; }}
p {{ margin-top: 2px; margin-bottom: 6px; }}
th {{ background-color: #e6edf3; }}
.quiet {{ color: {LIGHT.quiet}; }}
"""

Rows = Sequence[dict[str, Any]]


def _cell(name: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return html.escape(value or "")
    return percent(value) if name in SHARES else number(value, 4)


def _table(rows: Rows, titles: dict[str, str]) -> str:
    sides = {name: "left" if rows and isinstance(rows[0][name], str) else "right" for name in titles}
    head = "".join(f'<th align="{sides[name]}">{html.escape(title)}</th>' for name, title in titles.items())
    body = "".join(
        f'<tr bgcolor="{"#f5f7f9" if index % 2 else "white"}">'
        + "".join(f'<td align="{sides[name]}">{_cell(name, row[name])}</td>' for name in titles)
        + "</tr>"
        for index, row in enumerate(rows)
    )
    return f'<table width="100%" cellspacing="0" cellpadding="3"><thead><tr>{head}</tr></thead>{body}</table>'


def _bars(bars: Sequence[tuple[str, float, str]], full: float) -> QImage:
    """A label, a length and a figure for each bar."""
    image, left, room = blank_image(QSize(WIDTH, BAR * max(1, len(bars)))), 160, WIDTH - 160 - 170
    with QPainter(image) as painter:
        font = painter.font()
        font.setPixelSize(11)
        painter.setFont(font)
        painter.setPen(QColor(LIGHT.ink))
        for index, (label, length, figure) in enumerate(bars):
            top, width = index * BAR, room * length / (full or 1)
            shown = painter.fontMetrics().elidedText(" ".join(label.split()), Qt.TextElideMode.ElideRight, left - 8)
            painter.drawText(QRectF(0, top, left, BAR), Qt.AlignmentFlag.AlignVCenter, shown)
            painter.fillRect(QRectF(left, top + 3, width, BAR - 6), QColor(LIGHT.accent))
            painter.drawText(QRectF(left + width + 6, top, 170, BAR), Qt.AlignmentFlag.AlignVCenter, figure)
    return image


def _content(plan: Plan, document: QTextDocument) -> str:
    tables = {name: records(make(plan)) for name, make in table_makers(plan).items() if name not in NOT_PRINTED}
    pictures: list[QImage] = []

    def picture(image: QImage) -> str:
        pictures.append(image)
        document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(f"picture:{len(pictures)}"), image)
        height = WIDTH * image.height() // image.width()
        return f'<p><img src="picture:{len(pictures)}" width="{WIDTH}" height="{height}"></p>'

    record = ", ".join(f"{row['item']} {_cell('', row['value'])}" for row in tables["run"] if row["value"] is not None)
    body = _network(plan, tables, picture) if plan.decisions.front is None else _front(plan, tables, picture)
    closing = f'<h2>How this plan was made</h2><p class="quiet">Depotwise {record}.</p>'
    return "".join([f"<h1>{html.escape(plan.scenario.name)}</h1>", *body, closing])


def _labelled(row: dict[str, Any], identifier: str, name: str) -> str:
    return f"{row[name]} ({row[identifier]})" if row[name] not in ("", row[identifier]) else row[identifier]


def _part(rows: Rows, most: int, what: str) -> str:
    return f'<p class="quiet">The {most} largest of {len(rows):,} {what}. The workbook has all.</p>' * (
        len(rows) > most
    )


def _front(plan: Plan, tables: Mapping[str, Rows], picture: Callable[[QImage], str]) -> list[str]:
    front, figures, chart = front_of(plan), key_figures(plan), blank_image(QSize(WIDTH, 260))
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
        f'<p style="font-size: 14px"><b>{pick_line(front)}</b>. {verdict(plan)}.</p>',
        _table([figures], {name: name for name in figures}),
        picture(map_image(plan, QSize(900, 700), with_front=False)),
        f"<h2>The front: hypervolume {number(plan.objective)}</h2>",
        picture(chart),
        '<h2 style="page-break-before: always">Each store, before and after</h2>',
        f'<p class="quiet">The first {MOST_SITES} of {len(stores):,}. The workbook has all.</p>'
        * (len(stores) > MOST_SITES),
        _table(stores[:MOST_SITES], titles),
        "<h2>Plans of the front</h2>",
        f'<p class="quiet">{len(plans)} of {len(front.plans):,}. The workbook has all, with their sites.</p>'
        * (every > 1),
        _table(plans, {name: name.replace("_", " ").capitalize() for name in plans[0]}),
    ]


def _network(plan: Plan, tables: Mapping[str, Rows], picture: Callable[[QImage], str]) -> list[str]:
    scenario = plan.scenario
    costs = [row for row in tables["costs"][:-1] if row["cost"]]
    sites = sorted(
        (row for row in tables["sites"] if row["open"] == "yes"), key=lambda row: (row["kind"], -row["throughput"])
    )
    sites = [{**row, "site": _labelled(row, "id", "name"), "capacity": row["capacity"] or math.inf} for row in sites]
    limited = [row for row in sites if row["kind"] == "depot" and row["utilisation"] is not None]
    flows = sorted(tables["flows"], key=lambda row: -row["quantity"])
    shown = [
        {**row, "from": _labelled(row, "from", "from_name"), "to": _labelled(row, "to", "to_name")}
        for row in flows[:MOST_FLOWS]
    ]
    figures = key_figures(plan)
    parts = [
        f'<p style="font-size: 14px">{plan.goal.title}: ',
        f"<b>{html.escape(plan.goal.text(scenario, plan.objective))}</b>.",
        f" {quality(plan.objective, plan.lower_bound)}.</p>",
        _table([figures], {name: name for name in figures}),
        picture(map_image(plan, QSize(900, 700))),
        "<h2>Costs</h2>",
        picture(
            _bars(
                [
                    (row["item"], abs(row["cost"]), f"{money(scenario, row['cost'])}, {percent(row['share'])}")
                    for row in costs
                ],
                max((abs(row["cost"]) for row in costs), default=1),
            )
        ),
        '<h2 style="page-break-before: always">Demand by distance from its depot</h2>',
        picture(
            _bars(
                [
                    (row["band"], row["share"], f"{percent(row['share'])}; {percent(row['cumulative_share'])} so far")
                    for row in tables["service"]
                ],
                max((row["share"] for row in tables["service"]), default=1),
            )
        ),
    ]
    if limited:
        bars = [(row["site"], row["utilisation"], percent(row["utilisation"])) for row in limited[:MOST_BARS]]
        parts += ["<h2>Capacity used</h2>", _part(limited, MOST_BARS, "depots"), picture(_bars(bars, 1))]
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
    parts += ["<h2>Open sites</h2>", _part(sites, MOST_SITES, "sites"), _table(sites[:MOST_SITES], site_titles)]
    if products := tables.get("by_product"):
        titles = {
            name: name.replace("_", " ").capitalize() for name in products[0] if any(row[name] for row in products)
        }
        parts += ["<h2>By product</h2>", _table(products, titles)]
    parts += ["<h2>Flows</h2>", _part(flows, MOST_FLOWS, "flows"), _table(shown, flow_titles)]
    return parts


def report_pdf(plan: Plan) -> bytes:
    buffer = new_buffer()
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(15, 15, 15, 10), QPageLayout.Unit.Millimeter)
    writer.setResolution(96)
    writer.setTitle(plan.scenario.name)
    writer.setCreator(f"Depotwise {plan.version}")
    document, font = QTextDocument(), QFont()
    font.setPixelSize(11)
    document.setDefaultFont(font)
    document.setDefaultStyleSheet(STYLE)
    document.setHtml(f'<body style="color: {LIGHT.ink}">{_content(plan, document)}</body>')
    document.setPageSize(PAGE)
    with QPainter(writer) as painter:
        for page in range(document.pageCount()):
            if page:
                writer.newPage()
            painter.save()
            painter.translate(0, -page * PAGE.height())
            document.drawContents(painter, QRectF(0, page * PAGE.height(), PAGE.width(), PAGE.height()))
            painter.restore()
            painter.setFont(font)
            painter.setPen(QColor(LIGHT.quiet))
            footer = QRectF(0, PAGE.height() + 14, PAGE.width() - 4, 20)
            painter.drawText(footer, Qt.AlignmentFlag.AlignRight, f"Page {page + 1} of {document.pageCount()}")
    return bytes(buffer.data().data())
