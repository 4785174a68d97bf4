import numpy as np
import pytest

from depotwise.cli.main import run
from depotwise.engine import export, load
from depotwise.engine.analysis.distances import with_distances
from depotwise.engine.core.errors import InputError
from depotwise.engine.model.lanes import Lanes
from depotwise.engine.scenario.checks import check_tables
from depotwise.engine.scenario.studied import with_stand_ins
from support.chain_by_hand import lane, table
from support.containers import random_containers
from support.routing_servers import SECONDS_A_KM, osrm, road_km, serving, valhalla
from support.scenarios import on_a_line, random_scenario, scenario

HAMBURG = (10.0, 53.5)
MUNICH = (11.6, 48.1)
COLOGNE = (7.0, 50.9)
TORSHAVN = (-6.8, 62.0)
MINSK = (27.6, 53.9)


def places(**positions):
    lon, lat = zip(*positions.values(), strict=True)
    return {"id": list(positions), "lon": lon, "lat": lat}


def germany(*lanes, **settings):
    case = scenario(
        {"study": "uncapacitated", **settings},
        depots=places(Hamburg=HAMBURG, Munich=MUNICH),
        customers=places(Cologne=COLOGNE, Torshavn=TORSHAVN, Minsk=MINSK),
    )
    return case.with_table(table("lanes", *lanes)) if lanes else case


def rows_of(case):
    lanes = case.table("lanes")
    cells = {name: case.values("lanes", name) for name in ("allowed", *lanes.columns)}
    rows = [{name: column[row] for name, column in cells.items()} for row in range(len(lanes))]
    return {(row["from"], row["to"]): row for row in rows}


def assert_same_lanes(before, after, legs, **options):
    """The table alone gives the costs: other distances on the map change nothing."""
    assert not [each for each in check_tables(after) if each.severity == "error"]
    after = after.with_settings(circuity=7)
    for leg in legs:
        for product in range(len(before.products)) or [None]:
            expected = Lanes(before, **options).unit_costs(leg, product).unit_cost
            found = Lanes(after, **options).unit_costs(leg, product).unit_cost
            assert found == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(24))
def test_the_listed_lanes_cost_what_the_map_did(seed):
    case = random_scenario(seed).with_settings(study="two-stage")
    legs = ["outbound", "inbound"] if len(case.table("manufacturers")) else ["outbound"]
    assert_same_lanes(case, with_distances(case), legs)


@pytest.mark.parametrize("seed", range(24))
def test_lanes_that_serve_both_ways_keep_their_costs_and_bans(seed):
    case = random_containers(seed)
    assert_same_lanes(case, with_distances(case), ["outbound", "return", "transfer"])


def test_customers_that_stand_in_for_depots_get_lanes_both_ways():
    case = scenario({"study": "p-median", "max_depots": 1}, customers=on_a_line("C", [0, 10, 30]))
    case = case.with_table(table("lanes", lane("C1", "C2", distance=99)))
    measured = with_distances(case)
    assert "depots" not in measured.tables
    assert len(measured.table("lanes")) == 9
    assert rows_of(measured)["C2", "C1"]["distance"] == 99
    sited = (with_stand_ins(each, "p-median") for each in (case, measured))
    assert_same_lanes(*sited, ["outbound"])


def test_a_supply_chain_gains_no_lane_that_it_lacked():
    case = scenario(
        {"study": "network"},
        manufacturers=on_a_line("M", [0]),
        depots=on_a_line("D", [10, 20], tier=[1, 2]),
        customers=on_a_line("C", [40], demand=[1]),
    )
    pairs = rows_of(with_distances(case)).keys()
    assert {("M1", "D1"), ("D1", "D2"), ("D2", "C1")} <= pairs
    assert not {("M1", "D2"), ("D2", "D1"), ("M1", "C1")} & pairs


def test_only_listed_lanes_are_measured_where_only_those_count():
    measured = with_distances(germany(lane("Cologne", "Munich"), lanes="listed", speed=30))
    (row,) = rows_of(measured).values()
    assert row["distance"] == pytest.approx(456, abs=2)
    assert row["time"] == pytest.approx(2 * row["distance"])


@pytest.mark.parametrize("answer", [osrm(), valhalla()])
def test_a_server_fills_the_blanks_and_what_it_cannot_reach_is_named(answer):
    case = germany(
        lane("Hamburg", "Cologne", unit_cost=5, distance=300),
        lane("Hamburg", "Torshavn", unit_cost=80),
        distance_unit="mi",
    )
    progress = []
    with serving(answer) as (url, requests):
        measured = with_distances(case, url, lambda *counts: progress.append(counts))
    rows = rows_of(measured)
    assert rows["Munich", "Cologne"]["distance"] == pytest.approx(
        road_km(MUNICH, COLOGNE) / 1.609344
    )
    listed = rows["Hamburg", "Cologne"]
    assert (listed["unit_cost"], listed["distance"]) == (5, 300)
    assert listed["time"] == pytest.approx(road_km(HAMBURG, COLOGNE) * SECONDS_A_KM / 60)
    banned = {pair for pair, row in rows.items() if not row["allowed"]}
    assert banned == {("Munich", "Torshavn"), ("Munich", "Minsk"), ("Hamburg", "Minsk")}
    assert "no road is within 12 mi of Minsk" in measured.notices[0]
    assert "Munich to Torshavn" in measured.notices[1]
    assert progress[-1] == (6, 6)
    assert "Cologne" not in "".join(requests)


def test_what_cannot_be_measured_is_refused_before_a_server_is_asked():
    planar = scenario(depots=on_a_line("D", [0]), customers=on_a_line("C", [1]))
    with serving(osrm()) as (url, requests):
        with pytest.raises(InputError, match="lat and lon"):
            with_distances(planar, url)
        for name in ("greenfield", "competitive"):
            with pytest.raises(InputError, match="nothing to measure"):
                with_distances(load(f"sample:{name}"), url)
    assert requests == []


@pytest.mark.parametrize("out", ["folder", "book.xlsx", "project.depotwise"])
def test_the_command_writes_a_scenario_that_reads_back(out, tmp_path, capsys):
    export(germany(), tmp_path / "case")
    with serving(osrm()) as (url, _):
        arguments = [str(tmp_path / "case"), "--server", url, "--out", str(tmp_path / out)]
        assert run(["distances", *arguments]) == 0
    assert "will be sent to the server" in capsys.readouterr().err
    rows = rows_of(load(tmp_path / out))
    assert rows["Munich", "Cologne"]["distance"] == pytest.approx(road_km(MUNICH, COLOGNE))
    assert rows["Munich", "Cologne"]["time"] == pytest.approx(road_km(MUNICH, COLOGNE) * 0.75)
    assert not rows["Munich", "Minsk"]["allowed"]
    assert np.isnan(rows["Munich", "Minsk"]["distance"])
