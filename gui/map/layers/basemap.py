"""Paints what lies under the network: the basemap, or a plain grid."""

from collections.abc import Iterator

import numpy as np
from pyqtgraph.functions import arrayToQPath, arrayToQPolygonF
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from depotwise.engine.core.words import number
from depotwise.gui.map.render.canvas import Steps
from depotwise.gui.map.render.viewport import Viewport, round_step
from depotwise.gui.widgets.theme import Theme
from depotwise.maps import basemap
from depotwise.maps.arrays import Flags, Floats
from depotwise.maps.gazetteer import towns

# Degrees a pixel between which the rivers' coarse source looks right, and below which states show.
RIVER_SCALES = (0.004, 0.06)
STATE_SCALE = 0.15


def load_geography() -> None:
    """Unpack it all ahead of need: each part would hold up the window for a tenth of a second."""
    scaled = (
        f"{name}_{scale}" for name in ("land", "coast", "borders") for scale in basemap.SCALES
    )
    for name in ("lakes", "rivers", "states", *scaled):
        basemap.layer(name)
    _ = towns().projected, towns().latitudes


def paint_ground(
    painter: QPainter, view: Viewport, kind: str, theme: Theme, line_width: float = 0
) -> Steps:
    """A `line_width` of 0 is one device pixel, which is Qt's only fast smooth line."""
    painter.fillRect(
        0, 0, view.width, view.height, QColor(theme.water if kind == "globe" else theme.land)
    )
    if kind == "globe":
        yield from _basemap(painter, view, theme, line_width)
    elif kind == "plane":
        _grid(painter, view, theme)


def _paths(name: str, view: Viewport) -> Iterator[tuple[Floats, Flags]]:
    for copy in view.copies(globe=True):
        for points, is_last in basemap.layer(name).visible(copy.box(margin=4), view.pixel):
            yield copy.to_screen(points), is_last


def _basemap(painter: QPainter, view: Viewport, theme: Theme, line_width: float) -> Steps:
    scale = basemap.scale_for(view.pixel)
    # Fills are not smoothed, which is quicker and leaves no seam between countries; lines cover
    # their edges.
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.setPen(Qt.PenStyle.NoPen)
    for name, colour in ((f"land_{scale}", theme.land), ("lakes", theme.water)):
        painter.setBrush(QColor(colour))
        for places, is_last in _paths(name, view):
            for ring in np.split(places, np.flatnonzero(is_last)[:-1] + 1):
                painter.drawPolygon(arrayToQPolygonF(*ring.T))
                yield
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    layers = [("rivers", theme.water)] if RIVER_SCALES[0] < view.pixel < RIVER_SCALES[1] else []
    if view.pixel < STATE_SCALE:
        layers.append(("states", theme.state))
    layers += [
        ("lakes", theme.coast),
        (f"coast_{scale}", theme.coast),
        (f"borders_{scale}", theme.border),
    ]
    for name, colour in layers:
        for places, is_last in _paths(name, view):
            path = arrayToQPath(places[:, 0], places[:, 1], connect=~is_last, finiteCheck=False)
            painter.strokePath(path, QPen(QColor(colour), line_width))
            if (
                not line_width and painter.device().devicePixelRatioF() > 1.5
            ):  # There one pixel is too faint.
                painter.strokePath(path.translated(0.35, 0.35), QPen(QColor(colour), 0))
            yield


def _grid(painter: QPainter, view: Viewport, theme: Theme) -> None:
    step = round_step(160 * view.pixel)
    left, bottom, right, top = view.box()
    for axis, (low, high) in enumerate(((left, right), (bottom, top))):
        for value in np.arange(np.ceil(low / step), high / step) * step:
            at = view.to_screen(np.array([value, value]))[axis]
            painter.setPen(QPen(QColor(theme.state), 0))
            painter.drawLine(
                QLineF(0, at, view.width, at) if axis else QLineF(at, 0, at, view.height)
            )
            painter.setPen(QColor(theme.quiet))
            painter.drawText(QPointF(4, at - 3) if axis else QPointF(at + 3, 13), number(value, 10))
