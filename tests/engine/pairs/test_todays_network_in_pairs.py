"""Today's network together with merged customers, a what-if, roads and a saved project."""

import numpy as np
import pytest

from depotwise.engine import export, solve
from depotwise.engine.analysis.calibration.calibrating import calibrate
from depotwise.engine.analysis.sweeps import varied
from depotwise.engine.analysis.what_if import Change, WhatIf
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies import today
from depotwise.engine.studies.today import as_it_is, network_before
from depotwise.engine.travel import sources
from support.road_grid import places
from support.scenarios import on_a_line, scenario
from support.stored import reopened

pytestmark = pytest.mark.usefixtures("kernels")


def test_merging_leaves_today_the_hubs_that_the_plan_does_without():
    """Today's depot D3 is supplied best through the hub D1, and the plan uses D2 and D4."""
    chain = scenario(
        {"study": "network"},
        manufacturers=on_a_line("M", [0]),
        depots=on_a_line("D", [-10, 10, -20, 20], tier=[1, 1, 2, 2], fixed_cost=[5] * 4),
        customers=on_a_line("C", [30, 30], current_depot=["D3"] * 2, merge_area=["A"] * 2),
    )
    chain = chain.with_table(chain.table("depots").with_columns(y=[5, 5, 10, 10]))
    plan = solve(chain, gap=0, workers=1)
    assert plan.open == ["D2", "D4"]
    through_d1 = 2 * 5 + 2 * (np.hypot(20, 10) + np.hypot(50, 10))
    assert plan.as_is == pytest.approx(through_d1)
    assert plan.baseline == pytest.approx(through_d1)


@pytest.mark.parametrize("study", ["capacitated", "network"])
@pytest.mark.parametrize("has_flows", [False, True])
def test_a_depot_that_a_what_if_moves_stays_where_it_is_today(tmp_path, study, has_flows):
    flows = {"current_depot": ["D1"]} if has_flows else {}
    far_off = scenario(
        {"study": study},
        depots=on_a_line("D", [0], existing=[1], fixed_cost=[7]),
        customers=on_a_line("C", [100], demand=[2], **flows),
    )
    what_if = WhatIf(solve(far_off, workers=1))
    *_, answer = what_if.answers(Change().moving(0, (90, 0)), Stop())
    assert answer.plan.objective == pytest.approx(7 + 2 * 10)
    for plan in (answer.plan, reopened(answer.plan, tmp_path)):
        assert network_before(plan).figures.total == pytest.approx(7 + 2 * 100)


@pytest.mark.parametrize("study", ["capacitated", "network"])
def test_so_does_one_that_todays_flows_use_though_it_is_marked_as_new(study):
    rented = scenario(
        {"study": study},
        depots=on_a_line("D", [0, 300], existing=[0, 1]),
        customers=on_a_line("C", [100], current_depot=["D1"]),
    )
    what_if = WhatIf(solve(rented, workers=1, with_baseline=False))
    moved = what_if.around(Change().moving(0, (90, 0)))
    assert as_it_is(moved).plan.objective == 100


@pytest.mark.parametrize("flows", [{}, {"current_depot": ["D0", "D0"]}])
def test_a_project_holds_todays_network_and_needs_no_map_for_it(town, tmp_path, monkeypatch, flows):
    depots = places("depots", [0, 18], existing=[1, 0], fixed_cost=[10, 10])
    by_road = town.scenario(depots, places("customers", [19, 23], **flows), study="network")
    plan = solve(by_road, workers=1)
    opened = reopened(plan, tmp_path)
    town.file.unlink()
    sources._open.clear()
    monkeypatch.delattr(today, "side_solver")  # Nothing is solved again.
    before = network_before(opened)
    assert before.is_as_is == bool(flows)
    assert before.figures.total == pytest.approx(10 + town.km[0, [19, 23]].sum(), rel=1e-4)
    export(opened, tmp_path / "plan.xlsx")


def test_a_project_keeps_the_price_of_a_flow_on_a_banned_lane(tmp_path):
    banned = scenario(
        {"study": "capacitated"},
        depots=on_a_line("D", [0, 50]),
        customers=on_a_line("C", [10, 20], current_depot=["D1", "D2"]),
        lanes={"from": ["D2"], "to": ["C2"], "allowed": [0]},
    )
    assert network_before(reopened(solve(banned, workers=1), tmp_path)).figures.total == 10 + 30


def test_tariffs_that_were_fitted_to_straight_lines_are_questioned_by_road(town):
    def doubts(case):
        return [each for each in as_it_is(case).notices if "fit the rates again" in each]

    nodes = [3, 9, 16, 24]
    paid = 2 * town.km[0, nodes]
    shipments = {"from": ["D0"] * 4, "to": [f"C{n}" for n in nodes], "quantity": [1] * 4}
    tables = (places("depots", [0]), places("customers", nodes))
    by_road = town.scenario(*tables, Table("shipments", {**shipments, "cost": paid}))
    assert not doubts(by_road)  # Nothing has been fitted yet.

    straight = calibrate(by_road.with_settings(travel=None)).scenario
    assert not doubts(straight)
    moved_to_roads = straight.with_settings(travel="map")
    (doubt,) = doubts(moved_to_roads)
    assert doubt.startswith("The outbound tariffs give about")
    assert "% more than the freight that was paid" in doubt
    assert not doubts(calibrate(moved_to_roads).scenario)


def test_a_sweep_of_demand_scales_todays_flows_and_their_freight():
    shipments = {"from": ["D1"], "to": ["C1"], "quantity": [3], "cost": [30]}
    today_as_planned = scenario(
        {"study": "capacitated"},
        depots=on_a_line("D", [0]),
        customers=on_a_line("C", [10], demand=[3]),
        shipments=shipments,
    )
    doubled = varied(today_as_planned, {"demand_factor": 2})
    assert doubled.values("shipments", "cost").tolist() == [60]
    flows = as_it_is(doubled).plan
    assert (flows.objective, flows.breaches) == (60, ())
