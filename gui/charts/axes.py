"""What the plotted charts share: plain axes in the theme's colours."""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import QEvent

from depotwise.engine.core.words import number
from depotwise.gui.widgets.theme import Theme, current_theme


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
        self.getPlotItem().setContentsMargins(8, 6, 14, 2)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and "_is_built" in vars(self):
            self.recolour()
        super().changeEvent(event)

    def recolour(self) -> None:
        self._is_built, theme = True, current_theme()
        self.setBackground(theme.paper)
        for axis in self._axes:
            axis.setPen(theme.border)
            axis.setTextPen(theme.quiet)
        self.colour_items(theme, self.devicePixelRatioF())

    def colour_items(self, theme: Theme, ratio: float) -> None:
        """Pens are in device pixels, of which there are `ratio` to one."""
        raise NotImplementedError
