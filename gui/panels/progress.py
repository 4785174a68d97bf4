"""The convergence curve: the best cost, and the lower bound where there is one, against time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QVBoxLayout, QWidget

from depotwise.engine.plans.plan import HistoryRow
from depotwise.engine.words import number
from depotwise.gui.theme import current_theme
from depotwise.gui.widgets import label


class _PlainAxis(pg.AxisItem):  # type: ignore[misc]
    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return [number(value, 10) for value in values]


class _LogAxis(pg.AxisItem):  # type: ignore[misc]
    """Most of the gain comes in the first moments of a run, which a linear axis would squeeze to nothing."""

    def tickValues(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, list[float]]]:
        powers = range(int(np.floor(minVal)), int(np.ceil(maxVal)) + 1)
        ticks = [power + np.log10(factor) for power in powers for factor in (1, 2, 5)]
        return [(1, [tick for tick in ticks if minVal <= tick <= maxVal])]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return [number(10**value, 1) for value in values]


class ProgressPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        theme = current_theme()
        self._drawn = 0, 0.0
        axes: dict[str, Any] = {"left": _PlainAxis("left"), "bottom": _LogAxis("bottom")}
        for axis in axes.values():
            axis.enableAutoSIPrefix(False)
            axis.setPen(theme.border)
            axis.setTextPen(theme.quiet)
            axis.setStyle(maxTickLevel=1)
        self.chart = pg.PlotWidget(background=theme.paper, axisItems=axes, enableMenu=False)
        self.chart.setAccessibleName("Convergence curve")
        self.chart.setMouseEnabled(False, False)
        self.chart.hideButtons()
        self.chart.showGrid(y=True, alpha=0.25)
        self.chart.setLabel("bottom", "Seconds (log scale)")
        self.chart.setLabel("left", "Total cost")
        self.chart.getPlotItem().setContentsMargins(4, 8, 14, 0)
        self.best = pg.PlotCurveItem(pen=pg.mkPen(theme.series[0], width=2))
        self.bound = pg.PlotCurveItem(pen=pg.mkPen(theme.series[1], width=2))
        self.finds = pg.ScatterPlotItem(pen=None, brush=pg.mkBrush(theme.series[0]), size=6)
        for item in (self.bound, self.best, self.finds):
            self.chart.addItem(item)
        self._legend = self.chart.addLegend(offset=(-10, 2), labelTextColor=theme.ink, colCount=2)
        self._legend.addItem(self.best, "Best plan")
        self._legend.addItem(self.bound, "Lower bound")
        self.caption = label(colour=theme.quiet)
        self.caption.setContentsMargins(8, 4, 8, 4)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.caption)
        layout.addWidget(self.chart)

    def show_live(self, history: Sequence[HistoryRow], until: float, caption: str) -> None:
        """Redrawing takes time from the solver, so it waits for news, or until the line has visibly grown."""
        rows, drawn_until = self._drawn
        if len(history) != rows or (history and until > 1.05 * drawn_until):
            self.show_history(history, until, caption)
        self.caption.setText(caption)

    def show_history(self, history: Sequence[HistoryRow], until: float, caption: str) -> None:
        self._drawn = len(history), until
        self.caption.setText(caption)
        seconds, best, bound = np.array(history, float).reshape(-1, 3).T
        seconds, until = np.log10(np.maximum(seconds, 1e-4)), np.log10(seconds.max(initial=max(until, 1e-4)))
        # Each value holds until the next, and the last until now.
        steps = np.repeat(np.append(seconds, until), 2)[1:-1]
        self.best.setData(steps, np.repeat(best, 2))
        known = np.repeat(np.isfinite(bound), 2)
        self.bound.setData(steps[known], np.repeat(bound, 2)[known])
        found = np.diff(best, prepend=np.inf) < 0
        self.finds.setData(seconds[found], best[found])
        self._legend.setVisible(bool(known.any()))
        low, high = (np.nanmin([best, bound]), best.max()) if len(best) else (0, 1)
        if low > 0:  # A first bound near zero would flatten all that follows.
            low = max(low, np.fmin(2 * best[-1] - high, np.fmin(bound[-1], best[-1])))
        margin = 0.08 * (high - low) or 0.01 * abs(high) or 1
        self.chart.setRange(
            xRange=(min(seconds[0], until - 1) - 0.05, until + 0.05) if len(best) else (-2, 1),
            yRange=(low - margin, high + margin),
            padding=0,
        )
        for side in ("left", "bottom"):  # Empty axes mean nothing, and are slow to paint while kernels load.
            self.chart.showAxis(side, bool(len(best)))
