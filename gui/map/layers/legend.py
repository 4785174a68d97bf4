"""Paints what stays put as the map moves: the legend, the scale bar and the credit."""

from collections.abc import Set
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPen

from depotwise.engine.core.words import number
from depotwise.gui.map.layers.arrows import paint_arrows
from depotwise.gui.map.layers.legend_entries import NO_KEY, Key, Line, entries_of, heat_entries
from depotwise.gui.map.layers.network import LAYERS
from depotwise.gui.map.layers.reach import (
    paint_area,
    paint_catchment,
    paint_circle,
    paint_rim,
)
from depotwise.gui.map.layers.strokes import paint_strokes
from depotwise.gui.map.layers.zones import paint_zone
from depotwise.gui.map.render.canvas import finish
from depotwise.gui.map.render.markers import Marker
from depotwise.gui.map.render.viewport import Viewport, fitting, round_step
from depotwise.gui.map.scene import Scene
from depotwise.gui.state.travel import has_roads
from depotwise.gui.widgets.theme import LIGHT, Theme, tint
from depotwise.maps.arrays import Floats
from depotwise.maps.distances import KM_PER_UNIT

# The height of a row of the legend, and the share of the map that it may then cover at most.
FITS = ((18, 1 / 6), (15, 1 / 5))
PADDING = 4
SITE_REACH = 14  # pixels from a site's middle that its marker may cover
# Sites make way for the legend in steps of these shares of its width or height.
MAKING_WAY = (0.2, 0.4, 0.6, 0.8, 1.0)
LONGEST_ENTRY = 220  # pixels; a mode's name is the user's own text
CREDITS = {
    "globe": "Natural Earth, GeoNames",
    "plane": "",
    "schematic": "No positions: sites are shown in columns",
}
ROAD_CREDIT = "Roads © OpenStreetMap contributors"
SWATCHES = {
    "circle": paint_circle,
    "catchment": paint_catchment,
    "rim": paint_rim,
    "area": paint_area,
}


def _indent(key: Key) -> int:
    """Pixels from the legend's edge to an entry's text."""
    return 8 if isinstance(key, str) and key == NO_KEY else 30


class LegendAndScale:
    """The legend, the scale bar and the credit of one scene."""

    def __init__(
        self,
        font: QFont,
        scene: Scene,
        layers: Set[str],
        theme: Theme,
        heat: float | None = None,
        can_select: bool = False,
    ) -> None:
        """`heat` is what the strongest colour of the heat layer stands for."""
        self.font = QFont(font)
        self.font.setPixelSize(11)
        self.scene = scene
        self.theme = theme
        self.entries: list[tuple[str, Key]] = []
        if "legend" in layers:
            self.entries += entries_of(scene, layers, theme, can_select)
            self.entries += heat_entries(scene, heat, theme) if heat is not None else ()
        metrics = QFontMetricsF(self.font)
        widths = (
            _indent(key) + min(metrics.horizontalAdvance(text), LONGEST_ENTRY)
            for text, key in self.entries
        )
        self._width = 8 + int(max(widths, default=0))

    def hides(self, view: Viewport, points: Floats) -> bool:
        """Whether the marker of a site at any of these points would lie under the legend."""
        if (box := self._legend_box(view)).isEmpty():
            return False
        x, y = view.to_screen(points).T
        return bool(((x < box.right() + SITE_REACH) & (y > box.top() - SITE_REACH)).any())

    def _legend_box(self, view: Viewport) -> QRectF:
        """Its rows close up if they must. It is empty where even then it would hide too much."""
        for row_height, most_share in FITS if self.entries else ():
            height = row_height * len(self.entries) + 2 * PADDING
            is_small = self._width * height < most_share * view.width * view.height
            if height < view.height - 50 and is_small:
                return QRectF(8.5, view.height - 8.5 - height, self._width, height)
        return QRectF()

    def covered(self, view: Viewport) -> list[QRectF]:
        return [self._legend_box(view), QRectF(view.width - 160, view.height - 44, 160, 44)]

    @property
    def credit(self) -> str:
        """The sources of what the scene shows."""
        ground = CREDITS[self.scene.kind]
        return f"{ROAD_CREDIT}; {ground}" if has_roads(self.scene.scenario) else ground

    def paint(self, painter: QPainter, view: Viewport, tile_credit: str = "") -> None:
        painter.setFont(self.font)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if not (box := self._legend_box(view)).isEmpty():
            self._legend(painter, box)
        if self.scene.kind != "schematic":
            self._scale_bar(painter, view)
        credit = "; ".join(filter(None, (tile_credit, self.credit)))
        credit_box = QRectF(box.right() + 8, 0, view.width - box.right() - 16, view.height - 3)
        corner = (
            Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom | Qt.TextFlag.TextWordWrap
        )
        if tile_credit or has_roads(self.scene.scenario):
            painter.fillRect(
                painter.boundingRect(credit_box, corner, credit).adjusted(-4, 0, 8, 3),
                tint(self.theme.paper, 220),
            )
        painter.setPen(QColor(self.theme.quiet))
        painter.drawText(credit_box, corner, credit)

    def _legend(self, painter: QPainter, box: QRectF) -> None:
        painter.setPen(QPen(QColor(self.theme.state), 1))
        painter.setBrush(tint(self.theme.paper, 230))
        painter.drawRoundedRect(box, 4, 4)
        row_height = (box.height() - 2 * PADDING) / len(self.entries)
        for index, (text, key) in enumerate(self.entries):
            x = box.left() + 15
            y = box.top() + PADDING + row_height * (index + 0.5)
            if isinstance(key, Marker):
                key.draw(painter, x - 4 * (key.shape == "pin"), y + 4 * (key.shape == "pin"))
            elif isinstance(key, Line):
                self._line(painter, key, x, y)
            elif isinstance(key, QColor):
                painter.fillRect(QRectF(x - 7, y - 5, 14, 10), key)
            elif key != NO_KEY:
                self._swatch(painter, key, x, y)
            painter.setPen(QColor(self.theme.ink))
            shown = painter.fontMetrics().elidedText(
                " ".join(text.split()), Qt.TextElideMode.ElideRight, LONGEST_ENTRY
            )
            painter.drawText(QPointF(box.left() + _indent(key), y + 4), shown)

    def _line(self, painter: QPainter, line: Line, x: float, y: float) -> None:
        """Dashes and curves need a longer sample than a plain line does."""
        reach = 11 if self.scene.is_supply_chain else 6 + line.width / 2
        if line.stroke.is_curved:
            y += 2
        ends = np.array([[x - reach, y, x + reach, y]])
        finish(paint_strokes(painter, ends, line.stroke, QColor(line.colour), line.width, 0))

    def _swatch(self, painter: QPainter, kind: str, x: float, y: float) -> None:
        path = QPainterPath()
        if kind == "circle":
            path.addEllipse(QPointF(x, y), 6, 6)
        else:
            path.addRect(x - 7, y - 5, 14, 10)
        if kind == "arrow":
            ends = np.array([[x - 8, y - 2, x + 8, y - 2]])
            finish(paint_arrows(painter, ends, np.array([2.0]), 0, tint(self.theme.ink, 200)))
        elif kind in SWATCHES:
            SWATCHES[kind](painter, path, self.theme.series[0])
        else:
            paint_zone(painter, path, kind, self.theme)

    def _scale_bar(self, painter: QPainter, view: Viewport) -> None:
        """On the globe it is true at the middle of the view."""
        unit = self.scene.scenario.setting("distance_unit")
        per_pixel = (
            view.km_per_pixel(view.y) / KM_PER_UNIT[unit] if self.scene.is_globe else view.pixel
        )
        length = round_step(130 * per_pixel)
        right = view.width - 11.5
        y = view.height - 22.5
        left = right - length / per_pixel
        painter.setPen(QPen(QColor(self.theme.ink), 1))
        painter.drawPolyline(
            [QPointF(left, y - 5), QPointF(left, y), QPointF(right, y), QPointF(right, y - 5)]
        )
        box = QRectF(left - 40, y - 18, right - left + 80, 16)
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, f"{number(length)} {unit}")


def fitted_view(
    scene: Scene,
    width: int,
    height: int,
    points: Floats,
    legend: LegendAndScale | None = None,
    least_span: float = 1,
) -> Viewport:
    """The closest view of the points in which the legend hides none of them.

    Unless it is given, the legend is that of all layers.
    """
    legend = legend or LegendAndScale(QFont(), scene, LAYERS.keys(), LIGHT)
    centred = fitting(points, width, height, least_span)
    if not legend.hides(centred, points):
        return centred
    box = legend.covered(centred)[0]
    views = []
    for share in MAKING_WAY:
        left = round(share * box.right())
        beside = fitting(points, width - left, height, least_span)
        views.append(replace(beside, width=width).panned(left / 2, 0))
        bottom = round(share * (height - box.top()))
        above = fitting(points, width, height - bottom, least_span)
        views.append(replace(above, height=height).panned(0, -bottom / 2))
    clear = [view for view in views if not legend.hides(view, points)]
    return min(clear, key=lambda view: view.pixel, default=centred)
