"""Paints what stays put as the map moves: the legend, the scale bar and the credit."""

from collections.abc import Iterator, Set

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPen

from depotwise.engine.core.words import number
from depotwise.engine.scenario.legs import LEGS, Leg
from depotwise.gui.map.layers.arrows import paint_arrows
from depotwise.gui.map.layers.marks import marker_of
from depotwise.gui.map.layers.reach import (
    has_reach,
    is_filled,
    paint_catchment,
    paint_circle,
    paint_rim,
)
from depotwise.gui.map.layers.zones import paint_zone
from depotwise.gui.map.render.canvas import finish
from depotwise.gui.map.render.markers import Marker, balance, new_store, store
from depotwise.gui.map.render.viewport import Viewport, round_step
from depotwise.gui.map.scene import Scene
from depotwise.gui.state.outcome import SURPLUS
from depotwise.gui.state.shares import MEANINGS
from depotwise.gui.widgets.theme import Theme, tint
from depotwise.maps.distances import KM_PER_UNIT

ROW = 18
CREDITS = {
    "globe": "Natural Earth, GeoNames",
    "plane": "",
    "schematic": "No positions: sites are shown in columns",
}
OWNERS = {"own": "Our store", "competitor": "Rival store", "candidate": "Possible store"}

BALANCES = {-1: "Surplus: returns more", 1: "Deficit: needs more", 0: "Customer in balance"}
SWATCHES = {"circle": paint_circle, "catchment": paint_catchment, "rim": paint_rim}

# A marker, the pen of a flow, an arrow, one of the SWATCHES, or the kind of a zone.
Key = Marker | QPen | str


def _flow_title(leg: Leg, scene: Scene) -> str:
    if scene.is_difference:
        return "Customer's new depot; grey: old"
    flow = "expected flow; width: share" if scene.is_expected else "flow"
    return leg.legend_title.format(flow=flow)


def _flow_key(leg: Leg, theme: Theme) -> Key:
    """A flow has the colour of the site that it leaves."""
    if leg.is_lateral:
        return "arrow"
    if leg.origin == "manufacturers":
        return QPen(QColor(theme.quiet), 3.5)
    return QPen(QColor(theme.series[SURPLUS if leg.origin == "customers" else 0]), 1.5)


def _entries(scene: Scene, layers: Set[str], theme: Theme) -> Iterator[tuple[str, Key]]:
    planned, blue, scenario = bool(scene.lines), theme.series[0], scene.scenario
    depots = scene.sites["depots"]
    shown = {role for role, sites in scene.sites.items() if len(sites.points) and role in layers}
    if "manufacturers" in shown:
        yield "Manufacturer", Marker("triangle", 7, theme.ink, theme)
    if "depots" in shown and planned:
        is_limited = bool(np.isfinite(depots.size).any())
        yield (
            "Open depot" + "; ring: share used" * is_limited,
            Marker("gauge", 8, blue, theme, used=0.7 * is_limited),
        )
    if "depots" in shown and (not planned or ("closed" in layers and not depots.is_open.all())):
        text, colour = ("Closed depot", theme.quiet) if planned else ("Possible depot", theme.ink)
        yield text, Marker("square", 4.5, colour, theme, is_hollow=True)
    forced = {
        each
        for role in shown & {"depots", "manufacturers"}
        for each in scenario.table(role).column("status")
    }
    if "open" in forced:
        yield "Forced open", Marker("pin", 6, theme.good, theme)
    if "closed" in forced:
        yield "Forced closed", Marker("cross", 4.5, theme.ink, theme)
    if "customers" in shown:
        if scene.returns is None:
            yield (
                "Customer; size: demand",
                Marker("dot", 4, blue if planned else theme.customer, theme),
            )
        else:
            signs = set(
                np.sign(np.nan_to_num(scene.sites["customers"].size - scene.returns)).tolist()
            )
            yield from (
                (text, balance(sign, 4, theme)) for sign, text in BALANCES.items() if sign in signs
            )
        if scene.sites["customers"].is_short.any():
            yield (
                "Unmet demand" if scene.returns is None else "Unmet or uncollected",
                Marker("cross", 4.5, theme.error, theme),
            )
        if scene.sites["customers"].is_far.any():
            yield "Not covered", Marker("cross", 2.6, theme.ink, theme)
    if has_reach(scene):
        yield from [("Catchment", "catchment" if is_filled(scene, layers) else "rim")] * (
            "catchments" in layers
        )
        yield from [("Service circle", "circle")] * ("circles" in layers and bool(scene.radius))
    if "demand_points" in shown:
        used = np.bincount(
            scene.sites["demand_points"].colour + 1, minlength=len(theme.series) + 1
        )[1:]
        meanings = {colour: text for colour, text in MEANINGS.items() if used[colour]} or {
            6: "Demand point; size: weight"
        }
        yield from (
            (text, Marker("diamond", 4.5, theme.series[colour], theme))
            for colour, text in meanings.items()
        )
    if scene.shares and scene.shares.ids and "stores" in layers:
        yield "New store", new_store(theme, 0.7)
    owners = set(scenario.table("stores").column("owner")) if "stores" in shown else set()
    yield from (
        (text, store(owner, theme, 0.85)) for owner, text in OWNERS.items() if owner in owners
    )
    yield from {
        mark.title: marker_of(mark, theme, 5.5) for mark in scene.marks if len(mark.rows)
    }.items()
    for name, leg in LEGS.items():
        if planned and name in layers and len(scene.lines[name].quantity):
            yield _flow_title(leg, scene), _flow_key(leg, theme)
    if "zones" in layers:
        yield from (
            (f"{kind.capitalize()} zone", kind)
            for kind in sorted({zone.kind for zone in scene.zones} - {""})
        )


class LegendAndScale:
    """The legend, the scale bar and the credit of one scene."""

    def __init__(
        self, font: QFont, scene: Scene, layers: Set[str], theme: Theme, heat: float | None = None
    ) -> None:
        self.font, self.scene, self.theme = QFont(font), scene, theme
        self.font.setPixelSize(11)
        self.entries = list(_entries(scene, layers, theme)) if "legend" in layers else []
        if self.entries and heat is not None:
            self.entries.append(
                (
                    f"Heat: up to {number(float(f'{heat:.2g}'))}",
                    Marker("plain_dot", 6, theme.series[6], theme),
                )
            )
        widths = (QFontMetricsF(self.font).horizontalAdvance(text) for text, _ in self.entries)
        self._width = 38 + int(max(widths, default=0))

    def _legend_box(self, view: Viewport) -> QRectF:
        height = ROW * len(self.entries) + 8
        fits = (
            self.entries
            and height < view.height - 50
            and self._width * height < view.width * view.height / 6
        )
        return QRectF(8.5, view.height - 8.5 - height, self._width, height) if fits else QRectF()

    def covered(self, view: Viewport) -> list[QRectF]:
        return [self._legend_box(view), QRectF(view.width - 160, view.height - 44, 160, 44)]

    def paint(self, painter: QPainter, view: Viewport, tile_credit: str = "") -> None:
        painter.setFont(self.font)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if not (box := self._legend_box(view)).isEmpty():
            self._legend(painter, box)
        if self.scene.kind != "schematic":
            self._scale_bar(painter, view)
        credit = "; ".join(filter(None, (tile_credit, CREDITS[self.scene.kind])))
        credit_box = QRectF(box.right() + 8, 0, view.width - box.right() - 16, view.height - 3)
        corner = (
            Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom | Qt.TextFlag.TextWordWrap
        )
        if tile_credit:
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
        for index, (text, key) in enumerate(self.entries):
            x, y = box.left() + 15, box.top() + 4 + ROW * (index + 0.5)
            if isinstance(key, Marker):
                key.draw(painter, x - 4 * (key.shape == "pin"), y + 4 * (key.shape == "pin"))
            elif isinstance(key, QPen):
                painter.setPen(key)
                painter.drawLine(QLineF(x - 6, y, x + 6, y))
            else:
                self._swatch(painter, key, x, y)
            painter.setPen(QColor(self.theme.ink))
            painter.drawText(QPointF(x + 15, y + 4), text)

    def _swatch(self, painter: QPainter, kind: str, x: float, y: float) -> None:
        path = QPainterPath()
        path.addEllipse(QPointF(x, y), 6, 6) if kind == "circle" else path.addRect(
            x - 7, y - 5, 14, 10
        )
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
        right, y = view.width - 11.5, view.height - 22.5
        left = right - length / per_pixel
        painter.setPen(QPen(QColor(self.theme.ink), 1))
        painter.drawPolyline(
            [QPointF(left, y - 5), QPointF(left, y), QPointF(right, y), QPointF(right, y - 5)]
        )
        box = QRectF(left - 40, y - 18, right - left + 80, 16)
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, f"{number(length)} {unit}")
