"""Paints what stays put as the map moves: the legend, the scale bar and the credit."""

import math
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen

from depotwise.engine.words import number
from depotwise.gui.map import markers
from depotwise.gui.map.scene import Scene
from depotwise.gui.map.viewport import Viewport, round_step
from depotwise.gui.theme import Theme
from depotwise.maps.distances import EARTH_RADIUS_KM, KM_PER_UNIT
from depotwise.maps.projection import unproject

ROW = 19
CREDITS = {"globe": "Natural Earth, GeoNames", "plane": "", "schematic": "No positions: sites are shown in columns"}


def paint_furniture(painter: QPainter, view: Viewport, scene: Scene, theme: Theme) -> None:
    font = QFont(painter.font())
    font.setPixelSize(11)
    painter.setFont(font)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    _legend(painter, view, scene, theme)
    if scene.kind != "schematic":
        _scale_bar(painter, view, scene, theme)
    painter.setPen(QColor(theme.quiet))
    corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
    painter.drawText(QRectF(0, 0, view.width - 10, view.height - 3), corner, CREDITS[scene.kind])


def _legend(painter: QPainter, view: Viewport, scene: Scene, theme: Theme) -> None:
    def flow(x: float, y: float, colour: str, width: float) -> None:
        painter.setPen(QPen(QColor(colour), width))
        painter.drawLine(QLineF(x - 6, y, x + 6, y))

    planned, tint = bool(scene.lines), theme.series[0]
    has = {role: len(sites.points) > 0 for role, sites in scene.sites.items()}
    entries: list[tuple[bool, str, Callable[[float, float], None]]] = [
        (has["manufacturers"], "Manufacturer", lambda x, y: markers.manufacturer(painter, x, y, True, theme, 0.8)),
        (
            planned,
            "Open depot; ring: share used",
            lambda x, y: markers.open_depot(painter, x, y, tint, 0.7, theme, 0.75),
        ),
        (
            has["depots"],
            "Closed depot" if planned else "Possible depot",
            lambda x, y: markers.closed_depot(painter, x, y, theme),
        ),
        (
            has["customers"],
            "Customer; size: demand",
            lambda x, y: markers.customer(painter, x, y, 4, tint if planned else theme.quiet, theme),
        ),
        (
            planned and len(scene.lines["inbound"].quantity) > 0,
            "Inbound flow",
            lambda x, y: flow(x, y, theme.quiet, 3.5),
        ),
        (planned, "Outbound flow", lambda x, y: flow(x, y, tint, 1.5)),
        (bool(scene.short.any()), "Unmet demand", lambda x, y: markers.shortage(painter, x, y, theme)),
    ]
    shown = [(text, draw) for applies, text, draw in entries if applies]
    if not shown:
        return
    width = 40 + max(painter.fontMetrics().horizontalAdvance(text) for text, _ in shown)
    top = view.height - 18 - ROW * len(shown)
    paper = QColor(theme.paper)
    paper.setAlpha(225)
    painter.setPen(QPen(QColor(theme.state), 1))
    painter.setBrush(paper)
    painter.drawRoundedRect(QRectF(8.5, top + 0.5, width, ROW * len(shown) + 9), 4, 4)
    for index, (text, draw) in enumerate(shown):
        y = top + 5 + ROW * (index + 0.5)
        draw(24, y)
        painter.setPen(QColor(theme.ink))
        painter.drawText(QPointF(39, y + 4), text)


def _scale_bar(painter: QPainter, view: Viewport, scene: Scene, theme: Theme) -> None:
    unit, per_pixel = scene.scenario.setting("distance_unit"), view.pixel
    if scene.kind == "globe":  # True at the middle of the view.
        per_pixel *= (
            math.radians(EARTH_RADIUS_KM)
            * math.cos(math.radians(unproject(np.array([0, view.y]))[1]))
            / KM_PER_UNIT[unit]
        )
    length = round_step(130 * per_pixel)
    right, y = view.width - 11.5, view.height - 22.5
    left = right - length / per_pixel
    painter.setPen(QPen(QColor(theme.ink), 1))
    painter.drawPolyline([QPointF(left, y - 5), QPointF(left, y), QPointF(right, y), QPointF(right, y - 5)])
    painter.drawText(
        QRectF(left - 40, y - 18, right - left + 80, 16), Qt.AlignmentFlag.AlignCenter, f"{number(length)} {unit}"
    )
