"""The chart of a front, for exports. Plain QPainter serves any thread and any format."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from depotwise.engine.core.words import short
from depotwise.engine.plans.front import MARK_TITLES, Front
from depotwise.engine.plans.savings import NEGLIGIBLE
from depotwise.gui.charts.painted import prepare
from depotwise.gui.map.render.markers import Marker
from depotwise.gui.map.render.viewport import round_step
from depotwise.gui.widgets.theme import LIGHT, tint
from depotwise.maps.arrays import Floats

Align = Qt.AlignmentFlag


MARGIN = 0.08  # of the range of each figure, on either side
LONE_SPAN = 0.2  # of the largest figure: the range of an axis on which all plans are alike


class _Scale(NamedTuple):
    """The ranges of cannibalised and captured demand, and the box that shows them."""

    low: Floats
    span: Floats
    plot: QRectF

    @classmethod
    def around(cls, points: Floats, plot: QRectF) -> "_Scale":
        extent = np.ptp(points, axis=0)
        is_spread = extent > NEGLIGIBLE * points.max()
        span = np.where(is_spread, extent, LONE_SPAN * points.max() or 1)
        return cls(points.min(axis=0) - MARGIN * span, (1 + 2 * MARGIN) * span, plot)

    def places(self, points: Floats) -> Floats:
        corner = np.array([self.plot.left(), self.plot.bottom()])
        size = np.array([self.plot.width(), -self.plot.height()])
        return np.asarray(corner + (points - self.low) * size / self.span)

    def ticks(self, axis: int) -> Iterator[tuple[float, float]]:
        """Round values that are not negative, each with its place along the axis."""
        step = round_step(self.span[axis] / 2.2)
        first = max(0, np.ceil(self.low[axis] / step))
        for value in step * np.arange(first, (self.low[axis] + self.span[axis]) / step):
            yield value, self.places(np.array([value, value]))[axis]


def _paint_axes(painter: QPainter, box: QRectF, scale: _Scale) -> None:
    plot = scale.plot

    def paint_tick(line: QLineF, label: QRectF, side: Align, value: float) -> None:
        painter.setPen(QColor(LIGHT.state))
        painter.drawLine(line)
        painter.setPen(QColor(LIGHT.quiet))
        painter.drawText(label, Align.AlignVCenter | side, short(value))

    for value, x in scale.ticks(0):
        label = QRectF(x - 50, plot.bottom() + 2, 100, 16)
        paint_tick(QLineF(x, plot.top(), x, plot.bottom()), label, Align.AlignHCenter, value)
    for value, y in scale.ticks(1):
        label = QRectF(box.left(), y - 8, 62, 16)
        paint_tick(QLineF(plot.left(), y, plot.right(), y), label, Align.AlignRight, value)

    painter.setPen(QColor(LIGHT.ink))
    titles = box.adjusted(8, 5, -8, -4)
    painter.drawText(titles, Align.AlignLeft | Align.AlignTop, "Captured")
    painter.drawText(titles, Align.AlignRight | Align.AlignBottom, "Cannibalised")


def paint_front(painter: QPainter, box: QRectF, front: Front) -> None:
    """A dot for each plan, a diamond for each that is marked, and a ring round the pick."""
    prepare(painter)
    painter.setPen(QColor(LIGHT.state))
    painter.setBrush(tint(LIGHT.paper, 240))
    painter.drawRoundedRect(box, 4, 4)

    points = np.array([(plan.cannibalised, plan.captured) for plan in (*front.plans, front.pick)])
    scale = _Scale.around(points, box.adjusted(66, 26, -24, -38))
    _paint_axes(painter, box, scale)

    *places, picked = scale.places(points).tolist()
    for x, y in places:
        Marker("plain_dot", 2, LIGHT.series[0], LIGHT).draw(painter, x, y)
    for line, (name, place) in enumerate(front.marks().items()):
        x, y = places[place]
        Marker("diamond", 5, LIGHT.series[1 if name == "knee" else 2], LIGHT).draw(painter, x, y)
        painter.setPen(QPen(QColor(LIGHT.ink)))
        title = MARK_TITLES[name].capitalize()
        left = min(x + 10, box.right() - painter.fontMetrics().horizontalAdvance(title) - 8)
        painter.drawText(QPointF(left, y + (-9 if line else 20)), title)
    Marker("ring", 9, LIGHT.picked, LIGHT).draw(painter, *picked)
