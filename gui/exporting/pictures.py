"""The map of a plan as a picture, painted by the same code as in the window, always in the light
theme.
"""

from dataclasses import replace

from PySide6.QtCore import QBuffer, QRect, QRectF, QSize
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgGenerator

from depotwise.engine.plans.comparison import Moves
from depotwise.engine.plans.front import Front
from depotwise.engine.plans.plan import Plan
from depotwise.gui.exporting.front_picture import paint_front
from depotwise.gui.map.layers.basemap import paint_ground
from depotwise.gui.map.layers.difference import difference_of
from depotwise.gui.map.layers.legend import Furniture
from depotwise.gui.map.layers.network import LAYERS
from depotwise.gui.map.outcome import outcome_of
from depotwise.gui.map.render.canvas import Canvas, finish
from depotwise.gui.map.render.frames import paint_scene
from depotwise.gui.map.render.viewport import fitting
from depotwise.gui.map.scene import Scene, scene_of
from depotwise.gui.widgets.theme import LIGHT

SIZE = QSize(1200, 800)
SHARPNESS = 2


def _paint(painter: QPainter, plan: Plan, size: QSize, with_front: bool = True) -> None:
    scene = scene_of(plan.scenario, outcome_of(plan.scenario, plan.decisions))
    _paint_scene(painter, scene, size, plan.decisions.front if with_front else None)


def _paint_scene(painter: QPainter, scene: Scene, size: QSize, front: Front | None) -> None:
    """A front is charted in a corner."""
    layers = frozenset(LAYERS) - {"heat"}
    view = fitting(scene.points_of(), size.width(), size.height(), least_span=1)
    if front:  # The sites keep to the left of it.
        view = replace(
            fitting(scene.points_of(), size.width() - 300, size.height(), 1), width=size.width()
        ).panned(-150, 0)
    canvas, furniture = Canvas(painter), Furniture(painter.font(), scene, layers, LIGHT)
    painter.setClipRect(0, 0, size.width(), size.height())
    finish(paint_ground(painter, view, scene.kind, LIGHT, line_width=0.9))
    corner = QRectF(size.width() - 328.5, 8.5, 320, 220)
    finish(
        paint_scene(
            canvas, view, scene, layers, LIGHT, [*furniture.covered(view), *[corner] * bool(front)]
        )
    )
    furniture.paint(painter, view)
    if front:
        paint_front(painter, corner, front)


def blank_image(size: QSize) -> QImage:
    image = QImage(size * SHARPNESS, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(SHARPNESS)
    image.fill(LIGHT.paper)
    return image


def map_image(plan: Plan, size: QSize = SIZE, with_front: bool = True) -> QImage:
    image = blank_image(size)
    with QPainter(image) as painter:
        _paint(painter, plan, size, with_front)
    return image


def difference_image(one: Plan, other: Plan, moves: Moves, size: QSize) -> QImage:
    image, (outcome, marks) = blank_image(size), difference_of(one, other, moves)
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
    buffer, generator = new_buffer(), QSvgGenerator()
    generator.setOutputDevice(buffer)
    generator.setResolution(96)
    generator.setSize(SIZE)
    generator.setViewBox(QRect(0, 0, SIZE.width(), SIZE.height()))
    generator.setTitle("Depotwise plan")
    with QPainter(generator) as painter:
        _paint(painter, plan, SIZE)
    return bytes(buffer.data().data())
