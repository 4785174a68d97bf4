import numpy as np
import pytest

from depotwise.cli.main import run
from depotwise.engine import load
from depotwise.engine.files.samples import samples
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.checking import check
from depotwise.maps.distances import great_circle_km

# Rows of (lat, lon).
GERMANY = [
    (52.52, 13.40),
    (53.55, 9.99),
    (48.14, 11.58),
    (50.94, 6.96),
    (50.11, 8.68),
    (51.34, 12.37),
]
ENGLAND = [(51.51, -0.13), (53.48, -2.24), (52.48, -1.90), (53.80, -1.55), (51.45, -2.59)]
EAST_COAST = [(40.71, -74.01), (42.36, -71.06), (39.95, -75.17), (38.91, -77.04), (33.75, -84.39)]
BRAZIL = [(-23.55, -46.63), (-22.91, -43.17), (-19.92, -43.94), (-25.43, -49.27), (-15.79, -47.88)]
AUSTRALIA = [(-33.87, 151.21), (-37.81, 144.96), (-27.47, 153.03), (-34.93, 138.60)]
MALDIVES = [(4.175, 73.509), (6.62, 73.07), (-0.69, 73.15), (1.83, 73.50), (5.10, 73.07)]
AEGEAN = [(36.39, 25.46), (37.45, 25.33), (36.72, 24.45), (37.10, 25.38), (36.63, 24.92)]
NORTH_SEA = [(54.0, 2.2), (54.7, 2.0), (53.9, 1.8), (55.0, 3.0), (54.3, 2.6)]


def places(role, points, **columns):
    lat, lon = np.array(points, float).T
    ids = [f"{role[0].upper()}{n + 1}" for n in range(len(points))]
    figures = {name: np.resize(values, len(points)) for name, values in columns.items()}
    return Table(role, {"id": ids, "lat": lat, "lon": lon, **figures})


def scenario_of(*tables, **settings):
    return Scenario({table.role: table for table in tables}).with_settings(**settings)


def with_roads(factor=1.0, **settings):
    """Roads are a quarter longer than straight lines. `factor` is one number, or one a lane."""
    depots = places("depots", [(52.37, 9.73), (49.45, 11.08)], fixed_cost=10)
    customers = places("customers", GERMANY, demand=5)
    scenario = scenario_of(depots, customers, **settings)
    straight = great_circle_km(
        scenario.positions("depots")[:, None], scenario.positions("customers")
    )
    ends = {"from": np.repeat(depots.ids, 6), "to": np.tile(customers.ids, 2)}
    return scenario.with_table(
        Table("lanes", {**ends, "distance": 1.25 * straight.ravel() * factor})
    )


def with_distances(scenario, rows, value):
    return scenario.with_table(
        scenario.table("lanes").with_cells(np.array(rows), {"distance": value})
    )


def warnings(scenario):
    return [finding for finding in check(scenario) if finding.fixes]


def fixed(scenario, which=0):
    (warning,) = warnings(scenario)
    after = warning.fixes[which].apply(scenario)
    assert not warnings(after)
    return after


def distances(scenario):
    return scenario.table("lanes").column("distance")


@pytest.mark.parametrize(
    ("factor", "unit", "real", "to_km"),
    [
        (1000, "km", "metres", 1),
        (1000, "mi", "metres", 1.609344),
        (1, "m", "kilometres", 0.001),
        (0.001, "km", "thousands of kilometres", 1),
        (1 / 1.609344, "km", "miles", 1),
        (1 / 0.0003048, "mi", "feet", 1.609344),
        ([1000] * 6 + [1] * 6, "km", "metres", 1),
    ],
)
def test_distances_in_another_unit_are_converted(factor, unit, real, to_km):
    scenario = with_roads(np.array(factor), distance_unit=unit)
    assert f"look to be in {real}." in warnings(scenario)[0].message
    assert distances(fixed(scenario)) * to_km == pytest.approx(distances(with_roads()))


def test_one_lane_far_shorter_than_the_straight_line_is_taken_from_the_map():
    scenario = with_distances(with_roads(), [2], 58)
    assert (
        "Row 4, D1 to C3, has 58 km where the straight line is 488 km"
        in warnings(scenario)[0].message
    )
    assert np.flatnonzero(np.isnan(distances(fixed(scenario)))).tolist() == [2]


@pytest.mark.parametrize("factor", [0.8, 1, 2.5])
def test_straight_lines_and_detours_are_believed(factor):
    assert not warnings(with_roads(factor))


@pytest.mark.parametrize("value", [9999, 10_000, 99_999, 50_000, 123_456, 1e9, 2**31 - 1])
def test_placeholders_are_banned_and_the_customer_is_named(value):
    scenario = with_distances(with_roads(), [0, 3, 9], value)
    assert "Only such lanes are listed for customer C4." in warnings(scenario)[0].message
    assert np.flatnonzero(fixed(scenario).values("lanes", "allowed") == 0).tolist() == [0, 3, 9]


def test_placeholders_are_found_without_positions():
    scenario = with_distances(with_roads(), [1, 2], [9999, 99_999])
    for role in ("depots", "customers"):
        scenario = scenario.with_table(
            scenario.table(role).without_column("lat").without_column("lon")
        )
    assert np.flatnonzero(fixed(scenario).values("lanes", "allowed") == 0).tolist() == [1, 2]


def test_placeholders_among_metres_get_a_warning_each():
    scenario = with_distances(with_roads(1000), [4], 99_999_999)
    assert [each.fixes[0].label for each in warnings(scenario)] == [
        "Convert them from metres to km",
        "Ban 1 lane",
    ]


def test_a_real_distance_of_999_is_no_placeholder():
    assert not warnings(with_distances(with_roads(), [2], 999))


def with_capacity(capacity):
    return scenario_of(
        places("depots", GERMANY, capacity=capacity), places("customers", GERMANY, demand=2000)
    )


@pytest.mark.parametrize(("capacity", "right"), [(5, 5000), (4.5e6, 4500)])
def test_capacity_in_another_unit_than_demand(capacity, right):
    scenario = with_capacity(capacity)
    assert "against a demand of 12,000" in warnings(scenario)[0].message
    assert set(fixed(scenario).values("depots", "capacity")) == {right}
    assert set(fixed(scenario, 1).values("customers", "demand")) == {2000 * capacity / right}


def test_supply_in_another_unit_than_demand():
    scenario = with_capacity(5000).with_table(places("manufacturers", GERMANY[:2], supply=7))
    assert set(fixed(scenario).values("manufacturers", "supply")) == {7000}


@pytest.mark.parametrize("capacity", [1000, 5000, 100_000, 9_999_999, 1e7, 3e12, np.inf])
def test_tight_generous_and_unlimited_capacities_are_believed(capacity):
    assert not warnings(with_capacity(capacity))


@pytest.mark.parametrize(
    ("points", "spoil"),
    [
        (GERMANY, np.fliplr),
        (ENGLAND, np.fliplr),
        (EAST_COAST, np.fliplr),
        (BRAZIL, np.fliplr),
        (BRAZIL, lambda points: points * (-1, 1)),
        (AUSTRALIA, np.abs),
    ],
)
@pytest.mark.parametrize("spoilt", [["customers"], ["depots"], ["depots", "customers"]])
def test_tables_at_sea_are_brought_ashore(points, spoil, spoilt):
    given = {"depots": np.array(points[:2]), "customers": np.array(points)}
    scenario = scenario_of(
        *(places(role, spoil(rows) if role in spoilt else rows) for role, rows in given.items())
    )
    after = fixed(scenario)
    for role, rows in given.items():
        assert after.positions(role)[:, ::-1].tolist() == rows.tolist()


def test_a_table_that_is_swapped_into_a_desert_rejoins_the_others():
    poland = np.array([(52.23, 21.01), (50.06, 19.94), (51.76, 19.46), (50.26, 19.02)])
    scenario = scenario_of(places("depots", poland[:2]), places("customers", np.fliplr(poland)))
    assert fixed(scenario).positions("customers")[:, ::-1].tolist() == poland.tolist()


@pytest.mark.parametrize(
    ("depots", "customers"),
    [(MALDIVES[:1], MALDIVES), (AEGEAN[:2], AEGEAN), ([(53.74, -0.33), (52.96, 4.76)], NORTH_SEA)],
)
def test_islands_and_offshore_sites_are_believed(depots, customers):
    assert not warnings(scenario_of(places("depots", depots), places("customers", customers)))


@pytest.mark.parametrize("name", list(samples()))
def test_the_samples_are_believed(name):
    assert not warnings(load(f"sample:{name}"))


def test_the_command_line_names_the_flag_that_fixes_it(tmp_path, capsys):
    rows = "".join(f"C{n},{lon},{lat}\n" for n, (lat, lon) in enumerate(GERMANY))
    (tmp_path / "customers.csv").write_text("id,Breite,Länge\n" + rows, encoding="utf-8")
    source = [
        "--table",
        f"customers={tmp_path / 'customers.csv'}",
        "--study",
        "p-median",
        "--set",
        "max_depots=1",
    ]
    assert run(["check", *source]) == 0
    assert "To swap lat and lon in customers, add --fix swap-customers" in capsys.readouterr().err
    assert run(["convert", *source, "--fix", "swap-customers", "--out", str(tmp_path / "out")]) == 0
    assert load(tmp_path / "out").positions("customers")[0].tolist() == [13.40, 52.52]
    assert run(["check", *source, "--fix", "ban-lanes"]) == 2
    assert "On offer: swap-customers." in capsys.readouterr().err
