"""Small widgets in the house style. All show users' text as text, never as markup."""

import html
from collections.abc import Callable, Iterable

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QMessageBox,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from depotwise.engine.studies.labels import in_labels
from depotwise.gui.widgets.theme import TONES


def label(
    text: str = "", scale: float = 1.0, bold: bool = False, tone: str = "plain", wrap: bool = False
) -> QLabel:
    result = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    font = result.font()
    font.setPointSizeF(font.pointSizeF() * scale)
    font.setBold(bold)
    result.setFont(font)
    result.setForegroundRole(TONES[tone])
    return result


def heading(text: str) -> QLabel:
    return label(text.upper(), 0.85, bold=True, tone="quiet")


class _Eliding(QLabel):
    def paintEvent(self, event: QPaintEvent) -> None:
        box = self.contentsRect().adjusted(max(0, self.indent()), 0, 0, 0)
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, box.width())
        with QPainter(self) as painter:
            painter.drawText(
                box,
                Qt.AlignmentFlag.AlignVCenter,
                text if len(text) > 4 or text == self.text() else "",
            )


def yielding(like: QLabel) -> QLabel:
    """Such a label, but one that takes the spare width, and is cut short sooner than widen the
    window.
    """
    result = _Eliding(like.text(), textFormat=Qt.TextFormat.PlainText)
    result.setFont(like.font())
    result.setForegroundRole(like.foregroundRole())
    result.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
    result.setMinimumWidth(1)
    return result


def tool_button(action: QAction, with_text: bool = False) -> QToolButton:
    button = QToolButton(autoRaise=True)
    button.setDefaultAction(action)
    button.setAccessibleName(action.iconText())
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if with_text:
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return button


class FoldButton(QToolButton):
    """The title of a part of a form, which is unfolded while the button is checked."""

    def __init__(self, title: str) -> None:
        super().__init__(autoRaise=True, arrowType=Qt.ArrowType.RightArrow)
        self.setCheckable(True)
        self.setText(title)
        self.setAccessibleName(title)
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.toggled.connect(self._turn_arrow)

    def _turn_arrow(self, is_unfolded: bool) -> None:
        self.setArrowType(Qt.ArrowType.DownArrow if is_unfolded else Qt.ArrowType.RightArrow)


def pop_up(parent: QWidget, at: QPoint, items: Iterable[QAction | None]) -> QMenu:
    """A context menu of the actions that are enabled. None is a separator."""
    menu = QMenu(parent)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    for item in items:
        if item is None:
            menu.addSeparator()
        elif item.isEnabled():
            menu.addAction(item)
    menu.popup(at)
    return menu


def row(*items: QWidget, margin: int = 0, spacing: int = 6) -> QHBoxLayout:
    layout = QHBoxLayout()
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for item in items:
        layout.addWidget(item)
    return layout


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


def scrolling(area: QScrollArea, content: QWidget) -> QScrollArea:
    """Put a `column` at the top of the area, which scrolls when it is too short."""
    layout = content.layout()
    assert isinstance(layout, QVBoxLayout)
    layout.addStretch()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    return area


def swap(old: QWidget, new: QWidget) -> None:
    """Put a widget in the place of another, in the layout and in the order of the Tab key."""
    parent = old.parentWidget()
    layout = parent.layout() if parent else None
    assert layout is not None
    layout.replaceWidget(old, new)
    before = old.previousInFocusChain()
    while (
        before is not None and before.focusPolicy() == Qt.FocusPolicy.NoFocus and before is not old
    ):
        before = before.previousInFocusChain()
    for child in new.findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly):
        if before is not None and child.focusPolicy() != Qt.FocusPolicy.NoFocus:
            QWidget.setTabOrder(before, child)
            before = child
    old.blockSignals(True)
    old.hide()
    old.deleteLater()


def tooltip(*lines: str) -> str:
    """Qt guesses whether a tooltip is markup, so it is always escaped markup."""
    return "<qt>" + "<br>".join(html.escape(line) for line in lines) + "</qt>"


def show_error(
    parent: QWidget | None,
    title: str,
    message: str,
    details: str = "",
    go_there: Callable[[], None] | None = None,
) -> None:
    """A dialog that does not block. A long message is cut, and given whole under its details.

    `go_there` leads to the setting or the cell that is at fault.
    """
    message = in_labels(message)
    lines = message.splitlines()
    box = QMessageBox(
        QMessageBox.Icon.Warning, "Depotwise", title, QMessageBox.StandardButton.Ok, parent
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText("\n".join([title, "", *lines[:8], *(["..."] if len(lines) > 8 else [])]))
    box.setDetailedText(details or (message if len(lines) > 8 else ""))
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    if go_there is not None:
        button = box.addButton("Take me there", QMessageBox.ButtonRole.ActionRole)
        button.clicked.connect(go_there)
        box.setEscapeButton(QMessageBox.StandardButton.Ok)
    box.open()
