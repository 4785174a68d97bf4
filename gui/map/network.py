"""Paints flows and sites."""

from collections.abc import Iterator, Set

import numpy as np
from PySide6.QtCore import QLineF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from depotwise.gui.map import markers
from depotwise.gui.map.ground import Steps
from depotwise.gui.map.scene import Lines, Scene, Sites
from depotwise.gui.map.viewport import Viewport
from depotwise.gui.theme import Theme
from depotwise.maps.arrays import Floats, Ints

LAYERS = {
    "manufacturers": "Manufacturers",
    "depots": "Depots",
    "closed": "Closed depots",
    "customers": "Customers",
    "inbound": "Inbound flows",
    "outbound": "Outbound flows",
    "towns": "Town names",
}
# Above this many, flows become hairlines and customers plain dots, which are far quicker to draw.
CROWD = 1500


def on_screen(points: Floats, view: Viewport, globe: bool) -> tuple[Ints, Floats]:
    """The rows that show, and where. A row repeats if several copies of the world show it."""
    rows, places = [], []
    for copy in view.copies(globe):
        screen = copy.to_screen(points)
        inside = (np.abs(screen - (view.width / 2, view.height / 2)) < (view.width / 2 + 15, view.height / 2 + 15)).all(
            1
        )
        rows.append(np.flatnonzero(inside))
        places.append(screen[inside])
    return np.concatenate(rows), np.concatenate(places)


def marker_scale(count: int, view: Viewport) -> float:
    """Markers shrink where many share the screen."""
    return float(np.clip(np.sqrt(view.width * view.height / max(count, 1)) / 110, 0.55, 1))


def paint_network(painter: QPainter, view: Viewport, scene: Scene, layers: Set[str], theme: Theme) -> Steps:
    globe = scene.kind == "globe"
    colours = (*theme.series, theme.quiet)  # NO_COLOUR, being -1, picks the last.
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    heaviest = max((lines.quantity.max(initial=0) for lines in scene.lines.values()), default=0)
    for leg, lines in scene.lines.items():
        if leg in layers and len(lines.quantity):
            for copy in view.copies(globe):
                yield from _flows(painter, copy, lines, heaviest, colours)

    customers, depots, plants = (scene.sites[role] for role in ("customers", "depots", "manufacturers"))
    if "customers" in layers:
        rows, places = on_screen(customers.points, view, globe)
        yield from _customers(painter, view, customers, rows, places, theme)
        for x, y in places[scene.short[rows]].tolist():
            markers.shortage(painter, x, y, theme)
            yield
    rows, places = on_screen(depots.points, view, globe)
    is_open = depots.is_open[rows]
    if "depots" in layers and ("closed" in layers or not scene.lines):
        radius = 4.5 * marker_scale(len(rows), view)
        for x, y in places[~is_open].tolist():
            markers.closed_depot(painter, x, y, theme, radius)
            yield
    if "manufacturers" in layers:
        plant_rows, plant_places = on_screen(plants.points, view, globe)
        scale = marker_scale(len(plant_rows), view)
        for row, (x, y) in zip(plant_rows, plant_places.tolist(), strict=True):
            markers.manufacturer(painter, x, y, plants.is_open[row], theme, scale)
            yield
    if "depots" in layers:
        scale = marker_scale(is_open.sum(), view)
        for row, (x, y) in zip(rows[is_open], places[is_open].tolist(), strict=True):
            used = depots.volume[row] / depots.size[row] if depots.size[row] else 0.0
            markers.open_depot(painter, x, y, colours[depots.colour[row]], used, theme, scale)
            yield


def _batches(colour: Ints, size: Floats, most: int) -> Iterator[tuple[int, float, Ints]]:
    """Runs of items that share a pen: its colour, its width to half a pixel, and the items."""
    halves = np.round(2 * size).astype(int)
    order = np.lexsort((colour, -halves))
    for run in np.split(order, np.flatnonzero(np.diff(colour[order]) | np.diff(halves[order])) + 1):
        for first in range(0, len(run), most):
            yield colour[run[0]], halves[run[0]] / 2, run[first : first + most]


def _flows(painter: QPainter, view: Viewport, lines: Lines, heaviest: float, colours: tuple[str, ...]) -> Steps:
    start, end = view.to_screen(lines.start), view.to_screen(lines.end)
    shows = ((np.maximum(start, end) > 0) & (np.minimum(start, end) < (view.width, view.height))).all(axis=1)
    ends, count = np.hstack([start, end])[shows], int(shows.sum())
    width = np.maximum(1, (6 if count < 400 else 3) * np.sqrt(lines.quantity[shows] / heaviest)) * (count <= CROWD)
    for colour, pen_width, items in _batches(lines.colour[shows], width, most=25 if count <= CROWD else 200):
        tint = QColor(colours[colour])
        tint.setAlpha(130)
        painter.setPen(QPen(tint, pen_width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.FlatCap))
        painter.drawLines([QLineF(*line) for line in ends[items].tolist()])
        yield


def _customers(painter: QPainter, view: Viewport, sites: Sites, rows: Ints, places: Floats, theme: Theme) -> Steps:
    if not len(rows):
        return
    demand = np.maximum(np.nan_to_num(sites.size), 0)
    # Area follows demand, and all customers together cover a few percent of the screen at most.
    room = 0.012 * view.width * view.height / np.pi / max(demand[rows].sum(), 1e-300)
    radius = np.maximum(np.sqrt(demand[rows] * min(room, 12**2 / max(demand.max(), 1e-300))), 1 + (len(rows) <= CROWD))
    colours = (*theme.series, theme.quiet)
    for colour, size, items in _batches(sites.colour[rows], radius, most=100):
        if len(rows) <= CROWD:
            for x, y in places[items].tolist():
                markers.customer(painter, x, y, size, colours[colour], theme)
        else:
            painter.setPen(QPen(QColor(colours[colour]), 2 * size, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
            painter.drawPointsNp(places[items, 0], places[items, 1])
        yield
