import numpy as np
import pytest

from depotwise.engine import InputError
from depotwise.engine.scenario import placing
from depotwise.engine.scenario.checks import check_tables
from depotwise.maps import geocoding, zones
from depotwise.maps.distances import great_circle_km
from depotwise.maps.gazetteer import towns
from support.scenarios import by_hand, cells, rows, scenario


def box(left, bottom, right, top):
    return np.array([[left, bottom], [right, bottom], [right, top], [left, top]], float)


def largest(country, count):
    return towns().without_districts(np.flatnonzero(towns().country == country), count)


def test_a_site_is_named_after_the_town_that_was_meant():
    near_munich = np.array([11.64, 48.19])
    names = [
        cells(placing.add_site(scenario(), "depots", near_munich, km, {}), "depots", "name")
        for km in (0, 10)
    ]
    assert names == [["Unterföhring"], ["Munich"]]
    assert cells(
        placing.add_site(scenario(), "depots", np.array([371.5, 48]), 0, {}), "depots", "lon"
    ) == [11.5]


def test_the_nearest_town_agrees_with_a_plain_search():
    points = np.random.default_rng(0).uniform((-180, -80), (180, 80), (5, 2))
    plain = [int(np.argmin(great_circle_km(towns().positions, point))) for point in points]
    assert towns().nearest(points).tolist() == [towns().near(point) for point in points] == plain


def test_the_largest_towns_leave_out_districts_and_are_added_once():
    case = placing.add_towns(scenario(), "customers", largest(b"US", 4), 0.001)
    assert cells(case, "customers", "name") == [
        "New York City",
        "Los Angeles",
        "Chicago",
        "Houston",
    ]
    assert 8000 < cells(case, "customers", "demand")[0] < 9000
    assert len(placing.add_towns(case, "customers", largest(b"US", 6), 1).table("customers")) == 6
    with pytest.raises(InputError, match="already"):
        placing.add_towns(case, "customers", largest(b"US", 3), 1)
    assert cells(placing.add_towns(case, "stores", largest(b"US", 1), 1), "stores", "owner") == [
        "candidate"
    ]


def test_candidates_go_to_customers_outside_forbidden_zones():
    case = placing.add_zone(by_hand(), "forbidden", box(90, -1, 95, 1))
    after = placing.add_candidates_at(case, "depots", "customers", rows(0, 1))
    assert (cells(after, "depots", "x")[3:], cells(after, "depots", "name")[3:]) == ([12], ["C1"])


def test_a_grid_keeps_its_spacing_its_zone_and_dry_land():
    case = placing.add_zone(
        placing.add_zone(scenario(), "allowed", box(3, 51, 9, 55)), "forbidden", box(7, 50, 10, 52)
    )
    within = placing.outlines(case, "allowed")
    everywhere, dry = (placing.grid_points(case, within, 20, on_land) for on_land in (False, True))
    apart = great_circle_km(everywhere[:, None], everywhere[None]) + np.diag(
        np.full(len(everywhere), np.inf)
    )
    assert apart.min(axis=1) == pytest.approx(20, rel=0.01)
    assert len(everywhere) == pytest.approx(zones.area_of(within, True) * 22 / 24 / 400, rel=0.05)
    assert not ((everywhere[:, 0] > 7) & (everywhere[:, 1] < 52)).any()
    assert 0.3 < len(dry) / len(everywhere) < 0.6
    assert not ((dry[:, 0] < 6) & (dry[:, 1] > 53.7)).any()
    assert all(cells(placing.add_grid(case, "depots", dry), "depots", "name"))
    with pytest.raises(InputError, match="more than 20,000"):
        placing.grid_points(case, within, 1e-9, False)


def test_a_zone_may_cross_itself_or_the_date_line_but_needs_an_area():
    bow = placing.add_zone(by_hand(), "allowed", np.array([[0, 0], [2, 2], [2, 0], [0, 2.0]]))
    assert placing.outlines(bow, "allowed")[0].area == 2
    pacific = placing.outlines(
        placing.add_zone(scenario(), "allowed", box(170, 0, 190, 9)), "allowed"
    )
    assert zones.contains(pacific, np.array([[-175, 5], [175, 5], [0, 5.0]]), True).tolist() == [
        True,
        True,
        False,
    ]
    with pytest.raises(InputError, match="three corners"):
        placing.add_zone(by_hand(), "allowed", np.array([[0, 0], [1, 1], [2, 2.0]]))


@pytest.mark.parametrize(
    "text", ["nonsense", "LINESTRING (0 0, 1 1)", "POLYGON ((0 0, 1 nan, 1 1, 0 0))"]
)
def test_a_bad_outline_is_a_problem(text):
    (finding,) = check_tables(
        scenario(zones={"id": ["Z"], "kind": ["allowed"], "geometry": [text]})
    )
    assert (finding.severity, finding.row, finding.column) == ("error", 0, "geometry")


def test_towns_are_found_as_their_names_are_typed():
    assert geocoding.starting_with("leipz", 3)[0].label.startswith("Leipzig")
    assert geocoding.starting_with("Springfield, IL", 3)[0].label.startswith(
        "Springfield, Illinois"
    )
    assert geocoding.countries()["DE"] == "Germany"
