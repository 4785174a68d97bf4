"""Searches in a road network, beside scipy's shortest paths and brute force."""

import threading

import numpy as np
import pytest
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from depotwise.engine.travel.roads import network
from depotwise.engine.travel.roads.network import Stopped, network_from_edges
from depotwise.engine.travel.roads.osm_preparing import with_hierarchy
from depotwise.maps.distances import great_circle_km


def street_grid(seed, side=14, missing=0.3, one_way=0.25):
    """Positions, tails, heads, km and minutes of a ragged grid, with chains and dead ends."""
    random = np.random.default_rng(seed)
    cells = np.stack(np.divmod(np.arange(side * side), side), axis=1)
    positions = (cells + random.uniform(-0.3, 0.3, cells.shape)) / 100 + (10, 50)
    east = np.flatnonzero(cells[:, 0] < side - 1)
    north = np.flatnonzero(cells[:, 1] < side - 1)
    links = np.column_stack([np.r_[east, north], np.r_[east + side, north + 1]])
    links = random.permuted(links[random.random(len(links)) >= missing], axis=1)
    two_way = links[random.random(len(links)) >= one_way]
    tails, heads = np.vstack([links, two_way[:, ::-1]]).T
    km = great_circle_km(positions[tails], positions[heads])
    return positions, tails, heads, km, km * random.uniform(0.7, 4, len(km))


def two_way(positions, links, **options):
    positions = np.array(positions, float)
    tails, heads = np.vstack([links, np.fliplr(links)]).T
    km = great_circle_km(positions[tails], positions[heads])
    return network_from_edges(positions, tails, heads, km, km, **options)


def scattered(seed, count):
    return np.random.default_rng(seed).uniform(-0.01, 0.14, (count, 2)) + np.array([10, 50])


def length_of(line):
    return great_circle_km(line[:-1], line[1:]).sum()


@pytest.mark.parametrize("has_times", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_tables_agree_with_scipy(seed, has_times):
    positions, tails, heads, km, minutes = street_grid(seed)
    matrix = csr_array((minutes if has_times else km, (tails, heads)), shape=[len(positions)] * 2)
    components = connected_components(matrix, connection="strong")[1]
    nodes = np.flatnonzero(components == np.bincount(components).argmax())
    least, before = dijkstra(matrix, indices=nodes, return_predecessors=True)
    lengths = np.zeros_like(least)
    for row in range(len(nodes)):
        steps = great_circle_km(positions, positions[np.maximum(before[row], 0)])
        for node in np.argsort(least[row]):
            if before[row, node] >= 0:
                lengths[row, node] = lengths[row, before[row, node]] + steps[node]

    plain = network_from_edges(positions, tails, heads, km, minutes if has_times else None)
    for roads in (plain, with_hierarchy(plain)):
        table = roads.table(positions[nodes], positions[nodes])
        np.testing.assert_allclose(table.km, lengths[:, nodes], atol=1e-3)
        if has_times:
            np.testing.assert_allclose(table.minutes, least[:, nodes], atol=2e-3)
        else:
            assert table.minutes is None


@pytest.mark.parametrize("seed", range(3))
def test_a_pair_has_one_value_however_it_is_asked(seed, monkeypatch):
    plain = network_from_edges(*street_grid(seed))
    origins = scattered(1, 12)
    destinations = scattered(2, 40)
    expected = plain.table(origins, destinations)
    monkeypatch.setattr(network, "FEWEST_ROADS_FOR_THREADS", 0)
    for roads in (plain, with_hierarchy(plain)):
        assert np.array_equal(roads.table(origins, destinations).km, expected.km)
        backward = roads.table(origins, destinations[:3])
        assert np.array_equal(backward.minutes, expected.minutes[:, :3])
        assert np.array_equal(roads.pairs(origins, destinations[:12]).km, np.diag(expected.km))
        assert np.array_equal(roads.pairs(origins, destinations[[5] * 12]).km, expected.km[:, 5])


def test_a_dense_core_is_left_uncontracted_and_searched():
    random = np.random.default_rng(0)
    size = 90
    tails, heads = np.nonzero(random.random((size, size)) < np.linspace(0.3, 1.4, size))
    km = random.uniform(10, 19, len(tails))  # No edge has a witness, and few have shortcuts.
    positions = scattered(0, size)
    roads = with_hierarchy(network_from_edges(positions, tails, heads, km))
    upward = roads.hierarchy.upward
    assert (upward.heads < upward.tails()).any()  # Only in a core do arcs lead down in rank.
    expected = dijkstra(csr_array((km, (tails, heads))))
    np.testing.assert_allclose(roads.table(positions, positions).km, expected, atol=1e-3)
    np.testing.assert_allclose(roads.table(positions, positions[:9]).km, expected[:, :9], atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_routes_run_from_place_to_place_and_are_as_long_as_the_table_says(seed):
    roads = network_from_edges(*street_grid(seed, missing=0.4))
    origins = scattered(3, 80)
    destinations = np.vstack([scattered(4, 40), origins[40:] + 0.003])
    lines = roads.routes(origins, destinations)
    km = roads.pairs(origins, destinations).km
    assert np.isfinite(km).sum() > 40
    for line, origin, destination, expected in zip(lines, origins, destinations, km, strict=True):
        assert (line is None) == np.isinf(expected)
        if line is not None:
            assert np.array_equal(line[[0, -1]], [origin, destination])
            assert length_of(line) == pytest.approx(expected, abs=1e-3)


def test_places_join_the_nearest_point_of_a_road():
    positions, tails, heads, km, _ = street_grid(0, missing=0, one_way=0)
    places = scattered(5, 30)
    shares = np.linspace(0, 1, 101)[:, None, None]
    points = (positions[tails] * (1 - shares) + positions[heads] * shares).reshape(-1, 2)
    nearest = great_circle_km(places[:, None], points).min(axis=1)
    gaps = network_from_edges(positions, tails, heads, km).gaps_km(places)
    assert (gaps <= nearest + 1e-4).all()
    np.testing.assert_allclose(gaps, nearest, atol=0.01)


def test_a_one_way_ring_is_driven_round():
    square = [(0, 0), (0.1, 0), (0.1, 0.1), (0, 0.1)]
    roads = network_from_edges(square, [0, 1, 2, 3], [1, 2, 3, 0], [10] * 4)
    places = [(0.02, 0), (0.07, 0)]
    np.testing.assert_allclose(roads.table(places, places).km, [[0, 5], [35, 0]], atol=1e-3)
    assert len(roads.routes(places[1:], places[:1])[0]) == 6


def test_an_island_keeps_its_places_but_a_scrap_of_road_does_not():
    positions = [(0, 0), (3, 0), (0, 1), (0.25, 1), (1, 0.01), (1.001, 0.01)]
    roads = two_way(positions, [(0, 1), (2, 3), (4, 5)])
    table = roads.table([(0, 0), (0, 1)], [(1, 0.01), (0.25, 1)])
    assert np.array_equal(np.isfinite(table.km), [[True, False], [False, True]])
    assert table.destination_gap_km == pytest.approx([1.112, 0], abs=1e-3)
    assert table.km[0, 0] == pytest.approx(111.195 + 1.112, abs=0.02)
    assert roads.routes([(0, 0)], [(0, 1)]) == [None]


def test_roads_cross_the_180th_meridian():
    roads = two_way([(179.9, 0), (-179.9, 0)], [(0, 1)])
    assert roads.pairs([(179.95, 0)], [(-179.95, 0)]).km == pytest.approx([11.12], abs=0.01)


def test_odd_places():
    roads = two_way([(0, 0), (1, 0)], [(0, 1)])
    places = [(0.5, 0.2), (np.nan, np.nan), (0, 0)]
    table = roads.table(places, places)
    assert table.km[0, 0] == table.minutes[0, 0] == 0
    assert np.isnan(table.km[1]).all()
    assert np.isnan(table.km[:, 1]).all()
    assert [line is None for line in roads.routes(places, places)] == [False, True, False]
    assert roads.table([], places).km.shape == (0, 3)
    assert roads.table(places, []).km.shape == (3, 0)
    assert roads.pairs([], []).km.shape == (0,)
    assert roads.routes([], []) == []


def test_changing_a_result_does_not_change_the_next():
    roads = network_from_edges(*street_grid(0))
    places = scattered(0, network.FEWEST_PLACES_TO_REMEMBER)
    first = roads.table(places[:1], places)
    for _ in range(2):
        roads.gaps_km(places)[:] = 99
    assert np.array_equal(roads.table(places[:1], places).km, first.km)
    assert first.destination_gap_km.max() < 99


def test_a_table_can_be_stopped():
    stop = threading.Event()
    stop.set()
    with pytest.raises(Stopped):
        network_from_edges(*street_grid(0)).table(scattered(0, 2), scattered(1, 2), stop)


@pytest.mark.parametrize(("measure", "limit"), [("km", 5), ("minutes", 9)])
def test_a_service_area_holds_the_places_within_its_limit(measure, limit):
    roads = network_from_edges(*street_grid(1, missing=0.1, one_way=0))
    depot = (10.065, 50.065)
    area = roads.reach(depot, **{measure: limit})
    places = scattered(6, 600)
    used = getattr(roads.table([depot], places), measure)[0] / limit
    is_inside = shapely.contains_xy(area, *places.T)
    assert area.is_valid
    assert (used < 0.85).sum() > 30
    assert is_inside[used < 0.85].mean() > 0.97
    assert is_inside[used > 1.15].mean() < 0.01


def test_a_service_area_keeps_to_the_roads():
    roads = two_way([(0, 0), (2, 0)], [(0, 1)])
    west, south, east, north = roads.reach((0, 0), km=111.2).bounds
    assert east == pytest.approx(1, abs=0.03)
    assert max(-west, -south, north) < 0.15
    assert roads.reach((1, 5), km=10).is_empty
    assert roads.reach((0, 0), km=0).is_empty
