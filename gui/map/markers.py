"""The shapes of sites. Kind is told by shape as well as by colour."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from depotwise.gui.theme import Theme

OPEN_DEPOT_RADIUS = 11.0
MANUFACTURER_RADIUS = 9.0


def manufacturer(painter: QPainter, x: float, y: float, is_open: bool, theme: Theme, scale: float = 1) -> None:
    painter.setPen(QPen(QColor(theme.paper if is_open else theme.ink), 1.2))
    painter.setBrush(QColor(theme.ink if is_open else theme.paper))
    size = MANUFACTURER_RADIUS * scale
    painter.drawPolygon([QPointF(x, y - size), QPointF(x + size, y + 0.7 * size), QPointF(x - size, y + 0.7 * size)])


def closed_depot(painter: QPainter, x: float, y: float, theme: Theme, radius: float = 4) -> None:
    painter.setPen(QPen(QColor(theme.quiet), 1.2))
    veil = QColor(theme.paper)
    veil.setAlpha(140)  # It looks hollow even over a customer in the same town.
    painter.setBrush(veil)
    painter.drawRect(QRectF(x - radius, y - radius, 2 * radius, 2 * radius))


def open_depot(painter: QPainter, x: float, y: float, colour: str, used: float, theme: Theme, scale: float = 1) -> None:
    """A filled square in a ring, of which the share `used` is drawn."""
    centre, radius = QPointF(x, y), OPEN_DEPOT_RADIUS * scale
    painter.setPen(QPen(QColor(theme.border), 0.7))
    painter.setBrush(QColor(theme.paper))
    painter.drawEllipse(centre, radius, radius)
    ring, half = radius * 0.86, radius * 0.4
    painter.setPen(QPen(QColor(theme.ink), radius * 0.2, Qt.PenStyle.SolidLine, Qt.PenCapStyle.FlatCap))
    painter.drawArc(QRectF(x - ring, y - ring, 2 * ring, 2 * ring), 90 * 16, -round(360 * 16 * used))
    painter.fillRect(QRectF(x - half, y - half, 2 * half, 2 * half), QColor(colour))


def customer(painter: QPainter, x: float, y: float, radius: float, colour: str, theme: Theme) -> None:
    painter.setPen(QPen(QColor(theme.land), 0.7))
    painter.setBrush(QColor(colour))
    painter.drawEllipse(QPointF(x, y), radius, radius)


def shortage(painter: QPainter, x: float, y: float, theme: Theme) -> None:
    painter.setPen(QPen(QColor(theme.error), 2))
    painter.drawLine(QPointF(x - 5, y - 5), QPointF(x + 5, y + 5))
    painter.drawLine(QPointF(x - 5, y + 5), QPointF(x + 5, y - 5))
