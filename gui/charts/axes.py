"""What the plotted charts share: plain axes in the theme's colours."""

import html
from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import QEvent
from PySide6.QtGui import QResizeEvent

from depotwise.engine.core.words import number
from depotwise.gui.widgets.theme import Theme, current_theme

# The margins round a plot, and the room for a legend's sample of a line, in pixels.
LEFT = 8
TOP = 6
RIGHT = 14
BOTTOM = 2
SAMPLE_WIDTH = 40


class PlainAxis(pg.AxisItem):  # type: ignore[misc]
    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return [number(value, 10) for value in values]


class Plot(pg.PlotWidget):  # type: ignore[misc]
    """It is not panned or zoomed. A subclass calls `recolour` once it has its items."""

    def __init__(self, name: str, bottom: pg.AxisItem) -> None:
        axes = {"left": PlainAxis("left"), "bottom": bottom}
        super().__init__(axisItems=axes, enableMenu=False)
        self._axes = axes.values()
        for axis in self._axes:
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=1)
        self.setAccessibleName(name)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.showGrid(y=True, alpha=0.25)
        self.key = pg.LegendItem(verSpacing=-4, frame=False)
        self.key.layout.setContentsMargins(0, 0, 0, 2)
        self.scene().addItem(self.key)
        self.show_legend([])

    def show_legend(self, entries: Sequence[tuple[str, pg.GraphicsObject]]) -> None:
        """Name these items above the plot, where no line can cross the names."""
        self._entries = entries
        self.key.clear()
        self.key.setVisible(bool(entries))
        metrics = self.fontMetrics()
        widths = [metrics.horizontalAdvance(title) + SAMPLE_WIDTH for title, _ in entries]
        room = self.width() - LEFT - RIGHT
        columns = len(entries) if sum(widths) <= room else room // max(widths, default=1)
        self.key.setColumnCount(max(columns, 1))
        for title, item in entries:
            self.key.addItem(item, html.escape(title))
        self.key.adjustSize()
        self.key.setPos(self.width() - RIGHT - self.key.width(), 0)
        top = self.key.height() if entries else TOP
        self.getPlotItem().setContentsMargins(LEFT, top, RIGHT, BOTTOM)
        self.getPlotItem().layout.activate()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        # pyqtgraph also calls this while it builds the widget, and after it has closed it.
        if vars(self).get("_entries") and not self.closed:
            self.show_legend(self._entries)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and "_is_built" in vars(self):
            self.recolour()
        super().changeEvent(event)

    def recolour(self) -> None:
        self._is_built = True
        theme = current_theme()
        self.setBackground(theme.paper)
        for axis in self._axes:
            axis.setPen(theme.border)
            axis.setTextPen(theme.quiet)
        self.key.setLabelTextColor(theme.ink)
        self.colour_items(theme, self.devicePixelRatioF())
        self.show_legend(self._entries)

    def colour_items(self, theme: Theme, ratio: float) -> None:
        """Pens are in device pixels, of which there are `ratio` to one."""
        raise NotImplementedError
