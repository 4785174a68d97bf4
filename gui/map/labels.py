"""Paints the names of sites and towns, leaving out those that would collide."""

from collections.abc import Sequence, Set

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QFontMetricsF

from depotwise.gui.map.canvas import Canvas, Steps
from depotwise.gui.map.markers import OPEN_DEPOT_RADIUS, Marker
from depotwise.gui.map.network import marker_scale, shown_sites
from depotwise.gui.map.scene import Scene
from depotwise.gui.map.viewport import Viewport
from depotwise.gui.theme import Theme
from depotwise.maps.gazetteer import towns

MOST_SITE_LABELS = 100
PIXELS_PER_TOWN = 22_000
LONGEST_LABEL = 160
CELL = 128

Wanted = tuple[str, float, float, float, QFont]  # a text, its point, the gap between them, and its font


class Labeller:
    """What is taken is filed by the squares of the screen that it touches, so that few boxes are compared."""

    def __init__(self, canvas: Canvas, view: Viewport, theme: Theme, covered: Sequence[QRectF]) -> None:
        self.canvas, self.theme = canvas, theme
        self.screen = QRectF(0, 0, view.width, view.height)
        self.written: list[QRectF] = []
        self._taken: dict[tuple[int, int], list[QRectF]] = {}
        self._said: dict[str, QPointF] = {}
        for box in covered:
            self.take(box)

    @staticmethod
    def _squares(box: QRectF) -> list[tuple[int, int]]:
        left, top, right, bottom = (int(edge // CELL) for edge in box.getCoords())  # type: ignore[attr-defined]
        return [(x, y) for x in range(left, right + 1) for y in range(top, bottom + 1)]

    def take(self, box: QRectF) -> None:
        for square in self._squares(box):
            self._taken.setdefault(square, []).append(box)

    def _is_free(self, box: QRectF) -> bool:
        return not any(any(map(box.intersects, self._taken.get(square, ()))) for square in self._squares(box))

    def place(self, text: str, x: float, y: float, gap: float, font: QFont, colour: str, air: float = 0) -> bool:
        """Write beside a point, on the first side that has room, unless it is written nearby already."""
        if text in self._said and (self._said[text] - QPointF(x, y)).manhattanLength() < 40:
            return False
        metrics = QFontMetricsF(font)
        shown = metrics.elidedText(" ".join(text.split()), Qt.TextElideMode.ElideRight, LONGEST_LABEL)
        width, height = metrics.horizontalAdvance(shown), metrics.height()
        for right, down in (
            (gap, -height / 2),
            (-gap - width, -height / 2),
            (-width / 2, gap),
            (-width / 2, -gap - height),
        ):
            box = QRectF(round(x + right), round(y + down), width, height)
            if self.screen.contains(box) and self._is_free(box.adjusted(-air, -air, air, air)):
                self.take(box)
                self.written.append(box)
                self._said[text] = QPointF(x, y)
                baseline = QPointF(box.left(), box.top() + round(metrics.ascent()))
                self.canvas.text(baseline, shown, font, colour, self.theme.land)
                return True
        return False


def paint_labels(labeller: Labeller, view: Viewport, scene: Scene, layers: Set[str]) -> Steps:
    """First the sites that matter most, then other sites where there are few, then towns."""
    theme, plain = labeller.theme, QFont(labeller.canvas.painter.font())
    plain.setPixelSize(11)
    bold = QFont(plain)
    bold.setBold(True)
    leading, lesser = list[Wanted](), list[Wanted]()
    for role in ("depots", "manufacturers", "stores", "customers", "demand_points"):
        rows, places = shown_sites(scene, role, view, layers)
        table, is_facility = scene.scenario.table(role), role not in ("customers", "demand_points")
        leads = scene.sites[role].is_open[rows] & is_facility
        few = MOST_SITE_LABELS // (3 if scene.is_globe and (scene.lines or not is_facility) else 1)
        for chosen, most, wanted in ((leads, MOST_SITE_LABELS, leading), (~leads, few, lesser)):
            if (count := int(chosen.sum())) <= MOST_SITE_LABELS:
                reach = OPEN_DEPOT_RADIUS * marker_scale(count, view) if wanted is leading else 5
                for row, (x, y) in zip(rows[chosen], places[chosen].tolist(), strict=True):
                    if is_facility:
                        labeller.take(QRectF(x - reach, y - reach, 2 * reach, 2 * reach))
                    if count <= most and "names" in layers:
                        font = bold if role == "depots" and wanted is leading else plain
                        wanted.append((table.label(row), x, y, reach + 4 - (wanted is leading), font))
        yield
    for wanted, air in ((leading, 0), (lesser, 1)):
        for text, x, y, gap, font in wanted:
            labeller.place(text, x, y, gap, font, theme.quiet if air and scene.lines else theme.ink, air)
            yield
    if scene.is_globe and "towns" in layers:
        yield from _towns(labeller, view, plain)


def _towns(labeller: Labeller, view: Viewport, font: QFont) -> Steps:
    gazetteer, room = towns(), view.width * view.height // PIXELS_PER_TOWN + 1
    found = np.unique(np.concatenate([gazetteer.largest_within(copy.box(), 6 * room) for copy in view.copies(True)]))
    rows, places = view.on_screen(gazetteer.projected[found], globe=True)
    dot = Marker("speck", 1.3, labeller.theme.quiet, labeller.theme)
    for index in np.argsort(rows, kind="stable"):
        x, y = places[index].tolist()
        if room and labeller.place(gazetteer.name(found[rows[index]]), x, y, 6, font, dot.colour, air=10):
            dot.draw(labeller.canvas.painter, x, y)
            labeller.take(QRectF(x - 2, y - 2, 4, 4))
            room -= 1
        yield
