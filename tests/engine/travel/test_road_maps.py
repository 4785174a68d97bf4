"""OpenStreetMap extracts: what their tags mean, and how they are prepared and cached."""

import os
import threading

import numpy as np
import osmium
import pytest

from depotwise.engine import InputError
from depotwise.engine.core import limits
from depotwise.engine.travel.roads import osm
from depotwise.engine.travel.roads.network import Stopped
from depotwise.engine.travel.roads.osm_preparing import prepare_network
from depotwise.engine.travel.roads.osm_reading import read_edges
from depotwise.engine.travel.roads.osm_tags import duration_minutes, passage_of, speed_limit
from depotwise.engine.travel.roads.storing import load_network, save_network

# From 1 to 3 it is two sides straight on by 2, or four round by 4 and 5.
NODES = {1: (0, 0), 2: (0.01, 0), 3: (0.02, 0), 4: (0, 0.01), 5: (0.02, 0.01)}
SIDE_KM = 1.11195
WAY_ROUND = ([1, 4, 5, 3], {"highway": "living_street"})


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(osm, "maps_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(osm, "_in_memory", {})


def write_map(path, ways, nodes=NODES, node_tags=None):
    with osmium.SimpleWriter(str(path)) as writer:
        for number, position in nodes.items():
            tags = (node_tags or {}).get(number, {})
            writer.add_node(osmium.osm.mutable.Node(id=number, location=position, tags=tags))
        for number, (refs, tags) in enumerate(ways, 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=refs, tags=tags))
    return path


def there_and_back(path):
    roads = prepare_network(path, lambda doing, share: None)
    return roads.pairs([NODES[1], NODES[3]], [NODES[3], NODES[1]])


def prepare_here(path, target, report, stop):
    save_network(prepare_network(path, report), target)


@pytest.mark.parametrize(
    ("tags", "sides"),
    [
        ({}, (2, 2)),
        ({"oneway": "yes"}, (2, 4)),
        ({"oneway": "-1"}, (4, 2)),
        ({"oneway": "reversible"}, (4, 4)),
        ({"junction": "roundabout"}, (2, 4)),
        ({"highway": "motorway"}, (2, 4)),
        ({"highway": "motorway", "oneway": "no"}, (2, 2)),
        ({"highway": "footway"}, (4, 4)),
        ({"highway": "construction"}, (4, 4)),
        ({"highway": "track"}, (4, 4)),
        ({"highway": "track", "motor_vehicle": "yes"}, (2, 2)),
        ({"area": "yes"}, (4, 4)),
        ({"access": "private"}, (4, 4)),
        ({"motor_vehicle": "no"}, (4, 4)),
        ({"hgv": "no", "access": "yes"}, (4, 4)),
        ({"hgv:backward": "no"}, (2, 4)),
        ({"hgv": "delivery", "access": "no"}, (2, 2)),
        ({"vehicle": "agricultural; destination"}, (2, 2)),
    ],
)
def test_where_a_truck_may_go(tmp_path, tags, sides):
    ways = [([1, 2, 3], {"highway": "primary", **tags}), WAY_ROUND]
    table = there_and_back(write_map(tmp_path / "map.osm.pbf", ways))
    assert table.km / SIDE_KM == pytest.approx(sides, rel=1e-4)


@pytest.mark.parametrize(
    ("tags", "sides"),
    [
        ({"barrier": "bollard"}, 4),
        ({"barrier": "bollard", "hgv": "yes"}, 2),
        ({"barrier": "toll_booth"}, 2),
        ({"barrier": "gate"}, 2),
        ({"barrier": "gate", "access": "private"}, 4),
    ],
)
def test_barriers(tmp_path, tags, sides):
    ways = [([1, 2, 3], {"highway": "primary"}), WAY_ROUND]
    table = there_and_back(write_map(tmp_path / "map.osm.pbf", ways, node_tags={2: tags}))
    assert table.km / SIDE_KM == pytest.approx([sides, sides], rel=1e-4)


@pytest.mark.parametrize(
    ("tags", "speeds"),
    [
        ({}, (60, 60)),
        ({"maxspeed": "50"}, (40, 40)),
        ({"maxspeed": "130"}, (70, 70)),
        ({"maxspeed": "80", "maxspeed:hgv": "60"}, (48, 48)),
        ({"maxspeed:backward": "30"}, (60, 24)),
        ({"surface": "gravel"}, (30, 30)),
    ],
)
def test_speeds(tmp_path, tags, speeds):
    ways = [([1, 2, 3], {"highway": "primary", **tags})]
    table = there_and_back(write_map(tmp_path / "map.osm.pbf", ways))
    assert 60 * table.km / table.minutes == pytest.approx(speeds, rel=1e-3)


def test_the_spellings_of_limits_and_durations():
    typed = ["50", "50 km/h", "30 mph", "DE:urban", "DE:zone30", "none", "signals", "0", ""]
    expected = [50, 50, pytest.approx(48.28, abs=0.01), 50, 30, None, None, None, None]
    assert [speed_limit(text) for text in typed] == expected
    durations = ["90", "90 min", "1:30", "01:30:00", "PT1H30M", "P1DT1H", "soon", ""]
    assert [duration_minutes(text) for text in durations] == [90] * 5 + [1500, 0, 0]
    assert passage_of({"route": "ferry", "motor_vehicle": "no"}) is None
    assert passage_of({"route": "bus"}) is None


def test_a_ferry_takes_its_duration_and_nobody_boards_at_sea(tmp_path):
    street = {"highway": "residential"}
    ferry = {"route": "ferry", "duration": "0:45"}
    path = write_map(
        tmp_path / "map.osm.pbf", [([4, 1], street), ([1, 2, 3], ferry), ([3, 5], street)]
    )
    roads = prepare_network(path, lambda doing, share: None)
    assert roads.pairs([NODES[1]], [NODES[3]]).minutes == pytest.approx([45], abs=0.01)
    assert roads.gaps_km([NODES[2]]) == pytest.approx([SIDE_KM], rel=1e-4)


def test_absurd_speeds_and_misplaced_nodes_spoil_no_other_route(tmp_path):
    assert speed_limit("0.0001") is None
    crawl = {"highway": "service", "maxspeed": "1"}
    nodes = {**NODES, 6: (170, 0)}
    path = write_map(tmp_path / "map.osm.pbf", [([1, 6, 3], crawl), WAY_ROUND], nodes)
    assert there_and_back(path).km / SIDE_KM == pytest.approx([4, 4], rel=1e-4)


def test_a_coordinate_that_is_no_number_is_damage(tmp_path):
    (tmp_path / "map.osm").write_text('<osm version="0.6"><node id="1" lon="2x" lat="3"/></osm>')
    with pytest.raises(InputError, match=r"map\.osm is damaged"):
        read_edges(tmp_path / "map.osm")


def test_an_extract_that_would_not_fit_in_memory_is_refused(tmp_path, monkeypatch):
    path = write_map(tmp_path / "map.osm.pbf", [WAY_ROUND] * 5000)
    assert len(read_edges(path).km) == 5000 * 6
    monkeypatch.setattr(limits, "free_memory", lambda: 2e6)
    with pytest.raises(InputError, match=r"map\.osm\.pbf is too large.* smaller region"):
        read_edges(path)
    path.write_bytes(bytes(1_500_000))  # Its size alone tells, before any of it is read.
    with pytest.raises(InputError, match="is too large"):
        read_edges(path)


def test_a_bridge_does_not_meet_the_road_below(tmp_path):
    nodes = {**NODES, 6: NODES[2], 7: (0.01, 0.02), 8: (0.01, -0.02)}
    ways = [([1, 2, 3], {"highway": "primary"}), ([7, 6, 8], {"highway": "primary"})]
    roads = prepare_network(write_map(tmp_path / "map.osm.pbf", ways, nodes), lambda *_: None)
    assert np.isinf(roads.pairs([nodes[1]], [nodes[7]]).km).all()


@pytest.mark.parametrize("name", ["map.osm.pbf", "Straße 1.osm"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_way_is_kept_up_to_the_edge_of_the_extract(tmp_path, sign, name):
    nodes = {sign * number: position for number, position in NODES.items()}
    ways = [([sign * number for number in (1, 2, 2, 3, 99, 5)], {"highway": "primary"})]
    edges = read_edges(write_map(tmp_path / name, ways, nodes))
    assert edges.km == pytest.approx([SIDE_KM] * 4, rel=1e-4)


def test_files_that_are_no_maps(tmp_path, monkeypatch):
    monkeypatch.setattr(osm, "prepare_in_child", prepare_here)
    whole = write_map(tmp_path / "whole.osm.pbf", [WAY_ROUND]).read_bytes()
    (tmp_path / "empty.osm.pbf").touch()
    (tmp_path / "page.osm.pbf").write_text("<html>Not found</html>")
    (tmp_path / "cut.osm.pbf").write_bytes(whole[:-20])
    (tmp_path / "folder.osm.pbf").mkdir()
    write_map(tmp_path / "paths.osm.pbf", [([1, 2], {"highway": "path"})])
    write_map(tmp_path / "nodeless.osm.pbf", [WAY_ROUND], nodes={})
    causes = {
        "absent": "does not exist",
        "empty": "is empty",
        "page": "is damaged",
        "cut": "is damaged",
        "folder": "is a folder",
        "paths": "has no roads",
        "nodeless": "has no roads",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}.osm.pbf {cause}"):
            osm.open_map(tmp_path / f"{name}.osm.pbf")
        assert not osm.is_prepared(tmp_path / f"{name}.osm.pbf")
    assert not list(osm.maps_folder().iterdir())


def test_a_child_process_prepares_a_map_once(tmp_path, monkeypatch):
    path = write_map(tmp_path / "map.osm.pbf", [WAY_ROUND])
    stages = []
    assert not osm.is_prepared(path)
    first = osm.open_map(path, stages.append)
    assert any("%" in stage for stage in stages)
    assert osm.open_map(path) is first

    osm._in_memory.clear()
    monkeypatch.setattr(osm, "prepare_in_child", None)
    assert osm.is_prepared(path)
    km = osm.open_map(path).pairs([NODES[1]], [NODES[3]]).km
    assert km == pytest.approx([4 * SIDE_KM], rel=1e-4)
    os.utime(path, (0, 0))
    assert not osm.is_prepared(path)


def test_stopping_leaves_nothing_behind(tmp_path):
    path = write_map(tmp_path / "map.osm.pbf", [WAY_ROUND])
    stop = threading.Event()
    with pytest.raises(Stopped):
        osm.open_map(path, lambda stage: stop.set(), stop)
    assert not osm.is_prepared(path)
    assert not list(osm.maps_folder().iterdir())


def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch):
    monkeypatch.setattr(osm, "prepare_in_child", prepare_here)
    path = write_map(tmp_path / "map.osm.pbf", [WAY_ROUND])
    weights = osm.open_map(path).roads.forward
    (cached,) = osm.maps_folder().iterdir()
    whole = cached.read_bytes()
    altered = whole.replace(weights.tobytes(), (weights + 1).tobytes())
    for damaged in (b"", whole[:-50], altered):
        cached.write_bytes(damaged)
        osm._in_memory.clear()
        assert load_network(cached) is None
        assert np.array_equal(osm.open_map(path).roads.forward, weights)
        assert load_network(cached) is not None


def test_a_map_opens_where_the_cache_cannot_be_written(tmp_path, monkeypatch):
    monkeypatch.setattr(osm, "prepare_in_child", prepare_here)
    osm.maps_folder().touch()
    assert osm.open_map(write_map(tmp_path / "map.osm.pbf", [WAY_ROUND])).has_times
