"""Lays out a PDF: tables, bar charts and pictures, on numbered pages."""

import html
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
    QTextDocument,
)

from depotwise.engine.core.words import number, percent
from depotwise.engine.reports.tables import SHARES
from depotwise.gui.exporting.pictures import blank_image, new_buffer
from depotwise.gui.widgets.theme import LIGHT
from depotwise.resources import VERSION

# In pixels at 96 to the inch: what A4 leaves inside margins of 15 mm, less the footer.
PAGE = QSizeF(680, 985)
WIDTH, BAR = 672, 19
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


def warning_markup(text: str) -> str:
    """A paragraph that stands out, or nothing if there is no text."""
    return f'<p class="warning">{html.escape(text)}</p>' if text else ""


def table_markup(rows: Rows, titles: dict[str, str]) -> str:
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
