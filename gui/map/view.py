"""The map widget.

A frame is painted off screen a few milliseconds at a time, so no amount of data makes the window late.
Meanwhile the last finished frame is shown, moved and scaled to follow the hand.
"""

import time
from collections.abc import Generator
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import (
    QColor,
    QHelpEvent,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QToolTip, QWidget

from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.background import in_background
from depotwise.gui.map.furniture import paint_furniture
from depotwise.gui.map.ground import load_geography, paint_ground
from depotwise.gui.map.labels import paint_labels
from depotwise.gui.map.network import LAYERS, on_screen, paint_network
from depotwise.gui.map.scene import Scene, plan_scene, scenario_scene
from depotwise.gui.map.viewport import Viewport, fitting
from depotwise.gui.theme import current_theme
from depotwise.gui.widgets import tooltip

SLICE_SECONDS = 0.008
ZOOM_STEP = 1.4
GLOBE_PIXELS = (2e-5, 1.0)  # degrees: about two metres, to the whole world in 360 pixels
WORLD = np.array([[-170.0, -60.0], [180.0, 90.0]])
ARROWS = {Qt.Key.Key_Left: (1, 0), Qt.Key.Key_Right: (-1, 0), Qt.Key.Key_Up: (0, 1), Qt.Key.Key_Down: (0, -1)}


class MapView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Map")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.setMinimumSize(320, 200)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.scene = scenario_scene(Scenario())
        self.painted_scene: Scene | None = None
        self.layers = frozenset(LAYERS)
        self.viewport = Viewport(0, 0, 1, 320, 200)
        self._fitted: Viewport = self.viewport
        self._decisions: Decisions | None = None
        self._frame: tuple[QImage, Viewport] | None = None
        self._ground: tuple[QImage, object] | None = None
        self._painting: Generator[None, None, None] | None = None
        self._stale = False
        self._geography = in_background(load_geography)
        self._grip: QPointF | None = None
        self._timer = QTimer(self, interval=0)
        self._timer.timeout.connect(self._paint_a_slice)

    @property
    def is_painted(self) -> bool:
        return not self._timer.isActive()

    def show_plan(self, scenario: Scenario, decisions: Decisions | None) -> None:
        if scenario is self.scene.scenario and decisions is self._decisions:
            return
        before = self.scene
        if scenario is not before.scenario or decisions is None:
            self.scene = scenario_scene(scenario)
        if decisions is not None:
            self.scene = plan_scene(self.scene, decisions)
        self._decisions = decisions
        if self.scene.kind != before.kind:
            self.fit()
        self._repaint()

    def set_layers(self, layers: frozenset[str]) -> None:
        self.layers = layers
        self._repaint()

    def fit(self) -> None:
        points = self.scene.points
        self._move(fitting(points if len(points) else WORLD, self.width(), self.height(), least_span=1))
        self._fitted = self.viewport

    def zoom(self, factor: float, at: QPointF | None = None) -> None:
        at = QPointF(self.width() / 2, self.height() / 2) if at is None else at
        fitted = self._fitted.pixel
        limits = GLOBE_PIXELS if self.scene.kind == "globe" else (fitted / 1e4, fitted * 20)
        self._move(self.viewport.zoomed(float(np.clip(self.viewport.pixel / factor, *limits)), at.x(), at.y()))

    def zoom_in(self) -> None:
        self.zoom(ZOOM_STEP)

    def zoom_out(self) -> None:
        self.zoom(1 / ZOOM_STEP)

    def site_at(self, position: QPointF) -> tuple[str, int] | None:
        for role, reach in (("depots", 8), ("manufacturers", 9), ("customers", 8)):
            rows, places = on_screen(self.scene.sites[role].points, self.viewport, self.scene.kind == "globe")
            distance = np.hypot(places[:, 0] - position.x(), places[:, 1] - position.y())
            if role in self.layers and len(rows) and distance.min() <= reach:
                return role, int(rows[np.argmin(distance)])
        return None

    def _move(self, view: Viewport) -> None:
        if self.scene.kind == "globe":
            view = replace(view, y=float(np.clip(view.y, -180, 180)), pixel=float(np.clip(view.pixel, *GLOBE_PIXELS)))
        self.viewport = view
        self._repaint()
        self.update()

    def _repaint(self) -> None:
        # A frame under way is finished first: under constant change, starting afresh would never show one.
        self._stale = True
        if self.isVisible():
            self._timer.start()

    def _paint_a_slice(self) -> None:
        if self.scene.kind == "globe" and not self._geography.done():
            self._timer.setInterval(10)
            return
        self._timer.setInterval(0)
        if self._painting is None:
            self._painting, self._stale = self._paint_frame(), False
        deadline = time.perf_counter() + SLICE_SECONDS
        for _ in self._painting:
            if time.perf_counter() > deadline:
                return
        self._painting = None
        if not self._stale:
            self._timer.stop()
        self.update()

    def _paint_frame(self) -> Generator[None, None, None]:
        view, scene, layers, theme = self.viewport, self.scene, self.layers, current_theme()
        ratio = self.devicePixelRatioF()
        wanted = (view, scene.kind, theme, ratio)
        if self._ground is None or self._ground[1] != wanted:
            image = QImage(round(view.width * ratio), round(view.height * ratio), QImage.Format.Format_RGB32)
            image.setDevicePixelRatio(ratio)
            with QPainter(image) as painter:
                yield from paint_ground(painter, view, scene.kind, theme)
            self._ground = image, wanted
        image = self._ground[0].copy()
        with QPainter(image) as painter:
            yield from paint_network(painter, view, scene, layers, theme)
            yield from paint_labels(painter, view, scene, layers, theme)
        self._frame, self.painted_scene = (image, view), scene

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = current_theme()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.water if self.scene.kind == "globe" else theme.land))
            if self._frame is not None:
                image, painted = self._frame
                left, bottom, right, top = painted.box()
                corners = self.viewport.to_screen(np.array([[left, top], [right, bottom]])).round(3).tolist()
                if np.abs(corners).max() < 1e6:
                    painter.drawImage(QRectF(QPointF(*corners[0]), QPointF(*corners[1])), image)
            paint_furniture(painter, self.viewport, self.scene, theme)

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self.viewport == self._fitted:
            self.fit()
        else:
            self._move(replace(self.viewport, width=self.width(), height=self.height()))

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            site = self.site_at(QPointF(event.pos()))
            QToolTip.showText(event.globalPos(), tooltip(*self.scene.describe(*site)) if site else "", self)
            return True
        if event.type() in (QEvent.Type.Show, QEvent.Type.PaletteChange, QEvent.Type.DevicePixelRatioChange):
            self._repaint()
        elif event.type() == QEvent.Type.Hide:
            self._timer.stop()
            if self._painting is not None:
                self._painting.close()  # This ends its painter before its image goes.
                self._painting = None
        return super().event(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(ZOOM_STEP ** (event.angleDelta().y() / 120), event.position())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.zoom(2, event.position())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grip = event.position()
        self.setCursor(Qt.CursorShape.ClosedHandCursor)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grip is not None:
            shift, self._grip = event.position() - self._grip, event.position()
            self._move(self.viewport.panned(shift.x(), shift.y()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._grip = None
        self.setCursor(Qt.CursorShape.OpenHandCursor)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        for key, (right, down) in ARROWS.items():
            if event.key() == key:
                self._move(self.viewport.panned(60 * right, 60 * down))
                return
        super().keyPressEvent(event)
