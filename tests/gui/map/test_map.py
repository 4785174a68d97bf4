import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QHelpEvent, QTextDocumentFragment, QWheelEvent
from PySide6.QtWidgets import QApplication, QToolTip

from depotwise.engine import load
from depotwise.engine.studies.generating import generate
from depotwise.gui.widgets.theme import LIGHT
from depotwise.maps.projection import project
from support.clicking import PATIENCE, show, site, solve, type_into
from support.scenarios import by_hand, scenario


def picture(qtbot, view):
    qtbot.waitUntil(lambda: view.is_painted, timeout=PATIENCE)
    return view.grab().toImage()


def where(view, role, row):
    return QPointF(*view.viewport.to_screen(view.scene.sites[role].points[row]))


def test_land_and_sea_are_where_they_belong(qtbot, window):
    show(window, load("sample:two-stage"))
    view = window.workspace.map
    view.set_layers(frozenset())
    image = picture(qtbot, view)
    sea, land = (
        view.viewport.to_screen(project(np.array([[5.0, 54.3], [10.5, 51.0]]))).astype(int).tolist()
    )
    assert (image.pixelColor(*sea).name(), image.pixelColor(*land).name()) == (
        LIGHT.water,
        LIGHT.land,
    )


def test_drag_pans_and_the_wheel_zooms_about_the_pointer(qtbot, window):
    show(window, by_hand())
    view = window.workspace.map
    picture(qtbot, view)
    fitted, start = view.viewport, where(view, "depots", 1)
    qtbot.mousePress(view, Qt.MouseButton.LeftButton, pos=QPoint(100, 100))
    qtbot.mouseMove(view, QPoint(160, 130))
    qtbot.mouseRelease(view, Qt.MouseButton.LeftButton, pos=QPoint(160, 130))
    at = where(view, "depots", 1)
    assert (at - start).toPoint() == QPoint(60, 30)

    plain = (
        Qt.MouseButton.NoButton,
        Qt.KeyboardModifier.NoModifier,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(view, QWheelEvent(at, at, QPoint(), QPoint(0, 240), *plain))
    assert view.viewport.pixel < fitted.pixel
    assert (where(view, "depots", 1) - at).manhattanLength() < 1e-6
    window.commands["fit"].trigger()
    assert view.viewport == fitted


def test_a_layer_switch_changes_the_picture(qtbot, window):
    show(window, by_hand())
    before = picture(qtbot, window.workspace.map)
    window.workspace.layers.boxes["customers"].toggle()
    assert picture(qtbot, window.workspace.map) != before


def test_a_flow_crosses_the_date_line_the_short_way_and_names_stay_text(qtbot, window):
    depots = {"id": ["H"], "name": ["<b>Honolulu</b>"], "lat": [21.3], "lon": [-157.86]}
    show(window, scenario(depots=depots, customers={"id": ["M"], "lat": [7.09], "lon": [171.38]}))
    assert solve(qtbot, window).objective == pytest.approx(3660, rel=0.01)
    view = window.workspace.map
    start, end = view.scene.ends("outbound")
    assert (end - start)[0, 0] == pytest.approx(-30.76)
    at = site(window, "depots", 0)
    QApplication.sendEvent(view, QHelpEvent(QEvent.Type.ToolTip, at, view.mapToGlobal(at)))
    assert "<b>Honolulu</b>" in QTextDocumentFragment.fromHtml(QToolTip.text()).toPlainText()


@pytest.mark.parametrize(
    ("case", "kind"),
    [
        (generate("two-stage", {"customers": 2000}), "plane"),
        (generate("two-stage", {}, "random").with_settings(shortage_cost=20), "schematic"),
        (
            scenario(
                depots={"id": ["A"], "x": [1], "y": [1]},
                customers={"id": ["A"], "x": [1], "y": [1]},
            ),
            "plane",
        ),
        (
            scenario(
                depots={"id": ["A"], "lat": [90], "lon": [1]},
                customers={"id": ["A"], "lat": [-90], "lon": [180]},
            ),
            "globe",
        ),
    ],
)
def test_every_kind_of_scenario_draws_at_every_zoom(qtbot, window, case, kind):
    show(window, case)
    view = window.workspace.map
    before = picture(qtbot, view)
    type_into(window.workspace.settings.limits_form.editors["iterations"], "2")
    plan = solve(qtbot, window)
    assert (view.scene.kind, view.scene.sites["customers"].is_short.sum()) == (
        kind,
        len(plan.unmet),
    )
    for factor in (1, 1e9, 1e-18):
        view.zoom(factor)
        assert picture(qtbot, view) != before
