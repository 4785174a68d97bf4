"""A plan as a PDF report: the map, key figures, charts and tables."""

from functools import partial

from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QPainter

from depotwise.engine.core.words import number
from depotwise.engine.plans.plan import Plan, front_of
from depotwise.engine.plans.summary import caveat, pick_line, summary_of
from depotwise.gui.exporting.front_picture import paint_front
from depotwise.gui.exporting.network_pages import network_pages
from depotwise.gui.exporting.pages import (
    MOST_SITES,
    WIDTH,
    Picture,
    cell_markup,
    labelled,
    pdf_of,
    rows_of,
    table_markup,
    warning_markup,
)
from depotwise.gui.exporting.pictures import blank_image, map_image

MOST_PLANS = 60


def _front_pages(plan: Plan, picture: Picture) -> list[str]:
    front, figures, chart = (
        front_of(plan),
        summary_of(plan).key_figures(),
        blank_image(QSize(WIDTH, 260)),
    )
    with QPainter(chart) as painter:
        paint_front(painter, QRectF(0.5, 0.5, WIDTH - 1, 259), front)
    stores = [
        {**row, "store": labelled(row, "id", "name")} for row in rows_of(plan, "store_demand")
    ]
    titles = {name: name.capitalize() for name in ("store", "owner", "before", "after", "change")}
    every = -(-len(front.plans) // MOST_PLANS)
    rows = rows_of(plan, "front")
    plans = [
        row for place, row in enumerate(rows) if row["mark"] or not place % every or row is rows[-1]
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


PAGES = {"network": network_pages, "front": _front_pages}  # by the kind of plan


def _content(plan: Plan, picture: Picture) -> list[str]:
    record = ", ".join(
        f"{row['item']} {cell_markup('', row['value'])}"
        for row in rows_of(plan, "run")
        if row["value"] is not None
    )
    closing = f'<h2>How this plan was made</h2><p class="quiet">Depotwise {record}.</p>'
    return [*PAGES[plan.kind](plan, picture), closing]


def report_pdf(plan: Plan) -> bytes:
    """The report on one plan."""
    return pdf_of(plan.scenario.name, partial(_content, plan))
