"""The convergence curve: the best cost and its lower bound, or a front's hypervolume,
against time.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
import shapely
from PySide6.QtCore import QPointF, Qt, Signal

from depotwise.engine.core.words import number
from depotwise.engine.plans.headline import TRADE_OFF_SCORE
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.history import HistoryRow
from depotwise.gui.charts.axes import Plot
from depotwise.gui.widgets.basics import tooltip
from depotwise.gui.widgets.theme import Theme, tint
from depotwise.maps.arrays import Floats, Texts

MOST_EARLIER = 5
TEXT_PADDING = 4  # pixels above and below the letters of a name
REACH = 8  # pixels from a curve or a plan within which the pointer is on it
# For each part of a method that finds plans: a symbol, and a place in the theme's series.
MARKS = (("o", 2), ("t1", 5), ("s", 6), ("d", 3), ("t", 7))
BOUND = "Proven lower limit"
# What the legend calls the parts of a method, which plans record by their textbook names.
FINDERS = {
    "Branching": "Found by systematic search",
    "Local search": "Found by small changes",
    "Descent": "Found by small changes",
    "Diving": "Found from a fresh start",
    "Dive and walk": "Found from a fresh start",  # in projects of format 1
    "Slope scaling": "Found by repricing",
    "HiGHS": "Found by the exact solver",
}


class _LogAxis(pg.AxisItem):  # type: ignore[misc]
    """Most of the gain comes in the first moments of a run, which a linear axis would squeeze to
    nothing.
    """

    def tickValues(
        self, minVal: float, maxVal: float, size: float
    ) -> list[tuple[float, list[float]]]:
        powers = range(int(np.floor(minVal)), int(np.ceil(maxVal)) + 1)
        factors = (1, 2, 5) if size > 170 * (maxVal - minVal) else (1,)
        ticks = [power + np.log10(factor) for power in powers for factor in factors]
        return [(1, [tick for tick in ticks if minVal <= tick <= maxVal])]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return [f"{number(10**value, 1)} s" for value in values]


def _log(seconds: Any) -> Any:
    return np.log10(np.maximum(seconds, 1e-4))


def _columns(history: Sequence[HistoryRow], until: float) -> tuple[Floats, Floats, Floats]:
    """Times, with `until` after the last; costs; bounds."""
    seconds, best, bound = np.array(history, float).reshape(-1, 3).T
    return _log(np.append(seconds, seconds.max(initial=until))), best, bound


def _draw_steps(curve: Any, times: Floats, values: Floats) -> None:
    """Each value holds until the next."""
    known = np.repeat(np.isfinite(values), 2)
    curve.setData(np.repeat(times, 2)[1:-1][known], np.repeat(values, 2)[known])


class ConvergenceChart(Plot):
    clicked = Signal(float)  # seconds into the run, at a plan if one is near
    earlier_clicked = Signal(object)  # a plan

    def __init__(self) -> None:
        super().__init__(
            "Best cost and lower bound against time, on a logarithmic scale", _LogAxis("bottom")
        )
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.is_rising = False  # as a front's hypervolume is
        self.earlier = [pg.PlotCurveItem() for _ in range(MOST_EARLIER)]
        self._names = [pg.TextItem(anchor=(1, 1)) for _ in self.earlier]
        self.best = pg.PlotCurveItem()
        self.bound = pg.PlotCurveItem()
        self.finds = pg.ScatterPlotItem(pen=None, size=6)
        self.moment = pg.InfiniteLine()
        self.marks = [pg.ScatterPlotItem(pen=None, size=9, symbol=symbol) for symbol, _ in MARKS]
        self.origins: dict[str, Any] = {}  # the marks of each
        for item in (
            *self.earlier,
            *self._names,
            self.bound,
            self.best,
            self.finds,
            *self.marks,
            self.moment,
        ):
            self.addItem(item)
        self._plans: Mapping[str, Plan] = {}
        self._keys: list[str] | None = None
        self.moment.hide()
        self.recolour()
        self.scene().sigMouseClicked.connect(self._click)
        self.scene().sigMouseMoved.connect(self._hover)
        self.getViewBox().sigResized.connect(self._thin_names)

    def colour_items(self, theme: Theme, ratio: float) -> None:
        self.best.setPen(theme.series[0], width=2 * ratio)
        self.bound.setPen(theme.series[1], width=2 * ratio)
        self.finds.setBrush(theme.series[0])
        for marks, (_, colour) in zip(self.marks, MARKS, strict=True):
            marks.setBrush(theme.series[colour])
        self.moment.setPen(theme.picked, width=ratio)
        for curve, name in zip(self.earlier, self._names, strict=True):
            curve.setPen(tint(theme.quiet, 170), width=ratio)
            name.setColor(theme.quiet)

    def _show_keys(self, keys: list[str]) -> None:
        self._keys = keys
        samples = {BOUND: self.bound, "Other runs": self.earlier[0], **self.origins}
        self.show_legend([(FINDERS.get(text, text), samples.get(text, self.best)) for text in keys])

    def show_history(
        self,
        history: Sequence[HistoryRow],
        until: float,
        others: Mapping[str, Plan],
        origins: Sequence[str] = (),
    ) -> None:
        """`origins` has, for each row, the part of the method that found its plan."""
        times, best, bound = _columns(history, until)
        _draw_steps(self.best, times, best)
        _draw_steps(self.bound, times, bound)
        found = np.diff(best, prepend=np.inf) != 0
        self.finds.setData(times[:-1][found], best[found])
        self._mark_origins(
            times[:-1],
            best,
            np.where(found, origins, "") if len(origins) == len(best) else found[:0],
        )
        self._plans = dict(list(others.items())[-MOST_EARLIER:])
        runs = [_columns(plan.history, plan.seconds) for plan in self._plans.values()]
        is_drawn = {
            TRADE_OFF_SCORE if self.is_rising else "Best plan": len(best) > 0,
            BOUND: np.isfinite(bound).any(),
            "Other runs": bool(runs) and not self.is_rising,
        }
        keys = [*(key for key in is_drawn if is_drawn[key]), *self.origins]
        if keys != self._keys:
            self._show_keys(keys)
        drawn = [each for each in (*runs, (times, best, bound)) if len(each[1])]
        for side in (
            "left",
            "bottom",
        ):  # Empty axes mean nothing, and are slow to paint while kernels load.
            self.showAxis(side, bool(drawn))
        if drawn:
            self._show_range(drawn)
        for place, (curve, name) in enumerate(zip(self.earlier, self._names, strict=True)):
            curve.setVisible(place < len(runs) and len(runs[place][1]) > 0)
            if curve.isVisible():
                _draw_steps(curve, *runs[place][:2])
                name.setText(list(self._plans)[place])
                name.setPos(runs[place][0][-1], runs[place][1][-1])
        self._thin_names()

    def _thin_names(self) -> None:
        """Show a run's name at the end of its curve, unless a line or another name crosses it."""
        across, up = self.getViewBox().viewPixelSize()
        curves = [each for each in (*self.earlier, self.best, self.bound) if each.isVisible()]
        lines = [np.column_stack(each.getData()) for each in curves if len(each.getData()[0]) > 1]
        taken = [shapely.linestrings(points) for points in lines]
        for curve, name in reversed(list(zip(self.earlier, self._names, strict=True))):
            size = name.textItem.boundingRect()
            right, bottom = name.pos().toTuple()
            left = right - size.width() * across
            top = bottom + (size.height() - TEXT_PADDING) * up
            box = shapely.box(left, bottom + TEXT_PADDING * up, right, top)
            name.setVisible(curve.isVisible() and not shapely.intersects(box, taken).any())
            if name.isVisible():
                taken.append(box)

    def _mark_origins(self, times: Floats, costs: Floats, origins: Texts) -> None:
        self.origins = dict(
            zip(dict.fromkeys(filter(None, origins.tolist())), self.marks, strict=False)
        )
        for marks in self.marks[len(self.origins) :]:
            marks.clear()
        for name, marks in self.origins.items():
            marks.setData(times[origins == name], costs[origins == name])

    def _show_range(self, runs: Sequence[tuple[Floats, Floats, Floats]]) -> None:
        """The last of the runs is the one in front."""
        _, best, bound = runs[-1]
        ends = [run[1][-1] for run in runs]
        low = np.nanmin([best, bound])
        high = best.max()
        if self.is_rising:  # The first fronts are far below the rest.
            low = max(low, high - (4 * (high - np.median(best)) or np.inf))
        elif low > 0:  # A first bound near zero would flatten all that follows.
            low = max(low, np.fmin(2 * best[-1] - high, np.fmin(bound[-1], best[-1])))
        low = min(low, *ends)
        high = max(high, *ends)
        margin = 0.08 * (high - low) or 0.01 * abs(high) or 1
        first = min(run[0][0] for run in runs)
        last = max(run[0][-1] for run in runs)
        low -= margin
        high += 1.5 * margin  # with room for the name of another run
        self.setRange(
            xRange=(first - 0.05, max(last, first + 1) + 0.05), yRange=(low, high), padding=0
        )

    def show_moment(self, seconds: float | None) -> None:
        self.moment.setVisible(seconds is not None)
        if seconds is not None:
            self.moment.setValue(_log(seconds))

    def _earlier_at(self, at: QPointF) -> str | None:
        """The name of the other run whose curve lies at this point of the plot."""
        up = self.getViewBox().viewPixelSize()[1]

        def height_above(curve: Any) -> float:
            x, y = curve.getData()
            if x is None or not len(x) or not x[0] <= at.x() <= x[-1]:
                return np.inf
            return abs(y[np.searchsorted(x, at.x(), "right") - 1] - at.y()) / up

        others = [height_above(curve) for curve in self.earlier[: len(self._plans)]]
        if others and min(others) < min(REACH, height_above(self.best) - 1):
            return list(self._plans)[int(np.argmin(others))]
        return None

    def _hover(self, position: QPointF) -> None:
        name = self._earlier_at(self.getViewBox().mapSceneToView(position))
        self.setToolTip("" if name is None else tooltip(name))

    def _click(self, event: Any) -> None:
        at = self.getViewBox().mapSceneToView(event.scenePos())
        across, up = self.getViewBox().viewPixelSize()
        x, y = self.finds.getData()
        away = np.hypot((x - at.x()) / across, (y - at.y()) / up)
        if len(x) and away.min() < REACH:
            self.clicked.emit(10 ** x[np.argmin(away)] * (1 + 1e-9))
        elif (name := self._earlier_at(at)) is not None:
            self.earlier_clicked.emit(self._plans[name])
        else:
            self.clicked.emit(10 ** at.x())
