"""What the charts that are painted with QPainter share, so that exports can paint them too."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
)
from PySide6.QtWidgets import QWidget

from depotwise.engine.scenario.edits import Selection
from depotwise.gui.widgets.basics import tooltip
from depotwise.gui.widgets.theme import Theme, current_theme

Align = Qt.AlignmentFlag
FONT_PIXELS = 11
KEY_STEPS: dict[int, int] = {
    Qt.Key.Key_Left: -1,
    Qt.Key.Key_Up: -1,
    Qt.Key.Key_Right: 1,
    Qt.Key.Key_Down: 1,
}


class Spot(NamedTuple):
    """A part of a chart, with the lines of its tooltip, and the sites or period that it shows."""

    area: QRectF | QPainterPath
    lines: Sequence[str]
    sites: Selection | None = None
    period: str | None = None


def prepare(painter: QPainter) -> None:
    """Give the painter the font of charts, and smooth edges."""
    font = painter.font()
    font.setPixelSize(FONT_PIXELS)
    painter.setFont(font)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)


def write(
    painter: QPainter, box: QRectF, text: str, colour: str, side: Align = Align.AlignLeft
) -> None:
    """One line of text, cut short if the box is too narrow for it."""
    line = " ".join(text.split())
    shown = painter.fontMetrics().elidedText(line, Qt.TextElideMode.ElideRight, int(box.width()))
    painter.setPen(QColor(colour))
    painter.drawText(box, side | Align.AlignVCenter | Qt.TextFlag.TextDontClip, shown)


def write_periods(painter: QPainter, box: QRectF, periods: Sequence[str], theme: Theme) -> None:
    """Name the periods that share the box's width; only every so many if they lack room."""
    width = box.width() / len(periods)
    needed = 6 + min(80, max(map(painter.fontMetrics().horizontalAdvance, periods)))
    every = int(needed // max(width, 1e-3)) + 1
    for place in range(0, len(periods), every):
        middle = box.left() + (place + 0.5) * width
        cell = QRectF(middle - every * width / 2, box.top(), every * width, box.height())
        write(painter, cell, periods[place], theme.ink, Align.AlignHCenter)


class PaintedChart(QWidget):
    """Shows what a function paints. Its spots are picked by a click, or by the arrow keys."""

    picked = Signal(object)  # a Spot, or None for a click beside all

    def __init__(self, name: str, paint: Callable[[QPainter, QRectF, Theme], list[Spot]]) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        self.setMinimumSize(160, 60)
        self.spots: list[Spot] = []  # The later ones lie on top.
        self._paint = paint
        self._place = -1  # among the spots that the keys reach

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = current_theme()
        with QPainter(self) as painter:
            self.spots = self._paint(painter, QRectF(self.rect()), theme)
            if self.hasFocus():
                painter.setPen(QPen(QColor(theme.accent), 1, Qt.PenStyle.DotLine))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5))

    def spot_at(self, point: QPointF) -> Spot | None:
        """The topmost at this point of the widget."""
        return next((spot for spot in reversed(self.spots) if spot.area.contains(point)), None)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        spot = self.spot_at(event.position())
        self.setToolTip("" if spot is None else tooltip(*spot.lines))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.picked.emit(self.spot_at(event.position()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        boxes = [spot for spot in self.spots if isinstance(spot.area, QRectF)]
        if event.key() not in KEY_STEPS or not boxes:
            event.ignore()
            return
        self._place = min(max(self._place + KEY_STEPS[event.key()], 0), len(boxes) - 1)
        self.setAccessibleDescription(". ".join(boxes[self._place].lines))
        self.picked.emit(boxes[self._place])
