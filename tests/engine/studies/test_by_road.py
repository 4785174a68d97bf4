"""Studies on a hand-made road network, against enumeration."""

from itertools import combinations

import numpy as np
import pytest

from depotwise.engine import InfeasibleError, InputError, export, load, solve
from depotwise.engine.files.projects.project_file import open_project
from depotwise.engine.reports.tables import plan_tables
from depotwise.engine.scenario.edits import set_cells
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.checking import check
from depotwise.engine.travel import sources
from depotwise.engine.travel.metric import Metric
from support.road_grid import ISLAND, POSITIONS, Town, places

DEPOTS = [0, 4, 7, 12, 18, 21]
CUSTOMERS = [1, 3, 5, 9, 10, 14, 16, 20, 22, 24]
DEMAND = np.arange(1.0, 11.0)
FIXED_COST = 300.0
CLOSE = {"rel": 1e-4}  # The network holds whole metres and milliseconds.


@pytest.fixture
def town(monkeypatch, tmp_path):
    return Town().install(monkeypatch, tmp_path)


def network(town, customers=CUSTOMERS, **settings):
    demand = np.resize(DEMAND, len(customers))
    tables = (places("depots", DEPOTS), places("customers", customers, demand=demand))
    return town.scenario(*tables, **settings)


def best(town, value, size=None):
    """The least value of any set of depots, given their km and minutes to each customer."""
    sizes = [size] if size else range(1, len(DEPOTS) + 1)
    cells = [np.ix_(chosen, CUSTOMERS) for n in sizes for chosen in combinations(DEPOTS, n)]
    return min(value(town.km[each], town.minutes[each]) for each in cells)


def exact(scenario):
    return solve(scenario, gap=0, workers=1)


def test_one_way_streets_make_distances_differ_by_direction(town):
    km = Metric(network(town)).matrix(POSITIONS[:ISLAND], POSITIONS[:ISLAND])
    assert km == pytest.approx(town.km[:ISLAND, :ISLAND], abs=1e-3)
    assert not np.allclose(km, km.T)
    miles = Metric(network(town, distance_unit="mi", circuity=2)).matrix(POSITIONS[:1], POSITIONS)
    assert miles[0, 9] * 1.609344 == pytest.approx(km[0, 9])
    assert np.isnan(miles[0, ISLAND])


@pytest.mark.parametrize("study", ["uncapacitated", "capacitated", "network"])
def test_a_lane_keeps_to_both_limits_and_pays_for_poor_service(town, study):
    def cost(km, minutes):
        unit = km + 25 * ((km > 40) | (minutes > 30))
        unit = np.where((km <= 70) & (minutes <= 70), unit, np.inf)
        return FIXED_COST * len(km) + unit.min(axis=0) @ DEMAND

    limits = {"max_distance": 70, "max_time": 70, "service_distance": 40, "service_time": 30}
    plan = exact(network(town, study=study, default_fixed_cost=FIXED_COST, far_cost=25, **limits))
    assert plan.objective == pytest.approx(best(town, cost), **CLOSE)
    assert max(plan_tables(plan)["flows"]["time"]) <= 70
    assert not plan.ignored


@pytest.mark.parametrize("study", ["capacitated", "network"])
def test_a_service_share_counts_what_is_in_time(town, study):
    def cost(km, minutes):
        unit = np.where(minutes <= 72, km, np.inf)
        return 10 * FIXED_COST * len(km) + unit.min(axis=0) @ DEMAND

    rules = {"default_fixed_cost": 10 * FIXED_COST, "service_share": 1, "service_time": 72}
    plan = exact(network(town, study=study, **rules))
    assert plan.objective == pytest.approx(best(town, cost), **CLOSE)


@pytest.mark.parametrize("measure", ["distance", "time"])
def test_the_median_and_the_center_go_by_their_measure(town, measure):
    def nearest(km, minutes):
        return (minutes if measure == "time" else km).min(axis=0)

    median = exact(network(town, study="p-median", max_depots=2, measure=measure))
    assert median.objective == pytest.approx(
        best(town, lambda *t: nearest(*t) @ DEMAND, 2), **CLOSE
    )
    center = exact(network(town, study="p-center", max_depots=2, measure=measure))
    assert center.objective == pytest.approx(best(town, lambda *t: nearest(*t).max(), 2), **CLOSE)
    unit = "min" if measure == "time" else "km"
    assert center.goal.text(center.scenario, 5) == f"5 {unit}"


@pytest.mark.parametrize("distance", [None, 45.5])
def test_the_covers_need_every_service_limit_kept(town, distance):
    def is_covered(km, minutes):
        return ((km <= (distance or np.inf)) & (minutes <= 70)).any(axis=0)

    limits = {"service_time": 70, "service_distance": distance}
    most = exact(network(town, study="max-cover", max_depots=1, **limits))
    assert most.objective == best(town, lambda *t: DEMAND @ ~is_covered(*t), 1) > 0
    fewest = exact(network(town, study="set-cover", **limits))
    assert fewest.objective == best(town, lambda *t: len(t[0]) if is_covered(*t).all() else np.inf)


@pytest.mark.parametrize("study", ["uncapacitated", "capacitated", "network"])
def test_a_customer_too_many_minutes_away_is_named(town, study):
    with pytest.raises(InfeasibleError, match=r"max_time (is|at) 5\b") as raised:
        exact(network(town, study=study, max_time=5))
    assert "C1" in str(raised.value)


def test_a_place_that_no_road_reaches_is_named_and_gets_no_straight_line(town):
    scenario = network(town, [*CUSTOMERS, ISLAND], study="uncapacitated")
    scenario = set_cells(scenario, "customers", np.array([0]), {"lat": 46.9})
    scenario = set_cells(scenario, "customers", np.array([1]), {"lat": 46.0})
    said = " ".join(each.message for each in check(scenario) if each.severity == "warning")
    assert "C1 is 11.1 km from the nearest road, and that stretch" in said
    assert "C3 is 111 km from the nearest road, so no route" in said
    assert "C25 has no route by road to D0" in said
    with pytest.raises(InfeasibleError, match=r"(?s)C3 is 111 km.*C25 has no route"):
        exact(scenario)
    ferries = Table("lanes", {"from": ["D0", "D0"], "to": ["C3", "C25"], "distance": [120, 180]})
    flows = plan_tables(exact(scenario.with_table(ferries)))["flows"]
    assert flows["time"][flows["to"].index("C25")] == 180  # at 60 km/h


def test_an_edit_asks_only_for_what_changed(town):
    scenario = network(town, study="uncapacitated")
    metric = Metric(scenario)
    depots = POSITIONS[DEPOTS]
    customers = POSITIONS[CUSTOMERS]
    metric.matrix(depots, customers)
    assert town.asked == 60
    depots[2] = POSITIONS[8]
    metric.matrix(depots, customers)
    assert town.asked == 70
    customers[0] = POSITIONS[2]
    km = metric.matrix(depots[::-1], customers)
    assert town.asked == 76
    assert km[3, 0] == pytest.approx(town.km[8, 2], **CLOSE)
    exact(scenario)
    asked = town.asked
    exact(scenario.with_settings(outbound_rate=2))
    assert town.asked == asked


def test_planar_places_cannot_go_by_road(town):
    customers = Table("customers", {"id": ["A"], "x": [1.0], "y": [2.0]})
    with pytest.raises(InputError, match="x and y, which lie on no road"):
        exact(town.scenario(customers, study="p-median", max_depots=1))


def test_greenfield_is_costed_by_road_and_proves_nothing(town):
    customers = places("customers", CUSTOMERS, demand=DEMAND)
    plan = exact(town.scenario(customers, study="greenfield", max_depots=3, max_time=70))
    trips = town.network.table(list(plan.new_sites.values()), POSITIONS[CUSTOMERS])
    cost = np.where(trips.minutes <= 70, trips.km, np.inf).min(axis=0) @ DEMAND
    assert plan.objective == pytest.approx(cost)
    assert (plan.status, plan.lower_bound) == ("feasible", None)
    assert any("sought by straight line" in notice for notice in plan.notices)


def market(town, **settings):
    owners = ["own", "competitor", "competitor", *["candidate"] * len(DEPOTS)]
    stores = places("stores", [6, 13, 23, *DEPOTS], owner=owners)
    points = places("demand_points", [*CUSTOMERS, ISLAND], weight=[*DEMAND, 7])
    return town.scenario(stores, points, study="competitive", new_stores=2, **settings)


def shares(rule, length):
    """By store and point, for one own store, two rivals' and then the new ones."""
    pull = 1 / (1 + length**2)
    if rule == "nearest":
        pull = 1.0 * (length == length.min(axis=0))
    elif rule == "partial":
        for firm in ([1, 2], [0, *range(3, len(pull))]):
            pull[firm] *= pull[firm] == pull[firm].max(axis=0)
    return pull / pull.sum(axis=0)


@pytest.mark.parametrize("rule", ["nearest", "huff", "partial"])
def test_candidate_stores_go_by_the_shoppers_drive(town, rule):
    def figures(chosen):
        before = shares(rule, town.minutes[np.ix_(CUSTOMERS, [6, 13, 23])].T) @ DEMAND
        after = shares(rule, town.minutes[np.ix_(CUSTOMERS, [6, 13, 23, *chosen])].T) @ DEMAND
        return round(after[3:].sum(), 9), round(before[0] - after[0], 9)

    plans = set(map(figures, combinations(DEPOTS, 2)))
    front = [a for a in plans if not any(b != a and b[0] >= a[0] and b[1] <= a[1] for b in plans)]
    scenario = market(town, placement="candidates", measure="time", choice_rule=rule)
    plan = exact(scenario)
    assert plan.status == "optimal"
    assert np.array([each[:2] for each in plan.front]) == pytest.approx(
        np.array(sorted(front)), abs=1e-3
    )
    cut_short = solve(scenario, iterations=10, workers=1)
    assert (cut_short.status, cut_short.evaluations) == ("feasible", 10)


@pytest.mark.parametrize("kind", ["network", "front"])
def test_a_project_opens_without_its_map(town, tmp_path, kind):
    scenario = network(town, study="network", max_time=70) if kind == "network" else market(town)
    plan = solve(scenario, iterations=300, workers=1)
    export(plan, tmp_path / "plan.depotwise")
    town.file.unlink()
    sources._open.clear()
    opened = open_project(tmp_path / "plan.depotwise").entry.plans[0]
    np.testing.assert_equal(plan_tables(opened), plan_tables(plan))
    for name in ("again.depotwise", "plan.xlsx", "plan.json", "plan.geojson"):
        export(opened, tmp_path / name)
    with pytest.raises(InputError, match=r"there is no file .*town\.osm\.pbf"):
        exact(opened.scenario)


@pytest.mark.parametrize("name", ["a.depotwise", "a.xlsx", "tables"])
def test_the_map_moves_with_the_files(town, tmp_path, name):
    (tmp_path / "old" / "work").mkdir(parents=True)
    town.file = town.file.rename(tmp_path / "old" / town.file.name)
    export(network(town, study="uncapacitated"), tmp_path / "old" / "work" / name)
    moved = (tmp_path / "old").rename(tmp_path / "new")
    assert load(moved / "work" / name).setting("road_map") == str(moved / town.file.name)
