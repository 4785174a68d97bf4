"""Paints the names of sites and towns, leaving out those that would collide."""

from collections.abc import Iterator, Sequence, Set

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QFontMetricsF

from depotwise.engine.cartography.town_names import CLEARANCE, room_at_towns
from depotwise.gui.map.layers.flows import CROWD
from depotwise.gui.map.layers.network import new_stores, shown_sites
from depotwise.gui.map.render.canvas import Canvas, Steps
from depotwise.gui.map.render.markers import OPEN_DEPOT_RADIUS, Marker, marker_scale
from depotwise.gui.map.render.viewport import Viewport
from depotwise.gui.map.scene import Scene
from depotwise.gui.widgets.theme import Theme
from depotwise.maps.arrays import Flags, Floats
from depotwise.maps.gazetteer import towns

MOST_SITE_LABELS = 100
PIXELS_PER_TOWN = 22_000
LONGEST_LABEL = 160
CELL = 2
FACILITIES = ("depots", "manufacturers", "stores")

# The texts to try in turn, their point, the gap between them, and their font.
LabelRequest = tuple[list[str], float, float, float, QFont]


class Labeller:
    """It keeps a coarse picture of where the screen is taken."""

    def __init__(
        self, canvas: Canvas, view: Viewport, theme: Theme, covered: Sequence[QRectF]
    ) -> None:
        self.canvas = canvas
        self.view = view
        self.theme = theme
        self.written: list[QRectF] = []
        self._taken = np.zeros((view.height // CELL + 1, view.width // CELL + 1), bool)
        self._said: dict[str, QPointF] = {}
        for box in covered:
            self.take(box)

    def _cells(self, left: float, top: float, right: float, bottom: float) -> Flags:
        rows = slice(max(0, int(top // CELL)), max(0, int(bottom // CELL) + 1))
        return self._taken[rows, max(0, int(left // CELL)) : max(0, int(right // CELL) + 1)]

    def take(self, box: QRectF) -> None:
        self._cells(box.left(), box.top(), box.right(), box.bottom()).fill(True)

    def place(
        self, text: str, x: float, y: float, gap: float, font: QFont, colour: str, air: float = 0
    ) -> bool:
        """Write beside a point, on the first side that has room, unless it is written nearby
        already.
        """
        if text in self._said and (self._said[text] - QPointF(x, y)).manhattanLength() < 40:
            return False
        if air > gap and self._cells(x, y, x, y).any():  # Then no side has room.
            return False
        metrics = QFontMetricsF(font)
        shown = " ".join(text.split())
        if (width := metrics.horizontalAdvance(shown)) > LONGEST_LABEL:
            shown = metrics.elidedText(shown, Qt.TextElideMode.ElideRight, LONGEST_LABEL)
            width = LONGEST_LABEL
        height = metrics.height()
        for right, down in (
            (gap, -height / 2),
            (-gap - width, -height / 2),
            (-width / 2, gap),
            (-width / 2, -gap - height),
        ):
            left = round(x + right)
            top = round(y + down)
            is_on_screen = (
                0 <= left <= self.view.width - width and 0 <= top <= self.view.height - height
            )
            if (
                is_on_screen
                and not self._cells(
                    left - air, top - air, left + width + air, top + height + air
                ).any()
            ):
                self.written.append(box := QRectF(left, top, width, height))
                self.take(box)
                self._said[text] = QPointF(x, y)
                self.canvas.text(
                    QPointF(left, top + round(metrics.ascent())),
                    shown,
                    font,
                    colour,
                    self.theme.land,
                )
                return True
        return False


def _texts(scene: Scene, role: str, row: int, font: QFont) -> list[str]:
    """A site's name with the size that the plan gives it, or where that has no room, without."""
    name = scene.shown.table(role).label(row)
    if not (size := scene.sites[role].size_name[row]):
        return [name]
    with_size = f"{name} ({size})"
    fits = QFontMetricsF(font).horizontalAdvance(with_size) <= LONGEST_LABEL
    return [with_size, name] if fits else [name]


def _new_store_labels(
    labeller: Labeller, scene: Scene, layers: Set[str], font: QFont
) -> Iterator[LabelRequest]:
    """Keep the markers of a plan's new stores free, and ask for their names."""
    reach = OPEN_DEPOT_RADIUS
    for place, (x, y) in zip(*new_stores(scene, labeller.view, layers), strict=True):
        assert scene.shares is not None
        labeller.take(QRectF(x - reach, y - reach, 2 * reach, 2 * reach))
        if "names" in layers:
            name = scene.shares.names[place] or scene.shares.ids[place]
            yield [f"New: {name}"], x, y, reach + 5, font


def paint_labels(labeller: Labeller, view: Viewport, scene: Scene, layers: Set[str]) -> Steps:
    """First the sites that matter most, then other sites where there are few, then towns."""
    theme = labeller.theme
    plain = QFont(labeller.canvas.painter.font())
    plain.setPixelSize(11)
    bold = QFont(plain)
    bold.setBold(True)
    shown = {
        role: shown_sites(scene, role, view, layers)
        for role in (*FACILITIES, "customers", "demand_points")
    }
    for is_leading in (True, False):
        wanted: list[LabelRequest] = []
        if is_leading:
            wanted += _new_store_labels(labeller, scene, layers, bold)
        for role, (rows, places) in shown.items():
            chosen = (scene.sites[role].is_open[rows] & (role in FACILITIES)) == is_leading
            if (count := int(chosen.sum())) > MOST_SITE_LABELS:
                continue
            # Where there are towns to go by, lesser sites are named only if they are very few.
            is_named = (
                is_leading
                or count <= MOST_SITE_LABELS // 3
                or not scene.is_globe
                or (role in FACILITIES and not scene.lines)
            )
            reach = OPEN_DEPOT_RADIUS * marker_scale(count, view) if is_leading else 5
            for row, (x, y) in zip(rows[chosen], places[chosen].tolist(), strict=True):
                if role in FACILITIES:
                    labeller.take(QRectF(x - reach, y - reach, 2 * reach, 2 * reach))
                if is_named and "names" in layers:
                    font = bold if role == "depots" and is_leading else plain
                    wanted.append((_texts(scene, role, row, font), x, y, reach + 5, font))
        yield
        for texts, x, y, gap, font in wanted:
            colour = theme.ink if is_leading or not scene.lines else theme.quiet
            for text in texts:
                if labeller.place(text, x, y, gap, font, colour, air=0 if is_leading else 1):
                    break
            yield
    if scene.is_globe and "towns" in layers:
        # In a crowd, no single site could be taken for the one that is named.
        sites = [
            scene.sites[role].points[rows]
            for role, (rows, _) in shown.items()
            if len(rows) <= CROWD
        ]
        yield from _towns(labeller, view, plain, np.vstack([np.empty((0, 2)), *sites]))


def _towns(labeller: Labeller, view: Viewport, font: QFont, sites: Floats) -> Steps:
    gazetteer = towns()
    names_left = view.width * view.height // PIXELS_PER_TOWN + 1
    found = np.unique(
        np.concatenate(
            [gazetteer.largest_within(copy.box(), 6 * names_left) for copy in view.copies(True)]
        )
    )
    yield
    found = found[room_at_towns(found, sites) >= CLEARANCE * view.pixel]
    rows, places = view.on_screen(gazetteer.projected[found], globe=True)
    dot = Marker("plain_dot", 1.3, labeller.theme.quiet, labeller.theme)
    for index in np.argsort(rows, kind="stable"):
        x, y = places[index].tolist()
        if not names_left:
            break
        if labeller.place(gazetteer.name(found[rows[index]]), x, y, 6, font, dot.colour, air=10):
            dot.draw(labeller.canvas.painter, x, y)
            labeller.take(QRectF(x - 2, y - 2, 4, 4))
            names_left -= 1
        yield
