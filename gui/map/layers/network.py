"""Paints flows and sites."""

from collections.abc import Iterator, Set

import numpy as np
from PySide6.QtGui import QPainter

from depotwise.engine.scenario.legs import LEGS
from depotwise.gui.map.layers.arrows import paint_arrows
from depotwise.gui.map.layers.marks import marker_of
from depotwise.gui.map.render.canvas import Canvas, Steps
from depotwise.gui.map.render.markers import (
    OPEN_DEPOT_RADIUS,
    Marker,
    Shape,
    balance,
    new_store,
    store,
)
from depotwise.gui.map.render.viewport import Viewport
from depotwise.gui.map.scene import Scene
from depotwise.gui.widgets.theme import Theme, tint
from depotwise.maps.arrays import Flags, Floats, Ints

LAYERS = {
    "manufacturers": "Manufacturers",
    "depots": "Depots",
    "closed": "Closed depots",
    "customers": "Customers",
    "demand_points": "Demand points",
    "stores": "Stores",
    "zones": "Zones",
    "catchments": "Catchments",
    "heat": "Heat: one more store",
    "circles": "Service circles",
    **{name: leg.layer_title for name, leg in LEGS.items()},
    "names": "Site names",
    "towns": "Town names",
    "legend": "Legend",
}
# Above this many, flows become hairlines and customers plain dots, which are far quicker to draw.
CROWD = 1500
# Flows that would cover the screen more often than this are thinned evenly: they are a solid wash
# by then.
MOST_INK = 3


def shown_sites(scene: Scene, role: str, view: Viewport, layers: Set[str]) -> tuple[Ints, Floats]:
    """The rows that are drawn, and where."""
    sites = scene.sites[role]
    rows, places = view.on_screen(
        sites.points[: len(sites.points) * (role in layers)], scene.is_globe
    )
    if role == "depots" and scene.lines and "closed" not in layers:
        return rows[sites.is_open[rows]], places[sites.is_open[rows]]
    return rows, places


def marker_scale(count: int, view: Viewport) -> float:
    """Markers shrink where many share the screen."""
    return round(
        float(np.clip(np.sqrt(view.width * view.height / max(count, 1)) / 110, 0.55, 1)), 1
    )


def paint_network(
    canvas: Canvas, view: Viewport, scene: Scene, layers: Set[str], theme: Theme
) -> Steps:
    canvas.painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for leg in sorted(scene.lines.keys() & layers, key=lambda leg: (LEGS[leg].is_lateral, leg)):
        if len(scene.lines[leg].quantity):
            yield from _flows(canvas, view, scene, leg, theme)
    for role in ("demand_points", "customers", "stores", "depots", "manufacturers"):
        rows, places = shown_sites(scene, role, view, layers)
        yield
        for marker, items in markers_of(scene, role, rows, view, theme):
            yield from canvas.markers(marker, places.take(items, axis=0))
    for mark in scene.marks:
        places = view.on_screen(scene.sites[mark.role].points[mark.rows], scene.is_globe)[1]
        yield from canvas.markers(marker_of(mark, theme), places)
    yield from canvas.markers(new_store(theme), new_stores(scene, view, layers)[1])


def new_stores(scene: Scene, view: Viewport, layers: Set[str]) -> tuple[Ints, Floats]:
    """Those of the plan that are drawn, and where."""
    return view.on_screen(
        scene.shares.points if scene.shares and "stores" in layers else np.zeros((0, 2)),
        scene.is_globe,
    )


def _groups(colour: Ints, size: Floats) -> Iterator[tuple[int, float, Ints]]:
    """Items that look alike, largest first: their colour, their size to half a pixel, and the
    items.
    """
    halves = np.round(2 * size).astype(np.int16)
    look = colour - 16 * halves
    order = np.argsort(look, kind="stable")
    for run in np.split(order, np.flatnonzero(np.diff(look[order])) + 1) if len(order) else ():
        yield int(colour[run[0]]), int(halves[run[0]]) / 2, run


def _flows(canvas: Canvas, view: Viewport, scene: Scene, leg: str, theme: Theme) -> Steps:
    colours = (*theme.series, theme.quiet)  # NO_COLOUR, being -1, picks the last.
    heaviest = max(each.quantity.max(initial=0) for each in scene.lines.values())
    lines = scene.lines[leg]
    start, end = scene.ends(leg)
    yield
    items, ends = view.lines_on_screen(start, end, scene.is_globe)
    yield
    count, screen = len(items), (view.width, view.height)
    ink = (
        np.minimum(np.abs(ends[:, 2:] - ends[:, :2]), screen).sum()
        * 0.7
        / (view.width * view.height)
    )
    if count > CROWD:
        step = int(ink // MOST_INK) + 1
        items, ends, ink = items[::step], ends[::step], ink / step
        width = np.full(len(items), 1.0 if ink < 0.3 and canvas.pixels is not None else 0.0)
    elif scene.is_expected:
        whole = scene.sites[LEGS[leg].destination].volume[lines.target[items]]
        width = np.maximum(
            0.5, (4 if count < 800 else 2.5) * np.minimum(1, lines.quantity[items] / whole)
        )
    else:
        width = np.maximum(1, (6 if count < 400 else 3) * np.sqrt(lines.quantity[items] / heaviest))
    if LEGS[leg].is_lateral and count <= CROWD:
        width = np.maximum(
            0.7, (6 if count < 150 else 4) * np.sqrt(lines.quantity[items] / lines.quantity.max())
        )
        clearance = 1 + OPEN_DEPOT_RADIUS * marker_scale(
            int(scene.sites["depots"].is_open.sum()), view
        )
        yield from paint_arrows(
            canvas.painter, ends, width, clearance, tint(theme.ink, 80 if scene.is_stale else 170)
        )
        return
    alpha = int(
        np.clip(60 * canvas.ratio / max(ink, 1e-9), 24, 130) * (0.5 if scene.is_stale else 1)
    )
    for colour, size, group in _groups(lines.colour[items], width):
        yield from canvas.lines(
            ends.take(group, axis=0),
            tint(theme.ink if LEGS[leg].is_lateral else colours[colour], alpha),
            size,
        )


def markers_of(
    scene: Scene, role: str, rows: Ints, view: Viewport, theme: Theme
) -> Iterator[tuple[Marker, Ints]]:
    """Each marker that these rows need, in the order of drawing, with its places among the rows."""
    if not len(rows):
        return
    if role in ("customers", "demand_points"):
        yield from _demand(scene, role, rows, view, theme)
    elif role == "stores":
        owner = scene.scenario.table(role).column("owner")[rows]
        for each in ("", "candidate", "competitor", "own"):
            yield store(each, theme, marker_scale(len(rows), view)), np.flatnonzero(owner == each)
    else:
        yield from _facilities(scene, role, rows, view, theme)


def _demand(
    scene: Scene, role: str, rows: Ints, view: Viewport, theme: Theme
) -> Iterator[tuple[Marker, Ints]]:
    sites, is_crowd = scene.sites[role], len(rows) > CROWD
    returns = scene.returns if role == "customers" else None
    net = np.nan_to_num(sites.size if returns is None else sites.size - returns)
    demand = np.clip(net if returns is None else np.abs(net), 0, 1e100)
    # Area follows demand, and all together cover a few percent of the screen at most.
    area_per_unit = 0.012 * view.width * view.height / np.pi / max(demand[rows].sum(), 1e-200)
    largest = 12 if demand.max() > demand.min() else 5
    radius = np.sqrt(demand[rows] * min(area_per_unit, largest**2 / max(demand.max(), 1e-200)))
    colours = (*theme.series, theme.customer if role == "customers" else theme.series[6])
    shape: Shape = "plain_dot" if is_crowd else "diamond" if role == "demand_points" else "dot"
    radius = np.maximum(radius, 1 if is_crowd else 2 if shape == "diamond" else 2.5)
    if returns is None:
        for colour, size, items in _groups(sites.colour[rows], radius):
            yield Marker(shape, size, colours[colour], theme), items
    else:
        for sign, size, items in _groups(np.sign(net[rows]).astype(np.int8), radius):
            yield balance(sign, size, theme, is_crowd), items
    yield (
        Marker("cross", 2 if is_crowd else 2.6, theme.ink, theme),
        np.flatnonzero(sites.is_far[rows]),
    )
    yield (
        Marker("cross", 2.5 if is_crowd else 5, theme.error, theme),
        np.flatnonzero(sites.is_short[rows]),
    )


def _facilities(
    scene: Scene, role: str, rows: Ints, view: Viewport, theme: Theme
) -> Iterator[tuple[Marker, Ints]]:
    sites, status = scene.sites[role], scene.shown.table(role).column("status")[rows]
    is_open: Flags = sites.is_open[rows]
    scale, open_scale = marker_scale(len(rows), view), marker_scale(int(is_open.sum()), view)
    if role == "manufacturers":
        yield (
            Marker("triangle", 9 * scale, theme.ink, theme, is_hollow=True),
            np.flatnonzero(~is_open),
        )
        yield Marker("triangle", 9 * scale, theme.ink, theme), np.flatnonzero(is_open)
    else:
        colour = theme.quiet if scene.lines else theme.ink
        yield Marker("square", 5 * scale, colour, theme, is_hollow=True), np.flatnonzero(~is_open)
        opened = np.flatnonzero(is_open)
        size, volume = sites.size[rows[opened]], sites.volume[rows[opened]]
        used = np.clip(np.divide(volume, size, out=np.zeros(len(size)), where=size > 0), 0, 1)
        for colour_index, share, items in _groups(sites.colour[rows[opened]], used * 20):
            radius = OPEN_DEPOT_RADIUS * open_scale
            yield (
                Marker("gauge", radius, theme.series[colour_index], theme, used=share / 20),
                opened[items],
            )
    yield (
        Marker("cross", 6 * scale, theme.ink if role == "depots" else theme.quiet, theme),
        np.flatnonzero(status == "closed"),
    )
    yield Marker("pin", 11 * open_scale, theme.good, theme), np.flatnonzero(status == "open")
