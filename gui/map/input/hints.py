"""What guides the pointer on the map: tooltips, a zone's handles, and the keyboard's cross."""

from collections.abc import Iterable

from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import (
    QPainter,
)

from depotwise.gui.map.input import picking
from depotwise.gui.map.layers.facts import describe
from depotwise.gui.map.view import MapView

# In pixels.
HANDLE_SIZE = 8
MIDPOINT_RADIUS = 2.5
CROSS_ARM = (4, 14)  # where each starts and ends, from the centre


def tooltip_lines(view: MapView, at: QPointF) -> list[str]:
    """The facts about the new store, the site or the zone at this point, if there is any."""
    shares = view.scene.shares
    if shares and (store := picking.new_store_at(view, at)) is not None:
        return shares.describe_new(store)
    items = picking.sites_at(view, at, placed_too=True) or picking.zones_at(view, at)
    if not items:
        return []
    lines = describe(view.scene, *items[0])
    if lines and len(picking.sites_at(view, at) or items) > 1:
        lines.append("More here: click again for the next")
    return lines


def paint_handles(painter: QPainter, handles: Iterable[tuple[bool, float, float]]) -> None:
    """A corner is a square. A midpoint, which a drag makes a new corner, is a dot."""
    for is_new, x, y in handles:
        if is_new:
            painter.drawEllipse(QPointF(x, y), MIDPOINT_RADIUS, MIDPOINT_RADIUS)
        else:
            half = HANDLE_SIZE / 2
            painter.drawRect(QRectF(x - half, y - half, HANDLE_SIZE, HANDLE_SIZE))


def paint_cross(painter: QPainter, centre: QPointF) -> None:
    """It stands in for the pointer while the map is worked by keys."""
    start, end = CROSS_ARM
    for arm in (QPointF(-1, 0), QPointF(1, 0), QPointF(0, 1), QPointF(0, -1)):
        painter.drawLine(QLineF(centre + arm * start, centre + arm * end))
