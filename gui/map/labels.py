"""Paints the names of sites and towns, leaving out those that would collide."""

from collections.abc import Set

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPen

from depotwise.gui.map.ground import Steps
from depotwise.gui.map.markers import OPEN_DEPOT_RADIUS
from depotwise.gui.map.network import marker_scale, on_screen
from depotwise.gui.map.scene import Scene
from depotwise.gui.map.viewport import Viewport
from depotwise.gui.theme import Theme
from depotwise.maps.gazetteer import towns

MOST_SITE_LABELS = 100
PIXELS_PER_TOWN = 22_000
LONGEST_LABEL = 160


class _Labeller:
    def __init__(self, painter: QPainter, view: Viewport, theme: Theme) -> None:
        self.painter, self.theme = painter, theme
        self.screen = QRectF(0, 0, view.width, view.height)
        self.taken = [QRectF(view.width - 160, view.height - 44, 160, 44)]  # The scale bar.
        self.said: dict[str, QPointF] = {}

    def place(self, text: str, x: float, y: float, gap: float, font: QFont, colour: str, air: float = 0) -> bool:
        """Write beside a point, on the first side that has room, unless it is written nearby already."""
        if text in self.said and (self.said[text] - QPointF(x, y)).manhattanLength() < 30:
            return False
        metrics = QFontMetricsF(font)
        shown = metrics.elidedText(" ".join(text.split()), Qt.TextElideMode.ElideRight, LONGEST_LABEL)
        width, height = metrics.horizontalAdvance(shown), metrics.height()
        corners = (
            (gap, -height / 2),
            (-gap - width, -height / 2),
            (-width / 2, gap),
            (-width / 2, -gap - height),
        )
        for right, down in corners:
            box = QRectF(x + right, y + down, width, height)
            if self.screen.contains(box) and not any(map(box.adjusted(-air, -air, air, air).intersects, self.taken)):
                self.taken.append(box)
                self.said[text] = QPointF(x, y)
                baseline, halo = QPointF(box.left(), box.top() + metrics.ascent()), QPainterPath()
                halo.addText(baseline, font, shown)
                pen = QPen(QColor(self.theme.land), 3)
                pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
                self.painter.strokePath(halo, pen)
                self.painter.fillPath(halo, QColor(colour))
                return True
        return False


def paint_labels(painter: QPainter, view: Viewport, scene: Scene, layers: Set[str], theme: Theme) -> Steps:
    labeller, globe = _Labeller(painter, view, theme), scene.kind == "globe"
    plain = QFont(painter.font())
    plain.setPixelSize(11)
    bold = QFont(plain)
    bold.setBold(True)

    wanted = []
    for role in ("depots", "manufacturers"):
        sites = scene.sites[role]
        rows, places = on_screen(sites.points, view, globe)
        leading = sites.is_open[rows]
        if role in layers and leading.sum() <= MOST_SITE_LABELS:
            reach = OPEN_DEPOT_RADIUS * marker_scale(leading.sum(), view)
            for row, (x, y) in zip(rows[leading], places[leading].tolist(), strict=True):
                labeller.taken.append(QRectF(x - reach, y - reach, 2 * reach, 2 * reach))
                wanted.append(
                    (scene.scenario.table(role).labels[row], x, y, reach + 2, bold if role == "depots" else plain)
                )
    for text, x, y, gap, font in wanted:
        labeller.place(text, x, y, gap, font, theme.ink)
        yield

    if not globe:  # With no towns to go by, the other sites are named where there are few enough.
        for role in ("depots", "customers"):
            rows, places = on_screen(scene.sites[role].points, view, globe)
            if role in layers and len(rows) <= MOST_SITE_LABELS:
                for row, (x, y) in zip(rows, places.tolist(), strict=True):
                    labeller.place(scene.scenario.table(role).labels[row], x, y, 9, plain, theme.quiet)
                    yield
    elif "towns" in layers:
        yield
        yield from _towns(labeller, view, plain)


def _towns(labeller: _Labeller, view: Viewport, font: QFont) -> Steps:
    gazetteer, room = towns(), view.width * view.height // PIXELS_PER_TOWN + 1
    found = np.unique(np.concatenate([gazetteer.largest_within(copy.box(), 6 * room) for copy in view.copies(True)]))
    rows, places = on_screen(gazetteer.projected[found], view, globe=True)
    painter, colour = labeller.painter, labeller.theme.quiet
    for index in np.argsort(rows, kind="stable"):
        x, y = places[index].tolist()
        if room and labeller.place(gazetteer.name(found[rows[index]]), x, y, 6, font, colour, air=10):
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colour))
            painter.drawEllipse(QPointF(x, y), 1.3, 1.3)
            labeller.taken.append(QRectF(x - 2, y - 2, 4, 4))
            room -= 1
        yield
