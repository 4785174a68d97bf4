"""A plan as a PDF report: the map, key figures, charts and tables."""

import html
import math
from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QMarginsF, QRectF, QSize, QSizeF, Qt, QUrl
from PySide6.QtGui import QColor, QFont, QImage, QPageLayout, QPageSize, QPainter, QPdfWriter, QTextDocument

from depotwise.engine.files.plan_json import records
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.summary import key_figures, money, quality
from depotwise.engine.plans.tables import SHARES, plan_tables
from depotwise.engine.words import number, percent
from depotwise.gui.exports.pictures import blank_image, map_image, new_buffer
from depotwise.gui.theme import LIGHT

# In pixels at 96 to the inch: what A4 leaves inside margins of 15 mm, less the footer.
PAGE = QSizeF(680, 985)
WIDTH, BAR = 672, 19
MOST_BARS, MOST_SITES, MOST_FLOWS = 30, 300, 40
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
    scenario, tables = plan.scenario, {name: records(columns) for name, columns in plan_tables(plan).items()}
    pictures: list[QImage] = []

    def picture(image: QImage) -> str:
        pictures.append(image)
        document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(f"picture:{len(pictures)}"), image)
        height = WIDTH * image.height() // image.width()
        return f'<p><img src="picture:{len(pictures)}" width="{WIDTH}" height="{height}"></p>'

    def labelled(row: dict[str, Any], identifier: str, name: str) -> str:
        return f"{row[name]} ({row[identifier]})" if row[name] not in ("", row[identifier]) else row[identifier]

    def part(rows: Rows, most: int, what: str) -> str:
        return f'<p class="quiet">The {most} largest of {len(rows):,} {what}. The workbook has all.</p>' * (
            len(rows) > most
        )

    costs = [row for row in tables["costs"][:-1] if row["cost"]]
    sites = sorted(
        (row for row in tables["sites"] if row["open"] == "yes"), key=lambda row: (row["kind"], -row["throughput"])
    )
    sites = [{**row, "site": labelled(row, "id", "name"), "capacity": row["capacity"] or math.inf} for row in sites]
    limited = [row for row in sites if row["kind"] == "depot" and row["utilisation"] is not None]
    flows = sorted(tables["flows"], key=lambda row: -row["quantity"])
    shown = [
        {**row, "from": labelled(row, "from", "from_name"), "to": labelled(row, "to", "to_name")}
        for row in flows[:MOST_FLOWS]
    ]
    figures = key_figures(plan)
    record = ", ".join(f"{row['item']} {_cell('', row['value'])}" for row in tables["run"] if row["value"] is not None)
    parts = [
        f"<h1>{html.escape(scenario.name)}</h1>",
        f'<p style="font-size: 14px">{plan.goal.title}: ',
        f"<b>{html.escape(plan.goal.text(scenario, plan.objective))}</b>.",
        f" {quality(plan.objective, plan.lower_bound)}.</p>",
        _table([figures], {name: name for name in figures}),
        picture(map_image(plan, QSize(900, 700))),
        "<h2>Costs</h2>",
        picture(
            _bars(
                [
                    (row["item"], row["cost"], f"{money(scenario, row['cost'])}, {percent(row['share'])}")
                    for row in costs
                ],
                max((row["cost"] for row in costs), default=1),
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
        parts += ["<h2>Capacity used</h2>", part(limited, MOST_BARS, "depots"), picture(_bars(bars, 1))]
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
    parts += ["<h2>Open sites</h2>", part(sites, MOST_SITES, "sites"), _table(sites[:MOST_SITES], site_titles)]
    parts += ["<h2>Flows</h2>", part(flows, MOST_FLOWS, "flows"), _table(shown, flow_titles)]
    parts += ["<h2>How this plan was made</h2>", f'<p class="quiet">Depotwise {record}.</p>']
    return "".join(parts)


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
