"""The map of a plan as a picture, painted by the same code as in the window, always in the light
theme.
"""

import re
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QBuffer, QRect, QRectF, QSize
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgGenerator

from depotwise.engine.cartography.look import EXPORT_LOOK
from depotwise.engine.plans.comparison import Moves
from depotwise.engine.plans.plan import Plan, front_of
from depotwise.gui.exporting.front_picture import paint_front
from depotwise.gui.map.by_cost import coloured_by_cost
from depotwise.gui.map.frames import paint_scene
from depotwise.gui.map.layers.basemap import paint_ground
from depotwise.gui.map.layers.difference import difference_of
from depotwise.gui.map.layers.legend import LegendAndScale, fitted_view
from depotwise.gui.map.layers.network import LAYERS
from depotwise.gui.map.render.canvas import Canvas, finish
from depotwise.gui.map.scene import Scene, scene_of
from depotwise.gui.state.outcome import outcome_of_plan
from depotwise.gui.state.travel import has_roads
from depotwise.gui.widgets.theme import LIGHT

SIZE = QSize(1200, 800)
SHARPNESS = 2
# Qt writes these characters of a name as they are, and no program would then open the SVG.
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
INSET_MARGIN = 300  # pixels that are kept free of sites for a chart
# The window sets it from its layer switch, in the thread that writes an export.
FOLLOWS_ROADS = ContextVar("follows_roads", default=True)


def _paint_front(plan: Plan, painter: QPainter, box: QRectF) -> None:
    paint_front(painter, box, front_of(plan))


# The chart in a corner of the map, for the kinds of plan that have one.
INSETS = {"front": _paint_front}


def _paint(painter: QPainter, plan: Plan, size: QSize) -> None:
    outcome = outcome_of_plan(plan)
    scene = scene_of(plan.scenario, outcome)
    if EXPORT_LOOK.get().is_by_cost:
        scene = coloured_by_cost(scene, outcome)
    inset = partial(INSETS[plan.kind], plan) if plan.kind in INSETS else None
    _paint_scene(painter, scene, size, inset)


def _paint_scene(
    painter: QPainter, scene: Scene, size: QSize, inset: Callable[[QPainter, QRectF], None] | None
) -> None:
    layers = frozenset(LAYERS) - {"heat"}
    if not FOLLOWS_ROADS.get():
        layers -= {"roads"}
    if has_roads(scene.scenario):
        from depotwise.gui.map.roads.drawing import with_roads

        scene = with_roads(scene, layers)
    legend = LegendAndScale(painter.font(), scene, layers, LIGHT)
    room = INSET_MARGIN if inset else 0  # The sites keep to the left of it.
    view = fitted_view(scene, size.width() - room, size.height(), scene.points_of(), legend)
    view = replace(view, width=size.width()).panned(-room / 2, 0)
    canvas = Canvas(painter)
    painter.setClipRect(0, 0, size.width(), size.height())
    finish(paint_ground(painter, view, scene.kind, LIGHT, line_width=0.9))
    corner = QRectF(size.width() - 328.5, 8.5, 320, 220)
    covered = legend.covered(view)
    if inset:
        covered.append(corner)
    finish(paint_scene(canvas, view, scene, layers, LIGHT, covered))
    legend.paint(painter, view)
    if inset:
        inset(painter, corner)


def blank_image(size: QSize) -> QImage:
    image = QImage(size * SHARPNESS, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(SHARPNESS)
    image.fill(LIGHT.paper)
    return image


def map_image(plan: Plan, size: QSize = SIZE) -> QImage:
    image = blank_image(size)
    with QPainter(image) as painter:
        _paint(painter, plan, size)
    return image


def difference_image(one: Plan, other: Plan, moves: Moves, size: QSize) -> QImage:
    image = blank_image(size)
    outcome, marks = difference_of(one, other, moves)
    with QPainter(image) as painter:
        _paint_scene(painter, replace(scene_of(outcome.scenario, outcome), marks=marks), size, None)
    return image


def new_buffer() -> QBuffer:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    return buffer


def map_png(plan: Plan) -> bytes:
    buffer = new_buffer()
    map_image(plan).save(buffer, "PNG")  # type: ignore[call-overload]  # The stubs ask for bytes; Qt refuses them.
    return bytes(buffer.data().data())


def map_svg(plan: Plan) -> bytes:
    buffer = new_buffer()
    generator = QSvgGenerator()
    generator.setOutputDevice(buffer)
    generator.setResolution(96)
    generator.setSize(SIZE)
    generator.setViewBox(QRect(0, 0, SIZE.width(), SIZE.height()))
    generator.setTitle("Depotwise plan")
    with QPainter(generator) as painter:
        _paint(painter, plan, SIZE)
    return NOT_IN_XML.sub(" ", bytes(buffer.data().data()).decode()).encode()
