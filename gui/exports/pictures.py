"""The map of a plan as a picture, painted by the same code as in the window, always in the light theme."""

from itertools import chain

from PySide6.QtCore import QBuffer, QRect, QSize
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgGenerator

from depotwise.engine.plans.plan import Plan
from depotwise.gui.map.furniture import paint_furniture
from depotwise.gui.map.ground import paint_ground
from depotwise.gui.map.labels import paint_labels
from depotwise.gui.map.network import LAYERS, paint_network
from depotwise.gui.map.scene import plan_scene, scenario_scene
from depotwise.gui.map.viewport import fitting
from depotwise.gui.theme import LIGHT

SIZE = QSize(1200, 800)
SHARPNESS = 2


def _paint(painter: QPainter, plan: Plan, size: QSize) -> None:
    scene, layers = plan_scene(scenario_scene(plan.scenario), plan.decisions), frozenset(LAYERS)
    view = fitting(scene.points, size.width(), size.height(), least_span=1)
    painter.setClipRect(0, 0, size.width(), size.height())
    ground = paint_ground(painter, view, scene.kind, LIGHT, line_width=0.9)
    for _ in chain(ground, *(part(painter, view, scene, layers, LIGHT) for part in (paint_network, paint_labels))):
        pass
    paint_furniture(painter, view, scene, LIGHT)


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
