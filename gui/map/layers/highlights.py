"""Paints the selection and its chain over a frame, and sites while they are carried."""

from collections.abc import Callable, Iterator, Set
from functools import cached_property

import numpy as np
from PySide6.QtCore import QLineF
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from depotwise.engine.scenario.declarations import PLACES, SITES
from depotwise.engine.scenario.edits import Selection
from depotwise.engine.scenario.legs import LEG_ENDS
from depotwise.engine.scenario.references import stops
from depotwise.gui.map.layers.flows import CROWD, paint_chain
from depotwise.gui.map.layers.network import markers_of, shown_sites
from depotwise.gui.map.layers.zones import screen_path
from depotwise.gui.map.render.canvas import Canvas, draw_moved, finish, new_image
from depotwise.gui.map.render.markers import Marker
from depotwise.gui.map.render.viewport import Viewport
from depotwise.gui.map.scene import Scene, Stretches
from depotwise.gui.state.chains import chain_of, flows_at
from depotwise.gui.state.travel import has_roads
from depotwise.gui.widgets.theme import Theme, tint
from depotwise.maps.arrays import Flags, Floats, Ints
from depotwise.maps.projection import nearest_copy

# Up to this many markers are drawn at each paint. More are drawn into an image, which then moves
# with the map.
FEW = 40
MANY = 1500
MOST_LINES = 300
MOST_LINKS = 30
VEIL = 120  # of 255: how much the rest of the map fades behind a selected chain
# Selected routes are thin from this many stretches on, since they are painted all at once.
MANY_STRETCHES = 60

Marks = Iterator[tuple[Marker, Floats]]


class Highlights:
    """For one scene and selection. `view` is the view in which sites were picked up."""

    def __init__(
        self, scene: Scene, selection: Selection, layers: Set[str], view: Viewport, theme: Theme
    ) -> None:
        self.scene = scene
        self.selection = selection
        self.layers = layers
        self._view = view
        self.theme = theme
        self.rows = {
            role: rows for role, rows in selection.items() if role in PLACES and role in layers
        }
        self.routes: Stretches | None = None  # of the `selected_flows`, once they are found
        self.awaits_routes = False  # Meanwhile it draws no straight lines in their place.
        self._count = sum(map(len, self.rows.values()))
        self._image: tuple[QImage, Viewport] | None = None
        self._chain_image: tuple[QImage, Viewport] | None = None

    def _is_selected(self, role: str) -> Flags:
        flags = np.zeros(len(self.scene.sites[role].points), bool)
        flags[self.selection.get(role, [])] = True
        return flags

    def _rings(self, view: Viewport) -> Marks:
        theme = self.theme
        for role, rows in self.rows.items():
            sites = self.scene.sites[role]
            shown, places = view.on_screen(sites.points.take(rows, axis=0), self.scene.is_globe)
            if len(shown) > MANY:
                yield Marker("plain_dot", 1.5, theme.picked, theme), places
            elif role in ("customers", "demand_points"):
                yield Marker("ring", 9 if len(shown) <= FEW else 4.5, theme.picked, theme), places
            else:
                large = sites.is_open[rows[shown]]
                yield Marker("ring", 14, theme.picked, theme), places[large]
                yield Marker("ring", 10, theme.picked, theme), places[~large]

    def _ghosts(self, view: Viewport) -> Marks:
        for marker, points in self._own_markers if self._count <= MANY else ():
            yield marker, view.on_screen(points, self.scene.is_globe)[1]
        yield from self._rings(view)

    @cached_property
    def _own_markers(self) -> list[tuple[Marker, Floats]]:
        found = []
        for role in self.rows:
            rows = shown_sites(self.scene, role, self._view, self.layers)[0]
            chosen = self._is_selected(role)[rows]
            points = self.scene.sites[role].points
            for marker, items in markers_of(self.scene, role, rows, self._view, self.theme):
                if chosen[items].any():
                    found.append((marker, points[rows[items[chosen[items]]]]))
        return found

    def _draw(
        self,
        painter: QPainter,
        view: Viewport,
        marks: Callable[[Viewport], Marks],
        sharp_in: Viewport,
    ) -> None:
        """A crowd is drawn afresh only for another `sharp_in`, and is moved from there
        to `view`.
        """
        if self._count <= FEW:
            for marker, places in marks(view):
                finish(Canvas(painter).markers(marker, places))
            return
        if self._image is None or self._image[1] != sharp_in:
            image = new_image(
                sharp_in.width, sharp_in.height, painter.device().devicePixelRatioF(), clear=True
            )
            with QPainter(image) as other:
                other.setRenderHint(QPainter.RenderHint.Antialiasing)
                for marker, places in marks(sharp_in):
                    finish(Canvas(other, image).markers(marker, places))
            self._image = image, sharp_in
        draw_moved(painter, *self._image, view)

    def paint(self, painter: QPainter, view: Viewport, frame_view: Viewport) -> None:
        chosen = set(self.selection.get("zones", ())) if "zones" in self.layers else set()
        for zone in self.scene.zones if chosen else ():
            if zone.row in chosen:
                path = screen_path(zone.paths, view, self.scene.is_globe)
                painter.strokePath(
                    path, QPen(QColor(self.theme.picked), 2 if path.elementCount() < 300 else 0)
                )
        for points in self._links:
            ends = view.lines_on_screen(points[:-1], points[1:], self.scene.is_globe)[1]
            painter.setPen(QPen(QColor(self.theme.picked), 2 if len(self._links) < 10 else 0))
            if self.routes is None and not self.awaits_routes:
                painter.drawLines([QLineF(*line) for line in ends.tolist()])
            for x, y in view.on_screen(points, self.scene.is_globe)[1].tolist():
                Marker("plain_dot", 4, self.theme.picked, self.theme).draw(painter, x, y)
        self._paint_chain(painter, view, frame_view)
        self._draw(painter, view, self._rings, frame_view)

    @property
    def _has_veil(self) -> bool:
        """Whether the map is so busy that it fades behind the flows of a selected site."""
        moves = self.scene.lines.get("transfer")
        return self.scene.is_supply_chain or (moves is not None and len(moves.quantity) > 0)

    @cached_property
    def _chain(self) -> dict[str, Ints]:
        """By leg, an even sample of the lines that feed the selected sites or are fed by them.

        Outside a supply chain they are only the sites' own lines, and only if they go by road or
        the plan moves containers between depots.
        """
        scene = self.scene
        if not (self._has_veil or has_roads(scene.scenario)) or scene.is_difference:
            return {}
        if not self.rows.keys() & SITES:
            return {}
        selected = {role: self._is_selected(role) for role in SITES}
        chain = (chain_of if scene.is_supply_chain else flows_at)(scene.lines, selected)
        shown = {leg: np.flatnonzero(chain[leg]) for leg in chain if leg in self.layers}
        return {leg: rows[:: len(rows) // CROWD + 1] for leg, rows in shown.items() if len(rows)}

    @property
    def selected_flows(self) -> tuple[Floats, Ints]:
        """The lines of the chain and of selected rows: their ends as x, y, x, y, and modes."""
        ends = [np.empty((0, 4))]
        modes = [np.zeros(0, int)]
        for leg, chosen in self._chain.items():
            ends.append(np.hstack(self.scene.ends(leg))[chosen])
            modes.append(self.scene.lines[leg].mode[chosen])
        for points in self._links:
            ends.append(np.hstack([points[:-1], points[1:]]))
            modes.append(np.zeros(len(ends[-1]), int))
        return np.concatenate(ends), np.concatenate(modes)

    def _paint_lines(self, canvas: Canvas, view: Viewport) -> None:
        if self.routes is not None:
            stretch_count = len(self.routes.load)
            width = np.full(stretch_count, 3.0 if stretch_count < MANY_STRETCHES else 1.5)
            finish(self.routes.paint(canvas, view, [QColor(self.theme.picked)], width))
        elif not self.awaits_routes:
            finish(paint_chain(canvas, view, self.scene, self._chain, self.theme))

    def _paint_chain(self, painter: QPainter, view: Viewport, frame_view: Viewport) -> None:
        """It is drawn afresh only for another frame, and is moved from there to `view`."""
        if not self._chain and self.routes is None:
            return
        if self._chain_image is None or self._chain_image[1] != frame_view:
            ratio = painter.device().devicePixelRatioF()
            image = new_image(frame_view.width, frame_view.height, ratio, clear=True)
            with QPainter(image) as other:
                other.setRenderHint(QPainter.RenderHint.Antialiasing)
                if self._has_veil and self._chain:
                    veil = tint(self.theme.land, VEIL)
                    other.fillRect(0, 0, frame_view.width, frame_view.height, veil)
                canvas = Canvas(other, image)
                self._paint_lines(canvas, frame_view)
                self._uncover_sites(canvas, frame_view)
            self._chain_image = image, frame_view
        draw_moved(painter, *self._chain_image, view)

    def _uncover_sites(self, canvas: Canvas, view: Viewport) -> None:
        """Draw the chain's sites again, over the veil and the lines."""
        for role in reversed(SITES):
            is_in_chain = np.zeros(len(self.scene.sites[role].points), bool)
            for leg, chosen in self._chain.items():
                lines = self.scene.lines[leg]
                for end, sites in zip(LEG_ENDS[leg], (lines.source, lines.target), strict=True):
                    if end == role:
                        is_in_chain[sites[chosen]] = True
            rows, places = shown_sites(self.scene, role, view, self.layers)
            for marker, items in markers_of(self.scene, role, rows, view, self.theme):
                kept = items[is_in_chain[rows[items]]]
                finish(canvas.markers(marker, places[kept]))

    @cached_property
    def _links(self) -> list[Floats]:
        """The points that the first few selected lanes, orders and routes pass."""
        found = []
        for role, rows in self.selection.items():
            for sites in stops(self.scene.scenario, role, rows[:MOST_LINKS]):
                points = np.array(
                    [self.scene.sites[other].points[row] for other, row in sites]
                ).reshape(-1, 2)
                if self.scene.is_globe:
                    points[:, 0] = nearest_copy(points[:, 0], points[:1, 0])
                found.append(points)
        return found

    @cached_property
    def _flows(self) -> tuple[Floats, Floats, Floats, Floats]:
        """An even sample of the flows that touch the selection: starts, ends, and whether each of
        these moves.
        """
        parts = []
        for leg in self.scene.lines.keys() & self.layers:
            lines = self.scene.lines[leg]
            start, end = self.scene.ends(leg)
            first, second = (self._is_selected(role) for role in LEG_ENDS[leg])
            moves = first[lines.source], second[lines.target]
            touched = np.flatnonzero(moves[0] | moves[1])
            some = touched[:: len(touched) // MOST_LINES + 1]
            parts.append(np.column_stack([start[some], end[some], moves[0][some], moves[1][some]]))
        table = np.concatenate([np.empty((0, 6)), *parts])
        return table[:, :2], table[:, 2:4], table[:, 4:5], table[:, 5:]

    def paint_carried(self, painter: QPainter, view: Viewport, shift: Floats) -> None:
        start, end, start_moves, end_moves = self._flows
        ends = view.lines_on_screen(
            start + start_moves * shift, end + end_moves * shift, self.scene.is_globe
        )[1]
        painter.setPen(QPen(tint(self.theme.picked, 120), 0))
        painter.drawLines([QLineF(*line) for line in ends.tolist()])
        self._draw(
            painter,
            view.panned(shift[0] / view.pixel, -shift[1] / view.pixel),
            self._ghosts,
            self._view,
        )
