"""Paints zones: allowed ones tinted, forbidden ones hatched."""

from collections.abc import Sequence

from pyqtgraph.functions import arrayToQPolygonF
from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPainterPath, QPen

from depotwise.gui.map.render.canvas import Steps
from depotwise.gui.map.render.viewport import Viewport
from depotwise.gui.map.scene import Scene
from depotwise.gui.widgets.theme import Theme, tint
from depotwise.maps.arrays import Floats
from depotwise.maps.basemap import telling


def screen_path(rings: Sequence[Floats], view: Viewport, globe: bool) -> QPainterPath:
    path = QPainterPath()
    for copy in view.copies(globe):
        box = copy.box(margin=10)
        for ring in rings:
            if (ring.max(axis=0) >= box[:2]).all() and (ring.min(axis=0) <= box[2:]).all():
                path.addPolygon(
                    arrayToQPolygonF(*copy.to_screen(ring[telling(ring, box, view.pixel)]).T)
                )
                path.closeSubpath()
    return path


def paint_zone(painter: QPainter, path: QPainterPath, kind: str, theme: Theme) -> None:
    colour = theme.good if kind == "allowed" else theme.error
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.fillPath(path, tint(colour, 30 if kind == "allowed" else 18))
    if kind != "allowed":
        painter.fillPath(path, QBrush(tint(colour, 90), Qt.BrushStyle.BDiagPattern))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.strokePath(path, QPen(QColor(colour), 1.4 if path.elementCount() < 300 else 0))


def paint_zones(painter: QPainter, view: Viewport, scene: Scene, theme: Theme) -> Steps:
    for zone in scene.zones:
        paint_zone(painter, screen_path(zone.paths, view, scene.is_globe), zone.kind, theme)
        yield
