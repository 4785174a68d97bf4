"""What a drag on the map can be: a pan, a box or lasso, carrying sites, or reshaping a zone."""

import math
from collections.abc import Callable

import numpy as np
from pyqtgraph.functions import arrayToQPolygonF
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from depotwise.engine.scenario.declarations import PLACES
from depotwise.engine.scenario.edits import Selection
from depotwise.gui.map.input.picking import Handle, sites_within
from depotwise.gui.map.layers.zones import screen_path
from depotwise.gui.map.render.markers import Marker
from depotwise.gui.map.scene import Zone
from depotwise.gui.map.view import MapView
from depotwise.gui.state.editor import Editor
from depotwise.gui.widgets.theme import current_theme, tint
from depotwise.maps.arrays import Floats
from depotwise.maps.zones import Rings, rings_of


def decimals(view: MapView) -> int:
    """As many as a tenth of a pixel needs: a click should not give fifteen."""
    return max(4 if view.scene.is_globe else -15, math.ceil(-math.log10(view.viewport.pixel)) + 1)


def position_at(view: MapView, at: QPointF) -> Floats:
    return view.scene.to_positions(view.viewport.to_map(at.x(), at.y())).round(decimals(view))


def shifter(view: MapView, shift: Floats) -> Callable[[Floats], Floats]:
    """What moves positions by `shift` on the map. Their own precision is kept."""
    scene = view.scene
    digits = decimals(view)

    def moved(positions: Floats) -> Floats:
        change = scene.to_positions(scene.to_map(positions) + shift) - positions
        return (positions + change.round(digits)).round(digits + 6)

    return moved


def paint_outline(painter: QPainter, places: Floats) -> None:
    colour = current_theme().picked
    painter.setPen(QPen(QColor(colour), 1.5 if len(places) < 30 else 0, Qt.PenStyle.DashLine))
    painter.setBrush(tint(colour, 25))
    painter.drawPolygon(arrayToQPolygonF(*places.T), Qt.FillRule.WindingFill)


class Gesture:
    """Points are kept in map coordinates, so that the wheel can zoom in mid-drag."""

    cursor = Qt.CursorShape.CrossCursor

    def __init__(self, view: MapView, at: QPointF) -> None:
        self.view = view
        self.start = self.end = view.viewport.to_map(at.x(), at.y())

    def move(self, at: QPointF) -> None:
        self.end = self.view.viewport.to_map(at.x(), at.y())
        self.view.update()

    def finish(self) -> None:
        self.view.update()

    def cancel(self) -> None:
        self.view.update()

    def paint(self, painter: QPainter) -> None:
        """Most gestures show themselves over the map."""


class Pan(Gesture):
    cursor = Qt.CursorShape.ClosedHandCursor

    def move(self, at: QPointF) -> None:
        x, y = self.view.viewport.to_screen(self.start).tolist()
        self.view.move_to(self.view.viewport.panned(round(at.x() - x), round(at.y() - y)))


class SelectArea(Gesture):
    def __init__(
        self, view: MapView, at: QPointF, is_lasso: bool, choose: Callable[[Selection], None]
    ) -> None:
        super().__init__(view, at)
        self.is_lasso = is_lasso
        self.choose = choose
        self.trail = [self.start]

    def move(self, at: QPointF) -> None:
        super().move(at)
        self.trail.append(self.end)

    def _outline(self) -> Floats:
        box = [self.start, (self.start[0], self.end[1]), self.end, (self.end[0], self.start[1])]
        return self.view.viewport.to_screen(np.array(self.trail if self.is_lasso else box))

    def finish(self) -> None:
        self.choose(sites_within(self.view, self._outline()))
        super().finish()

    def paint(self, painter: QPainter) -> None:
        paint_outline(painter, self._outline())


class DragSites(Gesture):
    cursor = Qt.CursorShape.SizeAllCursor

    def __init__(self, view: MapView, at: QPointF, editor: Editor) -> None:
        super().__init__(view, at)
        self.editor = editor

    def move(self, at: QPointF) -> None:
        super().move(at)
        self.view.drag(self.end - self.start)

    def finish(self) -> None:
        self.view.put_down()
        self.editor.move(self.editor.selected(*PLACES), shifter(self.view, self.end - self.start))

    def cancel(self) -> None:
        self.view.drag(np.zeros(2))
        self.view.put_down()


class DragInPlan(Gesture):
    """Moves a site of the plan, and changes nothing in the scenario.

    `dropped` gets None if it is cancelled.
    """

    cursor = Qt.CursorShape.SizeAllCursor

    def __init__(
        self,
        view: MapView,
        at: QPointF,
        site: Floats,
        carried: Callable[[Floats], None],
        dropped: Callable[[Floats | None], None],
    ) -> None:
        super().__init__(view, at)
        self.site = site
        self.carried = carried
        self.dropped = dropped

    @property
    def _position(self) -> Floats:
        return shifter(self.view, self.end - self.start)(self.site)

    def move(self, at: QPointF) -> None:
        super().move(at)
        self.carried(self._position)

    def finish(self) -> None:
        self.dropped(self._position)
        super().finish()

    def cancel(self) -> None:
        self.dropped(None)
        super().cancel()

    def paint(self, painter: QPainter) -> None:
        point = self.view.scene.to_map(self.site[None]) + self.end - self.start
        for x, y in self.view.viewport.on_screen(point, self.view.scene.is_globe)[1].tolist():
            Marker("ring", 14, current_theme().picked, current_theme()).draw(painter, x, y)


class Reshape(Gesture):
    """Moves one corner of a zone, or with no handle all of them."""

    cursor = Qt.CursorShape.SizeAllCursor

    def __init__(
        self, view: MapView, at: QPointF, editor: Editor, zone: Zone, handle: Handle | None
    ) -> None:
        super().__init__(view, at)
        self.editor = editor
        self.zone = zone
        self.handle = handle

    def _rings(self) -> Rings:
        rings = rings_of(self.zone.outline)
        moved = shifter(self.view, self.end - self.start)
        if self.handle is None:
            return [[moved(ring) for ring in part] for part in rings]
        part, ring, corner, is_new, *_ = self.handle
        corners = rings[part][ring]
        if is_new:
            middle = ((corners[corner - 1] + corners[corner]) / 2).round(decimals(self.view))
            corners = rings[part][ring] = np.insert(corners, corner, middle, axis=0)
        corners[corner] = moved(corners[corner])
        return rings

    def finish(self) -> None:
        self.editor.reshape_zone("reshape" if self.handle else "move", self.zone.row, self._rings())
        super().finish()

    def paint(self, painter: QPainter) -> None:
        scene = self.view.scene
        paths = [scene.to_map(ring) for part in self._rings() for ring in part]
        path = screen_path(paths, self.view.viewport, scene.is_globe)
        painter.fillPath(path, tint(current_theme().picked, 25))
        painter.strokePath(path, QPen(QColor(current_theme().picked), 0, Qt.PenStyle.DashLine))
