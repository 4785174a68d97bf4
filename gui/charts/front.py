"""The Pareto front: what each plan captures, against what it takes from our own stores."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent

from depotwise.engine.plans.front import MARK_TITLES, Expansion, Front
from depotwise.gui.charts.axes import PlainAxis, Plot
from depotwise.gui.widgets.basics import tooltip
from depotwise.gui.widgets.theme import Theme, tint

Key = Qt.Key
REACH = 24  # pixels
# Symbol, colour, text's anchor.
MARKS = {
    "best net gain": ("star", 2, (-0.12, -0.1)),
    "knee": ("d", 1, (0.6, 1.2)),
}
EXPLANATION = (
    "Each dot is a plan that no other beats on both counts. Click one to pick it.",
    "Best net gain: the most demand won from rivals.",
    "Best balance: beyond it, capturing more takes ever more from our own stores.",
)


class FrontChart(Plot):
    hovered = Signal(object)  # a plan of the front, or None
    picked = Signal(object)
    limit_moved = Signal(float)

    def __init__(self) -> None:
        super().__init__(
            "Front of plans: demand captured against demand cannibalised", PlainAxis("bottom")
        )
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setLabels(left="Captured", bottom="Cannibalised (taken from our own stores)")
        self.setToolTip(tooltip(*EXPLANATION))
        self.front: Front | None = None
        self.limit = math.inf
        self.is_final = False
        self._others: Sequence[Front] = ()
        self._under: Expansion | None = None
        self._preview: Expansion | None = None
        self.earlier = pg.PlotCurveItem()
        self.steps = pg.PlotCurveItem()
        self.beyond, self.within = (pg.ScatterPlotItem(pen=None, size=5) for _ in range(2))
        self.marks = {
            name: pg.ScatterPlotItem(symbol=look[0], size=14) for name, look in MARKS.items()
        }
        self._names = {
            name: pg.TextItem(MARK_TITLES[name].capitalize(), anchor=look[2])
            for name, look in MARKS.items()
        }
        self.pick, self.preview = (pg.ScatterPlotItem(size=size, brush=None) for size in (18, 13))
        self.line = pg.InfiniteLine(movable=True)
        self.line.setCursor(Qt.CursorShape.SizeHorCursor)
        self.line.sigDragged.connect(self._report_limit)
        layers = (
            self.earlier,
            self.steps,
            self.beyond,
            self.within,
            *self.marks.values(),
            *self._names.values(),
        )
        for item in (*layers, self.pick, self.preview, self.line):
            self.addItem(item)
        self.recolour()
        self._draw()

    def colour_items(self, theme: Theme, ratio: float) -> None:
        self.earlier.setPen(tint(theme.quiet, 150), width=ratio)
        self.steps.setPen(tint(theme.series[0], 140), width=ratio)
        self.within.opts["brush"] = pg.mkBrush(theme.series[0])
        self.beyond.opts["brush"] = pg.mkBrush(tint(theme.quiet, 70))
        for name, mark in self.marks.items():
            mark.opts.update(
                brush=pg.mkBrush(theme.series[MARKS[name][1]]), pen=pg.mkPen(theme.paper)
            )
            self._names[name].setColor(theme.ink)
        self.pick.opts["pen"], self.preview.opts["pen"] = (
            pg.mkPen(each, width=2) for each in (theme.picked, theme.ink)
        )
        self.line.setPen(theme.error, width=ratio, style=Qt.PenStyle.DashLine)
        self.line.setHoverPen(theme.error, width=2 * ratio)
        self._draw()

    @property
    def count(self) -> int:
        """Of the plans within the limit, which come first."""
        return self.front.count_within(self.limit) if self.front else 0

    def show_front(self, front: Front | None, others: Sequence[Front], is_final: bool) -> None:
        self.front = front
        self._others = others
        self.is_final = is_final
        self._preview = None
        self._under = None
        self._draw()

    def show_limit(self, limit: float) -> None:
        self.limit = limit
        self._draw()

    def show_preview(self, plan: Expansion | None) -> None:
        self._preview = plan
        _show_plans(self.preview, plan)
        self._show_range()

    def _draw(self) -> None:
        front = self.front
        count = self.count
        x, y = (front.cannibalised, front.captured) if front else np.zeros((2, 0))
        self.within.setData(x[:count], y[:count])
        self.beyond.setData(x[count:], y[count:])
        self.steps.setData(*_stairs(x[:count], y[:count]))
        parts = [
            np.append(_stairs(each.cannibalised, each.captured), [[np.nan]] * 2, axis=1)
            for each in self._others
        ]
        self.earlier.setData(*np.hstack([np.zeros((2, 0)), *parts]), connect="finite")
        marks = front.marks(count) if front else {}
        for name, mark in self.marks.items():
            _show_plans(mark, front.plans[marks[name]] if front and name in marks else None)
            self._names[name].setVisible(name in marks)
            if name in marks:
                self._names[name].setPos(x[marks[name]], y[marks[name]])
        _show_plans(self.pick, front.pick if front and self.is_final else None)
        self.line.setVisible(front is not None and math.isfinite(self.limit))
        self.line.setValue(self.limit if math.isfinite(self.limit) else 0)
        for side in ("left", "bottom"):
            self.showAxis(side, front is not None)
        self.show_preview(self._preview)

    def _show_range(self) -> None:
        if self.front is not None:
            plans = filter(
                None, (self.front.plans[0], self.front.plans[-1], self.front.pick, self._preview)
            )
            points = np.array([(plan.cannibalised, plan.captured) for plan in plans])
            low = points.min(axis=0)
            high = points.max(axis=0)
            span = np.where(high > low, high - low, 0.2 * high[1] or 1)
            left, bottom = low - span * (0.09, 0.16)
            right, top = high + span * (0.05, 0.14)
            self.setRange(xRange=(left, right), yRange=(bottom, top), padding=0)

    def _report_limit(self) -> None:
        self.limit_moved.emit(max(0.0, self.line.value()))

    def _plan_at(self, at: QPointF) -> Expansion | None:
        if self.front is None or not self.is_final or not self.count or self.line.moving:
            return None
        box = self.getViewBox()
        point = box.mapSceneToView(self.mapToScene(at.toPoint()))
        across, up = box.viewPixelSize()
        away = np.hypot(
            (self.front.cannibalised - point.x()) / across, (self.front.captured - point.y()) / up
        )
        marked = list(self.front.marks(self.count).values())
        away[marked] -= 4  # In a crowd of plans these could hardly be hit.
        place = int(np.argmin(away[: self.count]))
        return self.front.plans[place] if away[place] <= REACH else None

    def _hover(self, plan: Expansion | None) -> None:
        if plan is not self._under:
            self._under = plan
            self.hovered.emit(plan)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        self._hover(self._plan_at(event.position()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        plan = self._plan_at(event.position())
        super().mouseReleaseEvent(event)
        if plan is not None and event.button() == Qt.MouseButton.LeftButton:
            self.picked.emit(plan)

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._hover(None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        count = self.count
        steps = {
            Key.Key_Left: -1,
            Key.Key_Down: -1,
            Key.Key_Right: 1,
            Key.Key_Up: 1,
            Key.Key_Home: -count,
            Key.Key_End: count,
        }
        steps |= {Key.Key_PageDown: -1 - count // 10, Key.Key_PageUp: 1 + count // 10}
        step = next((each for key, each in steps.items() if key == event.key()), None)
        if step is None or self.front is None or not self.is_final or not count:
            event.ignore()
            return
        if (place := self.front.place) is None:  # It lies between two plans.
            place = self.front.count_within(self.front.pick.cannibalised) - (step > 0)
        self.picked.emit(self.front.plans[min(max(place + step, 0), count - 1)])


def _stairs(
    x: Sequence[float] | np.ndarray, y: Sequence[float] | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    return np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]


def _show_plans(item: pg.ScatterPlotItem, plan: Expansion | None) -> None:
    item.setData([plan.cannibalised] if plan else [], [plan.captured] if plan else [])
