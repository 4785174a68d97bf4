"""Lays out a PDF: tables, bar charts and pictures, on numbered pages."""

import html
import math
from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QMarginsF, QRectF, QSize, QSizeF, Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QFont,
    QImage,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
)

from depotwise.engine.core.words import number, percent
from depotwise.engine.files.plan_json import records
from depotwise.engine.plans.plan import Plan
from depotwise.engine.reports.tables import SHARES, table_makers
from depotwise.gui.exporting.pictures import blank_image, new_buffer
from depotwise.gui.widgets.theme import LIGHT
from depotwise.resources import VERSION

# In pixels at 96 to the inch: what A4 leaves inside margins of 15 mm, less the footer.
PAGE = QSizeF(680, 985)
WIDTH, BAR = 672, 19
MOST_COLUMNS = 8  # that fit across a page without breaking the words of their titles
PICTURE = "\N{OBJECT REPLACEMENT CHARACTER}"  # stands for a picture in a document's text
MOST_SITES = 300  # rows in a table of sites
STYLE = f"""
h1 {{ font-size: 24px; margin: 0; }}
h2 {{ font-size: 15px; color: {LIGHT.accent}; margin-top: 16px; margin-bottom: 4px; }}
p {{ margin-top: 2px; margin-bottom: 6px; }}
td, th {{ padding-left: 5px; padding-right: 5px; }}
th {{ background-color: #e6edf3; }}
.quiet {{ color: {LIGHT.quiet}; }}
.warning {{ color: {LIGHT.warning}; font-weight: bold; }}
"""

Rows = Sequence[dict[str, Any]]
Picture = Callable[[QImage], str]  # It gives the markup that shows an image.


def cell_markup(name: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return html.escape(value or "")
    return percent(value) if name in SHARES else number(value, 4)


def rows_of(plan: Plan, table: str) -> Rows:
    """The rows of one of the plan's tables; none if the plan has no such table."""
    make = table_makers(plan).get(table)
    return [] if make is None else records(make(plan))


def labelled(row: dict[str, Any], identifier: str, name: str) -> str:
    """A site's name with its id, given the columns that hold them."""
    if row[name] in ("", row[identifier]):
        return str(row[identifier])
    return f"{row[name]} ({row[identifier]})"


def heading_markup(text: str, starts_page: bool = False) -> str:
    """The heading of a section."""
    style = ' style="page-break-before: always"' if starts_page else ""
    return f"<h2{style}>{html.escape(text)}</h2>"


def excerpt_markup(rows: Rows, most: int, what: str, which: str = "largest") -> str:
    """A note that only some of the rows are shown, or nothing if all are."""
    if len(rows) <= most:
        return ""
    return f'<p class="quiet">The {most} {which} of {len(rows):,} {what}. The workbook has all.</p>'


def warning_markup(text: str) -> str:
    """A paragraph that stands out, or nothing if there is no text."""
    return f'<p class="warning">{html.escape(text)}</p>' if text else ""


def table_markup(rows: Rows, titles: dict[str, str]) -> str:
    """A table with the columns that have a title, and that the rows have."""
    titles = {name: title for name, title in titles.items() if not rows or name in rows[0]}
    sides = {
        name: "right" if any(isinstance(row[name], int | float) for row in rows) else "left"
        for name in titles
    }
    head = "".join(
        f'<th align="{sides[name]}">{html.escape(title)}</th>' for name, title in titles.items()
    )
    body = "".join(
        f'<tr bgcolor="{"#f5f7f9" if index % 2 else "white"}">'
        + "".join(
            f'<td align="{sides[name]}">{cell_markup(name, row[name])}</td>' for name in titles
        )
        + "</tr>"
        for index, row in enumerate(rows)
    )
    return (
        '<table width="100%" cellspacing="0" '
        f'cellpadding="3"><thead><tr>{head}</tr></thead>{body}</table>'
    )


def wide_table_markup(rows: Rows, titles: dict[str, str], repeated: int = 0) -> str:
    """As many tables as the columns need, each starting with the `repeated` first ones."""
    names = list(titles)
    rest = names[repeated:]
    table_count = math.ceil(len(rest) / (MOST_COLUMNS - repeated)) or 1
    width = math.ceil(len(rest) / table_count)
    tables = []
    for place in range(table_count):
        shown = names[:repeated] + rest[place * width : (place + 1) * width]
        tables.append(table_markup(rows, {name: titles[name] for name in shown}))
    return "<p></p>".join(tables)


def bars_image(bars: Sequence[tuple[str, float, str]], full: float) -> QImage:
    """A label, a length and a figure for each bar."""
    image, left, full_width = (
        blank_image(QSize(WIDTH, BAR * max(1, len(bars)))),
        160,
        WIDTH - 160 - 170,
    )
    with QPainter(image) as painter:
        font = painter.font()
        font.setPixelSize(11)
        painter.setFont(font)
        painter.setPen(QColor(LIGHT.ink))
        for index, (label, length, figure) in enumerate(bars):
            top, width = index * BAR, full_width * length / (full or 1)
            shown = painter.fontMetrics().elidedText(
                " ".join(label.split()), Qt.TextElideMode.ElideRight, left - 8
            )
            painter.drawText(QRectF(0, top, left, BAR), Qt.AlignmentFlag.AlignVCenter, shown)
            painter.fillRect(QRectF(left, top + 3, width, BAR - 6), QColor(LIGHT.accent))
            painter.drawText(
                QRectF(left + width + 6, top, 170, BAR), Qt.AlignmentFlag.AlignVCenter, figure
            )
    return image


def _first_content(heading: QTextBlock) -> QTextBlock:
    """The picture, cell or paragraph under a heading. A note before it is passed over."""
    first = heading.next()
    second = first.next()
    if _is_picture_or_cell(first) or not _is_picture_or_cell(second):
        return first
    return second


def _is_picture_or_cell(block: QTextBlock) -> bool:
    if not block.isValid():
        return False
    return block.text() == PICTURE or QTextCursor(block).currentTable() is not None


def _keep_headings_with_content(document: QTextDocument) -> None:
    """Move a heading that would end a page to the next, which Qt has no style for."""

    def page_of(block: QTextBlock) -> float:
        bottom = document.documentLayout().blockBoundingRect(block).bottom()
        return bottom // PAGE.height()

    block = document.begin()
    while block.next().isValid():
        style = block.blockFormat()
        if style.headingLevel() > 1 and page_of(_first_content(block)) > page_of(block):
            style.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
            QTextCursor(block).setBlockFormat(style)
            # Qt lays out only a part again after an edit, and can lose the last paragraph.
            document.setPageSize(PAGE)
        block = block.next()


def pdf_of(title: str, content: Callable[[Picture], Sequence[str]]) -> bytes:
    buffer = new_buffer()
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(15, 15, 15, 10), QPageLayout.Unit.Millimeter)
    writer.setResolution(96)
    writer.setTitle(title)
    writer.setCreator(f"Depotwise {VERSION}")
    document, font = QTextDocument(), QFont()
    pictures: list[QImage] = []

    def picture(image: QImage) -> str:
        pictures.append(image)
        document.addResource(
            QTextDocument.ResourceType.ImageResource, QUrl(f"picture:{len(pictures)}"), image
        )
        height = WIDTH * image.height() // image.width()
        return f'<p><img src="picture:{len(pictures)}" width="{WIDTH}" height="{height}"></p>'

    font.setPixelSize(11)
    document.setDefaultFont(font)
    document.setDefaultStyleSheet(STYLE)
    document.setHtml(
        '<body style="color: '
        f'{LIGHT.ink}"><h1>{html.escape(title)}</h1>{"".join(content(picture))}</body>'
    )
    document.setPageSize(PAGE)
    _keep_headings_with_content(document)
    with QPainter(writer) as painter:
        for page in range(document.pageCount()):
            if page:
                writer.newPage()
            painter.save()
            painter.translate(0, -page * PAGE.height())
            document.drawContents(
                painter, QRectF(0, page * PAGE.height(), PAGE.width(), PAGE.height())
            )
            painter.restore()
            painter.setFont(font)
            painter.setPen(QColor(LIGHT.quiet))
            footer = QRectF(0, PAGE.height() + 14, PAGE.width() - 4, 20)
            painter.drawText(
                footer, Qt.AlignmentFlag.AlignRight, f"Page {page + 1} of {document.pageCount()}"
            )
    return bytes(buffer.data().data())
