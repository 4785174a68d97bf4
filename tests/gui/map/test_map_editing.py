import numpy as np
import pytest
import shapely
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from depotwise.engine import load
from depotwise.engine.scenario import placing
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.generating import generate
from depotwise.gui.map.input.tools import ADDERS
from depotwise.gui.widgets.theme import LIGHT
from depotwise.maps.zones import contains
from support.clicking import (
    CONTROL,
    LEFT,
    PATIENCE,
    SHIFT,
    click,
    click_map,
    drag,
    form,
    last_edit,
    pick_from_menu,
    press,
    selected,
    show,
    site,
    solve,
    spot,
    submit,
    type_into,
    write,
)
from support.scenarios import cells, rows, scenario


def square():
    return scenario(
        depots={
            "id": ["A", "B"],
            "name": ["Leeds", "York & <b>"],
            "x": [0, 100],
            "y": [0, 100],
            "capacity": [9, 7],
        },
        customers={
            "id": ["1", "2", "3", "4"],
            "x": [20, 80, 20, 100],
            "y": [20, 20, 80, 100],
            "demand": [1, 2, 3, 4],
        },
        lanes={"from": ["A", "B"], "to": ["1", "1"], "unit_cost": [1, 2]},
    )


@pytest.fixture
def view(window):
    show(window, square())
    return window.workspace.map


def test_every_kind_of_site_is_added_by_a_click_and_named_after_its_town(window):
    click(window.start_page.own_buttons["new_project"])
    window.workspace.map.go_to(
        window.workspace.map.scene.to_map(np.array([[6.0, 47.0], [15.0, 55.0]]))
    )
    for tool in ADDERS.values():
        press(tool.key)
        click_map(window, spot(window, 12.37, 51.34))
        table = window.document.scenario.table(tool.role)
        assert window.document.scenario.positions(tool.role)[-1] == pytest.approx(
            [12.37, 51.34], abs=0.04
        )
        assert (table.labels[-1], selected(window)) == ("Leipzig", {tool.role: [len(table) - 1]})
        assert last_edit(window) == f"add {table.kind.singular} Leipzig"
    assert cells(window.document.scenario, "stores", "owner") == ["own", "competitor", "candidate"]
    press("Esc")
    assert window.commands["tool.select"].isChecked()


def test_clicks_select_add_take_away_and_reach_what_is_beneath(window, view):
    steps = [
        (("customers", 0), None, {"customers": [0]}),
        (("depots", 0), SHIFT, {"customers": [0], "depots": [0]}),
        (("customers", 0), CONTROL, {"depots": [0]}),
        (("depots", 1), None, {"depots": [1]}),
        (("depots", 1), None, {"customers": [3]}),
    ]
    for item, keys, expected in steps:
        click_map(window, site(window, *item), *[keys] * bool(keys))
        assert selected(window) == expected
    click_map(window, spot(window, 50, 50))
    assert selected(window) == {}


def test_a_box_and_a_lasso_select_what_they_enclose(window, view):
    drag(view, spot(window, 10, 30), spot(window, 90, 10), keys=SHIFT)
    assert selected(window) == {"customers": [0, 1]}
    press("L")
    drag(
        view,
        *(spot(window, *at) for at in [(-5, -5), (30, -5), (30, 30), (25, 95), (10, 95), (-5, 10)]),
    )
    assert selected(window) == {"depots": [0], "customers": [0, 2]}
    press("B")
    drag(view, spot(window, 10, 70), spot(window, 30, 90), keys=CONTROL)
    assert selected(window) == {"depots": [0], "customers": [0]}
    window.workspace.layers.boxes["customers"].toggle()
    press("Ctrl+A")
    assert selected(window) == {"depots": [0, 1]}


def test_a_drag_moves_the_selection_as_one_step_and_esc_cancels_it(window, view):
    drag(view, site(window, "depots", 0), spot(window, 30, 40), spot(window, 50, 60))
    assert window.document.scenario.positions("depots")[0] == pytest.approx([50, 60], abs=0.5)
    assert (last_edit(window), window.document.undo_stack.count()) == ("move depot Leeds", 1)
    click_map(window, site(window, "customers", 0), SHIFT)
    drag(view, site(window, "customers", 0), spot(window, 30, 20))
    assert cells(window.document.scenario, "customers", "x") == pytest.approx(
        [30, 80, 20, 100], abs=0.5
    )
    assert (cells(window.document.scenario, "depots", "x")[0], last_edit(window)) == (
        pytest.approx(60, abs=1),
        "move 2 sites",
    )
    for key, steps in (("Esc", 2), ("Ctrl+Z", 1)):
        drag(view, site(window, "customers", 1), spot(window, 70, 70), release=False)
        press(key)
        QTest.mouseRelease(view, LEFT, pos=spot(window, 70, 70))
        assert window.document.undo_stack.index() == steps
    press("Ctrl+Z")
    assert window.document.scenario == square()


def test_in_a_crowd_a_drag_pans_until_a_site_is_selected(window):
    show(window, case := generate("capacitated", {"depots": 2, "customers": 3000}))
    view, start = window.workspace.map, site(window, "customers", 5)
    drag(view, start, start + QPoint(30, 0))
    assert (window.document.scenario, site(window, "customers", 5)) == (case, start + QPoint(30, 0))
    click_map(window, start + QPoint(30, 0))
    drag(view, start + QPoint(30, 0), start)
    assert last_edit(window).startswith("move customer")


def test_a_site_is_dragged_across_the_date_line(window):
    show(window, scenario(depots={"id": ["A", "B"], "lat": [0, 9], "lon": [170, -160]}))
    drag(window.workspace.map, site(window, "depots", 0), spot(window, -175, 2))
    assert window.document.scenario.positions("depots")[0] == pytest.approx([-175, 2], abs=0.1)


def test_the_context_menu_forces_duplicates_and_deletes(window, view):
    for title, status in (
        ("Force open", "open"),
        ("Force closed", "closed"),
        ("Leave to", "candidate"),
    ):
        pick_from_menu(view, site(window, "depots", 1), title)
        assert cells(window.document.scenario, "depots", "status") == ["", status]
    assert last_edit(window) == "leave depot York && <b> to the solver"
    pick_from_menu(view, site(window, "depots", 0), "Duplicate")
    case = window.document.scenario
    assert (cells(case, "depots", "name")[2], cells(case, "lanes", "from")) == (
        "Leeds copy",
        ["A", "B", "D3"],
    )
    assert site(window, "depots", 2) != site(window, "depots", 0)
    click_map(window, site(window, "customers", 0))
    press("Del")
    assert len(window.document.scenario.table("lanes")) == 0
    assert window.statusBar().currentMessage() == "Deleted customer 1, and 3 lanes"
    press("Ctrl+Z")
    assert (window.document.scenario, selected(window)) == (case, {"customers": [0]})
    pick_from_menu(view, spot(window, 50, 50), "Add a manufacturer here")
    assert window.document.scenario.positions("manufacturers")[0] == pytest.approx(
        [50, 50], abs=0.5
    )


def test_the_inspector_edits_one_or_many(window, view):
    inspector = window.workspace.inspector
    click_map(window, site(window, "depots", 0))
    type_into(inspector.form.editors["id"], "B")
    assert inspector.form.faulty_editor() is inspector.form.editors["id"]
    type_into(inspector.form.editors["id"], "L")
    assert cells(window.document.scenario, "lanes", "from") == ["L", "B"]
    click_map(window, site(window, "depots", 1), SHIFT)
    editors = inspector.form.editors
    assert ("id" in editors, editors["capacity"].placeholderText(), inspector.title.text()) == (
        False,
        "mixed",
        "2 depots",
    )
    type_into(editors["capacity"], "1,200")
    editors["existing"].click()
    assert [cells(window.document.scenario, "depots", n) for n in ("capacity", "existing")] == [
        [1200] * 2,
        [1] * 2,
    ]
    editors["capacity"].setFocus()
    press("Ctrl+Z", "Ctrl+Z")
    assert cells(window.document.scenario, "depots", "capacity") == [9, 7]


def test_what_is_being_typed_goes_to_the_site_that_it_was_typed_for(window, view):
    click_map(window, site(window, "customers", 0))
    press("Ctrl+E")
    write("Ada")
    click_map(window, site(window, "customers", 1))
    assert cells(window.document.scenario, "customers", "name") == ["Ada", "", "", ""]


def outline(window):
    return shapely.from_wkt(cells(window.document.scenario, "zones", "geometry")[0])


def test_a_zone_is_drawn_reshaped_moved_and_filled_with_a_grid(window, view):
    press("A")
    for corner in [(30, 30), (70, 30), (95, 5), None, (70, 70)]:
        click_map(window, spot(window, *corner)) if corner else press("Backspace")
    QTest.mouseDClick(view, LEFT, pos=spot(window, 30, 70))
    assert (outline(window).area, selected(window)) == (
        pytest.approx(1600, rel=0.03),
        {"zones": [0]},
    )
    drag(view, spot(window, 50, 30), spot(window, 50, 10))
    assert (outline(window).area, last_edit(window)) == (
        pytest.approx(2000, rel=0.03),
        "reshape zone Z1",
    )
    drag(view, spot(window, 50, 10), spot(window, 50, 0))
    assert outline(window).area == pytest.approx(2200, rel=0.03)
    QTest.mouseDClick(view, LEFT, pos=spot(window, 50, 0))
    drag(view, spot(window, 50, 50), spot(window, 30, 35))
    assert outline(window).bounds == pytest.approx((10, 15, 50, 55), abs=1)

    pick_from_menu(view, spot(window, 40, 45), "Candidates on a grid")
    form(window).spacing.setText("0.0001")
    assert "too fine" in submit(form(window))
    form(window).spacing.setText("10")
    assert not submit(form(window))
    assert (
        contains(
            [outline(window)], window.document.scenario.positions("depots")[2:], False
        ).tolist()
        == [True] * 16
    )
    press("Ctrl+Z")
    pick_from_menu(view, spot(window, 40, 45), "Make the zone forbidden")
    pick_from_menu(view, spot(window, 40, 45), "Select the sites in")
    assert (cells(window.document.scenario, "zones", "kind"), selected(window)) == (
        ["forbidden"],
        {"customers": [0]},
    )


def test_a_network_is_built_and_solved_from_an_empty_map(qtbot, window):
    press("Ctrl+N")
    press("Ctrl+T")
    form(window).area.setCurrentText("France")
    form(window).amount.setValue(40)
    assert not submit(form(window))
    assert cells(window.document.scenario, "customers", "name")[:3] == [
        "Paris",
        "Marseille",
        "Lyon",
    ]
    window.commands["add_at_customers"].trigger()
    form(window).amount.setValue(5)
    assert not submit(form(window))
    type_into(window.workspace.settings.form.editors["max_depots"], "2")
    assert len(solve(qtbot, window).open) == 2

    view = window.workspace.map
    view.go_to(view.scene.to_map(np.array([[-0.5, 51.3], [0.3, 51.7]])))
    press("Ctrl+T")
    form(window).area.setCurrentText("This view")
    form(window).role.setCurrentText("Demand points")
    form(window).amount.setValue(1)
    assert not submit(form(window))
    assert (
        last_edit(window),
        cells(window.document.scenario, "demand_points", "weight")[0] > 7000,
    ) == (
        "add demand point London",
        True,
    )


def test_the_keyboard_alone_places_selects_and_moves(window, view):
    press("D", "Space", "Left", "Space", "Esc", "Esc")
    assert (len(window.document.scenario.table("depots")), selected(window)) == (4, {})
    before = site(window, "depots", 2)
    press("Right", "Space", "Shift+Up")
    assert (selected(window), site(window, "depots", 2) - before) == (
        {"depots": [2]},
        QPoint(-50, -5),
    )
    press("F", "Space", "Left", "Space", "Up", "Space", "Return")
    assert cells(window.document.scenario, "zones", "kind") == ["forbidden"]


def test_search_goes_to_a_site_or_a_town(qtbot, window):
    show(window, load("sample:two-stage"))
    view, box = window.workspace.map, window.workspace.controls.search
    press("Ctrl+F")
    write("loningen")
    qtbot.waitUntil(box.choices.popup().isVisible, timeout=PATIENCE)
    qtbot.wait(20)  # Off screen, a list that closes before it has been activated keeps the keys.
    press("Return")
    assert selected(window) == {"manufacturers": [1]}
    assert (site(window, "manufacturers", 1) - view.centre.toPoint()).manhattanLength() <= 2
    press("Ctrl+F")
    write("Lisbon")
    press("Return")
    qtbot.waitUntil(lambda: view.viewport.x == pytest.approx(-9.14, abs=0.05), timeout=PATIENCE)
    show(window, load("sample:p-median"))
    assert box.text() == ""


def test_an_old_plan_stays_on_the_sites_that_are_left(qtbot, window, view):
    solve(qtbot, window)
    drag(view, site(window, "customers", 1), spot(window, 60, 40))
    click_map(window, site(window, "customers", 0))
    press("Del")
    deliveries = view.scene.lines["outbound"]
    assert (view.scene.is_stale, deliveries.quantity.sum()) == (True, 9)
    assert view.scene.ends("outbound")[1][deliveries.target == 0][0] == pytest.approx(
        [60, 40], abs=0.5
    )
    press("Ctrl+Z", "Ctrl+Z")
    assert (view.scene.is_stale, view.scene.lines["outbound"].quantity.sum()) == (False, 10)


def test_a_schematic_takes_new_rows_but_no_positions(window):
    show(window, case := generate("capacitated", {"depots": 3, "customers": 4}, "random"))
    press("D")
    click_map(window, QPoint(200, 200))
    assert (len(window.document.scenario.table("depots")), window.workspace.map.scene.kind) == (
        4,
        "schematic",
    )
    assert not window.commands["tool.allowed_zone"].isEnabled()
    press("Ctrl+Z")
    assert window.document.scenario == case


def test_bad_data_never_stops_the_map(qtbot, window):
    case = placing.add_zone(square(), "allowed", np.array([[0, 0], [1e40, 0], [0, 1e40]]))
    case = case.with_table(
        Table("stores", {"id": ["S", "T"], "x": [np.nan, 5], "y": [1, 5], "owner": ["", "own"]})
    )
    show(
        window,
        case.with_table(
            case.table("zones").followed_by(Table("zones", {"geometry": ["nonsense"]}))
        ),
    )
    press("Ctrl+A", "Shift+Left", "Ctrl+D", "Ctrl+J")
    qtbot.waitUntil(lambda: window.workspace.map.is_painted, timeout=PATIENCE)
    assert len(window.document.scenario.table("stores")) == 4


def test_a_selected_lane_shows_on_the_map(qtbot, window, view):
    def halfway():
        qtbot.waitUntil(lambda: view.is_painted, timeout=PATIENCE)
        image, at = view.grab().toImage(), spot(window, 60, 60)
        return {image.pixelColor(at + QPoint(step, 0)).name() for step in range(-2, 3)}

    assert LIGHT.picked not in halfway()
    window.workspace.tables.go_to("lanes", 1, "unit_cost")
    assert LIGHT.picked in halfway()


def test_half_typed_text_never_goes_to_another_selection(window, view):
    click_map(window, site(window, "customers", 0))
    for leave in (
        window.commands["select_none"].trigger,
        lambda: window.document.select({"depots": rows(0, 1)}),
    ):
        window.document.select({"customers": rows(0)})
        press("Ctrl+E")
        write("Ada")
        leave()
        view.setFocus()
        assert (window.workspace.commit(), window.document.scenario) == (True, square())
