"""Puts cells on the clipboard, and knows the decimal mark of this computer's spreadsheets."""

import atexit
from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QLocale, QMimeData
from PySide6.QtWidgets import QApplication

from depotwise.engine.files.cell_text import copied_html, copied_text
from depotwise.engine.scenario.fields import Field

MOST_HTML_CELLS = 50_000


def decimal_mark() -> str:
    return "," if QLocale().decimalPoint() == "," else "."


def typed_mark(text: str) -> str:
    """Figures show with a point, so a typed point is one too."""
    return decimal_mark() if "," in text else "."


def parse_typed(field: Field, text: str, distance_unit: str = "") -> Any:
    """The value that is typed in a box, read as it would be in a table's cell."""
    return field.parse(text, typed_mark(text), distance_unit)


def copy_rows(rows: Sequence[Sequence[Any]]) -> None:
    data = QMimeData()
    data.setText(copied_text(rows, decimal_mark()))
    if len(rows) * len(rows[0]) <= MOST_HTML_CELLS:
        data.setHtml(copied_html(rows, decimal_mark()))
    data.setObjectName(__name__)
    QApplication.clipboard().setMimeData(data)


@atexit.register
def _leave_plain_text() -> None:
    """PySide6 6.12 crashes on exit if the clipboard still holds data that was made in Python."""
    if isinstance(QApplication.instance(), QApplication):
        data = QApplication.clipboard().mimeData()
        if data is not None and data.objectName() == __name__:
            QApplication.clipboard().setText(data.text())
