"""Small widgets in the house style. All show users' text as text, never as markup."""

import html

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QLabel, QLayout, QMessageBox, QVBoxLayout, QWidget

from depotwise.gui.theme import current_theme


def label(text: str = "", scale: float = 1.0, bold: bool = False, colour: str = "", wrap: bool = False) -> QLabel:
    result = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    font = result.font()
    font.setPointSizeF(font.pointSizeF() * scale)
    font.setBold(bold)
    result.setFont(font)
    if colour:
        palette = result.palette()
        palette.setColor(QPalette.ColorRole.WindowText, QColor(colour))
        result.setPalette(palette)
    return result


def heading(text: str) -> QLabel:
    return label(text.upper(), 0.85, bold=True, colour=current_theme().quiet)


def column(*items: QWidget | QLayout, margin: int = 10, spacing: int = 6) -> QWidget:
    widget = QWidget()
    layout = QVBoxLayout(widget)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for item in items:
        if isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)
    return widget


def tooltip(*lines: str) -> str:
    """Qt guesses whether a tooltip is markup, so it is always escaped markup."""
    return "<qt>" + "<br>".join(html.escape(line) for line in lines) + "</qt>"


def show_error(parent: QWidget | None, title: str, message: str, details: str = "") -> None:
    """A dialog that does not block. A long message is cut, and given whole under its details."""
    lines = message.splitlines()
    box = QMessageBox(QMessageBox.Icon.Warning, "Depotwise", title, QMessageBox.StandardButton.Ok, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText("\n".join([title, "", *lines[:8], *["..."] * (len(lines) > 8)]))
    box.setDetailedText(details or (message if len(lines) > 8 else ""))
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
