from itertools import combinations

import numpy as np
import pytest
from PySide6.QtGui import QColor, QPainter

from depotwise.engine import load
from depotwise.gui.map.layers.labels import Labeller, paint_labels
from depotwise.gui.map.layers.network import LAYERS
from depotwise.gui.map.render import raster
from depotwise.gui.map.render.canvas import Canvas, finish, new_image, pixels_of
from depotwise.gui.map.render.markers import Marker
from depotwise.gui.map.render.viewport import fitting
from depotwise.gui.map.scene import scene_of
from depotwise.gui.widgets.theme import LIGHT

pytestmark = pytest.mark.usefixtures("open_window")


def both_ways(draw, ratio):
    """Channels from the kernels, and from QPainter as their slow twin."""
    pictures = []
    for by_kernels in (True, False):
        image = new_image(200, 150, ratio)
        image.fill(QColor("white"))
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            canvas = Canvas(painter, image if by_kernels else None)
            assert (canvas.pixels is not None) == by_kernels
            finish(draw(canvas))
        pictures.append(pixels_of(image).view(np.uint8).astype(int))
    return pictures


@pytest.mark.parametrize("ratio", [1, 2])
@pytest.mark.parametrize("width", [2, 5])
def test_lines_match_those_of_qpainter(ratio, width):
    angles, through = np.linspace(0, 6, 25), np.random.default_rng(0).uniform(0, 150, (25, 2))
    reach = 400 * np.column_stack([np.cos(angles), np.sin(angles)])
    ends = np.hstack([through - reach, through + reach])
    fast, slow = both_ways(lambda canvas: canvas.lines(ends, QColor(0, 90, 200, 130), width), ratio)
    assert (np.abs(fast - slow).mean() < 1.5, (255 - slow).mean() > 10) == (True, True)


@pytest.mark.parametrize("ratio", [1, 3])
def test_markers_match_those_of_qpainter(ratio):
    places = np.random.default_rng(0).integers(-5, 205, (60, 2)) + 0.5
    fast, slow = both_ways(
        lambda canvas: canvas.markers(Marker("house", 6, "#0072b2", LIGHT), places), ratio
    )
    assert (np.abs(fast - slow).max() <= 6, (255 - slow).mean() > 5) == (True, True)


def test_a_hairline_has_one_pixel_a_column():
    pixels = np.zeros((5, 10), np.uint32)
    raster.draw_lines(pixels, np.array([[-10, -5.0, 20, 10]]), 0xFF000000, 0.0)
    assert (np.argmax(pixels, axis=0).tolist(), np.count_nonzero(pixels)) == (
        [0, 0, 1, 1, 2, 2, 3, 3, 4, 4],
        10,
    )


def test_the_kernels_stay_inside_the_image():
    odd = [0, -1, 0.5, 29.9, 30, 40, 1e9, -1e18, 1e300, np.nan, np.inf, -np.inf]
    ends, guarded = np.random.default_rng(0).choice(odd, (20_000, 4)), np.zeros((90, 40), np.uint32)
    for width in (0.0, 1.0, 7.0):
        raster.draw_lines(guarded[30:60], ends, 0xFF000000, width)
    raster.stamp(guarded[30:60], np.full((9, 9), 0xFF000000, np.uint32), ends[:, :2].copy())
    assert (guarded[:30].any(), guarded[30:60].any(), guarded[60:].any()) == (False, True, False)


@pytest.mark.parametrize("zoom", [1, 4, 20])
def test_labels_do_not_collide(zoom):
    scene = scene_of(load("sample:two-stage"))
    view = fitting(scene.points_of(), 800, 500, 1)
    view, image = view.zoomed(view.pixel / zoom, 300, 250), new_image(800, 500, 1)
    with QPainter(image) as painter:
        labeller = Labeller(Canvas(painter, image), view, LIGHT, [])
        finish(paint_labels(labeller, view, scene, set(LAYERS)))
    assert len(labeller.written) > 15
    assert not any(one.intersects(other) for one, other in combinations(labeller.written, 2))
