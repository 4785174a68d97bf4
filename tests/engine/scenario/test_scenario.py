import pickle

import numpy as np
import pytest

from depotwise.engine import InputError
from depotwise.engine.model.lanes import Lanes
from depotwise.engine.scenario.checks import check_tables
from depotwise.engine.scenario.lanes import FEWEST_REMEMBERED, listed_lanes
from depotwise.engine.scenario.table import Table
from support.scenarios import by_hand, on_a_line, scenario

NAN, INF = np.nan, np.inf


def test_an_edit_leaves_the_original_and_shares_the_rest():
    first = by_hand()
    second = first.with_settings(max_depots="2")
    assert (first.setting("max_depots"), second.setting("max_depots")) == (None, 2)
    assert second.tables["depots"] is first.tables["depots"]
    assert (
        second
        != first
        == second.with_settings(max_depots=None)
        == pickle.loads(pickle.dumps(first))
    )
    with pytest.raises(ValueError, match="read-only"):
        first.table("depots").column("capacity")[0] = 1


def test_a_blank_takes_its_default_and_zero_is_zero():
    case = scenario(depots={"id": ["A", "B"], "capacity": [NAN, 0]})
    assert case.values("depots", "capacity").tolist() == [INF, 0]
    assert case.with_settings(default_capacity=7).values("depots", "capacity").tolist() == [7, 0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"max_depot": 1}, "Did you mean 'max_depots'"),
        ({"service_share": 80}, "at most 1"),
        ({"lanes": "some"}, "all or listed"),
        ({"single_source": "maybe"}, "neither yes nor no"),
    ],
)
def test_bad_settings(change, cause):
    with pytest.raises(InputError, match=cause):
        by_hand(**change)


def outbound(listed, depots=None, customers=None, **settings):
    tables = {
        "depots": depots or on_a_line("D", [0]),
        "customers": customers or on_a_line("C", [10, 20, 30, 40]),
    }
    case = scenario(settings, lanes=listed, **tables)
    lanes = Lanes(case).transport("outbound")
    return [lanes.unit_cost.tolist(), lanes.distance.tolist()]


def test_listed_lanes_override_the_map():
    lanes = {
        "from": ["D1"] * 3,
        "to": ["C1", "C2", "C3"],
        "unit_cost": [7, NAN, 1],
        "distance": [NAN, 5, NAN],
        "allowed": [NAN, 1, 0],
    }
    assert outbound(lanes, outbound_rate=2, circuity=1.5) == [
        [[7, 10, INF, 120]],
        [[15, 5, 45, 60]],
    ]
    assert outbound(lanes, lanes="listed")[0] == [[7, 5, INF, INF]]


def test_a_lane_serves_both_ways_unless_its_reverse_is_listed():
    lanes = {"from": ["D1", "C1", "C2"], "to": ["C1", "D1", "D1"], "unit_cost": [1, 2, 3]}
    assert outbound(lanes)[0] == [[1, 3, 30, 40]]


def test_with_shared_ids_a_lane_is_outbound_and_no_position_is_no_lane():
    sites = {"id": ["A", "B"]}
    assert outbound({"from": ["A"], "to": ["B"], "unit_cost": [4]}, sites, sites)[0] == [
        [INF, 4],
        [INF, INF],
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (Table("depots", {"id": ["A", "B", "A"]}), "depots, row 2 (A), id: row 4 has the same id"),
        (Table("depots", {"id": ["A", ""]}), "depots, row 3, id: the cell is blank"),
        (Table("depots", {"name": ["A"]}), "depots: there is no column 'id'"),
        (
            Table("customers", {"id": ["A"], "demand": [-2]}),
            "customers, row 2 (A), demand: -2 must be at least 0",
        ),
        (Table("customers", {"id": ["A"], "demand": [NAN]}), "demand: the cell is blank"),
        (Table("customers", {"id": ["A"], "x": [1]}), "it has x but no y"),
        (
            Table("customers", {"id": ["A"], "lat": [1], "lon": [1]}),
            "other places have lat and lon",
        ),
        (Table("customers", {"id": ["A"], "lat": [-105], "lon": [39.7]}), "swap them"),
        (Table("customers", {"id": ["A"], "lat": [0], "lon": [0]}), "Is its position missing?"),
        (Table("lanes", {"from": ["D1"], "to": ["c2"]}), "lanes, row 2, to: 'c2' is not an id"),
        (Table("lanes", {"from": ["D1"], "to": ["c2"]}), "Did you mean 'C2'?"),
        (
            Table("lanes", {"from": ["D1"] * 2, "to": ["C1"] * 2, "distance": [1, 2]}),
            "row 3: row 2 lists the same",
        ),
        (
            Table("lanes", {"from": ["D1"], "to": ["C1"], "leg": ["inbound"]}),
            "that 'inbound' joins",
        ),
    ],
)
def test_findings_name_the_place_and_the_cause(table, message):
    assert not any(message in finding.message for finding in check_tables(by_hand()))
    assert any(message in finding.message for finding in check_tables(by_hand().with_table(table)))


def test_a_large_lanes_table_is_split_again_when_ids_change():
    customers = [f"C{number}" for number in range(FEWEST_REMEMBERED)]
    lanes = Table("lanes", {"from": ["D"] * len(customers), "to": customers})
    case = scenario({}, depots={"id": ["D"]}, customers={"id": customers}).with_table(lanes)
    assert listed_lanes(case) is listed_lanes(case.with_settings(max_depots=1))
    reordered = case.with_table(Table("customers", {"id": customers[::-1]}))
    assert listed_lanes(case)["depots", "customers"].destination[0] == 0
    assert listed_lanes(reordered)["depots", "customers"].destination[0] == len(customers) - 1
