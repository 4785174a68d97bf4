"""A chart whose points are plans."""

import html
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent

from depotwise.gui.charts.axes import PlainAxis, Plot
from depotwise.gui.widgets.basics import tooltip
from depotwise.gui.widgets.theme import Theme, current_theme, tint

REACH = 24  # pixels
STEPS = {Qt.Key.Key_Left: -1, Qt.Key.Key_Up: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Down: 1}


class Dot(NamedTuple):
    across: float
    up: float
    text: str
    is_proven: bool = True  # Else it is hollow.
    is_beaten: bool = False  # Then it is grey, and off the line.


class PlansChart(Plot):
    picked = Signal(int)

    def __init__(self, name: str) -> None:
        super().__init__(name, PlainAxis("bottom"))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.dots: Sequence[Dot] = ()
        self.place: int | None = None
        self._labels: list[pg.TextItem] = []
        self._line = pg.PlotCurveItem()
        self._points = pg.ScatterPlotItem(size=9)
        self._ring = pg.ScatterPlotItem(size=19, brush=None)
        for item in (self._line, self._points, self._ring):
            self.addItem(item)
        self.getViewBox().sigResized.connect(self._thin_labels)
        self.recolour()

    def colour_items(self, theme: Theme, ratio: float) -> None:
        self._line.setPen(tint(theme.series[0], 140), width=ratio)
        self._ring.opts["pen"] = pg.mkPen(theme.picked, width=2)
        for item in self._labels:
            item.setColor(theme.quiet)
        self._draw()

    def show_dots(
        self,
        dots: Sequence[Dot],
        across: str = "",
        up: str = "",
        ticks: Sequence[tuple[float, str]] = (),
    ) -> None:
        """`ticks` name the places across, in place of numbers."""
        self.dots = dots
        self.setLabels(left=html.escape(up), bottom=html.escape(across))
        self.getAxis("bottom").setTicks([ticks] if ticks else None)
        self._draw()

    def label_steps(self, texts: Sequence[str]) -> None:
        """Put a text beside the line from each dot to the next."""
        for item in self._labels:
            self.removeItem(item)
        self._labels = []
        for text, (start, end) in zip(texts, pairwise(self.dots), strict=True):
            item = pg.TextItem(text, color=current_theme().quiet, anchor=(0, 0.9))
            item.setPos((start.across + end.across) / 2, (start.up + end.up) / 2)
            self.addItem(item, ignoreBounds=True)
            self._labels.append(item)
        self._thin_labels()

    def _thin_labels(self) -> None:
        """Hide each label that would run into the one before it."""
        taken = QRectF()
        for item in self._labels:
            corner = self.getViewBox().mapViewToScene(item.pos())
            place = QRectF(corner, item.textItem.boundingRect().size()).adjusted(2, 4, -2, -4)
            item.setVisible(not place.intersects(taken))
            if item.isVisible():
                taken = place

    def mark(self, place: int | None) -> None:
        if place is None and self.place is None:  # It is asked after every edit.
            return
        self.place = place
        self._ring.setData(pos=[] if place is None else [self.dots[place][:2]])

    def _draw(self) -> None:
        theme = current_theme()
        points = np.array([dot[:2] for dot in self.dots], float).reshape(-1, 2)
        colours = [theme.quiet if dot.is_beaten else theme.series[0] for dot in self.dots]
        brushes = [
            pg.mkBrush(each if dot.is_proven else theme.paper)
            for each, dot in zip(colours, self.dots, strict=True)
        ]
        self._points.setData(
            *points.T, pen=[pg.mkPen(each, width=1.5) for each in colours], brush=brushes
        )
        self._line.setData(*points[[not dot.is_beaten for dot in self.dots]].T)
        self.mark(self.place if self.place is not None and self.place < len(points) else None)
        for side in ("left", "bottom"):
            self.showAxis(side, bool(len(points)))
        if len(points):
            low = points.min(axis=0)
            high = points.max(axis=0)
            span = np.where(
                high - low > 1e-9 * np.abs(high), high - low, np.maximum(0.2 * np.abs(high), 1e-9)
            )
            left, bottom = low - span * (0.05, 0.12)
            right, top = high + span * (0.05, 0.12)
            self.setRange(xRange=(left, right), yRange=(bottom, top), padding=0)

    def _dot_at(self, at: QPointF) -> int | None:
        box = self.getViewBox()
        point = box.mapSceneToView(self.mapToScene(at.toPoint()))
        pixel = box.viewPixelSize()
        away = np.hypot(
            *(
                (np.array([dot[:2] for dot in self.dots]).reshape(-1, 2) - (point.x(), point.y()))
                / pixel
            ).T
        )
        return int(np.argmin(away)) if (away <= REACH).any() else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        place = self._dot_at(event.position()) if "dots" in vars(self) else None
        self.setToolTip("" if place is None else tooltip(self.dots[place].text))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        if (
            event.button() == Qt.MouseButton.LeftButton
            and (place := self._dot_at(event.position())) is not None
        ):
            self.picked.emit(place)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = next((each for key, each in STEPS.items() if key == event.key()), None)
        if step is None or not self.dots:
            event.ignore()
        else:
            self.picked.emit(
                0 if self.place is None else min(max(self.place + step, 0), len(self.dots) - 1)
            )
