"""Choosing the way of travel, finding a lost map, and filling the lanes from a server."""

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QFileDialog, QMessageBox

from depotwise import engine
from depotwise.engine.files.projects.project import Entry, Project
from depotwise.engine.files.projects.project_file import SUFFIX, save_project
from depotwise.engine.travel import sources
from depotwise.engine.travel.roads import osm
from depotwise.engine.travel.roads.network import network_from_edges
from depotwise.gui.widgets.busy import Busy
from support.clicking import (
    PATIENCE,
    choose_file,
    click,
    form,
    last_edit,
    show,
    submit,
    type_into,
    when_shown,
)
from support.routing_servers import osrm, road_km, serving
from support.scenarios import scenario

PLACES = [(10, 50), (10.1, 50)]
TABLES = {
    "depots": {"id": ["d"], "lon": [10], "lat": [50]},
    "customers": {"id": ["c"], "lon": [10.1], "lat": [50], "demand": [2]},
}
SETTINGS = {"study": "p-median", "max_depots": 1}


@pytest.fixture
def road_map(tmp_path, monkeypatch):
    """A file that stands for one road of 20 km."""
    network = network_from_edges(PLACES, [0, 1], [1, 0], [20, 20], [15, 15])
    monkeypatch.setattr(osm, "open_map", lambda *_: network)
    monkeypatch.setattr(osm, "is_prepared", lambda _: True)
    monkeypatch.setattr(sources, "_open", {})
    (path := tmp_path / "roads.osm.pbf").write_bytes(b"roads")
    return path


def choose_travel(window, title):
    window.workspace.settings.form.editors["travel"].setCurrentText(title)


def travel_fields(window):
    editors = window.workspace.settings.form.editors
    shown = [name for name in ("road_map", "circuity", "speed") if editors[name].isVisible()]
    return editors["travel"].currentText(), shown


def test_each_way_of_travel_shows_its_own_fields(window, road_map, monkeypatch):
    monkeypatch.setattr(sources, "_open_network", lambda *_: osm.open_map())
    show(window, scenario(SETTINGS, **TABLES))
    assert travel_fields(window) == ("Straight lines", ["circuity"])
    editors = window.workspace.settings.form.editors
    assert editors["max_time"].y() == editors["max_distance"].y()
    type_into(editors["max_time"], "90")
    assert travel_fields(window) == ("Straight lines", ["circuity", "speed"])
    choose_travel(window, "Main roads")
    assert travel_fields(window) == ("Main roads", ["speed"])

    when_shown(QFileDialog, QFileDialog.reject)
    choose_travel(window, "My own map")
    assert travel_fields(window) == ("Main roads", ["speed"])
    choose_file(road_map)
    choose_travel(window, "My own map")
    assert travel_fields(window) == ("My own map", ["road_map"])
    assert window.document.scenario.setting("road_map") == str(road_map)
    window.commands["undo"].trigger()
    assert window.document.scenario.settings == {**SETTINGS, "max_time": 90, "travel": "highways"}


def test_stopping_the_preparation_of_a_map_changes_nothing(window, road_map, monkeypatch):
    stops = []

    def prepare(path, on_progress, stop, report):
        stops.append(stop)
        report("Reading the roads", 0.4)
        stop.wait(PATIENCE / 1000)

    monkeypatch.setattr(osm, "open_map", prepare)
    show(window, scenario(SETTINGS, **TABLES))
    choose_file(road_map)
    when_shown(Busy, lambda busy: click(busy.findChild(QDialogButtonBox).buttons()[0]))
    choose_travel(window, "My own map")
    assert stops[0].is_set()
    assert travel_fields(window) == ("Straight lines", ["circuity"])
    assert last_edit(window) == ""


@pytest.mark.parametrize("is_found", [False, True])
def test_a_project_opens_without_its_map_and_offers_to_find_it(qtbot, window, road_map, is_found):
    on_map = scenario({**SETTINGS, "travel": "map", "road_map": str(road_map)}, **TABLES)
    path = road_map.with_name(f"project{SUFFIX}")
    save_project(Project((Entry(on_map, (engine.solve(on_map),)),)), path)
    moved = road_map.rename(road_map.with_name("moved.osm.pbf"))
    said = []

    def reply(box):
        said.append(box.text())
        if is_found:
            choose_file(moved)
        wanted = "Find the file..." if is_found else "Not now"
        click(next(button for button in box.buttons() if button.text() == wanted))

    when_shown(QMessageBox, reply)
    window.project_files.open(str(path))
    qtbot.waitUntil(lambda: bool(said))
    document, space = window.document, window.workspace
    qtbot.waitUntil(lambda: space.roads.is_settled, timeout=PATIENCE)
    assert "roads.osm.pbf was not found" in said[0]
    assert (document.plan.objective, document.plan_is_stale) == (pytest.approx(40), False)
    assert space.map.scene.lines["outbound"].minutes == pytest.approx([15])
    assert (space.map.scene.roads is not None, document.is_modified) == (is_found, is_found)

    if is_found:
        type_into(space.settings.form.editors["road_map"], '"moved.osm.pbf"')
        assert document.scenario.setting("road_map") == str(moved)
    document.edit("limit the time", document.scenario.with_settings(max_time=30))
    QApplication.processEvents()
    assert QApplication.activeModalWidget() is None


def test_a_server_fills_the_lanes_in_one_step(window):
    before = scenario(SETTINGS, **TABLES)
    show(window, before)
    window.commands["ask_server"].trigger()
    dialog = form(window)
    assert "will be sent to this server" in dialog.advice.text()
    assert "must start with http" in submit(dialog)
    with serving(osrm()) as (address, requests):
        dialog.address.setText(address)
        assert not requests
        assert submit(dialog) == ""
    distance = window.document.scenario.table("lanes").column("distance")
    assert np.allclose(distance, [road_km(*PLACES)], atol=0.01)
    assert address not in str(window.document.scenario.settings)
    window.commands["undo"].trigger()
    assert window.document.scenario is before
