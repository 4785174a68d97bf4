"""Roads in the window, on a hand-made network: a U whose arms are joined only in the south."""

import numpy as np
import pytest
import shapely
from PySide6.QtGui import QImage

from depotwise.engine.travel import sources
from depotwise.engine.travel.roads.network import network_from_edges
from depotwise.gui.map.layers.facts import describe
from depotwise.gui.map.roads.bundles import bundle_of
from depotwise.maps.distances import great_circle_km
from support.clicking import PATIENCE, choose_file, drag, show, site, solve, spot
from support.scenarios import scenario

U = np.array([(10, 50.5), (10, 50.25), (10, 50), (10.5, 50), (11, 50), (11, 50.25), (11, 50.5)])
KM = great_circle_km(U[:-1], U[1:])
DEPOTS = {"id": ["west"], "lon": [10], "lat": [50.5]}
CUSTOMERS = {"id": ["near", "far"], "lon": [10, 11], "lat": [50.25, 50.5], "demand": [1, 3]}
ON_ROAD = (10.5, 50)
ON_STRAIGHT_LINE = (10.5, 50.5)


@pytest.fixture(autouse=True)
def main_roads(monkeypatch):
    nodes = np.arange(len(KM))
    network = network_from_edges(U, [*nodes, *nodes + 1], [*nodes + 1, *nodes], [*KM, *KM])
    monkeypatch.setattr(sources, "_open", {})
    monkeypatch.setattr(sources, "_open_network", lambda *_: network)


def solved(qtbot, window, **settings):
    settings = {"study": "p-median", "max_depots": 1, "travel": "highways", **settings}
    show(window, scenario(settings, depots=DEPOTS, customers=CUSTOMERS))
    window.workspace.map.go_to(window.workspace.map.scene.to_map(U))
    return solve(qtbot, window)


def settle(qtbot, window):
    space = window.workspace
    qtbot.waitUntil(lambda: space.roads.is_settled and space.map.is_painted, timeout=PATIENCE)


def colours_at(qtbot, window, *position):
    settle(qtbot, window)
    image = window.workspace.map.grab().toImage()
    at = spot(window, *position)
    return [image.pixelColor(at.x(), at.y() + down).name() for down in range(-2, 3)]


def is_drawn(qtbot, window, layer, position):
    view = window.workspace.map
    layers = view.layers
    view.set_layers(layers & {layer, "roads"})
    with_layer = colours_at(qtbot, window, *position)
    view.set_layers(frozenset())
    without = colours_at(qtbot, window, *position)
    view.set_layers(layers)
    return with_layer != without


def test_routes_are_merged_where_they_share_a_road():
    trunk = [(0, 0), (1, 0), (2, 0)]
    routes = [np.array(each, float) for each in ([*trunk, (3, 1)], [*trunk, (3, -1)], trunk)]
    bundle = bundle_of(routes, np.array([1.0, 2, 4]), np.array([0, 0, 1]), np.zeros(3, int))
    shapes = shapely.to_wkt(bundle.shapes[0])
    assert sorted(zip(bundle.colour, bundle.load, shapes, strict=True)) == [
        (0, 1, "LINESTRING (2 0, 3 1)"),
        (0, 2, "LINESTRING (2 0, 3 -1)"),
        (0, 3, "LINESTRING (0 0, 2 0)"),
        (1, 4, "LINESTRING (0 0, 2 0)"),
    ]


def test_flows_follow_their_roads_until_switched_off_and_so_do_exports(qtbot, window, tmp_path):
    def exported(name):
        choose_file(tmp_path / name)
        window.commands["plan.png"].trigger()
        return QImage(str(tmp_path / name))

    solved(qtbot, window)
    assert is_drawn(qtbot, window, "outbound", ON_ROAD)
    assert not is_drawn(qtbot, window, "outbound", ON_STRAIGHT_LINE)
    assert "OpenStreetMap" in window.workspace.map.legend.credit
    by_road = exported("roads.png")

    window.workspace.layers.boxes["roads"].click()
    assert not is_drawn(qtbot, window, "outbound", ON_ROAD)
    assert is_drawn(qtbot, window, "outbound", ON_STRAIGHT_LINE)
    assert exported("straight.png") != by_road

    window.document.select({"customers": np.array([1])})
    assert len(set(colours_at(qtbot, window, *ON_ROAD))) > 1
    assert shapely.length(window.workspace.map.highlights.routes.shapes[0]).sum() > 2


def test_service_areas_and_tooltips_go_by_road(qtbot, window):
    solved(qtbot, window, service_time=80)  # The far customer is 71 km away as the crow flies.
    settle(qtbot, window)
    scene = window.workspace.map.scene
    ((_, rings),) = scene.roads.areas
    area = shapely.union_all([shapely.Polygon(scene.to_positions(ring)) for ring in rings])
    assert scene.radius is None
    assert shapely.contains_xy(area, [10, 11], [50.1, 50.5]).tolist() == [True, False]
    assert is_drawn(qtbot, window, "circles", (10, 50.1))
    whole = round(KM.sum())
    trip = f"{whole}\N{NO-BREAK SPACE}km, {whole}\N{NO-BREAK SPACE}min"
    assert f"Gets 3 from west ({trip})" in describe(scene, "customers", 1)
    assert f"Longest delivery: {trip}" in describe(scene, "depots", 0)


def test_a_dragged_depot_is_costed_by_road(qtbot, window):
    solved(qtbot, window)
    window.commands["what_if"].trigger()
    drag(window.workspace.map, site(window, "depots", 0), spot(window, 10.2, 50.2))
    qtbot.waitUntil(lambda: window.document.preview.name != "", timeout=PATIENCE)
    moved = window.document.shown.network.positions("depots")[window.document.shown.figures.is_open]
    customers = window.document.scenario.positions("customers")
    km = sources.road_network_of(window.document.scenario).table(moved, customers).km[0]
    assert km[1] > 2 * great_circle_km(moved[0], customers[1])
    assert window.document.shown.objective == pytest.approx(km @ CUSTOMERS["demand"])
