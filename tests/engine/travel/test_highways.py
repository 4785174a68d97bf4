import numpy as np
import pytest

from depotwise.engine.analysis.distances import with_distances
from depotwise.engine.travel.roads.highways import FILE, highways
from depotwise.engine.travel.roads.network import RoadNetwork
from depotwise.maps.gazetteer import towns
from support.scenarios import scenario


def at(name):
    """The largest town of that name."""
    return next(towns().positions[town] for town in range(50_000) if towns().name(town) == name)


def km_between(start, end):
    return highways().table([at(start)], [at(end)]).km[0, 0]


# Today's distances by road, with any ferry, to the nearest 5 km.
@pytest.mark.parametrize(
    ("start", "end", "km"),
    [
        ("New York City", "Chicago", 1270),
        ("São Paulo", "Rio de Janeiro", 435),
        ("Johannesburg", "Cape Town", 1400),
        ("Delhi", "Mumbai", 1400),
        ("Beijing", "Shanghai", 1210),
        ("Sydney", "Melbourne", 880),
        ("Madrid", "Barcelona", 620),
        ("Oslo", "Bergen", 465),
        ("Mersin", "Silifke", 85),
        # Round the water:
        ("Milwaukee", "Grand Rapids", 435),
        ("Swansea", "Exeter", 250),
        ("Ancona", "Split", 870),
        ("Gdańsk", "Riga", 570),
        # Over it or under it:
        ("London", "Paris", 460),
        ("Copenhagen", "Malmö", 40),
        ("Helsinki", "Tallinn", 85),
        ("Miami", "Key West", 260),
        ("Rome", "Palermo", 925),
        ("Edirne", "Ankara", 685),
        ("Tokyo", "Fukuoka", 1090),
        ("Tokyo", "Sapporo", 1150),
        ("Auckland", "Christchurch", 1075),
    ],
)
def test_known_distances(start, end, km):
    assert km_between(start, end) == pytest.approx(km, rel=0.1, abs=10)


@pytest.mark.parametrize(
    ("start", "end"),
    [("Miami", "Havana"), ("Sydney", "Auckland"), ("Panama City", "Bogotá"), ("Lisbon", "Boston")],
)
def test_no_road_is_invented(start, end):
    assert km_between(start, end) == np.inf


def test_a_closed_border_is_not_crossed():
    assert km_between("Seoul", "Pyongyang") > 1000


def test_a_place_does_not_board_a_ferry_at_sea():
    between_harwich_and_holland = (2.7, 51.96)
    assert highways().gaps_km([between_harwich_and_holland])[0] > 50


def test_the_stored_hierarchy_fits_and_changes_no_distance():
    network = highways()
    assert network.hierarchy is not None, "Run packaging/build_highways.py again."
    plain = RoadNetwork(network.roads, network.tree, has_times=False)
    places = towns().positions[:2000]
    origins = [at(name) for name in ("Paris", "Chicago", "Lima")]
    assert np.array_equal(network.table(origins, places).km, plain.table(origins, places).km)


def test_nearly_every_city_is_near_a_road_and_the_file_is_small():
    cities = towns().positions[towns().population > 50_000]
    assert (highways().gaps_km(cities) > 20).mean() < 0.005
    assert FILE.stat().st_size <= 10**7


def test_the_lanes_of_a_scenario_on_the_main_roads():
    lon, lat = np.transpose([at("Milwaukee"), at("Grand Rapids"), at("Honolulu")])
    case = scenario(
        {"study": "uncapacitated", "travel": "highways", "distance_unit": "mi", "speed": 30},
        depots={"id": ["D"], "lon": lon[:1], "lat": lat[:1]},
        customers={"id": ["Near", "Island"], "lon": lon[1:], "lat": lat[1:]},
    )
    measured = with_distances(case)
    miles = km_between("Milwaukee", "Grand Rapids") / 1.609344
    assert measured.table("lanes").column("distance")[0] == pytest.approx(miles)
    assert measured.table("lanes").column("time")[0] == pytest.approx(2 * miles)
    assert measured.values("lanes", "allowed").tolist() == [1, 0]
    assert "no route from D to Island" in measured.notices[0]
